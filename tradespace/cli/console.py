"""Console output. Results go to standard output, and progress and messages to standard error."""

import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from tradespace.errors import RunError

FAILED, BAD_INPUT, INCOMPLETE = 1, 2, 3
_LOG_INTERVAL = 30.0  # seconds between lines of progress in a log file


def say(message: str) -> None:
    """Print a message to standard error."""
    print(message, file=sys.stderr, flush=True)


def emit(lines: Iterable[str]) -> None:
    """Print lines of a result to standard output."""
    text = "\n".join(lines)
    try:
        print(text, flush=True)
    except BrokenPipeError:
        raise
    except OSError as error:
        silence()
        raise RunError(
            f"cannot write the report to standard output: {error.strerror}. Free some space, or "
            "send it elsewhere. Any result is kept, and `tradespace show` reports it again."
        ) from None


def silence() -> None:
    """Discard buffered standard output, whose flush would fail again when Python exits."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@contextmanager
def progress_bar() -> Iterator[Callable[[str, int, int], None]]:
    """Yield a callback, `report(stage, done, total)`, that shows one bar for each stage.

    If standard error is not a terminal, the callback also logs a line at intervals. On a terminal,
    compilation is one of the stages.
    """
    from tradespace.native.codegen import progress

    bar: Any = None
    stages: dict[str, Any] = {}
    logged = time.monotonic()
    with ExitStack() as stack:

        def report(stage: str, done: int, total: int) -> None:
            nonlocal bar, logged
            bar = bar or stack.enter_context(_new_bar())
            if stage not in stages:
                stages[stage] = bar.add_task(stage, total=total, completed=done)
            bar.update(stages[stage], completed=done, total=total)
            if not bar.console.is_terminal and time.monotonic() - logged > _LOG_INTERVAL:
                say(f"{stage}: {done:,} of {total:,} tasks")
                logged = time.monotonic()

        if sys.stderr.isatty():
            stack.enter_context(progress.reported_to(report))
        yield report


def _new_bar() -> Any:
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    return Progress(
        *columns, console=Console(stderr=True), redirect_stdout=False, refresh_per_second=4
    )
