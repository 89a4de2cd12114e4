"""Each row and column of a table is used, or named once."""

import json
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sitelake.etl.readers.content import PassedOver
from sitelake.etl.readers.tables.catalogues import read_event_table, read_pick_table
from sitelake.etl.readers.tables.exports import pass_over_exports
from sitelake.etl.readers.tables.stations import read_station_table
from sitelake.lake.tables import TABLES

T = "2020-05-06T07:08:09Z"


def said(content):
    return [(x.fate, x.kind, x.name) for x in content.remarks]


def test_a_bad_row_of_a_catalogue_costs_only_itself():
    content = read_event_table(
        f"""id,time,lat,lon,depth,mag,status,place
a,{T},1,2,10,4,reviewed,here
b,{T},95,2,10,4,,
c,{T},1,2,10,big,,
a,{T},1,2,10,4,,
#d,{T},1,2,10,4,,
e,{T},1,2,10,4,deleted,
f,{T},1,2,10,4,,"no end
g,{T},1,2,11,4,,"two
lines"
h,{T},1,2,10,4,,
h,{T},1,2,10,5,,
i,{T},1,2,9000,4,,
j,2020-05
Total,9,,,,,,
Source: the agency,,,,,,,
""".encode()
    )
    assert [(x["event_id"], x["depth_km"], x["magnitude"]) for x in content.tables["catalogue"]] == [
        ("a", 10, 4), ("c", 10, None), ("g", 11, 4), ("i", None, 4),
    ]  # fmt: skip
    assert said(content) == [
        ("unused", "column", "place"),
        ("rejected", "event", "line 3 (b)"),
        ("rejected", "part", "line 4 (c), magnitude"),
        ("unused", "event", "line 5 (a)"),
        ("unused", "event", "line 6 (#d)"),
        ("unused", "event", "line 7 (e)"),
        ("rejected", "event", "line 8 (f)"),
        ("rejected", "event", "line 11 (h)"),
        ("rejected", "event", "line 12 (h)"),
        ("rejected", "part", "line 13 (i), depth_km"),
        ("rejected", "event", "line 14 (j)"),
        ("unused", "event", "line 15 (Total)"),
        ("unused", "event", "line 16 (Source: the agency)"),
    ]


def test_a_first_cell_with_a_hash_can_be_data():
    numbered = read_station_table(b"no,station\n#1,A\n#2,B\n#N/A,C")
    assert [x["station_id"] for x in numbered.tables["station_entries"]] == ["A", "B", "C"]
    unnamed = read_event_table(f"id,time,lat,lon\n#N/A,{T},1,2\nb,{T},3,4".encode())
    assert [x["event_id"][:8] for x in unnamed.tables["catalogue"]] == ["20200506", "b"]


def test_two_stray_quotes_do_not_swallow_the_rows_between():
    content = read_station_table(b'station,z,note\nA,1,"x\nB,2,y\nC,3,12"\nD,4,z')
    rows = content.tables["station_entries"]
    assert [json.loads(x["extra"])["z"] for x in rows] == [2, 3, 4]
    assert said(content) == [("rejected", "row", "line 2 (A)")]


def test_rows_that_repeat_author_type_and_magnitude():
    content = read_event_table(
        b"EVENTID,DATE,TIME,LAT,LON,AUTHOR,TYPE,MAG\n"
        b"7,2020-05-06,07:08:09,1,2,XX,mb,5.1,YY,MS,4.9\nSTOP\n"
    )
    assert [x["magnitude"] for x in content.tables["catalogue"]] == [5.1]
    assert {x.fate for x in content.remarks} == {"unused"}
    assert ("unused", "part", "line 2 (7), further magnitudes") in said(content)


def test_a_depth_in_an_unknown_unit_is_rejected():
    content = read_event_table(f"time,lat,lon,Depth (fathoms),Mw,ML\n{T},1,2,3,4,5".encode())
    assert content.tables["catalogue"][0]["depth_km"] is None
    assert said(content) == [("rejected", "column", "Depth (fathoms)"), ("unused", "column", "ML")]


def test_picks_that_are_not_direct_waves_are_named():
    content = read_pick_table(
        f"station,channel,phase,time\nXX.A..HHZ,Z,Pg,{T}\nA,Z,pP,{T}\nA,N,IAML,12.5\nA,N,S,\nB,N,S,soon\nC,N,S,{T}".encode()
    )
    assert [(x["station_id"], x["phase"]) for x in content.tables["picks"]] == [
        ("XX.A..HHZ", "P"),
        ("C", "S"),
    ]
    assert [x.fate for x in content.remarks] == ["unused"] * 4 + ["rejected"]


def test_a_bad_p_does_not_cost_the_s_beside_it():
    content = read_pick_table(f"station,p,s\nA,soon,{T}\nB,{T},\nC,,".encode())
    assert [(x["station_id"], x["phase"]) for x in content.tables["picks"]] == [
        ("B", "P"),
        ("A", "S"),
    ]
    assert said(content) == [
        ("rejected", "pick", "line 2 (A), p_time"),
        ("unused", "pick", "line 4 (C)"),
    ]


@pytest.mark.parametrize("name", sorted(set(TABLES) - {"stations"}))
def test_an_export_is_passed_over(name):
    header = ",".join(column.name for column in TABLES[name].columns)
    with pytest.raises(PassedOver, match=f"table {name};"):
        pass_over_exports(f"{header}\n".encode("utf-8-sig"))


@pytest.mark.parametrize(
    ("header", "is_export"),
    [
        ("station_id,p_time,s_time,pick_source", True),
        ("record_id,station_id,event_id,p_time,s_time", True),
        ("station_id,event_id,p_time,s_time", False),
        ("event_id,station_id,sensor,phase,time", False),
        ("event_id,origin_time,latitude,longitude,depth_km,magnitude", False),
        ("station_id,sensor,latitude,longitude,elevation_m,depth_m,x_m,y_m", False),
        ("station_id,latitude,longitude,record_id,run_id,vs30", False),
    ],
)
def test_only_our_own_columns_make_an_export(header, is_export):
    try:
        pass_over_exports(header.encode())
    except PassedOver:
        assert is_export
    else:
        assert not is_export


KINDS = {
    "event": (read_event_table, "catalogue", "id,time,lat,lon,mag", f"{{}},{T},1,2,3"),
    "pick": (read_pick_table, "picks", "station,phase,time,x,y", f"{{}},P,{T},1,2"),
    "row": (read_station_table, "station_entries", "station,lat,lon,elev,z", "{},1,2,3,4"),
}
CELLS = st.sampled_from(
    ["", "x", "7", "999", "#N/A", "#1", '"', '"a', "a,b", "total", "pP", "a note"]
)
DAMAGE = st.tuples(st.sampled_from("ABCD"), st.integers(0, 6), CELLS, st.integers(1, 8))


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.sampled_from(sorted(KINDS)), st.lists(DAMAGE, max_size=6), st.randoms())
def test_rows_in_are_rows_out_and_rows_named(kind, damage, random):
    read, table, header, template = KINDS[kind]
    sound = [f"S{n}" for n in range(7)]
    lines = [template.format(name) for name in sound]
    for name, place, cell, length in damage:
        cells = template.format(name).split(",")
        cells[place : place + 1] = [cell]
        lines.append(",".join(cells[:length]) or "?")
    random.shuffle(lines)
    content = read("\n".join([header, *lines]).encode())
    named = [re.match(r"line (\d+)", x.name)[1] for x in content.remarks if x.kind == kind]
    rows = content.tables[table]
    assert len(named) == len(set(named))
    assert len(rows) + len(named) == len(lines)
    assert set(sound) <= {x.get("station_id") or x["event_id"] for x in rows}
