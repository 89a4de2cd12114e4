"""The explorer's addresses. Reading goes through a `Reader`, and every edit through the Python API."""

import threading
from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING, Any, Literal

from flask import Flask, Response, request
from pydantic import BaseModel, ConfigDict, FiniteFloat, ValidationError
from werkzeug.exceptions import HTTPException, NotFound

from sitelake.cli.printing import as_text
from sitelake.explorer import console, record, views
from sitelake.explorer.guards import guard
from sitelake.explorer.reader import Reader
from sitelake.lake.errors import InputError, SitelakeError
from sitelake.lake.snapshot import read_consistently
from sitelake.report import assets
from sitelake.report.overview import overview, stale_names
from sitelake.report.sections import Pages

if TYPE_CHECKING:
    from sitelake.api import Lake

_SCRIPTS = ("api", "warnings", "station", "waveforms", "record", "review", "console", "explorer")
_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript"}
_VIEWS: dict[str, tuple[Callable[..., dict[str, Any]], list[str], list[str]]] = {
    "overview": (overview, [], []),
    "section": (views.section, ["name"], []),
    "station": (views.station, ["station"], []),
    "behind": (views.behind, ["station"], ["result", "part"]),
    "event": (views.event, ["event"], []),
    "review": (views.review, [], ["code", "closed"]),
    "edits": (views.edits, [], []),
    "catalogue": (console.catalogue, [], []),
}
"""Each with the arguments that it needs, and those that it may have."""


class _Edit(BaseModel):
    model_config = ConfigDict(extra="forbid")
    kind: Literal["exclusion", "P", "S", "window", "accepted"]
    undo: bool = False
    record: str = ""
    reason: str | None = None
    time: FiniteFloat | str | None = None
    spans: list[tuple[FiniteFloat | str, FiniteFloat | str]] = []
    code: str = ""
    only: dict[Literal["method", "path", "record_id", "event_id", "station_id"], str | None] = {}


class _Span(BaseModel):
    record: str
    from_s: FiniteFloat
    to_s: FiniteFloat


class _Question(BaseModel):
    sql: str
    parameters: dict[str, str | None] = {}


def application(lake: "Lake", reader: Reader, token: str) -> Flask:
    app, writing = Flask(__name__, static_folder=None), threading.Lock()
    app.json.sort_keys = False  # type: ignore[attr-defined]
    guard(app, token)

    @app.get("/", defaults={"name": "page.html"})
    @app.get("/<name>")
    def asset(name: str) -> Response:
        response = Response(_asset(name), mimetype=_TYPES[name.rpartition(".")[2]])
        response.headers["Cache-Control"] = "no-cache"
        response.add_etag()
        response.make_conditional(request)
        return response

    @app.get("/api/state")
    def state() -> dict[str, Any]:
        """A user's table can make a result stale with no commit, so that is not kept."""
        stale = read_consistently(lake.path, stale_names)
        return reader.ask(views.state) | {"title": lake.path.name, "stale": stale}

    @app.get(f"/api/<any({', '.join(_VIEWS)}):name>")
    def view(name: str) -> dict[str, Any]:
        function, needed, optional = _VIEWS[name]
        given = [*(request.args[x] for x in needed), *map(request.args.get, optional)]
        return reader.shown(function, *given)

    @app.get("/api/record")
    def one_record() -> dict[str, Any]:
        return reader.ask(with_motion, request.args["record"], request.args.get("recipe"))

    def with_motion(pages: Pages, name: str, recipe: str | None) -> dict[str, Any]:
        return record.record(pages, reader.ask(record.Motion.of, name), recipe)

    @app.get("/api/traces")
    def traces() -> dict[str, Any]:
        span = _Span.model_validate(request.args.to_dict())
        motion = reader.ask(record.Motion.of, span.record)
        return {"traces": motion.traces(span.from_s, span.to_s)}

    @app.post("/api/sql")
    def sql() -> dict[str, Any]:
        asked = _Question.model_validate(request.json)
        return read_consistently(
            lake.path, lambda x: console.answer(x, asked.sql, asked.parameters)
        )

    @app.post("/api/csv")
    def csv() -> Response:
        asked, most = _Question.model_validate(request.json), console.MOST_DOWNLOADED
        rows = read_consistently(
            lake.path, lambda x: console.rows_of(x, asked.sql, asked.parameters, most)
        )
        if len(rows) > most:
            raise InputError(
                f"there are over {most:,} rows; `sitelake sql -o FILE` writes them all"
            )
        return Response(as_text(rows, "csv"), mimetype="text/csv")

    @app.post("/api/edit")
    def edit() -> dict[str, Any]:
        with writing:
            _apply(lake, _Edit.model_validate(request.json))
        return {}

    @app.post("/api/rerun")
    def rerun() -> dict[str, Any]:
        with writing:
            return {"outcome": lake.rerun()}

    @app.errorhandler(Exception)
    def explain(error: Exception) -> tuple[dict[str, str], int]:
        if isinstance(error, HTTPException):
            return {"error": str(error.description)}, error.code or 400
        if isinstance(error, SitelakeError | ValidationError | OSError):
            return {"error": str(error)}, 400
        app.logger.error("The explorer failed at %s", request.path, exc_info=error)
        return {"error": f"unexpected {type(error).__name__}: {error}"}, 500

    return app


def _apply(lake: "Lake", edit: _Edit) -> None:
    match edit.kind:
        case "exclusion":
            lake.exclude(edit.record, reason=edit.reason, undo=edit.undo)
        case "window":
            lake.reject_windows(edit.record, *edit.spans, undo=edit.undo)
        case "accepted":
            only = {str(name): x for name, x in edit.only.items()}
            lake.accept_warnings(edit.code, reason=edit.reason, undo=edit.undo, **only)
        case phase:
            lake.move_pick(edit.record, phase, None if edit.undo else edit.time)


@cache
def _asset(name: str) -> str:
    def own(name: str) -> str:
        return assets.own(name, "sitelake.explorer")

    match name:
        case "page.html":
            return own(name)
        case "plotly.js":
            return assets.plotly()
        case "explorer.css":
            return assets.style() + own(name)
        case "explorer.js":
            return "\n".join([assets.script(), *(own(f"{x}.js") for x in _SCRIPTS)])
    raise NotFound
