"""Who may ask. Other sites' pages and this machine's other users can all reach 127.0.0.1."""

import re
import secrets

from flask import Flask, Response, abort, request

_LOCAL = re.compile(r"(127\.0\.0\.1|localhost)(:\d+)?")
"""At any port, since a tunnel may have another."""
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; connect-src 'self'; "
    "style-src 'self' 'unsafe-inline'; img-src data: blob:; frame-ancestors 'none'; "
    "base-uri 'none'; form-action 'none'",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
}


def guard(app: Flask, token: str) -> None:
    """The token comes in a header. A cookie would go to every other server on this machine too."""
    app.config["MAX_CONTENT_LENGTH"] = 1_000_000

    @app.before_request
    def check() -> None:
        host = request.headers.get("Host", "")
        if not _LOCAL.fullmatch(host):
            abort(403, "the explorer answers only at 127.0.0.1 or localhost")
        if request.headers.get("Origin", f"http://{host}") != f"http://{host}":
            abort(403, "the explorer answers only its own page")
        given = request.headers.get("X-Sitelake-Token", "")
        if request.endpoint != "asset" and not secrets.compare_digest(
            given.encode(), token.encode()
        ):
            abort(401, "open the whole address that `sitelake explore` printed, with its token")

    @app.after_request
    def restrict(response: Response) -> Response:
        response.headers.update(_HEADERS)
        response.headers.setdefault("Cache-Control", "no-store")
        return response
