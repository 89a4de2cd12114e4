"""A user's station columns are their own, whatever they are called."""

import json
import re
import shutil
from dataclasses import replace

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import sitelake
from sitelake.analytics.methods import METHODS
from sitelake.etl.readers.tables.stations import ANY
from sitelake.lake.tables import RESULT_TABLES, TABLES
from sitelake.queries import shipped_queries
from sitelake.synthetic.archive import write_archive
from sitelake.synthetic.microtremor import write_microtremor
from sitelake.synthetic.world import make_world
from support import ROOT, nied, write

CURVE = {"frequency_hz": [3, 4, 6, 9, 14, 20], "velocity_m_s": [420, 370, 290, 235, 205, 195]}


def our_words():
    """Every identifier of our SQL and our tables, less those that a station table gives a meaning."""
    sql = "\n".join(x.read_text("utf-8") for x in (ROOT / "queries").rglob("*.sql"))
    words = set(re.findall(r"\b[a-z][a-z0-9_]*\b(?<!_)", re.sub("--.*", "", sql).lower()))
    words |= {name.lower() for table in TABLES.values() for name in table.schema.names}
    known = {x.replace("_", "") for name, others in ANY.columns.items() for x in (name, *others)}
    distinct = {x.replace("_", ""): x for x in sorted(words)}
    return [word for key, word in distinct.items() if key not in known and key != "depthkm"]


def everything(lake, folder):
    event = lake.sql("SELECT max(event_id) FROM events").item()
    options = {
        "ssr": {"reference": "SYN001", "where": "magnitude > 0 AND NOT excluded"},
        "psr": {"site_terms": "ssr", "permutations": 9, "recipe": "s-wave"},
        "invert": {"reference": "SYN001", "bootstrap": 0},
        "bedrock": {"rock": "SYN001"},
        "kappa": {},
        "hvsr": {},
        "compare": {},
        "borehole": {"max_hz": 5},
        "array": {"source": "noise", "band_hz": (4, 6)},
        "vs30": {"curve": pl.DataFrame(CURVE), "starts": 16},
        "intensity": {"class_column": "landform"},
        "map": {"event": event, "correlation_km": 5, "cell_km": 5, "class_column": "landform"},
        "response": {"reference": "SYN001", "periods_s": (0.2, 1)},
        "flatfile": {"periods_s": (0.2, 1)},
        "terms": {"periods_s": (0.2, 1)},
    }
    assert options.keys() == METHODS.keys()
    for name, settings in options.items():
        getattr(lake, name)(**settings)
    answers = {
        x: lake.sql(f"SELECT * EXCLUDE (run_id) FROM {x} ORDER BY ALL") for x in RESULT_TABLES
    }
    needed = {"target": "SYN002", "column": "sediment_m"}
    for name, query in shipped_queries().items():
        answers[name] = lake.query(name, **{k: x for k, x in needed.items() if k in query.defaults})
    page = lake.report(folder / "report.html").read_text("utf-8")
    report, _ = json.JSONDecoder().raw_decode(page, page.index('{"title":'))
    return answers, report["sections"]


def test_no_name_of_a_column_changes_a_result(lake, inbox, tmp_path):
    world = make_world(n_events=5, n_sites=4)
    write_archive(world, inbox / "quakes")
    write_microtremor(replace(world, sites=world.sites[:2]), inbox / "noise")
    lake.ingest(inbox / "quakes")
    lake.ingest(inbox / "noise", noise=True)
    expected, sections = everything(lake, tmp_path)

    words = our_words()
    stations = lake.sql("SELECT DISTINCT station_id FROM stations")["station_id"]
    rows = [["station_id", *words], *([x, *["mine"] * len(words)] for x in stations)]
    write(inbox, {"mine.csv": "".join(",".join(row) + "\n" for row in rows)})
    theirs = sitelake.open(shutil.copytree(lake.path, tmp_path / "theirs"), progress=False)
    theirs.ingest(stations=inbox / "mine.csv")
    assert theirs.scan("stations").select(words).unique().collect().rows() == [
        ("mine",) * len(words)
    ]

    found, their_sections = everything(theirs, tmp_path)
    for name, frame in expected.items():
        assert_frame_equal(found[name][frame.columns], frame, check_row_order=False)
    assert found["flatfile"].width == expected["flatfile"].width + len(words)
    [plain], [wide] = sections["Stations"], their_sections["Stations"]
    assert [row[: len(plain["columns"])] for row in wide["rows"]] == plain["rows"]
    assert len(wide["columns"]) == len(plain["columns"]) + len(words)
    for title in sections.keys() - {"Stations", "Data"}:
        assert [(x["title"], len(x.get("rows", ()))) for x in their_sections[title]] == [
            (x["title"], len(x.get("rows", ()))) for x in sections[title]
        ]


@pytest.mark.parametrize(
    ("where", "stations"),
    [
        ("magnitude < 8 AND NOT excluded AND elevation_m IS NOT NULL", ["SYN001", "SYN002"]),
        ("station_excluded = 'yes'", ["SYN001"]),
        ("vs30 = 200 AND station_vs30 = 200", ["SYN002"]),
        ("station_magnitude = 1 AND station_station_magnitude = 9", ["SYN001"]),
        ("id = 'b' AND station_id = 'SYN002'", ["SYN002"]),
    ],
)
def test_where_reaches_ours_and_theirs(lake, inbox, where, stations):
    table = (
        "station_id,excluded,vs30,magnitude,station_magnitude,id\n"
        "SYN001,yes,700,9,1,a\nSYN002,no,200,10,2,b\n"
    )
    write(inbox, nied())
    lake.ingest(inbox, stations=write(inbox.parent, {"s.csv": table}) / "s.csv")
    assert sorted(lake.intensity(where=where).records["station_id"]) == stations
