"""The errors and notes that users see, and the helpers that word them."""

import difflib
import logging
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

Key = tuple[str | int, ...]


class StudyError(ValueError):
    """An error in the user's input. The message names the cause and a fix.

    `key` is the path to the faulty entry in the study, such as `("inputs", "c3")`.
    """

    def __init__(self, message: str, key: Key = ()) -> None:
        super().__init__(message)
        self.key = key


class IncompleteResultError(StudyError):
    """A result has parts that are missing or damaged."""


class RunError(RuntimeError):
    """A valid study could not be run to completion."""


class StorageError(RunError):
    """An object store failed or refused a request. That never means that a file is damaged."""


@contextmanager
def at(*key: str | int) -> Iterator[None]:
    """Prefix `key` to the study path of any StudyError raised inside this block."""
    try:
        yield
    except StudyError as error:
        error.key = (*key, *error.key)
        raise


_collectors: ContextVar[tuple[list[str], ...]] = ContextVar("collectors", default=())
_quiet = ContextVar("quiet", default=False)


def note(message: str) -> None:
    """Warn the user about the study, without stopping the run.

    The note is also recorded, once, by each enclosing block that collects notes.
    """
    for notes in _collectors.get():
        notes += [message] * (message not in notes)
    if not _quiet.get():
        tell(message)


def tell(message: str) -> None:
    """Log a warning without recording it, so that no result or report stores it.

    Use this for a message about the machine and not about the study.
    """
    logging.getLogger("tradespace").warning("%s", message)


@contextmanager
def collecting_notes() -> Iterator[list[str]]:
    """Collect the notes that this thread makes inside the block. They are still logged."""
    notes: list[str] = []
    token = _collectors.set((*_collectors.get(), notes))
    try:
        yield notes
    finally:
        _collectors.reset(token)


@contextmanager
def collecting_notes_silently() -> Iterator[list[str]]:
    """Collect the notes made inside the block, hiding them from the log and from outer blocks."""
    notes: list[str] = []
    tokens = _collectors.set((notes,)), _quiet.set(True)
    try:
        yield notes
    finally:
        _collectors.reset(tokens[0])
        _quiet.reset(tokens[1])


def some(items: Sequence[object], most: int = 5) -> str:
    """Join items with commas for a message, cutting off the list after `most` of them."""
    rest = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(map(str, items[:most])) + rest


def shorten(value: object) -> str:
    """Return a value's repr for a message, truncated to 60 characters."""
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def unknown(what: str, name: object, choices: Iterable[str], key: Key = ()) -> StudyError:
    """Build the error for an unknown name, with the closest match and the valid choices."""
    known = list(choices)
    lowered = {choice.lower(): choice for choice in reversed(known)}
    close = difflib.get_close_matches(str(name)[:80].lower(), list(lowered), n=1)
    hint = f" Did you mean '{lowered[close[0]]}'?" if close else ""
    listing = f" Choose from: {some(known, 100)}." if known else " There are none to choose from."
    return StudyError(f"unknown {what} {shorten(name)}.{hint}{listing}", key)


def needs_extra(purpose: str, extra: str) -> StudyError:
    """Build the error for an optional dependency that is not installed."""
    return StudyError(
        f"{purpose} needs the '{extra}' extra. In the tradespace folder, run: "
        f"pip install '.[{extra}]'"
    )
