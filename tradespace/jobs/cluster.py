"""Runs tasks on a dask.distributed cluster. Workers need tradespace and the result's folder."""

import itertools
import threading
import uuid
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from tradespace.engine.executor import Done, Work
from tradespace.engine.plan import Plan, Task
from tradespace.errors import RunError, StudyError, needs_extra
from tradespace.search.plans import plan_for
from tradespace.study.study import Study
from tradespace.version import __version__

_QUEUED_PER_THREAD, _MIN_QUEUED = 8, 1024
_MAX_WORKER_LOSSES = 3


@contextmanager
def connect(address: str) -> Iterator[Any]:
    """Open a Dask client for the scheduler at this address."""
    try:
        from distributed import Client
    except ImportError:
        raise needs_extra("--scheduler", "dask") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise StudyError(
            f"cannot reach a Dask scheduler at {address}: {error}. Check the address, "
            "and that it is running."
        ) from None
    with client:
        yield client


class _RemoteStudy:
    """A study as it is sent to the workers. Each worker builds its plan once, on first use."""

    def __init__(self, study: Study, chunk_cells: int | None, version: str) -> None:
        self._state = study, chunk_cells, version
        self._lock = threading.Lock()
        self._plan: Plan | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return _RemoteStudy, self._state

    def plan(self) -> Plan:
        study, chunk_cells, version = self._state
        if version != __version__:
            raise RunError(
                f"a worker has tradespace {__version__}, not {version}. "
                "Install the same version on the client and every worker."
            )
        with self._lock:
            self._plan = self._plan or plan_for(study, chunk_cells)
            return self._plan


def _identity(remote_study: _RemoteStudy) -> _RemoteStudy:
    return remote_study


def _run_task(remote_study: _RemoteStudy, work: Work, part: int, piece: int) -> Any:
    return work(remote_study.plan(), Task(part, piece))


@dataclass(frozen=True)
class Dask:
    """An executor that runs tasks through a Dask client."""

    client: Any

    def run(self, plan: Plan, work: Work, tasks: Iterable[Task], done: Done) -> None:
        """Run the tasks, queueing just enough for an adaptive cluster to see the demand."""
        from distributed import KilledWorker, as_completed
        from distributed.client import FutureCancelledError

        def send_study() -> Any:
            """Send the study as a task, which unlike scattered data survives a worker's death."""
            remote_study = _RemoteStudy(plan.study, plan.chunk_cells, __version__)
            return self.client.submit(_identity, remote_study, key=f"study-{uuid.uuid4().hex}")

        def send_task(task: Task) -> None:
            key = f"tradespace-{uuid.uuid4().hex}"
            future = self.client.submit(
                _run_task, remote_study, work, *task, key=key, priority=-next(order)
            )
            running[future] = task
            finishing.add(future)

        def top_up() -> None:
            wanted = max(_MIN_QUEUED, _QUEUED_PER_THREAD * sum(self.client.nthreads().values()))
            for task in itertools.islice(waiting, max(0, wanted - len(running))):
                send_task(task)

        remote_study, waiting, order = send_study(), iter(tasks), itertools.count()
        running: dict[Any, Task] = {}
        # This counts each task's failures since any task last finished.
        losses: Counter[Task] = Counter()
        finishing = as_completed(loop=self.client.loop, with_results=True, raise_errors=False)
        try:
            top_up()
            for batch in finishing.batches():
                for future, result in batch:
                    task = running.pop(future)
                    if not (future.status == "error" or isinstance(result, BaseException)):
                        done(task, result)
                        losses.clear()
                        continue
                    # Dask blames a task for every worker that dies while running it, even one that
                    # reached its walltime, so such a task is retried.
                    error = result if isinstance(result, BaseException) else result[1]
                    losses[task] += 1
                    if not isinstance(error, KilledWorker) or losses[task] > _MAX_WORKER_LOSSES:
                        raise error
                    remote_study = send_study() if remote_study.status == "error" else remote_study
                    send_task(task)
                top_up()
        except (KilledWorker, FutureCancelledError, ImportError, ConnectionError) as error:
            raise RunError(
                f"the Dask cluster failed: {error} Finished parts are kept; run again to resume."
            ) from None
        finally:
            for future in (*running, remote_study):
                future.release()
