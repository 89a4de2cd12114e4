import polars as pl
import pytest

import sitelake
from support import one_record, quake

G = 9.80665


def test_its_units_and_what_is_left_empty(lake, inbox):
    lake.ingest(one_record(inbox))
    [row] = lake.flatfile(
        periods_s=(1, 0.01, 0.075), component="ew", damping=0.1
    ).records.to_dicts()
    [motion] = lake.sql("FROM ground_motions WHERE component = 'ew'").to_dicts()
    psa = dict(
        lake.sql("SELECT period_s, psa_m_s2 FROM response_spectra WHERE component = 'ew'").rows()
    )
    expected = {
        "PGA": motion["pga_m_s2"] / G,
        "PGV": 100 * motion["pgv_m_s"],
        "CAV": motion["cav_m_s"] / G,
        "IA": motion["arias_m_s"],
        "RSD595": motion["duration_5_95_s"],
        "SA(0.075)": psa[0.075] / G,
        "SA(1.0)": psa[1] / G,
        "magnitude": 4.5,
        "event_depth": 10,
        "station_latitude": 35.25,
    }
    assert {name: row[name] for name in expected} == pytest.approx(expected)
    assert row["PGA"] == pytest.approx(abs(quake()[1] - 500).max() / 1e6 / G, rel=0.01)
    assert (row["repi"], row["rhypo"]) == pytest.approx((27.7, 29.5), abs=0.1)
    assert row["SA(0.01)"] is None and [x for x in row if "SA" in x] == [
        "SA(0.01)",
        "SA(0.075)",
        "SA(1.0)",
    ]


def test_a_users_columns_come_along_and_results_of_other_shapes_stand_together(lake, inbox):
    columns = {"station_id": "XX.AAA", "vs30_m_s": 310, "dip": 5, "pga": 1, "geology": "HOLOCENE"}
    columns |= {"region": "Kanto", "Z1.0 (m)": 80}
    lake.ingest(one_record(inbox), stations=pl.DataFrame([columns]))
    first = lake.flatfile(periods_s=0.2).records
    expected = {"vs30": 310, "station_dip": 5, "station_pga": 1, "geology": "HOLOCENE"}
    assert first[:, -6:].to_dicts() == [expected | {"station_region": "Kanto", "z1pt0": 80}]
    second = lake.flatfile(periods_s=0.5, name="other").records
    query = 'SELECT max("SA(0.2)"), max("SA(0.5)") FROM flatfile_history'
    expected = first["SA(0.2)"].item(), second["SA(0.5)"].item()
    assert lake.sql(query).row(0) == lake.connect().sql(query).pl().row(0) == expected
    assert lake.verify().is_empty()


def test_an_empty_one_is_refused_with_the_reason(lake, inbox):
    lake.ingest(one_record(inbox, quake().clip(-2e4, 2e4).astype("i4")))
    with pytest.raises(sitelake.AnalysisError, match="1 for being clipped"):
        lake.flatfile()
