"""Plain columns of numbers."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from agencies import block
from hypothesis import given, settings
from hypothesis import strategies as st

from sitelake import InputError
from sitelake.etl.readers import read_any
from sitelake.etl.readers.content import Told
from sitelake.etl.readers.waveforms import plain
from support import T0, peak, quake, write

VALUES = (np.arange(120).reshape(3, 40) - 50) / 4
TIMES = np.arange(40) / 100


def table(header="Time (s),NS (gal),EW (gal),UD (gal)\n", times=TIMES, values=VALUES, mark=","):
    return header + "".join(
        mark.join(f"{x:.3f}" for x in row) + "\n" for row in np.c_[times, values.T]
    )


def stamped(heading, form, hours_ahead):
    times = (T0 + timedelta(hours=hours_ahead, seconds=x) for x in TIMES)
    rows = (f"{t:{form}},{x}\n" for t, x in zip(times, VALUES[0], strict=True))
    return f"{heading},Z (mg)\n" + "".join(rows)


def read(text, columns="header", **told):
    told = Told(columns=columns, **told)
    return (plain.read if columns else read_any)(text.encode(), told).traces


@pytest.mark.parametrize(
    "text",
    [
        table(),
        table().replace("\n", "\ns,-,-,-\n", 1),
        table("Logger 7\n40\n\n# t  acc_north [cm/s2] acc_east [cm/s2] Z [cm/s2]\n", mark="  "),
        table("time;N;E;U\ns;gal;gal;gal\n", mark=";").replace(".", ","),
        table("Time (ms)\tHNN (gal)\tHNE (gal)\tHNZ (gal)\n", TIMES * 1000 - 113_170, mark="\t"),
        table("time_ms,N (gal),E (gal),Z (gal)\n", TIMES * 1000 + 1.7e12),
        table().replace(".250", ".250D+00"),
        table().replace("\n", " \r\n"),
        table().replace("-", "−").replace("\n", ",ok\n"),
        "\ufeff" + table().rstrip(),
    ],
)
def test_a_header_gives_order_unit_and_rate(text):
    found = [
        (x.channel, x.sampling_rate_hz, x.scale, x.has_clock, x.data.tolist()) for x in read(text)
    ]
    assert found == [(x, 100, 0.01, False, y.tolist()) for x, y in zip("NEZ", VALUES, strict=True)]


@pytest.mark.parametrize(
    ("text", "format_name"),
    [
        (stamped("Time (JST)", "%F %T.%f", 9), "UTC columns"),
        (stamped("time_jst", "%F %T.%f", 9), "UTC columns"),
        (stamped("Date (UTC-7),Time", "%d/%m/%Y,%T.%f", -7), "UTC columns"),
        (stamped("Time", "%FT%T.%f+09:00", 9), "UTC columns"),
        (table("unix_time,Z (mg)\n", TIMES + T0.timestamp(), VALUES[:1]), "UTC columns"),
        (stamped("Date,Time", "%F,%T.%f", 0), "columns"),
    ],
    ids=lambda x: x.partition("\n")[0],
)
def test_the_start_is_in_the_zone_that_the_file_states(text, format_name):
    content = read_any(text.encode(), Told(columns="header"))
    [x] = content.traces
    assert (content.format, x.start_time, x.sampling_rate_hz) == (format_name, T0, 100)
    assert (x.has_clock, x.scale) == (True, 0.00980665)


def test_timezone_moves_only_times_that_state_no_zone(lake, inbox):
    for name, heading in (("A", "Time (JST)"), ("B", "Time")):
        write(inbox, {name: stamped(heading, "%F %T.%f", 9)})
        lake.ingest(inbox / name, columns="header", station_code=name, timezone="JST")
    assert lake.sql("SELECT start_time FROM records")["start_time"].to_list() == [T0, T0]


def test_another_recording_under_the_same_name_does_not_get_the_earlier_start(lake, inbox):
    said = {"columns": "header", "station_code": "S1"}
    starts = "SELECT start_time FROM records ORDER BY 1"
    lake.ingest(write(inbox, {"a.csv": table()}), start_time=T0, **said)
    lake.ingest(write(inbox, {"a.csv": table()}), strict=True)
    with pytest.raises(InputError, match="changed since its --start-time was given"):
        lake.ingest(write(inbox, {"a.csv": table(values=VALUES**2)}), strict=True)
    assert lake.sql(starts).rows() == [(T0,)]
    lake.ingest(inbox, start_time=T0 + timedelta(1), strict=True, **said)
    assert lake.sql(starts).rows() == [(T0,), (T0 + timedelta(1),)]


def test_jitter_stamps_and_values_in_reading_order():
    times = (np.arange(40) / 100 - 113.17).astype("f4")
    [trace] = read(
        "".join(f"{t:.6f} {x}\n" for t, x in zip(times, VALUES[0], strict=True)), "time,Z"
    )
    assert trace.sampling_rate_hz == 100
    [trace] = read("".join(f"2024-03-25 12:00:{7 + t:05.2f},{t}\n" for t in TIMES), "time,E")
    assert (trace.start_time, trace.has_clock, trace.sampling_rate_hz) == (T0, True, 100)
    [trace] = read(block(VALUES[0], "7.3f", 6), "N", rate_hz="50")
    assert (trace.data.tolist(), trace.sampling_rate_hz) == (VALUES[0].tolist(), 50)
    [trace] = read("40\n" + block(VALUES[0], ".3f", 1), "N", rate_hz="50")
    assert trace.data.tolist() == VALUES[0].tolist()


@pytest.mark.parametrize(
    ("text", "columns", "message"),
    [
        (table(), "", "give --columns"),
        (table("t,X,Y,Z\n"), "header", "do not tell each column's direction"),
        (table("t,c1,c2,c3\n"), "header", "do not tell each column's direction"),
        (table(""), "N,E,Z", "line 1 has 4 values"),
        (table(""), "Z", "line 1 has 4 values"),
        (table(""), "-,N,E,Z", "give --rate-hz"),
        (table(times=TIMES + 0.01 * (TIMES > 0.2)), "header", "unequal: 0.02 s before line 23"),
        (table().replace("-12.250", ""), "header", "line 3: '' is not a number"),
        (table().replace("-12.250", "12.250-"), "header", "line 3: '12.250-' is not"),
        (table("").replace("-12.500", "NaN"), "time,N,E,Z", "line 1: 'NaN' is not"),
        (table("t,N,E,Z\n", TIMES * 1000), "header", "no unit, and go in steps of 10"),
        (table("", TIMES * 100), "time,N,E,Z", "no unit, and go in steps of 1;"),
        (stamped("Time (PST)", "%F %T.%f", 0), "header", "unknown time zone 'PST'"),
        (table("", values=VALUES[:1]).replace("-12.500", ""), "time,Z", "line 1 is not a full row"),
        (table()[:-3], "header", "ends within a number"),
    ],
)
def test_nothing_is_guessed(text, columns, message):
    with pytest.raises(InputError, match=message):
        read(text, columns)


@settings(derandomize=True, max_examples=80, deadline=None, database=None)
@given(share=st.floats(0, 1), junk=st.sampled_from("x\0*?"))
def test_a_garbled_row_or_a_cut_within_one_is_refused(share, junk):
    text = table()
    at = text.index("\n") + 1 + int(share * (len(text) - text.index("\n") - 2))
    with pytest.raises(InputError, match="line"):
        read(text[:at] + junk + text[at + 1 :])
    if "\n" not in text[at - 1 : at + 1]:
        with pytest.raises(InputError):
            read(text[:at])


def test_the_options_stay_with_the_file_until_others_replace_them(lake, inbox):
    motion = quake(seconds=50) / 1000
    write(inbox, {"a.log": block(motion.T.ravel(), "10.3f", 3)})
    said = {"columns": ["N", "E", "Z"], "station_code": "S1", "unit": "gal", "strict": True}
    records = "SELECT station_id, start_time, sampling_rate_hz, pga_m_s2 FROM records"
    lake.ingest(inbox, rate_hz=50, **said)
    assert lake.sql("SELECT flags FROM records").item().to_list()[0] == "no_clock"
    lake.ingest(
        inbox, rate_hz=100, start_time=datetime(2024, 3, 25, 20, 59, 47), timezone="JST", **said
    )
    assert lake.ingest(inbox).unchanged == 1
    expected = ("S1", T0 - timedelta(seconds=20), 100, pytest.approx(peak(motion) / 100))
    assert lake.sql(records).rows() == [expected]
    with pytest.raises(InputError, match="--rate-hz is for plain columns"):
        lake.ingest(inbox, rate_hz=100)
    with pytest.raises(InputError, match="has a zone, and --timezone"):
        lake.ingest(inbox, start_time=T0, timezone="JST", **said)
