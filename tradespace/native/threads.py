"""A thread pool for work that releases the GIL, and the number of cores that it may use.

Plain threads are used because, unlike Numba's threading layers, they are safe across a fork.
"""

import os
import threading
from collections.abc import Callable, Iterable
from contextlib import suppress
from contextvars import ContextVar
from functools import cache
from typing import Any, TypeVar

from tradespace.native import cgroups

T = TypeVar("T")
R = TypeVar("R")
# Each key is the variable in which PBS, Torque, Grid Engine or LSF gives the allotted cores. Its
# value is a variable that is set only inside a job of that scheduler.
_ALLOTTED = {
    "NCPUS": "PBS_JOBID",
    "PBS_NUM_PPN": "PBS_JOBID",
    "NSLOTS": "JOB_ID",
    "LSB_DJOB_NUMPROC": "LSB_JOBID",
}
_EXHAUSTED: Any = object()
# An executor that runs tasks one at a time sets this to the threads that each task may use.
WITHIN_TASK = ContextVar("threads within a task", default=1)


def available() -> int:
    """The number of cores this process may use, within any scheduler's or container's limit."""
    if hasattr(os, "sched_getaffinity"):
        cores = len(os.sched_getaffinity(0))
    else:
        cores = os.cpu_count() or 1
    names = ["NUMBA_NUM_THREADS", "SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE"]
    names += [name for name, scheduler in _ALLOTTED.items() if scheduler in os.environ]
    limits = (int(text) for name in names if (text := os.environ.get(name, "")).isdecimal())
    return min(filter(None, (cores, _quota(), *limits)))


@cache
def _quota() -> int | None:
    """The CPU quota of this process's control groups, in cores rounded up, or None if unlimited."""
    shares = []
    for group in cgroups.folders("cpu"):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with suppress(OSError, ValueError, ZeroDivisionError):
                quota, period = " ".join((group / name).read_text() for name in names).split()
                shares += [-(-int(quota) // int(period))] if int(quota) > 0 else []
    return min(shares, default=None)


def for_each(work: Callable[[T], object], items: Iterable[T], threads: int) -> None:
    """Call `work` on every item, on `threads` threads.

    After an error or Ctrl-C, no new item starts, and those in progress finish first.
    """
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

    others = [threading.Thread(target=worker) for _ in range(threads - 1)]
    try:
        for thread in others:
            thread.start()
        worker()
        for thread in others:
            thread.join()
    except BaseException as error:
        errors.append(error)
        raise
    if errors:
        raise errors[0]


def mapped(work: Callable[[T], R], items: Iterable[T], threads: int) -> list[R]:
    """The results of `work` on every item, in order, computed on up to `threads` threads."""
    results: list[Any] = list(items)

    def replace(index: int) -> None:
        results[index] = work(results[index])

    for_each(replace, range(len(results)), min(threads, len(results)))
    return results
