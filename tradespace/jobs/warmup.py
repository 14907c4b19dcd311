"""Fills the code cache for a study, so that its shards do not each compile the same code."""

import _thread
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from tradespace.engine.plan import Plan
from tradespace.native.codegen import progress

_QUIET_SECONDS, _POLL_SECONDS = 4.0, 0.1


def fill_cache(plan: Plan) -> int:
    """Compile the code that a plan needs, and return the number of kernels that were missing.

    Solvers and searches choose their code as they go. So this also starts the first task, and drops
    it when it ends or has needed no new code for a few seconds.
    """
    before = progress.activity()[1]
    plan.compile()
    with _until_quiet():
        task = next(plan.tasks(0, 1))
        findings = plan.compute(task)
        if plan.pieces.count > 1:
            plan.conclude(task.part, findings)
    return progress.activity()[1] - before


@contextmanager
def _until_quiet() -> Iterator[None]:
    """End the block, as Ctrl-C would, once nothing has been compiled for `_QUIET_SECONDS`."""
    ended, interrupted = threading.Event(), threading.Event()

    def watch() -> None:
        seen, since = progress.activity(), time.monotonic()
        while not ended.wait(_POLL_SECONDS):
            now = progress.activity()
            if now[0] or now != seen:
                seen, since = now, time.monotonic()
            elif time.monotonic() - since > _QUIET_SECONDS:
                interrupted.set()
                _thread.interrupt_main()
                return

    watcher = threading.Thread(target=watch, daemon=True)
    try:
        try:
            if threading.current_thread() is threading.main_thread():
                watcher.start()
            yield
        finally:
            ended.set()
            if watcher.is_alive():
                watcher.join()
    except KeyboardInterrupt:
        if not interrupted.is_set():
            raise
