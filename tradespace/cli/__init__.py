"""The command line. Commands import what they need when they run, so that --help is instant."""

import logging
import os
import signal
import sys
from typing import Annotated, Any

import typer

from tradespace.cli import pictures, reference, results, studies
from tradespace.cli.commands import with_common_options
from tradespace.cli.console import BAD_INPUT, FAILED, INCOMPLETE, say, silence
from tradespace.errors import IncompleteResultError, RunError, StudyError
from tradespace.garbage import rare_collections
from tradespace.version import __version__

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _command in (
    studies.run,
    studies.check,
    studies.compile_study,
    studies.submit,
    studies.case,
    results.show,
    results.status,
    pictures.plot,
    pictures.view,
    pictures.report,
    results.period,
    results.opportunities,
    results.trajectory,
    results.study,
    results.export,
    reference.models,
    reference.example,
    reference.schema,
):
    app.command(_command.__name__.removesuffix("_study"))(with_common_options(_command))


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"tradespace {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Batch trade studies of interplanetary departure and arrival.

    Exit codes: 0 done, 1 failed, 2 bad input, 3 result incomplete.
    """


def main() -> None:
    stream: Any
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            # Windows gives a pipe or a file a legacy code page, which lacks Δ and is not valid for
            # YAML.
            redirected = sys.platform == "win32" and not stream.isatty()
            utf8 = redirected and "PYTHONIOENCODING" not in os.environ
            stream.reconfigure(encoding="utf-8" if utf8 else None, errors="backslashreplace")
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    # A lost connection to a store would otherwise log tracebacks, beside our own error.
    logging.getLogger("asyncio").setLevel(logging.CRITICAL)
    # A scheduler sends SIGTERM before it kills a job, so treat that as Ctrl-C.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with rare_collections():
            app(prog_name="tradespace")
    except StudyError as error:
        say(f"error: {error}")
        sys.exit(INCOMPLETE if isinstance(error, IncompleteResultError) else BAD_INPUT)
    except BrokenPipeError:
        silence()
        sys.exit(FAILED)
    except (RunError, OSError) as error:
        path, cause = getattr(error, "filename", None), getattr(error, "strerror", None)
        fault = f"{path or 'a file or the output failed'}: {cause}. Check the path, and the disk."
        say(f"error: {fault if cause else error}")
        sys.exit(FAILED)
    except MemoryError:
        say("error: out of memory. Use fewer threads, or a smaller slice or study.")
        sys.exit(FAILED)
