"""The interface for running a plan's tasks, and its thread-pool implementation.

The Dask implementation is in `jobs/cluster.py`.
"""

import threading
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Protocol

from tradespace.engine.plan import Plan, Task
from tradespace.native.threads import WITHIN_TASK, for_each

Work = Callable[[Plan, Task], Any]
Done = Callable[[Task, Any], None]


class Executor(Protocol):
    def run(self, plan: Plan, work: Work, tasks: Iterable[Task], done: Done) -> None:
        """Call `work` on each task, in any order, and pass each result to `done`, one at a time."""


@dataclass(frozen=True)
class Threads:
    count: int

    def run(self, plan: Plan, work: Work, tasks: Iterable[Task], done: Done) -> None:
        lock = threading.Lock()

        def perform(task: Task) -> None:
            result = work(plan, task)
            with lock:
                done(task, result)

        within = plan.reduction.threads_within_task(self.count) if plan.reduction else 0
        token = WITHIN_TASK.set(within or 1)
        try:
            for_each(perform, tasks, 1 if within else min(self.count, plan.task_count))
        finally:
            WITHIN_TASK.reset(token)
