"""What the tests share: real data, and small inputs made to order."""

import os
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import obspy
import pytest
from obspy.core.inventory import Channel, Inventory, Network, Response, Station

from sitelake.etl.readers.waveforms.nied import LABELS
from sitelake.synthetic.archive import nied_files
from sitelake.synthetic.waves import simulate
from sitelake.synthetic.world import make_world

ROOT = Path(__file__).parents[1]
T0 = datetime(2024, 3, 25, 12, 0, 7, tzinfo=UTC)
CATALOGUE = f"event_id,origin_time,latitude,longitude,depth_km,magnitude\nq1,{T0.isoformat()},35,139,10,4.5\n"


def real(name):
    path = Path(os.environ.get("SITELAKE_DATA", ROOT.parent / "shared" / "data"), name)
    if not path.exists():
        pytest.skip(f"the real data set {name} is not under SITELAKE_DATA")
    return path


def write(folder, files):
    for name, data in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(data.encode() if isinstance(data, str) else data)
    return folder


def simulated(n_events=1, n_sites=2, **changes):
    world = make_world(n_events=n_events, n_sites=n_sites)
    return [record for records in simulate(replace(world, **changes)) for record in records]


def nied(n_events=1, n_sites=2):
    return {k: x for record in simulated(n_events, n_sites) for k, x in nied_files(record).items()}


def quake(seed=0, seconds=80, rate=100, p_s=25.0, s_s=29.0):
    """Counts of north, east and up: noise, then P and S. It suits a record from T0 − 20 s at 30 km."""
    random, t = np.random.default_rng(seed), np.arange(round(seconds * rate)) / rate

    def burst(onset):
        return random.standard_normal((3, len(t))) * (t >= onset) * np.exp(-np.abs(t - onset) / 3)

    waves = np.array([[1e3], [1e3], [5e3]]) * burst(p_s) + np.array([[4e4], [4e4], [1e4]]) * burst(
        s_s
    )
    return (waves + random.normal(500, 10, waves.shape)).astype(np.int32)


def save(
    path, data, channels=("HNN", "HNE", "HNZ"), start=-20.0, rate=100, station="AAA", **header
):
    """Write rows of samples as one file in an ObsPy format, from `start` seconds after T0."""
    file_format = header.pop("format", "MSEED")
    header |= {
        "station": station,
        "sampling_rate": rate,
        "starttime": obspy.UTCDateTime(T0) + start,
    }
    traces = [
        obspy.Trace(np.ascontiguousarray(row), {"network": "XX", "channel": code} | header)
        for row, code in zip(data, channels, strict=True)
    ]
    path.parent.mkdir(parents=True, exist_ok=True)
    obspy.Stream(traces).write(str(path), file_format)
    return path


def flat_response(gain=1e6, unit="M/S**2"):
    response = Response.from_paz([], [], gain, input_units="M/S**2", output_units="COUNTS")
    response.response_stages[0].input_units = response.instrument_sensitivity.input_units = unit
    return response


def channel(code, azimuth=None, response=None, location="", **fields):
    azimuth = {"E": 90}.get(code[-1], 0) if azimuth is None else azimuth
    fields = {"dip": -90 if code[-1] == "Z" else 0, "sample_rate": 100} | fields
    response = response or flat_response()
    return Channel(code, location, 35.25, 139, 10, 0, azimuth, response=response, **fields)


def stationxml(path, channels=None, station="AAA"):
    channels = channels or [channel(code) for code in ("HNN", "HNE", "HNZ")]
    Inventory([Network("XX", [Station(station, 35.25, 139, 10, channels)])]).write(
        str(path), "STATIONXML"
    )
    return path


def one_record(folder, data=None, channels=None, **header):
    """A folder with a catalogue, StationXML and one record."""
    write(folder, {"events.csv": CATALOGUE})
    stationxml(folder / "stations.xml", channels)
    codes = {"channels": [x.code for x in channels]} if channels else {}
    save(folder / "a.mseed", quake() if data is None else data, **codes | header)
    return folder


def contents(lake, *tables):
    """Tables in a fixed order, to compare two lakes."""
    tables = tables or ("events", "stations", "records", "components")
    return {name: lake.sql(f"FROM {name} ORDER BY ALL").rows() for name in tables}


def pystrata_ratio(profile, f, depth_m):
    """The surface's motion over that within the profile at a depth, by pyStrata."""
    from pystrata import motion, propagation, site

    soils = [site.SoilType("", x.density_kg_m3 * 9.80665e-3, None, x.damping) for x in profile]
    theirs = site.Profile(
        [site.Layer(soil, x.thickness_m, x.vs_m_s) for soil, x in zip(soils, profile, strict=True)]
    )
    calculator = propagation.LinearElasticCalculator()
    calculator(motion.Motion(f), theirs, theirs.location("outcrop", index=-1))
    return calculator.calc_accel_tf(
        theirs.location("within", depth=depth_m), theirs.location("within", index=0)
    )


def jma_csv(gal, rate=100):
    header = (
        "SITE CODE= 4B9大崎市古川\n LAT.=   38.5741\n LON.=  140.9561\n"
        f" SAMPLING RATE= {rate}Hz \n UNIT  = gal(cm/s/s) \nINITIAL TIME = 2011 03 11 14 46 30\n NS,EW,UD\n"
    )
    rows = "".join(f"{a:.3f},{b:.3f},{c:.3f}\n" for a, b, c in gal.T)
    return (header + rows).replace("\n", "\r\n").encode("cp932")


def nied_text(counts):
    """A K-NET file of these counts, at 1 gal each."""
    values = [
        "2024/03/25 21:00:00",
        35,
        139,
        10,
        4.5,
        "ABC001",
        35.25,
        139,
        7,
        "2024/03/25 21:00:22",
        "100Hz",
    ]
    values += [
        len(counts) / 100,
        "N-S",
        "1(gal)/1",
        f"{np.abs(counts - counts.mean()).max():.3f}",
        "",
        "",
    ]
    header = "".join(f"{label:<18}{x}\n" for label, x in zip(LABELS, values, strict=True))
    return (
        header + "".join(f"{x:8} " + "\n" * (i % 8 == 7) for i, x in enumerate(counts)) + "\n"
    ).encode()


EVENT_HEADER = {
    "o": 20,
    "evla": 35,
    "evlo": 139,
    "evdp": 10,
    "mag": 4.5,
    "stla": 35.25,
    "stlo": 139,
}


def peak(data):
    return np.abs(data - data.mean(axis=-1, keepdims=True)).max()


def save_sac(folder, data, channels=("HNN", "HNE", "HNZ"), each=({}, {}, {}), sac=None, **header):
    """A SAC file for each row. `each` adds to the header `sac` of its row."""
    for number, (row, code, own) in enumerate(zip(data, channels, each, strict=False)):
        given = (EVENT_HEADER if sac is None else sac) | own
        save(
            folder / f"{number}.sac", [row.astype("f4")], [code], format="SAC", sac=given, **header
        )
    return folder


def catalogue(*events):
    """Of (identifier, seconds after T0, magnitude), all at the place of `CATALOGUE`."""
    rows = (f"{x},{T0 + timedelta(seconds=t)},35,139,10,{size}\n" for x, t, size in events)
    return CATALOGUE.splitlines(keepends=True)[0] + "".join(rows)


def codes(lake):
    return set(lake.sql("SELECT code FROM warnings")["code"])


def pga(lake):
    return lake.sql("SELECT pga_m_s2 FROM records").item()


def unused(lake, kind):
    return dict(lake.sql("SELECT name, reason FROM unused WHERE kind = $x", {"x": kind}).rows())


def files_of(folder):
    """Everything under a folder, with the times at which it last changed."""
    return {x: (x.stat().st_mtime_ns, x.stat().st_ctime_ns) for x in [folder, *folder.rglob("*")]}
