"""What runs tasks. The embedded thread pool is here; Dask offers the same interface."""

import threading
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Protocol

from tradespace.engine.plan import Plan, Task
from tradespace.native.runtime.threads import for_each

Work = Callable[[Plan, Task], Any]
Done = Callable[[Task, Any], None]


class Executor(Protocol):
    def run(self, plan: Plan, work: Work, tasks: Iterable[Task], done: Done) -> None:
        """Call `work` for each task, in any order, and `done` with each result, one at a time."""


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
