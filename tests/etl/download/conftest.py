import io

import numpy as np
import obspy
import pytest
from obspy.core.inventory import Inventory, Network, Station

from fdsn import DataCentre, event
from sitelake.etl.download import centre as client
from sitelake.etl.download.providers import LOGIN
from sitelake.etl.download.request import Request
from sitelake.etl.download.update import download
from sitelake.lake.settings import validated
from sitelake.options import DownloadOptions
from support import T0, channel, quake


@pytest.fixture(autouse=True)
def loopback(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    for name in LOGIN:
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(client, "FIRST_WAIT_S", 0.001)


@pytest.fixture(scope="session")
def holdings():
    """Stations AAA and BBB record 25 minutes, with earthquakes at T0 and 10 minutes later."""
    t0, stations, stream = obspy.UTCDateTime(T0), [], obspy.Stream()
    for seed, code in enumerate(("AAA", "BBB")):
        channels = [channel(x) for x in ("HNN", "HNE", "HNZ")]
        stations.append(Station(code, 35.25, 139, 10, channels))
        data = np.hstack([quake(2 * seed + i, x, 100, 205, 209) for i, x in enumerate((600, 900))])
        header = {"network": "XX", "station": code, "sampling_rate": 100, "starttime": t0 - 200}
        stream.extend(
            [
                obspy.Trace(row, header | {"channel": x.code})
                for row, x in zip(data, channels, strict=True)
            ]
        )
    events = [event("q1", t0), event("q2", t0 + 600, magnitude=4.0)]
    return events, stations, stream


@pytest.fixture
def centre(holdings):
    events, stations, stream = holdings
    with DataCentre(events, Inventory([Network("XX", [*stations])]), stream.copy()) as server:
        yield server


@pytest.fixture
def region(centre):
    times = {"since": "2024-03-25", "until": "2024-03-26"}
    return {"provider": centre.address, **times, "centre": (35, 139), "radius_km": 50}


@pytest.fixture
def fetch(region, tmp_path):
    """Download without ingesting. It gives the summary, with the samples that the folder then has."""

    def fetch(**changes):
        request = Request.of(validated(DownloadOptions, region | changes, "download"))
        summary, _ = download(request, tmp_path / "fetched", lambda *_: None, lambda _: None)
        data = b"".join(x.read_bytes() for x in sorted(summary.folder.rglob("*.mseed")))
        stream = obspy.read(io.BytesIO(data), "MSEED") if data else obspy.Stream()
        return summary, stream.merge(-1).sort()

    return fetch
