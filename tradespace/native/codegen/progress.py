"""Tells the user how far compilation has come."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache

from tradespace.errors import tell

Report = Callable[[str, int, int], None]  # takes a stage's name, the jobs done, and their total
_LOG_INTERVAL = 5.0  # seconds


@dataclass
class _State:
    reports: list[Report] = field(default_factory=list)
    logged_at: float = 0.0
    compiling: bool = False
    compiled: int = 0


_state = _State()


@cache
def announce() -> None:
    """Say, once per process, that compilation has begun."""
    tell("Compiling the kernels this needs for this CPU; later runs reuse them.")
    _state.logged_at = time.monotonic()


@contextmanager
def compiling() -> Iterator[None]:
    announce()
    _state.compiling = True
    try:
        yield
    finally:
        _state.compiling = False


def activity() -> tuple[bool, int]:
    """Whether a kernel is being compiled now, and how many this process has needed compiled."""
    return _state.compiling, _state.compiled


def advance(left: int) -> None:
    """Report that one more kernel is ready, and that `left` more are known to be needed."""
    done = _state.compiled = _state.compiled + 1
    if _state.reports:
        _state.reports[-1]("Compiling", done, done + left)
    elif left and time.monotonic() - _state.logged_at > _LOG_INTERVAL:
        tell(f"Compiling: {done} of {done + left} kernels")
        _state.logged_at = time.monotonic()


@contextmanager
def reported_to(report: Report) -> Iterator[None]:
    """Send progress to a function, such as a progress bar's, in place of the log."""
    _state.reports.append(report)
    try:
        yield
    finally:
        _state.reports.remove(report)
