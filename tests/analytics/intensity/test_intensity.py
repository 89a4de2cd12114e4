import numpy as np
import polars as pl
import pytest

import sitelake
from sitelake.analytics.maps import gis
from sitelake.analytics.numerics.trend import spreading
from sitelake.lake.writer import writing
from support import jma_csv, one_record, quake, real, write


@pytest.mark.parametrize("rate", [100, 200])
@pytest.mark.parametrize("f", [0.5, 2, 8])
def test_circular_motion_has_its_closed_form(lake, inbox, rate, f):
    phase, y = 2 * np.pi * f * np.arange(60 * rate) / rate, f / 10
    lake.ingest(
        write(
            inbox,
            {
                "a.csv": jma_csv(
                    100 * np.array([0.6 * np.sin(phase), np.cos(phase), 0.8 * np.sin(phase)]), rate
                )
            },
        )
    )
    high_cut = (
        1
        + 0.694 * y**2
        + 0.241 * y**4
        + 0.0557 * y**6
        + 0.009664 * y**8
        + 0.00134 * y**10
        + 0.000155 * y**12
    )
    a0 = 100 * f**-0.5 * (1 - np.exp(-((f / 0.5) ** 3))) ** 0.5 * high_cut**-0.5
    row = lake.intensity().records.row(0, named=True)
    assert (row["intensity"], row["complete"]) == (
        pytest.approx(2 * np.log10(a0) + 0.94, abs=1e-4),
        True,
    )
    assert (row["pga_m_s2"], row["pgv_m_s"]) == pytest.approx((1, 1 / (2 * np.pi * f)), rel=3e-3)


def test_a_sine_on_one_component_is_a_lower_bound_and_clipping_gives_none(lake, inbox, tmp_path):
    sine = 100 * np.sin(2 * np.pi * np.arange(6000) / 100)
    clipped = quake().clip(-20_000, 20_000)
    lake.ingest(
        write(one_record(inbox, clipped), {"a.csv": jma_csv(np.array([sine, 0 * sine, 0 * sine]))})
    )
    result = lake.intensity()
    assert result.records.select("intensity", "complete").rows() == [
        (pytest.approx(4.937, abs=1e-3), False),
        (None, False),
    ]
    assert result.records["lacks"].to_list() == [["samples"], ["samples"]]
    assert (
        len(result.notes) == 2 and result.warnings["code"].to_list().count("incomplete_motion") == 1
    )


def test_rounding_and_the_scale(planted):
    values = [5.154, 4.496, 4.494, 0.3, -0.26, 4.999, 5.5, 6.49, 6.496, None]
    rows = planted.sql("SELECT jma_reported(x), jma_scale(x) FROM v", v=pl.DataFrame({"x": values}))
    assert rows[:, 0].to_list() == [5.1, 4.5, 4.4, 0.3, -0.2, 5.0, 5.5, 6.4, 6.5, None]
    assert rows[:, 1].to_list() == ["5+", "5-", "4", "0", "0", "5+", "6-", "6+", "7", None]
    fine = np.arange(-1, 8, 0.0037)
    scales = planted.sql("SELECT jma_scale(x) FROM v", v=pl.DataFrame({"x": fine})).to_series()
    assert scales.to_list() == [gis.JMA_SCALE[i - 1] for i in np.searchsorted(gis.JMA_EDGES, fine)]


def test_jma_files(lake):
    lake.ingest(real("jma/AA06EA01.csv"), real("jma/miyagi_6_2.csv"), strict=True)
    rows = lake.intensity().records
    assert rows.select("station_id", "reported", "scale").rows() == [
        ("EA0", 5.1, "5+"),
        ("4B9", 6.2, "6+"),
    ]
    assert rows["intensity"][0] == pytest.approx(5.154, abs=5e-4)
    assert lake.sql("SELECT latitude FROM stations ORDER BY station_id")["latitude"].to_list() == [
        38.5741,
        None,
    ]


def test_planted_station_coefficients_and_their_classes(planted, world):
    records = planted.sql("FROM records JOIN events USING (event_id) WHERE sensor = 'surface'")
    by_class = {"mountain": 0.0, "terrace": 0.4, "lowland": 0.9}
    terms = records["station_id"].replace_strict(
        {x.code: by_class[x.landform] for x in world.sites}
    )
    r_km = records["hypocentral_km"].to_numpy()
    made = records.select(
        "record_id",
        intensity=1.2 * records["magnitude"] + terms - 0.004 * r_km - spreading(r_km),
        pgv_m_s=1,
        complete=True,
        lacks=pl.lit([], pl.List(pl.String)),
    )
    with writing(planted.path, "test", {}) as writer:
        writer.commit([writer.staging.write("ground_motion", made)])
    result = planted.intensity(class_column="landform", reference_class="mountain")
    assert dict(result.class_coefficients.select("class", "coefficient").rows()) == pytest.approx(
        by_class, abs=1e-6
    )
    assert result.station_coefficients.filter(station_id="SYN004")[
        "coefficient"
    ].item() == pytest.approx(0.9)
    np.testing.assert_allclose(result.event_terms["c1"], 0.004, rtol=1e-6)
    np.testing.assert_allclose(
        result.event_terms["c0"], [1.2 * x.mw for x in world.earthquakes], rtol=1e-6
    )
    assert len(result.plot().axes) == 2
    left, right = result.plot(stations="SYN004").axes
    assert [x.get_text() for x in left.get_legend().get_texts()] == ["SYN004"]
    assert right.lines[0].get_xdata().tolist() == pytest.approx([0.9])
    with pytest.raises(sitelake.InputError, match="did you mean mountain"):
        planted.intensity(class_column="landform", reference_class="mountains")
