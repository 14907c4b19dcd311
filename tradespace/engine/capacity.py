"""Estimates the memory that a run needs, and refuses a run that would not fit."""

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from tradespace.engine.plan import Plan
from tradespace.errors import StudyError
from tradespace.native import cgroups
from tradespace.native.runtime.schedule import Schedule, shape_over

_ALWAYS_FITS = 256 << 20
# This is what one thread needs for a batch of deep-space burns, with all their starting guesses.
_SOLVER_BYTES = 300 << 20


def size_text(size: float) -> str:
    """A number of bytes in decimal units, such as "1.5 GB"."""
    for unit in ("B", "kB", "MB", "GB", "TB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:,.1f} PB"


def in_memory(plan: Plan) -> int:
    """The bytes needed to hold the whole result, with the intermediate arrays between stages."""
    if plan.reduction:
        return plan.layout.nbytes
    return max(plan.layout.nbytes, _working_set(plan.schedule, plan.layout.shape))


def streaming(plan: Plan, threads: int) -> int:
    """An upper estimate of the bytes needed to compute and encode one part in each thread."""
    layout, steps = plan.layout, plan.parts.steps
    columns = 12 * math.prod(steps) * len(layout.dtypes)
    per_thread = columns + _working_set(plan.schedule, steps)
    per_thread += plan.reduction.bytes_per_cell * plan.reduction.tile_cells if plan.reduction else 0
    per_thread += _SOLVER_BYTES if plan.effort else 0
    shared = plan.reduction and plan.reduction.threads_within_task(threads)
    at_once = 1 if shared else min(threads, plan.task_count)
    return at_once * per_thread + min(plan.schedule.memo.budget, 8 * plan.study.cells)


def _working_set(schedule: Schedule, shape: Sequence[int]) -> int:
    """The bytes of all the arrays that a schedule stores for a grid of this shape."""
    return sum(
        math.prod(shape_over(group.axes, shape)) * np.dtype(kind).itemsize
        for group in schedule.groups
        for kind in group.exports.values()
    )


def require_memory(needed: int, what: str, fix: str) -> None:
    """Raise a StudyError that names `what` and suggests `fix`, if `needed` bytes do not fit."""
    if needed > _ALWAYS_FITS and needed > (free := _available_memory()):
        raise StudyError(
            f"{what} needs about {size_text(needed)} of memory, "
            f"and {size_text(free)} is available. {fix}"
        )


def _available_memory() -> int:
    """The bytes available: the least that the machine, the control groups and `ulimit -v` allow."""
    import psutil

    process, limits = psutil.Process(), [psutil.virtual_memory().available]
    used = process.memory_info()
    with suppress(AttributeError):  # Not every platform has `rlimit`.
        if (address_space := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
            limits.append(address_space - used.vms)
    for group in cgroups.folders("memory"):
        for name in ("memory.max", "memory.limit_in_bytes"):
            with suppress(OSError, ValueError):
                limits.append(int((group / name).read_text()) - used.rss)
    return max(0, min(limits))
