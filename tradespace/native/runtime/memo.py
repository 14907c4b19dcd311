"""A cache of recently computed arrays, such as the values that neighbouring tasks share."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable

import numpy as np

Arrays = dict[str, np.ndarray]

_MAX_ENTRIES = 1024


class _Entry:
    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.arrays: Arrays | None = None
        self.nbytes = 0


class Memo:
    """A thread-safe least-recently-used cache, limited to `budget` bytes.

    A thread that asks for an entry which another is computing waits for it.
    """

    def __init__(self, budget: int) -> None:
        self.budget = budget
        self._entries: OrderedDict[Hashable, _Entry] = OrderedDict()
        self._lock = threading.Lock()
        self._nbytes = 0

    def get(self, key: Hashable, run: Callable[[], Arrays]) -> Arrays:
        with self._lock:
            entry = self._entries.setdefault(key, _Entry())
            self._entries.move_to_end(key)
        with entry.lock:
            if entry.arrays is None:
                entry.arrays = run()
                self._account(key, entry, entry.arrays)
            return entry.arrays

    def _account(self, key: Hashable, entry: _Entry, arrays: Arrays) -> None:
        with self._lock:
            if self._entries.get(key) is entry:
                entry.nbytes = sum(getattr(a.base, "nbytes", a.nbytes) for a in arrays.values())
                self._nbytes += entry.nbytes
            while self._nbytes > self.budget or len(self._entries) > _MAX_ENTRIES:
                self._nbytes -= self._entries.popitem(last=False)[1].nbytes
