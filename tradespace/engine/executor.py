"""The interface for running a plan's tasks, and its thread-pool implementation.

The Dask implementation is in `jobs/cluster.py`.
"""

import threading
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Protocol

from tradespace.engine.plan import Plan, Task
from tradespace.native.threads import for_each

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

        for_each(perform, tasks, min(self.count, plan.task_count))
