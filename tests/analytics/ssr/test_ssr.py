import numpy as np
import polars as pl
import pytest

import sitelake
from support import write

BAND = pl.col("frequency_hz").is_between(0.7, 10)


def misfits(world, curves):
    """Each station's median |log10(recovered / planted)| over 0.7–10 Hz."""
    return {
        code: np.median(
            np.abs(
                np.log10(
                    x["amplification"]
                    / world.site(code).amplification(x["frequency_hz"].to_numpy())
                )
            )
        )
        for (code,), x in curves.filter(BAND).group_by("station_id")
    }


@pytest.mark.parametrize("distance", ["hypocentral", "s-p"])
def test_recovers_every_planted_site(planted, world, distance):
    errors = misfits(
        world, planted.ssr(reference="SYN001", q=world.q, distance=distance).amplification
    )
    assert len(errors) == 10
    assert max(errors.values()) < 0.05


def test_equals_a_plain_calculation(planted):
    ours = planted.ssr(reference="SYN002", q=(60, 0.7), vs_km_s=3.0, component="ud").amplification
    ours = ours.filter(station_id="SYN010").sort("frequency_hz").row(100, named=True)
    rows = planted.sql(
        "FROM spectra JOIN records USING (record_id, event_id, station_id) "
        "WHERE recipe = 's-wave' AND frequency_hz = $f ORDER BY event_id",
        {"f": ours["frequency_hz"]},
    )
    t, r = (rows.filter(station_id=x) for x in ("SYN010", "SYN002"))
    f, rt, rr = ours["frequency_hz"], t["hypocentral_km"], r["hypocentral_km"]
    ratios = np.log10(
        t["amp_ud"] / r["amp_ud"] * rt / rr * np.exp(np.pi * f * (rt - rr) / (60 * f**0.7 * 3))
    )
    assert (ours["method"], ours["n_events"]) == ("ssr_ud", 40)
    assert ours["amplification"] == pytest.approx(10 ** ratios.mean(), rel=1e-6)
    assert ours["sigma_log10"] == pytest.approx(ratios.std(ddof=1), rel=1e-6)


def test_swapping_target_and_reference(planted):
    one = planted.ssr(reference="SYN001").amplification.filter(station_id="SYN004")
    other = planted.ssr(reference="SYN004").amplification.filter(station_id="SYN001")
    np.testing.assert_allclose(one["amplification"] * other["amplification"], 1)
    np.testing.assert_allclose(one["sigma_log10"], other["sigma_log10"])


def test_a_soft_reference_of_known_amplification_gives_absolute_values(planted, world, inbox):
    f = np.geomspace(0.5, 12, 150)
    rows = "".join(
        f"{x},{y}\n" for x, y in zip(f, world.site("SYN002").amplification(f), strict=True)
    )
    write(inbox, {"known.csv": "Frequency (Hz),Amplification\n" + rows})
    result = planted.ssr(reference="SYN002", q=world.q, reference_amplification=inbox / "known.csv")
    assert max(misfits(world, result.amplification).values()) < 0.05
    assert result.amplification["frequency_hz"].is_between(0.5, 12).all()


def test_the_surface_sensor_is_used_unless_another_is_asked_for(planted):
    def sensors(**options):
        curves = planted.ssr(
            reference="SYN001", stations=["SYNH03", "SYNH08"], **options
        ).amplification
        return curves.select("station_id", "sensor").unique().sort("station_id")["sensor"].to_list()

    assert sensors() == ["surface"] * 3
    assert sensors(sensors="SYNH03=borehole") == ["surface", "borehole", "surface"]


@pytest.mark.parametrize(
    ("options", "condition"),
    [
        ({"min_magnitude": 4.5, "max_magnitude": 5}, "magnitude BETWEEN 4.5 AND 5"),
        ({"min_distance_km": 20, "max_distance_km": 60}, "epicentral_km BETWEEN 20 AND 60"),
        ({"min_pga_m_s2": 0.01, "max_pga_m_s2": 0.1}, "pga_m_s2 BETWEEN 0.01 AND 0.1"),
        ({"since": "2024-03-01", "until": "2024-07-01"}, "month(origin_time) BETWEEN 3 AND 6"),
        ({"where": "depth_km > 20 AND sediment_m < 50 -- deep"}, "depth_km > 20"),
    ],
)
def test_filters(planted, options, condition):
    curves = planted.ssr(reference="SYN001", **options).amplification
    expected = planted.sql(
        "SELECT count(*) FROM records JOIN events USING (event_id) "
        f"WHERE station_id = 'SYN001' AND {condition}"
    ).item()
    assert 0 < expected < 40
    assert curves.filter(station_id="SYN001")["n_events"].max() == expected


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"reference": "SYN0001"}, "no station SYN0001; did you mean SYN001"),
        ({"min_magnitude": 8}, "400 dropped by --min-magnitude"),
        (
            {"where": "station_id != 'SYN001'"},
            "no record of SYN001 is left: all dropped by --where",
        ),
        (
            {"min_snr": 1e9, "where": "len(flags) = 0"},
            "no selected record has a usable spectrum; see --min-snr",
        ),
        ({"min_events": 41}, "no station shares 41 usable events"),
        ({"q": (0, 1)}, "Q0 above 0"),
        ({"refrence": "x"}, "did you mean reference"),
        ({"recipe": "noise"}, "is for ambient noise"),
        ({"reference_amplification": "inversion"}, "neither a file nor a method"),
    ],
)
def test_what_cannot_be_answered_is_explained(planted, options, message):
    with pytest.raises(sitelake.SitelakeError, match=message):
        planted.ssr(**{"reference": "SYN001"} | options)
    assert planted.status().results.is_empty()


def test_views_show_the_latest_run_and_whether_it_is_stale(planted, inbox, caplog):
    first, second = planted.ssr(reference="SYN001"), planted.ssr(reference="SYN007")
    assert planted.sql("SELECT DISTINCT reference FROM site_amplification").item() == "SYN007"
    assert (
        pl.read_parquet(planted.path / "site_amplification/*.parquet")["run_id"].unique().item()
        == second.run_id
    )
    assert planted.sql("SELECT count(DISTINCT run_id) FROM site_amplification_history").item() == 2
    assert (first.amplification["reference"][0], first.settings["recipe"]["name"]) == (
        "SYN001",
        "s-wave",
    )
    assert planted.sql("SELECT method, stale FROM results").rows() == [("ssr", False)]

    planted.ingest(stations=write(inbox, {"s.csv": "station,lat,lon\nSYN002,36.61,140.42\n"}))
    assert planted.status().results["stale"].to_list() == [True]
    planted.query("site_peaks")
    assert "ssr is stale" in caplog.text


def test_ridgecrest_by_bare_code(ridgecrest):
    curves = ridgecrest.ssr(reference="MPM").amplification
    assert curves["station_id"].n_unique() == 32
    assert curves.filter(station_id="CI.FUR")["n_events"].max() == 13
    assert curves.filter(BAND)["amplification"].is_between(0.05, 30).all()
