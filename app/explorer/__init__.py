"""The explorer: a page served to this machine alone, for looking at a lake and correcting it."""

import secrets
import socket
import sys
import threading
import webbrowser
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from functools import partial
from typing import TYPE_CHECKING, Any

from werkzeug.serving import WSGIRequestHandler, make_server

from sitelake.explorer import record, views
from sitelake.explorer.reader import Reader
from sitelake.explorer.routes import application
from sitelake.lake.errors import InputError
from sitelake.lake.snapshot import Snapshot, read_consistently
from sitelake.report.overview import overview

if TYPE_CHECKING:
    from sitelake.api import Lake

HOST = "127.0.0.1"


class _Quiet(WSGIRequestHandler):
    def log(self, *_: Any) -> None:
        """A request's address can hold the token."""


@contextmanager
def serving(lake: "Lake", port: int = 0, *, warm: bool = False) -> Iterator[str]:
    """Serve on other threads. Gives the address, with its token.

    If `warm`, what the first views need is worked out while the browser starts.
    """
    store = Snapshot.latest(lake.path).store
    try:
        listener = socket.create_server((HOST, port))
    except (OSError, OverflowError) as error:
        raise InputError(f"cannot serve on port {port} ({error}); choose another --port") from None
    token = secrets.token_urlsafe(24)
    with listener, store.in_use(), closing(Reader(lake)) as reader:
        port = listener.getsockname()[1]
        routes = application(lake, reader, token)
        server = make_server(
            HOST, port, routes, threaded=True, request_handler=_Quiet, fd=listener.fileno()
        )
        jobs = [partial(server.serve_forever, 0.05), *[partial(_warm_up, lake, reader)] * warm]
        threads = [threading.Thread(target=x, daemon=True) for x in jobs]
        for thread in threads:
            thread.start()
        try:
            yield f"http://{HOST}:{port}/?token={token}"
        finally:
            server.shutdown()
            for thread in threads:
                thread.join()


def _warm_up(lake: "Lake", reader: Reader) -> None:
    with suppress(Exception):  # The view that meets the same fault will report it.
        reader.ask(views.state)
        reader.ask(overview)
        read_consistently(lake.path, record.warm_up)


def explore(lake: "Lake", port: int, *, browser: bool) -> None:
    with serving(lake, port, warm=True) as address, suppress(KeyboardInterrupt):
        print(address, flush=True)
        print("Whoever has this address can edit the lake. Ctrl-C stops serving.", file=sys.stderr)
        if browser:
            webbrowser.open(address)
        while True:  # With Polars loaded, a signal ends no wait that has no limit.
            threading.Event().wait(0.2)
