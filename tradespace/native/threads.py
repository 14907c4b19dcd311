"""Plain threads over GIL-free work. Unlike Numba's threading layers, they survive a fork."""

import os
import threading
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

T = TypeVar("T")
_EXHAUSTED: Any = object()


def available() -> int:
    """The cores this process may use, which under a scheduler is not all of the machine's."""
    if hasattr(os, "sched_getaffinity"):
        cores = len(os.sched_getaffinity(0))
    else:
        cores = os.cpu_count() or 1
    for variable in ("NUMBA_NUM_THREADS", "SLURM_CPUS_PER_TASK"):
        if (limit := os.environ.get(variable, "")).isdecimal() and int(limit) > 0:
            cores = min(cores, int(limit))
    return cores


def for_each(work: Callable[[T], object], items: Iterable[T], threads: int) -> None:
    """Call `work` on every item. After an error or Ctrl-C, items under way finish first."""
    pending, lock = iter(items), threading.Lock()
    errors: list[BaseException] = []

    def worker() -> None:
        try:
            while not errors:
                with lock:
                    item = next(pending, _EXHAUSTED)
                if item is _EXHAUSTED:
                    return
                work(item)
        except BaseException as error:
            errors.append(error)

    helpers = [threading.Thread(target=worker) for _ in range(threads - 1)]
    try:
        for helper in helpers:
            helper.start()
        worker()
        for helper in helpers:
            helper.join()
    except BaseException as error:
        errors.append(error)
        raise
    if errors:
        raise errors[0]
