"""moto's S3 on loopback, behind a layer that counts requests and can spoil them."""

import io
import logging
import threading
import urllib.request
import uuid
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from werkzeug.serving import make_server
from werkzeug.wrappers import Request, Response

import sitelake
from sitelake.lake.buckets.client import Client, split

KEY, SECRET = "dummy-key", "dummy-secret-never-shown"


@dataclass(frozen=True)
class Seen:
    method: str
    path: str
    n_bytes: int
    """Of the answer."""


def error(status, code):
    body = f"<Error><Code>{code}</Code><Message>signed with {SECRET}</Message></Error>"
    return Response(body, status, content_type="application/xml")


class Server:
    """`meddle(request, answer)` stands between; calling `answer()` lets the request through."""

    def __init__(self):
        from moto.server import create_backend_app

        logging.getLogger("werkzeug").setLevel(logging.ERROR)
        self._app, self._turn = create_backend_app("s3"), threading.Lock()
        self._server = make_server("127.0.0.1", 0, self._serve, threaded=True)
        threading.Thread(target=self._server.serve_forever, daemon=True).start()
        self.endpoint = f"http://127.0.0.1:{self._server.port}"
        self.seen, self.meddle = [], None

    def environment(self, cache):
        return {
            "AWS_ENDPOINT_URL": self.endpoint,
            "AWS_ENDPOINT_URL_S3": self.endpoint,
            "AWS_ACCESS_KEY_ID": KEY,
            "AWS_SECRET_ACCESS_KEY": SECRET,
            "AWS_REGION": "us-east-1",
            "AWS_SKIP_SIGNATURE": "",
            "AWS_SHARED_CREDENTIALS_FILE": str(Path(cache, "no-credentials")),
            "SITELAKE_CACHE": str(cache),
        }

    def bucket(self):
        name = f"b{uuid.uuid4().hex[:12]}"
        self.put(name)
        return f"s3://{name}"

    def put(self, path, content=None):
        headers = {"Content-Type": "application/octet-stream"}
        request = urllib.request.Request(f"{self.endpoint}/{path}", content, headers, method="PUT")
        urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request).close()

    @contextmanager
    def meddling(self, meddle):
        self.meddle = meddle
        try:
            yield
        finally:
            self.meddle = None

    def fetched(self, folder):
        return sum(x.n_bytes for x in self.seen if x.method == "GET" and f"/{folder}/" in x.path)

    def close(self):
        self._server.shutdown()

    def _serve(self, environ, start):
        request = Request(environ)
        body = request.get_data()

        def answer():
            # moto asks only that a request be signed, and would take two conditional writes at once.
            own = {
                "HTTP_AUTHORIZATION": f"AWS4-HMAC-SHA256 Credential={KEY}/0/us-east-1/s3/aws4_request"
            }
            with self._turn:
                return Response.from_app(
                    self._app, own | environ | {"wsgi.input": io.BytesIO(body)}, True
                )

        response = self.meddle(request, answer) if self.meddle else answer()
        self.seen.append(Seen(request.method, request.path, len(response.get_data())))
        return response(environ, start)


def upload(folder, address):
    """As any copying tool would."""
    bucket, prefix = split(address)
    for path in sorted(Path(folder).rglob("*")):
        if path.is_file():
            Client(bucket).put(f"{prefix}/{path.relative_to(folder).as_posix()}", path)
    return address


def download(address, folder):
    bucket, prefix = split(address)
    for key in keys(address):
        (folder / key).parent.mkdir(parents=True, exist_ok=True)
        (folder / key).write_bytes(Client(bucket).get(f"{prefix}/{key}")[0])
    return folder


def keys(address):
    """With their tags."""
    bucket, prefix = split(str(address))
    return {x.key[len(prefix) :].lstrip("/"): x.tag for x in Client(bucket).entries(prefix)}


def opened(address):
    return sitelake.open(address, progress=False)
