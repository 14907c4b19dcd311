"""Starts the viewer, and opens it in a browser or a notebook."""

import html
import secrets
import sys
import threading
import webbrowser
from contextlib import suppress
from typing import Any, Self

import xarray as xr

from tradespace.errors import needs_extra
from tradespace.store.paths import Location

_FRAME = (
    '<iframe src="{url}" title="The tradespace viewer" allow="clipboard-write" '
    'style="width: 100%; height: 860px; border: 1px solid #ddd"></iframe>'
    '<a href="{url}" target="_blank" rel="noreferrer">Open the viewer in its own tab</a>'
)


def in_notebook() -> bool:
    """Whether this process is a Jupyter kernel."""
    ipython = sys.modules.get("IPython")
    return hasattr(ipython and ipython.get_ipython(), "kernel")


class Viewer:
    """A viewer that is running at `url`, in a thread, until it is closed or the process ends."""

    def __init__(
        self, result: Location | xr.Dataset, study: Any, port: int, private: bool, framed: bool
    ) -> None:
        try:
            import flask  # noqa: F401
        except ImportError:
            raise needs_extra("the viewer", "view") from None
        from tradespace.viewer.server import LOOPBACK, listen
        from tradespace.viewer.session import Session
        from tradespace.viewer.tickets import Ticket

        token, ticket = secrets.token_urlsafe(24) * private, Ticket()
        self._server = listen(Session(result, study), port, token, ticket, framed)
        home = f"http://{LOOPBACK}:{self._server.port}/"
        self.url = home + f"?token={token}" * private
        self._first_url = home + f"?ticket={ticket.text}" * private
        self._thread = threading.Thread(target=self._server.serve_forever, args=(0.1,), daemon=True)
        self._thread.start()

    def _open_browser(self) -> None:
        # A text-mode browser blocks until it is closed, so it is opened in a thread.
        threading.Thread(target=webbrowser.open, args=(self._first_url,), daemon=True).start()

    def wait(self) -> None:
        """Keep the viewer running until Ctrl-C, and then close it."""
        with self, suppress(KeyboardInterrupt):
            while self._thread.is_alive():
                self._thread.join(0.5)  # On Windows, Ctrl-C cannot interrupt a wait with no limit.

    def close(self) -> None:
        """Stop the viewer, and free its port."""
        if self._thread.is_alive():
            self._server.shutdown()
            self._thread.join()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<tradespace viewer at {self.url}{'' if self._thread.is_alive() else ', closed'}>"

    def _repr_html_(self) -> str | None:
        return _FRAME.format(url=html.escape(self.url)) if self._thread.is_alive() else None


def start(
    result: Location | xr.Dataset,
    study: Any,
    port: int,
    private: bool,
    browse: bool,
    framed: bool = False,
) -> Viewer:
    """Start a viewer. A `private` one needs a token, and only then may it be `framed`."""
    viewer = Viewer(result, study, port, private, framed and private)
    if browse:
        viewer._open_browser()
    return viewer
