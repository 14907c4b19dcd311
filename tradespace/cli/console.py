"""Results go to standard output; progress and messages to standard error."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

FAILED, BAD_INPUT, INCOMPLETE = 1, 2, 3
_LOG_INTERVAL = 30.0  # seconds between lines of progress in a log file


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def emit(lines: Iterable[str]) -> None:
    print("\n".join(lines), flush=True)


@contextmanager
def progress_bar() -> Iterator[Callable[[int, int], None]]:
    """The bar appears with the first report. Off a terminal it also logs a line now and then."""
    bar: Any = None
    logged = time.monotonic()
    with ExitStack() as stack:

        def report(done: int, total: int) -> None:
            nonlocal bar, logged
            if bar is None:
                bar = stack.enter_context(_new_bar())
                bar.add_task("Running", total=total, completed=done)
            bar.update(bar.task_ids[0], completed=done)
            if not bar.console.is_terminal and time.monotonic() - logged > _LOG_INTERVAL:
                say(f"Running: {done:,} of {total:,} tasks")
                logged = time.monotonic()

        yield report


def _new_bar() -> Any:
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    return Progress(
        *columns, console=Console(stderr=True), redirect_stdout=False, refresh_per_second=4
    )
