"""The functions behind `import tradespace as ts`."""

import inspect
import numbers
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, overload

from tradespace.engine.collect import collect
from tradespace.engine.executor import Executor, Threads
from tradespace.engine.plan import Plan
from tradespace.errors import StudyError, collecting_notes_silently, note
from tradespace.garbage import rare_collections
from tradespace.jobs.prepare import prepare
from tradespace.lazy import Lazy
from tradespace.models.declaration import Model
from tradespace.native.runtime.ranges import assuming
from tradespace.native.threads import available
from tradespace.plugins import loading
from tradespace.search.plans import plan_for
from tradespace.store.paths import Location, Name, located
from tradespace.study.axes.arrays import add_arrays
from tradespace.study.resolve import resolve
from tradespace.study.syntax.document import Document, from_mapping, read_study

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from tradespace.store import result as stored
    from tradespace.viewer import running
else:
    pd, xr, stored = Lazy("pandas"), Lazy("xarray"), Lazy("tradespace.store.result")
    running = Lazy("tradespace.viewer.running")

StudyLike = str | Path | Mapping[str, Any]
Plugins = str | Path | Sequence[str | Path] | None


@overload
def run(
    study: StudyLike,
    out: None = None,
    *,
    threads: int | None = None,
    client: Any = None,
    chunk_cells: int | None = None,
    plugins: Plugins = None,
) -> "xr.Dataset": ...
@overload
def run(
    study: StudyLike,
    out: Name,
    *,
    threads: int | None = None,
    client: Any = None,
    chunk_cells: int | None = None,
    plugins: Plugins = None,
    overwrite: bool = False,
    shard: tuple[int, int] | None = None,
    storage_options: Mapping[str, Any] | None = None,
) -> "stored.Summary": ...
def run(
    study: StudyLike,
    out: Name | None = None,
    *,
    threads: int | None = None,
    client: Any = None,
    chunk_cells: int | None = None,
    plugins: Plugins = None,
    overwrite: bool = False,
    shard: tuple[int, int] | None = None,
    storage_options: Mapping[str, Any] | None = None,
) -> "xr.Dataset | stored.Summary":
    """Run a study, given as a YAML file's path or a dict, and return its Dataset.

    With `out`, stream the result to that folder instead, draw its plots and return a summary. If
    the folder holds part of the same study, the run resumes; if it holds another study, pass
    `overwrite`. `client` is a dask.distributed Client to use in place of `threads`. `chunk_cells`
    is the most cells in one task. None of those three changes a computed value.

    `plugins` names the files or modules that define your own functions and models. `out` can
    be a URL such as s3://bucket/name, for which `storage_options` are passed to fsspec.
    `shard=(k, n)` computes only shard k of n, counting from 0.
    """
    loading.load(plugins)
    executor, (number, shards) = _executor(threads, client), _checked_shard(shard, overwrite)
    if out is None and (shards > 1 or storage_options):
        raise StudyError("`shard` and `storage_options` need `out`. Give the result's folder.")
    folder = None if out is None else located(out, storage_options)
    with rare_collections():
        plan = prepare(read_study(study), _positive_integer("chunk_cells", chunk_cells))
        if folder is None:
            return _run_in_memory(plan, executor)
    from tradespace.jobs.stream import Job

    job = Job.begin(plan.for_shards(shards), folder, overwrite)
    summary = job.run(executor, number, shards)
    if summary.complete or shards == 1:
        job.finish()
    return summary


def load(
    path: Name,
    *,
    chunks: Any = None,
    partial: bool = False,
    storage_options: Mapping[str, Any] | None = None,
) -> "xr.Dataset":
    """Read a result, from a folder or a URL, as a Dataset.

    With `chunks`, the Dataset is lazy and backed by Dask; `{}` gives one chunk for each part file.
    An incomplete result is refused unless `partial` is set, which gives the missing cells the
    status `not_computed`. `storage_options` are passed to fsspec.
    """
    from tradespace.store import datasets

    return datasets.load(located(path, storage_options), chunks, partial)


def save(
    dataset: "xr.Dataset",
    path: Name,
    *,
    overwrite: bool = False,
    storage_options: Mapping[str, Any] | None = None,
) -> None:
    """Write a result, or any selection from one that keeps its `status`, to a folder or a URL."""
    from tradespace.store import saving

    saving.save(dataset, located(path, storage_options), overwrite)


def period(
    result: "xr.Dataset | Name",
    *,
    days: int,
    minimize: str | None = None,
    maximize: str | None = None,
    fixed_arrival: bool = False,
    at: Mapping[str, Any] | None = None,
    plugins: Plugins = None,
) -> "pd.DataFrame":
    """Find the best launch period, and return its daily targets.

    The period is the run of `days` consecutive departure days whose worst day is best. `result` is
    a porkchop or a tour, or its folder. Each day uses its own best arrival date, unless
    `fixed_arrival` is set. `at` chooses a value on every axis that is not a date.
    """
    from tradespace.analysis.period import launch_period
    from tradespace.store.datasets import as_dataset

    loading.load(plugins)
    return launch_period(as_dataset(result), days, minimize, maximize, fixed_arrival, at or {})


def opportunities(
    result: "xr.Dataset | Name",
    *,
    minimize: str | None = None,
    maximize: str | None = None,
    at: Mapping[str, Any] | None = None,
    separation: float | str | None = None,
    plugins: Plugins = None,
) -> "pd.DataFrame":
    """List the best transfer of each type in each launch opportunity of a long porkchop.

    A transfer is listed if no better one of its type departs within `separation` days of it. The
    default is half the synodic period for two planets, and otherwise half a year. `at` chooses a
    value on every axis except the dates, `revolutions` and `branch`.
    """
    from tradespace.analysis import opportunities as report
    from tradespace.store.datasets import as_dataset

    loading.load(plugins)
    return report.opportunities(as_dataset(result), minimize, maximize, at or {}, separation)


def trajectory(
    result: "xr.Dataset | Name",
    path: Name | None = None,
    *,
    at: Mapping[str, Any] | None = None,
    step: Any = None,
    epoch: Any = None,
    duration: Any = None,
    study: StudyLike | None = None,
    overwrite: bool = False,
    dynamics: str | None = None,
    plugins: Plugins = None,
) -> "pd.DataFrame":
    """Return the states along the trajectory of a result's best cell.

    `at` restricts the cells among which the best is chosen. If `path` is given, the states are also
    written there, as a CCSDS OEM or OPM, or as CSV. With no `step`, they are a day apart, or a
    minute apart on a trajectory about one body, and closer wherever interpolation needs it. A
    trajectory about one body lasts `duration`, one day by default, and needs the `epoch` of its
    burn, periapsis or entry. Pass `study` only if an error message asks for it.

    `dynamics="integrated"` converges a patched-conic porkchop's or tour's cell by numerical
    integration of the full force model. An integrated trajectory lists its burns and periapses in
    `attrs["events"]`.
    """
    from tradespace.analysis.cell import Cell, model_of_result, resolve_source_study
    from tradespace.analysis.selection import best_cell, cut_at
    from tradespace.export import trajectory as report
    from tradespace.store.datasets import as_dataset
    from tradespace.store.export import check_destination

    loading.load(plugins)
    if file := None if path is None else located(path):
        report.check_format(file)
    dataset = as_dataset(result)
    source = resolve_source_study(dataset, study)
    model_of_result(dataset)
    cell = Cell(best_cell(cut_at(dataset, at or {})), source)
    cell_path = report.trajectory_of(cell, epoch, dynamics)
    if cell.status != "ok":
        note(f"This cell is not feasible: its status is {cell.status}.")
    states, counts = report.states(cell_path, step, duration)
    if file:
        check_destination(file, located(result) if isinstance(result, Name) else None, overwrite)
        report.write(cell, cell_path, states, counts, file)
    return states


def report(
    result: "xr.Dataset | Name",
    path: Name = "review.html",
    *,
    days: int | None = None,
    at: Mapping[str, Any] | None = None,
    title: str | None = None,
    study: StudyLike | None = None,
    dynamics: str | None = None,
    plugins: Plugins = None,
) -> Location:
    """Write a self-contained, printable HTML page for a design review, and return its path.

    The design shown is the best cell among those that `at` selects. The launch period lasts `days`:
    by default 21, or the longest available if that is shorter. Pass `study` only if the page asks
    for it. `dynamics="integrated"` describes a patched-conic design once it is integrated.
    """
    from tradespace.review import write_review

    loading.load(plugins)
    return write_review(result, located(path), days, at or {}, title, study, dynamics)


def view(
    result: "xr.Dataset | Name",
    *,
    port: int | None = None,
    browser: bool | None = None,
    study: StudyLike | None = None,
    plugins: Plugins = None,
) -> "running.Viewer":
    """Start the viewer on a Dataset or a result folder, and return at once.

    In a notebook, the returned object shows the viewer inline. Elsewhere the viewer opens in a
    browser, unless `browser` is false. The object has a `url`, which holds a secret token, and a
    method `close`. The viewer ends with the process, so a script must call its method `wait`.
    """
    if (_positive_integer("port", port or None) or 0) > 65535:
        raise StudyError(f"port={port!r} is impossible. Give a whole number up to 65535.")
    loading.load(plugins)
    if isinstance(result, xr.DataArray):
        raise StudyError("the viewer needs each cell's status. Give the whole Dataset.")
    source = result if isinstance(result, xr.Dataset) else located(result)
    browse = not running.in_notebook() if browser is None else browser
    return running.start(source, study, port or 0, private=True, browse=browse, framed=True)


def status_names(dataset: "xr.Dataset | xr.DataArray") -> "xr.DataArray":
    """Return each cell's `status` as text, such as "ok" or "violates_c3".

    `dataset` is a result, or its `status`. A cell that `where` has masked has empty text.
    """
    from tradespace.analysis import selection

    if not isinstance(dataset, xr.Dataset | xr.DataArray):
        raise StudyError("status_names takes a Dataset. To read a result's folder, call ts.load.")
    return selection.status_names(
        dataset.to_dataset(name="status") if isinstance(dataset, xr.DataArray) else dataset
    )


def model_function(model: Model) -> Callable[..., "xr.Dataset"]:
    """Wrap a model as a function of keyword inputs, such as `ts.porkchop`.

    The function's signature and help text are built from the model's declaration.
    """
    options: tuple[str, ...] = ("body", "tables", "derived", "outputs", "constraints")
    # `sequences` is left out because it needs a `reduce`, which these functions do not take.
    options += tuple(key for key in model.settings if key != "sequences")

    targets = [quantity.name for quantity in model.inputs if quantity.kind == "target"]

    def function(*, threads: int | None = None, **given: Any) -> "xr.Dataset":
        loading.load_installed()
        given = {name: value for name, value in given.items() if value is not None}
        study = {"model": model.name} | {key: given.pop(key) for key in options if key in given}
        bodies = {name: value for name, value in given.items() if name in targets}
        inputs = given | from_mapping(bodies).data
        source = Document(from_mapping(study).data | {"inputs": inputs})

        def evaluate() -> "xr.Dataset":
            return _run_in_memory(plan_for(resolve(source, add_arrays)), _executor(threads, None))

        # A transfer costs too much a cell for its range checks to matter, or to run on bad input.
        return evaluate() if targets else _with_checks_folded(evaluate)

    names = (*(n for n in model.input_by_name if not n.endswith("_k")), *options, "threads")
    function.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
        [inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None) for name in names],
        return_annotation="xr.Dataset",
    )
    function.__name__ = function.__qualname__ = model.name
    function.__module__ = "tradespace"
    function.__doc__ = "\n".join(
        [
            model.summary,
            "",
            "NumPy arrays broadcast by position and DataArrays by name; a Dataset comes back.",
            "",
            *(f"{q.name}: {q.description}{f' ({q.unit})' if q.unit else ''}" for q in model.inputs),
            f"outputs: any of {', '.join(model.output_by_name)}",
        ]
    )
    return function


def _with_checks_folded(evaluate: Callable[[], "xr.Dataset"]) -> "xr.Dataset":
    """Evaluate with large arrays range-checked during the run, and not before it.

    If one fails its check, everything is done again in the usual order, to give the error or note.
    """
    failure = None
    with collecting_notes_silently() as notes, assuming() as assumptions:
        try:
            dataset = evaluate()
        except Exception as error:  # An unchecked value can cause any exception.
            failure = error
    if not assumptions.hold():
        return evaluate()
    for text in notes:
        note(text)
    if failure:
        raise failure
    return dataset


def _run_in_memory(plan: Plan, executor: Executor) -> "xr.Dataset":
    """Run a plan in memory, and warn about results that could mislead."""
    dataset = collect(plan, executor)
    if plan.study.may_need_cautions:
        from tradespace.reports.cautions import note_result

        note_result(dataset, plan.study)
    return dataset


def _executor(threads: int | None, client: Any) -> Executor:
    if client is None:
        return Threads(_positive_integer("threads", threads) or available())
    if not hasattr(client, "nthreads"):
        raise StudyError("client= takes a dask.distributed Client. Pass Client(address).")
    from tradespace.jobs.cluster import Dask

    return Dask(client)


def _checked_shard(shard: Any, overwrite: bool) -> tuple[int, int]:
    if shard is None:
        return 0, 1
    is_pair = isinstance(shard, Sequence) and len(shard) == 2
    if not (
        is_pair and all(isinstance(k, numbers.Integral) for k in shard) and 0 <= shard[0] < shard[1]
    ):
        raise StudyError(f"shard={shard!r} is impossible. Give (k, n), with k from 0 to n − 1.")
    if overwrite and shard[1] > 1:
        raise StudyError("with overwrite, shards would delete each other's work. Use a new folder.")
    return int(shard[0]), int(shard[1])


def _positive_integer(name: str, value: int | None) -> int | None:
    """Check that an optional argument is a positive integer, and return it."""
    if value is not None and not (isinstance(value, numbers.Integral) and value >= 1):
        raise StudyError(f"{name}={value!r} is impossible. Give a whole number, 1 or more.")
    return None if value is None else int(value)
