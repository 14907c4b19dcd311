"""Range checks of large arrays, which can be folded into the pass that computes with them.

Scanning an array before a run reads it from memory a second time, which costs a quarter of a cheap
model's time. So under `assuming`, a check looks only at a sample. The driver then notes the
extremes as it reads each array, and the caller discards the run if a check was wrong.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np

from tradespace.native import threads

_CHUNK_SIZE, _SAMPLE_SIZE = 1 << 18, 64


class Assumptions:
    """The range checks that have passed on a sample alone."""

    def __init__(self) -> None:
        self.checks: list[tuple[np.ndarray, float, float]] = []
        self.seen: dict[tuple[int, int], np.ndarray] = {}  # extremes, by address and size

    def is_wanted(self, address: int, size: int) -> bool:
        """Whether the extremes of the contiguous array at this address are still unknown."""
        unseen = (address, size) not in self.seen
        return unseen and any(_place(values) == (address, size) for values, _, _ in self.checks)

    def hold(self) -> bool:
        """Whether every check holds for the whole array. One that no run has read is scanned."""
        for values, low, high in self.checks:
            if _place(values) not in self.seen:
                self.seen[_place(values)] = extremes(values)
            if not _within(self.seen[_place(values)], low, high):
                return False
        return True


ASSUMPTIONS: ContextVar[Assumptions | None] = ContextVar("assumptions", default=None)


@contextmanager
def assuming() -> Iterator[Assumptions]:
    token = ASSUMPTIONS.set(assumptions := Assumptions())
    try:
        yield assumptions
    finally:
        ASSUMPTIONS.reset(token)


def all_within(values: np.ndarray, low: float, high: float) -> bool:
    """Whether every value is from `low` to `high`. Under `assuming`, True is provisional."""
    assumptions = ASSUMPTIONS.get()
    if assumptions is None or values.size <= _CHUNK_SIZE or not values.flags.c_contiguous:
        return not values.size or _within(extremes(values), low, high)
    if passed := _within(values.ravel()[:: values.size // _SAMPLE_SIZE], low, high):
        assumptions.checks.append((values, low, high))
    return passed


def extremes(values: np.ndarray) -> np.ndarray:
    """The minimum and maximum, or NaN if any value is NaN.

    A large array is scanned in chunks on several threads, so each chunk is read from memory once.
    """
    if values.size <= _CHUNK_SIZE:
        return np.array([values.min(), values.max()])
    chunks = np.array_split(values, min(len(values), values.size // _CHUNK_SIZE))
    found: list[tuple[float, float]] = []
    cores = min(len(chunks), threads.available())
    threads.for_each(lambda chunk: found.append((chunk.min(), chunk.max())), chunks, cores)
    return np.array([np.min(found), np.max(found)])


def _within(values: np.ndarray, low: float, high: float) -> bool:
    return bool(((low <= values) & (values <= high)).all())


def _place(values: np.ndarray) -> tuple[int, int]:
    return values.ctypes.data, values.size
