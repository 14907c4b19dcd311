"""Runs a second process that fills the code cache while this one compiles something else.

Numba compiles on one core, so this shortens a cold start. If the second process fails, this one
compiles whatever is missing.
"""

import atexit
import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from tradespace.native.codegen import disk_cache
from tradespace.native.runtime import threads

_TIMEOUT = 60.0  # seconds
_started: list[subprocess.Popen[bytes]] = []


def start(statement: str) -> None:
    """Run a Python statement in a child process, given a spare core and a usable disk cache."""
    # In a frozen program or an application that embeds Python, the executable is not Python.
    is_python = Path(sys.executable or "").name.lower().startswith("python")
    if _started or not is_python or threads.available() < 2 or disk_cache.folder() is None:
        return
    paths = os.pathsep.join(str(Path(path).absolute()) for path in sys.path)
    with suppress(OSError):
        child = subprocess.Popen(
            [sys.executable, "-P", "-c", f"{statement}; import os; os._exit(0)"],
            env=os.environ | {"PYTHONPATH": paths},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        _started.append(child)
        atexit.register(_stop, child, os.getpid())


def wait() -> None:
    for child in _started:
        with suppress(subprocess.TimeoutExpired):
            child.wait(_TIMEOUT)


def _stop(child: subprocess.Popen[bytes], parent: int) -> None:
    """Kill the child at exit, unless this process is a fork of the one that started it."""
    if os.getpid() == parent:
        child.kill()
        child.wait()
