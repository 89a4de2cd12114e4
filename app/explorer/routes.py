"""The explorer's addresses. Reading goes through a `Reader`, and every edit through the Python API."""

import threading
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
from sitelake.report.overview import overview
from sitelake.report.sections import Pages

if TYPE_CHECKING:
    from sitelake.api import Lake

_SCRIPTS = ("api", "warnings", "station", "waveforms", "record", "review", "console", "explorer")
_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript"}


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

    def shown(view: Any, *names: str, keep: bool = False) -> dict[str, Any]:
        """With the SQL behind its blocks."""
        given = [request.args.get(x[:-1]) if x[-1] == "?" else request.args[x] for x in names]
        return reader.ask(_with_sql, view, *given, keep=keep)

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
        return shown(views.state, keep=True) | {"title": lake.path.name}

    for name, view, arguments, keep in (
        ("overview", overview, (), True),
        ("section", views.section, ("name",), True),
        ("station", views.station, ("station",), False),
        ("behind", views.behind, ("station", "result?", "part?"), False),
        ("event", views.event, ("event",), False),
        ("review", views.review, ("code?", "closed?"), False),
        ("edits", views.edits, (), False),
        ("catalogue", console.catalogue, (), False),
    ):
        app.get(f"/api/{name}", endpoint=name)(
            lambda v=view, a=arguments, k=keep: shown(v, *a, keep=k)
        )

    @app.get("/api/record")
    def one_record() -> dict[str, Any]:
        def view(pages: Pages) -> dict[str, Any]:
            motion = reader.ask(record.Motion.of, request.args["record"], keep=True)
            return record.record(pages, motion, request.args.get("recipe"))

        return reader.ask(view)

    @app.get("/api/traces")
    def traces() -> dict[str, Any]:
        span = _Span.model_validate(request.args.to_dict())
        motion = reader.ask(record.Motion.of, span.record, keep=True)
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


def _with_sql(pages: Pages, view: Any, *arguments: str | None) -> dict[str, Any]:
    return {**view(pages, *arguments), "sql": dict(pages.sql)}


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
