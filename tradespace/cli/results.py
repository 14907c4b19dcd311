"""The commands that inspect or export a stored result."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from tradespace.cli.console import INCOMPLETE, emit, say
from tradespace.errors import StudyError
from tradespace.store.paths import Location

Folder = Annotated[Location, Argument(metavar="DIR", help="A result's folder or URL.")]
At = Annotated[
    list[str] | None, Option(metavar="NAME=VALUE", help="Fix an axis at one value. Repeatable.")
]
SourceStudy = Annotated[
    Path | None,
    Option(metavar="FILE", help="The result's study file, if it read bodies from files."),
]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace the file if it exists.")]


def parse_at(assignments: list[str] | None) -> dict[str, str]:
    """Parse the --at options into a mapping from axis name to value."""
    cuts: dict[str, str] = {}
    for assignment in assignments or ():
        name, equals, value = assignment.partition("=")
        if not equals or name in cuts:
            raise StudyError(f"--at {assignment} is repeated or is not name=value. Try --at rla=0.")
        cuts[name] = value
    return cuts


def _print_or_write(table: Any, lines: list[str], folder: Location, out: Location | None) -> None:
    """Print a table's `lines`, or write it to `out` as CSV and print only its title."""
    from tradespace.analysis.targets import write_csv
    from tradespace.store.export import check_destination

    emit(lines[:1] if out else lines)
    if out:
        check_destination(out, folder, overwrite=True)
        write_csv(table, out)
        say(f"Wrote {out}")


def show(folder: Folder) -> None:
    """Summarise a result of any size."""
    from tradespace.reports.summary import describe_result
    from tradespace.store.result import Result

    result = Result.open(folder)
    survey = result.survey(verify=False)
    emit(describe_result(result, survey))
    result.require_complete(survey)


def status(folder: Folder) -> None:
    """Show a run's progress, and its shards in Slurm, verifying each local part's checksum."""
    from tradespace.jobs.submission import describe_queue, in_queue
    from tradespace.reports.summary import describe_progress
    from tradespace.store import pieces
    from tradespace.store.result import Result

    result = Result.open(folder)
    survey = result.survey(verify=True)
    queue = [] if survey.summary.complete else describe_queue(in_queue(folder))
    emit(describe_progress(result, survey, pieces.count(folder), queue))
    if not survey.summary.complete:
        raise typer.Exit(INCOMPLETE)


def period(
    folder: Folder,
    days: Annotated[int, Option(min=1, metavar="N", help="The period's length.")],
    minimize: Annotated[str | None, Option(metavar="OUTPUT", help="Default: total_dv.")] = None,
    maximize: Annotated[str | None, Option(metavar="OUTPUT")] = None,
    fixed_arrival: Annotated[
        bool, Option("--fixed-arrival", help="Use the same arrival date for every launch day.")
    ] = False,
    at: At = None,
    out: Annotated[
        Location | None, Option("-o", "--out", metavar="FILE", help="Write the targets as CSV.")
    ] = None,
    plot: Annotated[
        Location | None,
        Option(metavar="FILE", help="Draw the period on its porkchop plot or curve."),
    ] = None,
) -> None:
    """Find the launch period: the consecutive days whose worst day is best."""
    from tradespace.analysis.period import describe_period, launch_period
    from tradespace.store.datasets import as_dataset
    from tradespace.store.export import check_destination

    dataset, cuts = as_dataset(folder), parse_at(at)
    targets = launch_period(dataset, days, minimize, maximize, fixed_arrival, cuts)
    _print_or_write(targets, describe_period(targets), folder, out)
    if plot:
        from tradespace.plots import output
        from tradespace.plots.request import resolve

        check_destination(plot, folder, overwrite=True)
        color = (
            targets.attrs["objective"] if targets.attrs["objective"] in dataset.data_vars else None
        )
        output.render(resolve.period_view(dataset, color, cuts), plot, targets)
        say(f"Drew {plot}")


def opportunities(
    folder: Folder,
    minimize: Annotated[str | None, Option(metavar="OUTPUT", help="Default: total_dv.")] = None,
    maximize: Annotated[str | None, Option(metavar="OUTPUT")] = None,
    at: At = None,
    separation: Annotated[
        str | None, Option(metavar="DAYS", help="Default: half the synodic period.")
    ] = None,
    out: Annotated[
        Location | None, Option("-o", "--out", metavar="FILE", help="Write the table as CSV.")
    ] = None,
) -> None:
    """List the best transfer of each type in each launch opportunity."""
    from tradespace.analysis import opportunities as report
    from tradespace.store.datasets import as_dataset

    table = report.opportunities(as_dataset(folder), minimize, maximize, parse_at(at), separation)
    _print_or_write(table, report.describe_opportunities(table), folder, out)


def trajectory(
    folder: Folder,
    file: Annotated[Location, Argument(metavar="FILE", help="Ends in .oem, .opm or .csv.")],
    at: At = None,
    step: Annotated[
        str | None,
        Option(
            metavar="TIME",
            help="The time between states. Default: 1d, or 1min about a body, or less if needed.",
        ),
    ] = None,
    epoch: Annotated[
        str | None, Option(metavar="DATE", help="The date of the burn, periapsis or entry.")
    ] = None,
    duration: Annotated[
        str | None,
        Option(metavar="TIME", help="The time span of a trajectory about a body. Default: 1d."),
    ] = None,
    dynamics: Annotated[
        str | None,
        Option(
            metavar="KIND", help="`integrated` converges the trajectory in the full force model."
        ),
    ] = None,
    study: SourceStudy = None,
    overwrite: Overwrite = False,
) -> None:
    """Export the trajectory of the best cell, or of a chosen one."""
    from tradespace import api
    from tradespace.export.events import describe_events

    timing = {"step": step, "epoch": epoch, "duration": duration, "dynamics": dynamics}
    rows = api.trajectory(folder, file, at=parse_at(at), study=study, overwrite=overwrite, **timing)
    for line in describe_events(rows.attrs.get("events", ())):
        say(line)
    emit([str(file)])


def study(
    folder: Folder,
    at: At = None,
    best: Annotated[
        bool, Option("--best", help="Print the best cell, among those that match --at.")
    ] = False,
    around: Annotated[
        int | None,
        Option(min=1, max=10_000, metavar="DAYS", help="Sweep a cell's dates this far each way."),
    ] = None,
    study: SourceStudy = None,
) -> None:
    """Print the study that made a result, or one cell of it as a study."""
    from tradespace.analysis.cell import Cell, model_of_result, resolve_source_study
    from tradespace.analysis.selection import best_cell, cut_at
    from tradespace.export import written
    from tradespace.store.datasets import lazy
    from tradespace.store.result import Result
    from tradespace.study.syntax.document import read_study

    result, source = Result.open(folder), None if study is None else read_study(study)
    one_cell = bool(at or best or around)
    dataset = lazy(result, result.survey(verify=False), partial=not one_cell)
    behind = resolve_source_study(dataset, study)
    if not one_cell:
        emit([written.as_yaml(written.whole_study(dataset, source))])
        return
    model_of_result(dataset)
    cell = Cell(best_cell(cut_at(dataset, parse_at(at))).compute(), behind)
    emit([written.as_yaml(written.cell_study(cell, source, around))])


def export(
    folder: Folder,
    file: Annotated[Location, Argument(metavar="FILE", help="Ends in .csv, .parquet or .nc.")],
    overwrite: Overwrite = False,
) -> None:
    """Write a result as one CSV, Parquet or NetCDF file."""
    from tradespace.store import export as writers
    from tradespace.store.result import Result

    writers.export(Result.open(folder), file, overwrite)
    emit([str(file)])
