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
