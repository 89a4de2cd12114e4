import re

import numpy as np
import polars as pl
import pytest

import sitelake
from sitelake.analytics.hvsr.results import SESAME
from sitelake.synthetic.waves import sensor_responses
from support import real, save

N = 120_000
F = np.fft.rfftfreq(N, 0.01)


def hill(f, f0=2.0, height=4):
    return 1 + height * np.exp(-np.square(np.log(np.maximum(f, 1e-3) / f0) / 0.25))


def noise(north=1, east=1, seed=0):
    spectra = np.fft.rfft(np.random.default_rng(seed).normal(0, 1000, (3, N)))
    return np.fft.irfft(spectra * [north + 0 * F, east + 0 * F, 1 + 0 * F])


def survey(lake, inbox, **stations):
    for code, data in stations.items():
        save(inbox / f"{code}.mseed", data, ["HHN", "HHE", "HHZ"], station=code)
    lake.ingest(inbox, noise=True)
    return lake


@pytest.fixture(scope="module")
def geopsy(tmp_path_factory):
    lake = sitelake.open(tmp_path_factory.mktemp("geopsy"), progress=False)
    lake.ingest(sorted(real("microtremor/geopsy").glob("*.miniseed")), noise=True)
    return lake


def test_a_planted_peak_a_flat_site_and_a_machine(lake, inbox):
    t = np.arange(N) / 100
    machine = noise() + np.array([[4000], [4000], [1000]]) * np.sin(2 * np.pi * 7 * t)
    result = survey(lake, inbox, PEAK=noise(hill(F), hill(F)), FLAT=noise(), PUMP=machine).hvsr()
    flat, peak, pump = result.peaks.iter_rows(named=True)
    assert (peak["verdict"], peak["f0_hz"]) == ("clear peak", pytest.approx(2, rel=0.03))
    assert (flat["verdict"], flat["f0_hz"], flat["machine_lines_hz"]) == ("no clear peak", None, [])
    assert (pump["verdict"], pump["machine_lines_hz"]) == (
        "machine line",
        [pytest.approx(7, rel=0.03)],
    )
    assert "No clear peak in noise at XX.FLAT." in result.notes
    rows = result.curves.filter(pl.col("frequency_hz") > 0.5, station_id="XX.PEAK")
    assert np.median(np.abs(np.log10(rows["hv_ns"] / hill(rows["frequency_hz"].to_numpy())))) < 0.02


def test_components_and_azimuths_show_a_polarised_resonance(lake, inbox):
    along, across, up = noise(hill(F))
    c, s = np.cos(np.radians(30)), np.sin(np.radians(30))
    result = survey(lake, inbox, POL=[c * along - s * across, s * along + c * across, up]).hvsr(
        azimuth_step_deg=30
    )
    at_peak = pl.col("frequency_hz") == result.peaks["f0_hz"].item()
    turned = dict(result.azimuths.filter(at_peak).select("azimuth_deg", "hv").rows())
    assert (max(turned, key=turned.get), min(turned, key=turned.get)) == (30, 120)
    assert (turned[0], turned[90]) == pytest.approx(
        result.curves.filter(at_peak).select("hv_ns", "hv_ew").row(0)
    )
    assert "Azimuth (°)" in [axes.get_ylabel() for axes in result.plot().axes]


def test_rejection_masks_windows_and_deletes_nothing(lake, inbox):
    data = noise(hill(F), hill(F))
    data[:, 18_500:18_800] *= 6
    data[:, 42_000:48_000] = noise(hill(F, 9, 9), hill(F, 9, 9))[:, :6000]
    survey(lake, inbox, AAA=data)
    rejected = lake.hvsr(reject="both").windows.drop_nulls("rejected_by")
    assert {(3, "sta-lta"), (7, "cox")} <= set(
        rejected.select("window_index", "rejected_by").rows()
    )
    assert rejected.filter(rejected_by="sta-lta").height == 1
    assert lake.sql("SELECT n_windows + n_rejected, n_rejected FROM hvsr_peaks").row(0) == (
        20,
        len(rejected),
    )
    assert lake.hvsr().peaks.select("n_windows", "n_rejected").row(0) == (20, 0)


def test_earthquakes_beside_noise_and_by_class(planted, world, inbox):
    for code in ("SYN001", "SYN002", "SYN004"):
        ratio = sensor_responses(world.site(code), F)["surface"]
        for row, channel in zip(
            noise(*abs(ratio[:2] / ratio[2])), ("HHN", "HHE", "HHZ"), strict=True
        ):
            save(
                inbox / f"{code}{channel}", [row], [channel], station=code, network="", format="SAC"
            )
    planted.ingest(inbox, noise=True)
    planted.hvsr()
    both = planted.query("hv_sources", station="SYN002").row(0, named=True)
    assert (both["noise_f0_hz"], both["earthquake_f0_hz"]) == pytest.approx((3, 3), rel=0.05)
    assert both["pearson_r"] > 0.95
    classes = dict(
        planted.query("hv_by_class", column="landform").select("class", "mean_f0_hz").rows()
    )
    assert classes == {
        "lowland": pytest.approx(1, rel=0.06),
        "terrace": pytest.approx(3, rel=0.05),
        "mountain": None,
    }
    for name, parameters in (
        ("hv_sources", {}),
        ("hv_by_class", {"column": "landform"}),
        ("hv_class_curves", {"column": "landform"}),
    ):
        assert planted.plot_query(name, **parameters).axes[0].has_data()

    planted.hvsr(source="noise", stations="SYN002")
    planted.ssr(reference="SYN001")
    agreement = (
        planted.compare().agreement.filter(station_id="SYN002", band="all").row(0, named=True)
    )
    assert agreement["method_a"] == "hvsr_earthquake"
    assert agreement["peak_a_hz"] == pytest.approx(agreement["peak_b_hz"], rel=0.05)


def test_both_records_match_geopsy_and_stay_apart(geopsy, tmp_path):
    result = geopsy.hvsr()
    assert result.peaks["n_windows"].to_list() == [30, 60]
    for path, name in zip(result.to_geopsy(tmp_path), ("c050", "c150"), strict=True):
        original = real(f"microtremor/geopsy/UT_STN11_{name}.hv")
        ours, theirs = np.loadtxt(path), np.loadtxt(original)
        error = np.abs(np.interp(theirs[:, 0], ours[:, 0], ours[:, 1]) / theirs[:, 1] - 1)
        assert np.median(error) < 0.01
        assert error.max() < 0.06
        headers = [re.sub(r"[\d.]+", "", x.read_text()).splitlines()[:9] for x in (path, original)]
        assert headers[0] == headers[1]


@pytest.mark.parametrize(
    ("reject", "band"), [("none", (0.1, 40)), ("cox", (0.1, 40)), ("cox", (0.3, 30))]
)
def test_cox_and_sesame_agree_with_hvsrpy_on_the_same_windows(geopsy, reject, band):
    import hvsrpy
    from hvsrpy import sesame

    result = geopsy.hvsr(reject=reject, band_hz=band)
    assert bool(result.peaks["n_rejected"].sum()) == (reject == "cox")
    before = geopsy.hvsr(band_hz=band) if reject == "cox" else result
    bands = before.peaks.select("band_low_hz", "band_high_hz").rows()
    for peak, own_band in zip(result.peaks.iter_rows(named=True), bands, strict=True):
        rows = geopsy.sql(
            "SELECT frequency_hz, amp_h::DOUBLE / amp_ud AS hv FROM spectra "
            "WHERE record_id = $id AND recipe = 'noise' ORDER BY window_index, frequency_hz",
            {"id": peak["record_id"]},
        )
        f = rows["frequency_hz"].unique().sort().to_numpy()
        theirs = hvsrpy.HvsrTraditional(f, rows["hv"].to_numpy().reshape(-1, len(f)))
        if reject == "cox":
            hvsrpy.frequency_domain_window_rejection(theirs, n=2, search_range_in_hz=own_band)
        kept = result.windows.filter(record_id=peak["record_id"])["rejected_by"].is_null()
        assert kept.to_list() == theirs.valid_window_boolean_mask.tolist()

        curves = f, theirs.mean_curve(), theirs.std_curve()
        verdicts = [
            *sesame.reliability(60, kept.sum(), *curves, search_range_in_hz=band, verbose=0),
            *sesame.clarity(
                *curves, theirs.std_fn_frequency("normal"), search_range_in_hz=band, verbose=0
            ),
        ]
        assert [peak[name] for name in SESAME] == [bool(x) for x in verdicts]
        assert (peak["f0_hz"], peak["amplitude"]) == pytest.approx(theirs.mean_curve_peak())


def test_a_real_sites_low_resonance_is_found_beside_wind_and_a_sensors_footing(lake):
    files = [real(f"array-c50/waveforms/UT.STN{x}.WGHS_C50.miniseed") for x in (11, 15, 18)]
    lake.ingest(files, noise=True)
    result, site = lake.hvsr(vs_m_s=250), (pytest.approx(0.9, rel=0.05), "no clear peak")
    assert result.peaks.select("f0_hz", "verdict").rows()[1:] == [site, site]
    assert result.all_peaks.select("f0_hz", "verdict").row(0) == site
    assert result.peaks["bedrock_depth_m"].count() == 0
    assert result.warnings.select("code", "station_id").rows() == [("lower_peak", "UT.STN11")]


def test_a_record_without_a_vertical_is_explained(lake, inbox):
    save(inbox / "a.mseed", noise()[:2], ["HHN", "HHE"])
    lake.ingest(inbox, noise=True)
    with pytest.raises(sitelake.AnalysisError, match="no window has all three components"):
        lake.hvsr()


def test_a_threshold_that_nothing_passes_leaves_nothing_below_the_noise_windows_reach(planted):
    unmeasured = "FROM spectra JOIN records USING (record_id) WHERE usable AND snr_h IS NULL"
    assert len(planted.sql(f"{unmeasured} AND recipe = 's-wave' AND len(flags) = 0"))
    for analysis in (planted.hvsr, planted.borehole, planted.psr):
        with pytest.raises(sitelake.AnalysisError, match="usable"):
            analysis(min_snr=1e12, where="len(flags) = 0")
