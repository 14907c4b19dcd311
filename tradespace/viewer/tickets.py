"""A one-time ticket that lets the user's own browser fetch the viewer's token.

Other users can read a browser's command line, so the token cannot go there. Nor can it go in a
file, which a sandboxed browser, or a Windows browser under WSL, cannot open.
"""

import os
import platform
import secrets
import socket
import sys
import threading
from pathlib import Path

_TABLES = Path("/proc/net/tcp"), Path("/proc/net/tcp6")
_ESTABLISHED = "01"


class Ticket:
    """A secret that is valid once, and only on a connection that is not another user's."""

    def __init__(self) -> None:
        self.text, self._unused = secrets.token_urlsafe(24), threading.Semaphore()

    def redeem(self, text: str, peer: tuple[str, int], port: int) -> bool:
        """Whether to admit a client at the address `peer`, which connected to `port`."""
        matches = secrets.compare_digest(text.encode(errors="replace"), self.text.encode())
        return matches and _is_own(peer, port) and self._unused.acquire(blocking=False)


def _is_own(peer: tuple[str, int], port: int) -> bool:
    """Whether a loopback connection was made by this user, or by root.

    Only Linux is checked. On macOS and Windows, an address reaches the browser without appearing on
    a command line that another user can read.
    """
    if sys.platform != "linux":
        return True
    host = int.from_bytes(socket.inet_aton(peer[0]), sys.byteorder)
    ends = f"{host:08X}:{peer[1]:04X}", f":{port:04X}"
    for table in filter(Path.exists, _TABLES):
        for line in table.read_text("ascii").splitlines()[1:]:
            _, local, remote, state, _, _, _, owner, *_ = line.split()
            if local.endswith(ends[0]) and remote.endswith(ends[1]):
                return state == _ESTABLISHED and int(owner) in (0, os.geteuid())
    return "microsoft" in platform.release().lower()  # WSL does not list Windows's connections.
