"""SAC's headers are reported as they are."""

import io
import struct
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from obspy.io.sac import SACTrace

from sitelake import InputError
from sitelake.etl.readers import read_any

REFERENCE = datetime(2022, 2, 1, tzinfo=UTC)


def sac(order="little", text=False, **header):
    usual = {"delta": 0.01, "b": 0.0, "nzyear": 2022, "nzjday": 32, "kstnm": "AAA", "kcmpnm": "HNZ"}
    trace = SACTrace(data=np.arange(50, dtype="f4"), **usual | header)
    trace.write(file := io.BytesIO(), ascii=text, byteorder=order)
    return file.getvalue()


def seconds(time):
    return time and (time - REFERENCE).total_seconds()


@pytest.mark.parametrize("text", [False, True])
@pytest.mark.parametrize("rate", [128, 60, 100, 256, 1024, 3000, 31.25, 1 / 0.03, 0.1])
def test_the_exact_rate(rate, text):
    content = read_any(sac(text=text, delta=1 / rate))
    assert (content.traces[0].sampling_rate_hz, content.remarks) == (rate, [])


def test_headers_are_not_judged():
    data = sac(stla=4200.0, stlo=-950.0, evla=0.0, evdp=0.0, cmpinc=-90.0, kinst="CMG5T")
    [x] = read_any(data).traces
    assert (x.latitude, x.longitude, x.event_latitude, x.event_depth_km) == (4200, -950, 0, 0)
    assert (x.dip_deg, x.instrument, x.has_clock) == (-180, "CMG5T", True)


def test_no_reference_time_is_no_clock():
    data = sac()
    assert (
        not read_any(data[:280] + struct.pack("<6i", *[-12345] * 6) + data[304:])
        .traces[0]
        .has_clock
    )


@pytest.mark.parametrize(("order", "sign"), [("little", "<"), ("big", ">")])
def test_version_7_has_the_precision_of_its_footer(order, sign):
    begin, footer = 2_000_000.015625, [-12345.0] * 22
    footer[:2], footer[4], footer[19] = (1 / 99.99999, begin), begin + 0.25, 35.123456789
    data = sac(order, nvhdr=7, b=begin, a=begin + 0.25, stla=35.123456789)
    content = read_any(data + struct.pack(f"{sign}22d", *footer))
    [x] = content.traces
    assert x.start_time == REFERENCE + timedelta(seconds=begin)
    assert (seconds(x.p_time), x.latitude, x.sampling_rate_hz) == (
        begin + 0.25,
        35.123456789,
        99.99999,
    )
    assert (x.data.tolist(), content.remarks) == (list(range(50)), [])


def test_a_cut_file_gives_both_numbers():
    with pytest.raises(InputError, match="40 samples, but the header says 50"):
        read_any(sac()[:-40])


@pytest.mark.parametrize(
    "label", ["P", "iP", "IPU0", "EP+2", "Pg", "PN", "p", "P-pick", "S", "ESD2", "Sn", "IS 1"]
)
def test_direct_and_head_waves_are_picks(label):
    [x] = read_any(sac(t3=0.2, kt3=label)).traces
    assert (seconds(x.p_time), seconds(x.s_time)) == (
        (0.2, None) if "P" in label.upper() else (None, 0.2)
    )


@pytest.mark.parametrize(
    "label", ["sP", "pP", "ScS", "PcP", "SS", "sS", "PKP", "PmP", "Pdiff", "S-P"]
)
def test_other_phases_are_named_and_not_taken(label):
    content = read_any(sac(a=0.1, t0=0.2, kt0=label, t1=0.3, kt1="S"))
    assert (seconds(content.traces[0].p_time), seconds(content.traces[0].s_time)) == (0.1, 0.3)
    assert [(x.fate, x.kind, x.name) for x in content.remarks] == [
        ("unused", "pick", f"T0 {label}")
    ]
