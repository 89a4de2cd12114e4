"""An .xlsx workbook serves wherever a table does."""

import io
from datetime import date, datetime, time, timedelta

import openpyxl
import pytest
from agencies import zipped
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl.utils.datetime import CALENDAR_MAC_1904, CALENDAR_WINDOWS_1900

from sitelake import InputError
from sitelake.etl.readers import read_any, read_metadata
from sitelake.etl.readers.content import Told
from sitelake.etl.readers.tables.named import named_table
from sitelake.etl.readers.tables.table import Layout, read_table
from support import CATALOGUE, T0, quake, save, unused, write

NAIVE = T0.replace(tzinfo=None)
EVENTS = [CATALOGUE.split()[0].split(","), ["q1", NAIVE, 35, 139, 10, 4.5]]
SITES = [["Sites of 2024"], [], ["Station", "Lat", "Lon", "Vs30"], ["AAA", 35.25, 139, 400]]


def workbook(epoch=CALENDAR_WINDOWS_1900, number_format=None, **sheets):
    book = openpyxl.Workbook()
    book.epoch = epoch
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name == "old" else "visible"
        for row in rows:
            sheet.append(row)
        if number_format:
            sheet["A2"].number_format = number_format
    book.save(packed := io.BytesIO())
    return packed.getvalue()


@pytest.mark.parametrize("epoch", [CALENDAR_WINDOWS_1900, CALENDAR_MAC_1904])
@pytest.mark.parametrize(
    ("names", "cells"),
    [
        (["origin_time"], [NAIVE.replace(microsecond=250_000)]),
        (["date", "time"], [date(2024, 3, 25), time(12, 0, 7, 250_000)]),
        (["Date (JST)", "Time"], [datetime(2024, 3, 25), "21:00:07.25"]),
    ],
)
def test_dates_and_times(epoch, names, cells):
    data = workbook(epoch, a=[[*names, "lat", "lon"], [*cells, 35, 139]])
    assert read_any(data).tables["catalogue"][0]["origin_time"] == T0.replace(microsecond=250_000)


@pytest.mark.parametrize("cell", [date(2024, 3, 25), time(12, 0, 7), 45376.5])
def test_half_a_time_is_refused_as_in_a_csv(cell):
    with pytest.raises(InputError, match="sheet a: line 2: origin_time"):
        read_any(workbook(a=[["time", "lat", "lon"], [cell, 35, 139]]))


def test_cells_keep_their_digits_and_late_text_is_not_lost():
    cells = [*range(1200), "0012", ">760", 1.25e-12, 35.123456789012, 1.5e20, "#DIV/0!", "a\nb"]
    table = read_table(workbook(a=[["x"], *([x] for x in cells)]), Layout("t", {"x": ()}, [["x"]]))
    *_, code, hedged, small, long, large, error, broken = table.texts("x")
    assert (code, hedged, error, broken) == ("0012", ">760", "#VALUE!", "a b")
    assert [float(x) for x in (small, long, large)] == cells[-5:-2]
    assert table.rows[-1][0] == len(cells) + 1


def test_a_number_among_typed_decimal_commas_is_not_thousands():
    table = read_table(workbook(a=[["x"], [1.234], ["2,5"]]), Layout("t", {"x": ()}, [["x"]]))
    assert table.numbers("x", 0, 1e4) == [1.234, 2.5]


def test_each_sheet_is_read_or_named_wherever_the_workbook_is(lake, inbox):
    save(inbox / "a", quake())
    book = workbook(notes=[["by the crew"]], sites=SITES, old=SITES, quakes=EVENTS)
    write(inbox, {"tables.zip": zipped({"book.xlsx": book}), "~$book.xlsx": b"\x05owner"})
    lake.ingest(inbox, strict=True)
    assert lake.sql("SELECT event_id, vs30 FROM records, stations").rows() == [("q1", 400)]
    assert set(unused(lake, "part")) == {"sheet notes", "sheet old"}


def test_given_by_two_options_each_sheets_unused_columns_are_named(lake, inbox):
    save(inbox / "a", quake())
    events = [[*EVENTS[0], "felt"], [*EVENTS[1], "yes"]]
    picks = [["station", "p_time", "analyst"], ["AAA", NAIVE + timedelta(seconds=5), "x"]]
    book = write(inbox, {"b.xlsx": workbook(quakes=events, picks=picks, notes=[["x"]])}) / "b.xlsx"
    lake.ingest(inbox / "a", events=book, picks=book, strict=True)
    assert set(unused(lake, "column")) == {"quakes: felt", "picks: analyst"}
    assert set(unused(lake, "part")) == {"sheet notes"}


def test_given_by_an_option_or_to_an_analysis(tmp_path):
    picks = [["station", "p_time"], ["AAA", NAIVE]]
    write(tmp_path, {"a.xlsx": (data := workbook(picks=picks, sites=SITES))})
    assert read_metadata(data, "stations").tables["station_entries"][0]["latitude"] == 35.25
    assert read_metadata(data, "picks").tables["picks"][0]["time"] == T0
    with named_table(tmp_path / "a.xlsx", Layout("t", {"vs30": ()}, [["vs30"]])) as table:
        assert (table.numbers("vs30", 0, 1e4), table.rows[0][0]) == ([400], 4)
    columns = workbook(a=[["t", "Z (g)"], *([i / 50, i * 1e-11] for i in range(30))])
    [trace] = read_any(columns, Told(columns="header")).traces
    assert (trace.sampling_rate_hz, trace.data[7]) == (50, pytest.approx(7e-11, abs=0, rel=1e-12))


def test_what_is_ambiguous_is_refused():
    with pytest.raises(InputError, match="sheets a, b hold the same kind"):
        read_any(workbook(a=EVENTS, b=EVENTS))
    layout = Layout("t", {"damping_percent": ()}, [["damping_percent"]])
    with pytest.raises(InputError, match="shows 5% holds"):
        read_table(workbook(number_format="0.0%", a=[["Damping (%)"], [0.05]]), layout)


@settings(derandomize=True, max_examples=20, deadline=None, database=None)
@given(share=st.floats(0.01, 0.99), cut=st.booleans())
def test_a_damaged_workbook_is_refused_or_reads_right(share, cut):
    data = workbook(a=EVENTS)
    at = int(share * len(data))
    try:
        content = read_any(
            data[:at] if cut else data[:at] + bytes([data[at] ^ 0x55]) + data[at + 1 :]
        )
    except InputError as error:
        assert "workbook" in str(error)
    else:
        assert not cut and content.tables == read_any(CATALOGUE.encode()).tables
