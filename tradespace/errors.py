"""The errors and notes that users see, and the helpers that word them."""

import difflib
import logging
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

Key = tuple[str | int, ...]


class StudyError(ValueError):
    """Bad input. The message names the cause and the fix; `key` is its place in the study."""

    def __init__(self, message: str, key: Key = ()) -> None:
        super().__init__(message)
        self.key = key


class IncompleteResultError(StudyError):
    """A result has parts that are missing or damaged."""


class RunError(RuntimeError):
    """A sound study could not be run to its end."""


@contextmanager
def at(*key: str | int) -> Iterator[None]:
    """Say where in the study any error inside this block belongs."""
    try:
        yield
    except StudyError as error:
        error.key = (*key, *error.key)
        raise


_listeners: ContextVar[tuple[list[str], ...]] = ContextVar("listeners", default=())
_quiet = ContextVar("quiet", default=False)


def note(message: str) -> None:
    """Tell the user something that does not stop the run."""
    for heard in _listeners.get():
        heard += [message] * (message not in heard)
    if not _quiet.get():
        tell(message)


def tell(message: str) -> None:
    """The same, of the machine and not of the study, so that no result or page keeps it."""
    logging.getLogger("tradespace").warning("%s", message)


@contextmanager
def listening() -> Iterator[list[str]]:
    """Each note that this thread makes in the block, which the user is still told."""
    heard: list[str] = []
    token = _listeners.set((*_listeners.get(), heard))
    try:
        yield heard
    finally:
        _listeners.reset(token)


@contextmanager
def quietly() -> Iterator[list[str]]:
    """The same, where no one else is told."""
    heard: list[str] = []
    tokens = _listeners.set((heard,)), _quiet.set(True)
    try:
        yield heard
    finally:
        _listeners.reset(tokens[0])
        _quiet.reset(tokens[1])


def some(items: Sequence[object], most: int = 5) -> str:
    """A list as a message may quote it."""
    rest = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(map(str, items[:most])) + rest


def shorten(value: object) -> str:
    """A value as a message may quote it."""
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def unknown(what: str, name: object, choices: Iterable[str], key: Key = ()) -> StudyError:
    known = list(choices)
    lowered = {choice.lower(): choice for choice in reversed(known)}
    close = difflib.get_close_matches(str(name)[:80].lower(), list(lowered), n=1)
    hint = f" Did you mean '{lowered[close[0]]}'?" if close else ""
    listing = f" Choose from: {some(known, 100)}." if known else " There are none to choose from."
    return StudyError(f"unknown {what} {shorten(name)}.{hint}{listing}", key)


def needs_extra(purpose: str, extra: str) -> StudyError:
    return StudyError(
        f"{purpose} needs the '{extra}' extra. In the tradespace folder, run: "
        f"pip install '.[{extra}]'"
    )
