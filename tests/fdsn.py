"""An FDSN data centre on loopback, from the specification. It has no WADL, and fails on request."""

import hashlib
import io
import threading
from dataclasses import dataclass
from fnmatch import fnmatchcase
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit
from urllib.request import parse_http_list, parse_keqv_list

from obspy import UTCDateTime
from obspy.core.event import Catalog, Event, Magnitude, Origin
from obspy.core.inventory import Inventory, Network
from obspy.geodetics import locations2degrees

RECORD = 512
_ENCODED = {}
_TIMES, _CIRCLE = {"starttime", "endtime"}, {"latitude", "longitude", "maxradius"}
_CODES = ("network", "station", "location", "channel")
PARAMETERS = {
    "event": {*_TIMES, *_CIRCLE, "minmagnitude", "maxmagnitude"},
    "station": {*_TIMES, *_CIRCLE, *_CODES, "level"},
    "dataselect": {*_TIMES, *_CODES},
}


@dataclass
class Reply:
    status: int = 200
    body: bytes = b""
    headers: tuple = ()
    length: int | None = None
    """What Content-Length claims. 0 leaves it out, so that the body ends with the connection."""


FAULTS = {
    "429": lambda body: Reply(429, b"slow down", (("Retry-After", "0"),)),
    "500": lambda body: Reply(500, b"Error 500: disk trouble"),
    "503": lambda body: Reply(503),
    "empty": lambda body: Reply(),
    "page": lambda body: Reply(200, b"<!DOCTYPE html><html><title>Maintenance</title></html>"),
    "cut": lambda body: Reply(200, body[: len(body) // 2], length=len(body)),
    "cut unseen": lambda body: Reply(200, body[: len(body) // 1024 * 512 + 200], length=0),
    "cut between records": lambda body: Reply(200, body[: len(body) // 1024 * 512], length=0),
    "hung up": lambda body: Reply(0),
}


def event(name, time, latitude=35.0, longitude=139.0, depth_km=10.0, magnitude=4.5):
    place = {"latitude": latitude, "longitude": longitude, "depth": 1000 * depth_km}
    return Event(
        resource_id=f"smi:test/event/{name}",
        origins=[Origin(resource_id=f"smi:test/origin/{name}", time=UTCDateTime(time), **place)],
        magnitudes=[Magnitude(resource_id=f"smi:test/magnitude/{name}", mag=magnitude)],
    )


class DataCentre(ThreadingHTTPServer):
    """`fault(service, query, body)` may give a Reply in place of the right one."""

    def __init__(self, events, inventory, stream):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.events, self.inventory, self.stream = list(events), inventory, stream
        self.address = f"http://127.0.0.1:{self.server_port}"
        self.fault = lambda service, query, body: None
        self.login, self.restricted = None, set()
        self.asked, self.turn = [], threading.Lock()

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def handle_error(self, request, client_address):
        """A client may be killed."""

    def queries(self, service):
        return [query for name, query in self.asked if name == service]

    def event(self, query, _):
        least, most = float(query.get("minmagnitude", -9)), float(query.get("maxmagnitude", 99))
        found = [
            x
            for x in self.events
            if _within(query, x.origins[0], x.origins[0].time, x.origins[0].time)
            and least <= x.magnitudes[0].mag <= most
        ]
        return found and _written(Catalog(found), "QUAKEML")

    def station(self, query, _):
        networks = []
        for network in self.inventory:
            for station in network:
                chosen = station.select()
                chosen.channels = [
                    x
                    for x in station
                    if _named(query, network.code, station.code, x.location_code, x.code)
                    and _within(query, station, x.start_date, x.end_date)
                ]
                networks += [Network(network.code, [chosen])] if chosen.channels else []
        return networks and _written(Inventory(networks), "STATIONXML", level=query["level"])

    def dataselect(self, query, known):
        start, end = UTCDateTime(query["starttime"]), UTCDateTime(query["endtime"])
        found = [
            x.slice(start, end, nearest_sample=False)
            for x in self.stream
            if _named(query, *(x.stats[code] for code in _CODES))
            and _within(query, None, x.stats.starttime, x.stats.endtime)
            and (known or x.stats.station not in self.restricted)
        ]
        return b"".join(_records(x) for x in found if len(x))


def _records(trace):
    """Encoding is most of the server's work, and the tests ask for the same few windows."""
    key = str(trace), hashlib.md5(trace.data).digest()
    if key not in _ENCODED:
        _ENCODED[key] = _written(trace, "MSEED", reclen=RECORD)
    return _ENCODED[key]


def _written(content, file_format, **options):
    content.write(file := io.BytesIO(), file_format, **options)
    return file.getvalue()


def _named(query, *codes):
    return all(
        any(fnmatchcase(code, x.replace("--", "")) for x in query.get(key, "*").split(","))
        for key, code in zip(_CODES, codes, strict=True)
    )


def _within(query, place, start, end):
    if start and "endtime" in query and start > UTCDateTime(query["endtime"]):
        return False
    if end and "starttime" in query and end < UTCDateTime(query["starttime"]):
        return False
    return "maxradius" not in query or float(query["maxradius"]) >= locations2degrees(
        float(query["latitude"]), float(query["longitude"]), place.latitude, place.longitude
    )


class _Handler(BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def do_GET(self):
        reply = self._reply()
        if reply.status:
            self.send_response(reply.status)
            for name, value in reply.headers:
                self.send_header(name, value)
            if reply.length != 0:
                self.send_header("Content-Length", reply.length or len(reply.body))
            self.end_headers()
            self.wfile.write(reply.body)

    def _reply(self):
        url, centre = urlsplit(self.path), self.server
        paths = {f"/fdsnws/{x}/1/query": x for x in PARAMETERS}
        service = (paths | {"/fdsnws/dataselect/1/queryauth": "dataselect"}).get(url.path)
        query, known = dict(parse_qsl(url.query)), url.path.endswith("auth")
        if not service:
            return Reply(404)
        if query.keys() - PARAMETERS[service] or ("Authorization" in self.headers and not known):
            return Reply(400, b"Error 400: unknown parameter or header")
        if known and not self._is_known():
            challenge = 'Digest realm="FDSN", nonce="n", qop="auth"'
            return Reply(401, headers=(("WWW-Authenticate", challenge),))
        with centre.turn:
            centre.asked.append((service, query))
            body = getattr(centre, service)(query, known) or b""
        return centre.fault(service, query, body) or Reply(200 if body else 204, body)

    def _is_known(self):
        """RFC 2617."""

        def md5(*parts):
            return hashlib.md5(":".join(parts).encode()).hexdigest()

        said = parse_keqv_list(parse_http_list(self.headers.get("Authorization", "")[7:]))
        user, password = self.server.login
        return said and said["response"] == md5(
            md5(user, "FDSN", password),
            *("n", said["nc"], said["cnonce"], "auth"),
            md5("GET", self.path),
        )
