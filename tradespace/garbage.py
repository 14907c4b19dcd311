"""Makes Python's garbage collector run rarely while a study is traced, compiled and run.

Those steps create millions of small objects that hold no cycles. At the default threshold, visiting
them takes up to a quarter of the time.
"""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_THRESHOLD = 200_000  # allocations between collections; Python's default is 700 to 2,000


@contextmanager
def rare_collections() -> Iterator[None]:
    before = gc.get_threshold()
    if raised := 0 < before[0] < _THRESHOLD:
        gc.set_threshold(_THRESHOLD)
    try:
        yield
    finally:
        if raised:
            gc.set_threshold(*before)
