"""The viewer's HTTP server. It only reads, on loopback, and takes no file path from a request."""

import io
import json
import logging
import secrets
import socket
import threading
from collections.abc import Callable
from functools import cache, wraps
from importlib.resources import files
from typing import Any

from flask import Flask, Response, abort, redirect, request
from werkzeug.serving import BaseWSGIServer, make_server

from tradespace.errors import StudyError
from tradespace.plots import output
from tradespace.plots.backends import plotly
from tradespace.plots.figure import Picture, Picture3D
from tradespace.viewer.cases import scene_of
from tradespace.viewer.session import Session
from tradespace.viewer.tickets import Ticket

LOOPBACK = "127.0.0.1"
_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript"}
_VIEWER_ASSETS = (
    "index.html",
    "viewer.css",
    "asking.js",
    "view.js",
    "limits.js",
    "tables.js",
    "finder.js",
    "case.js",
    "viewer.js",
)
_PLOT_ASSETS = ("plotly.js", "figure.css", *plotly.SCRIPTS)
_NO_TOKEN = "This viewer needs its token. Open the whole address that its terminal printed."
_HEADERS = {
    # Plotly styles its elements in place, and compiles its WebGL programs as it goes.
    "Content-Security-Policy": "default-src 'self'; script-src 'self' 'unsafe-eval'; "
    "style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
    "Referrer-Policy": "no-referrer",
}


@cache
def _asset(name: str) -> str:
    if name in _PLOT_ASSETS:
        return plotly.asset(name)
    return files("tradespace.viewer").joinpath("static", name).read_text("utf-8")


def _query_value(key: str, kind: type, default: Any = None) -> Any:
    """Parse the JSON query parameter `key`, and check that it has the type `kind`."""
    try:
        value = json.loads(request.args[key]) if key in request.args else default
    except (ValueError, RecursionError):
        value = None
    if not isinstance(value, kind):
        raise StudyError(f"the request's {key} is missing or malformed. Reload the page.")
    return value


def _png(picture: Picture | Picture3D) -> Response:
    output.write_figure(output.figure_of(picture), data := io.BytesIO(), "png")
    return Response(data.getvalue(), mimetype="image/png")


def application(
    session: Session, token: str = "", ticket: Ticket | None = None, framed: bool = False
) -> Flask:
    """Build the Flask app. If `token` is set, a request without it gets nothing of the result.

    A `ticket` can be exchanged for the token. If `framed`, another page can embed the viewer.
    """
    app, lock = Flask(__name__, static_folder=None), threading.Lock()
    # Any port passes, so that the viewer can be reached through an SSH tunnel.
    app.config["TRUSTED_HOSTS"] = [LOOPBACK, "localhost"]

    def route(path: str) -> Callable[[Callable[[dict[str, Any]], Any]], Any]:
        """Make a decorator that serves `path`, passing the handler the request's `plot`.

        Handlers run one at a time, which bounds the memory and which Matplotlib needs.
        """

        def register(handler: Callable[[dict[str, Any]], Any]) -> Any:
            @app.get(path)
            @wraps(handler)
            def answer() -> Any:
                if request.headers.get("Sec-Fetch-Site") in ("cross-site", "same-site"):
                    abort(403)
                if is_refused():
                    return {"error": _NO_TOKEN}, 403
                with lock:
                    return handler(_query_value("plot", dict, {}))

        return register

    def is_refused() -> bool:
        given = request.args.get("token", "").encode(errors="replace")
        return bool(token) and not secrets.compare_digest(given, token.encode())

    @app.get("/")
    def page() -> Any:
        if not is_refused():
            return asset("index.html")
        if ticket and (given := request.args.get("ticket")):
            peer = str(request.remote_addr), int(request.environ["REMOTE_PORT"])
            if ticket.redeem(given, peer, int(request.environ["SERVER_PORT"])):
                return redirect(f"/?token={token}")
        return Response(_NO_TOKEN, 403, mimetype="text/plain")

    @app.get("/static/<name>")
    def asset(name: str) -> Response:
        if name not in (*_VIEWER_ASSETS, *_PLOT_ASSETS):
            abort(404)
        return Response(_asset(name), mimetype=_TYPES[name.rpartition(".")[2]])

    @route("/about")
    def about(_: dict[str, Any]) -> Any:
        return session.about()

    @route("/figure")
    def figure(plot: dict[str, Any]) -> Any:
        return session.figure(plot, list(map(str, _query_value("watched", list, []))))

    @route("/figure.png")
    def figure_png(plot: dict[str, Any]) -> Any:
        return _png(session.picture(plot, _query_value("zoom", dict, {})))

    route("/study")(session.whole_study)
    route("/best")(session.best)
    route("/ranking")(session.ranking)

    @route("/readout")
    def readout(plot: dict[str, Any]) -> Any:
        return session.readout(plot, _query_value("cell", int))

    @route("/case")
    def case(plot: dict[str, Any]) -> Any:
        return session.case(plot, _query_value("cell", int))

    @route("/case.png")
    def case_png(plot: dict[str, Any]) -> Any:
        return _png(scene_of(session.cell(plot, _query_value("cell", int))))

    @app.errorhandler(StudyError)
    def refuse(error: StudyError) -> Any:
        return {"error": ": ".join([*map(str, error.key), str(error)])}, 400

    @app.after_request
    def guard(response: Response) -> Response:
        response.headers.update(_HEADERS)
        response.headers["Content-Security-Policy"] += "; frame-ancestors 'none'" * (not framed)
        return response

    return app


def listen(
    session: Session, port: int, token: str = "", ticket: Ticket | None = None, framed: bool = False
) -> BaseWSGIServer:
    """Bind a server to a loopback port, without starting it. Port 0 picks any free port."""
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    try:  # The socket is bound here, since Werkzeug exits the process if the port is taken.
        listener = socket.create_server((LOOPBACK, port))
    except OSError as error:
        cause = (error.strerror or "").partition(" (")[0].lower()
        raise StudyError(
            f"port {port} cannot be used: {cause}. Choose another, or leave out --port "
            "(port= in Python)."
        ) from None
    with listener:
        port = listener.getsockname()[1]
        return make_server(
            LOOPBACK,
            port,
            application(session, token, ticket, framed),
            threaded=True,
            fd=listener.fileno(),
        )
