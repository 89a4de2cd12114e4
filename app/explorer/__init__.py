"""The explorer: a page served to this machine alone, for looking at a lake and correcting it."""

import secrets
import socket
import sys
import threading
import webbrowser
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from typing import TYPE_CHECKING, Any

from werkzeug.serving import WSGIRequestHandler, make_server

from sitelake.explorer.reader import Reader
from sitelake.explorer.record import warm_up
from sitelake.explorer.routes import application
from sitelake.lake.errors import InputError
from sitelake.lake.snapshot import Snapshot

if TYPE_CHECKING:
    from sitelake.api import Lake

HOST = "127.0.0.1"


class _Quiet(WSGIRequestHandler):
    def log(self, *_: Any) -> None:
        """A request's address can hold the token."""


@contextmanager
def serving(lake: "Lake", port: int = 0) -> Iterator[str]:
    """Serve on other threads. Gives the address, with its token."""
    Snapshot.latest(lake.path)
    try:
        listener = socket.create_server((HOST, port))
    except (OSError, OverflowError) as error:
        raise InputError(f"cannot serve on port {port} ({error}); choose another --port") from None
    token = secrets.token_urlsafe(24)
    with listener, closing(Reader(lake)) as reader:
        port = listener.getsockname()[1]
        routes = application(lake, reader, token)
        server = make_server(
            HOST, port, routes, threaded=True, request_handler=_Quiet, fd=listener.fileno()
        )
        thread = threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True)
        thread.start()
        try:
            yield f"http://{HOST}:{port}/?token={token}"
        finally:
            server.shutdown()
            thread.join()


def explore(lake: "Lake", port: int, *, browser: bool) -> None:
    with serving(lake, port) as address, suppress(KeyboardInterrupt):
        print(address, flush=True)
        print("Whoever has this address can edit the lake. Ctrl-C stops serving.", file=sys.stderr)
        threading.Thread(target=warm_up, daemon=True).start()
        if browser:
            webbrowser.open(address)
        while True:
            threading.Event().wait(
                0.2
            )  # With Polars loaded, a signal ends no wait that has no limit.
