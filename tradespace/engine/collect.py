"""Runs a plan and collects its result in memory, as an xarray Dataset."""

from typing import TYPE_CHECKING

import numpy as np

from tradespace.engine import capacity
from tradespace.engine.executor import Executor, Threads
from tradespace.engine.plan import Plan, Task
from tradespace.engine.tiling import cut, whole
from tradespace.native.runtime.schedule import Arrays

if TYPE_CHECKING:
    import xarray as xr


def collect(plan: Plan, executor: Executor) -> "xr.Dataset":
    layout = plan.layout
    capacity.require_memory(
        capacity.in_memory(plan),
        f"this result of {layout.cells:,} cells",
        "Stream it to disk with out=, and shrink it with `reduce` or `keep: feasible`.",
    )
    if plan.study.setting.sequences and isinstance(executor, Threads):
        needed = capacity.streaming(plan, executor.count)
        capacity.require_memory(needed, "this search", "Use fewer threads, or a longer `step`.")
    # Evaluating the whole grid in one call repeats no stage and copies nothing.
    if isinstance(executor, Threads) and not plan.reduction and not plan.chunk_cells:
        return layout.dataset(plan.evaluate(whole(layout.shape), executor.count))

    arrays = {
        name: np.empty(layout.own_shape(name), v.dtype) for name, v in layout.variables.items()
    }
    partial_findings: dict[int, tuple[Arrays, int]] = {}

    def store(task: Task, result: Arrays) -> None:
        if plan.pieces.count > 1:
            earlier, pieces = partial_findings.pop(task.part, ({}, 0))
            result = plan.merge(earlier, result) if pieces else result
            if pieces + 1 < plan.pieces.count:
                partial_findings[task.part] = result, pieces + 1
                return
            result = plan.conclude(task.part, result)
        if plan.open_ended:
            arrays.update(result)
            return
        box = plan.parts.box(task.part)
        for name, array in arrays.items():
            cut(array, box)[...] = result[name]

    executor.run(plan, Plan.compute, plan.tasks(), store)
    return plan.layout_of(arrays).dataset(arrays)
