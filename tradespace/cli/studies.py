"""The commands that check, run or submit a study."""

import os
import shlex
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from tradespace.cli.console import INCOMPLETE, emit, progress_bar, say
from tradespace.errors import RunError, StudyError
from tradespace.store.paths import Location

StudyFile = Annotated[Path, Argument(metavar="STUDY", help="A YAML study file.")]
Out = Annotated[
    Location | None,
    Option(
        "-o",
        "--out",
        metavar="DIR",
        help="The result's folder or URL. Default: results/<study name>.",
    ),
]
Overrides = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Change the study, as in inputs.c3=12. Repeatable."),
]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace the result in the folder.")]
ChunkCells = Annotated[int | None, Option(min=1, metavar="N", help="The most cells in one task.")]


def run(
    study: StudyFile,
    out: Out = None,
    overrides: Overrides = None,
    threads: Annotated[
        int | None, Option(min=1, metavar="N", help="Default: all available cores.")
    ] = None,
    overwrite: Overwrite = False,
    shard: Annotated[
        str, Option(metavar="K/N", help="Run only shard K of N, counting from 0.")
    ] = "0/1",
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    chunk_cells: ChunkCells = None,
) -> None:
    """Run a study into a folder, or resume an interrupted run."""
    try:
        from tradespace.engine.executor import Executor, Threads
        from tradespace.jobs.prepare import prepare
        from tradespace.jobs.stream import Job, parse_shard
        from tradespace.native.threads import available
        from tradespace.reports.summary import describe_rate, describe_summary
        from tradespace.study.syntax.document import read_study

        shard_number, shard_count = parse_shard(shard)
        if overwrite and shard_count > 1:
            raise StudyError(
                "with --overwrite, shards would delete each other's work. Use a new folder."
            )
        plan = prepare(read_study(study, overrides or ()), chunk_cells).for_shards(shard_count)
        with ExitStack() as stack:
            executor: Executor = Threads(threads or available())
            if scheduler:
                from tradespace.jobs.cluster import Dask, connect

                executor = Dask(stack.enter_context(connect(scheduler)))
            job = Job.begin(plan, out or Path("results", study.stem), overwrite)
            summary = job.run(
                executor, shard_number, shard_count, stack.enter_context(progress_bar())
            )
        emit([*describe_summary(summary, job.stored.manifest.layout), describe_rate(summary)])
        if summary.complete:
            _note_and_draw(job)
    except KeyboardInterrupt:
        say("Interrupted. Finished parts are kept; run the study again to resume.")
        raise typer.Exit(INCOMPLETE) from None
    if not summary.complete and shard_count == 1:
        raise typer.Exit(INCOMPLETE)


def check(study: StudyFile, overrides: Overrides = None) -> None:
    """Validate a study, and print its axes, cells and expected size."""
    from tradespace.jobs.disk import estimate
    from tradespace.jobs.prepare import prepare
    from tradespace.native.threads import available
    from tradespace.reports.summary import describe_plan
    from tradespace.study.syntax.document import read_study

    plan = prepare(read_study(study, overrides or ()))
    emit(describe_plan(plan, estimate(plan), available()))


def compile_study(
    study: StudyFile, overrides: Overrides = None, chunk_cells: ChunkCells = None
) -> None:
    """Compile a study's kernels into the code cache, so that later runs start at once."""
    from tradespace.jobs.prepare import prepare
    from tradespace.native.codegen import disk_cache, target
    from tradespace.study.syntax.document import read_study

    plan = prepare(read_study(study, overrides or ()), chunk_cells)
    if (folder := disk_cache.folder()) is None or not os.access(folder, os.W_OK):
        raise RunError(
            "there is no code cache that this user can write. Set NUMBA_CACHE_DIR to a folder of "
            "your own, here and wherever the study will run."
        )
    count = _fill_cache(plan)
    work = f"Compiled {count:,} kernel{'s' * (count > 1)}" if count else "Nothing to compile"
    emit([f"{work} for this CPU ({target.cpu()[0]}). The code cache is {folder}."])


def _fill_cache(plan: Any) -> int:
    from tradespace.jobs.warmup import fill_cache

    with progress_bar():
        return fill_cache(plan)


def submit(
    study: StudyFile,
    shards: Annotated[
        int, Option(min=1, max=1_000_000, metavar="N", help="The number of shards (array tasks).")
    ],
    options: Annotated[
        list[str] | None, Argument(metavar="[-- SBATCH OPTIONS]", help="Passed to sbatch.")
    ] = None,
    out: Out = None,
    overrides: Overrides = None,
    overwrite: Overwrite = False,
    at_once: Annotated[
        int | None, Option(min=1, metavar="N", help="The most shards to run together.")
    ] = None,
    dry_run: Annotated[
        bool, Option("--dry-run", help="Write and print the job; do not submit it.")
    ] = False,
    wait: Annotated[bool, Option("--wait", help="Return when the job has ended.")] = False,
    chunk_cells: ChunkCells = None,
    no_compile: Annotated[
        bool, Option("--no-compile", help="Do not fill the code cache on this machine first.")
    ] = False,
) -> None:
    """Submit a study's unfinished shards as a Slurm array job."""
    from tradespace.jobs import frozen, slurm, submission
    from tradespace.jobs.prepare import prepare
    from tradespace.jobs.stream import Job
    from tradespace.native.codegen import disk_cache
    from tradespace.store.folder import job_folder
    from tradespace.store.manifest import MANIFEST
    from tradespace.study.syntax.document import read_study

    source, folder = read_study(study, overrides or ()), out or Path("results", study.stem)
    plan, options = (
        prepare(source, chunk_cells).for_shards(shards),
        slurm.checked_options(options or ()),
    )
    if dry_run and overwrite:
        raise StudyError("a dry run deletes nothing. Drop --overwrite, or try it in a new folder.")
    if not dry_run:
        slurm.require_sbatch()
    job, queued = Job.proposed(plan, folder, overwrite), submission.in_queue(folder)
    submission.require_compatible(queued, shards, overwrite)
    size = slurm.USUAL_ARRAY_SIZE if dry_run or shards == 1 else slurm.array_size(options)
    claimed_now = overwrite or not (folder / MANIFEST).exists()
    if dry_run:
        folder.mkdir(parents=True, exist_ok=True)
    else:
        if overwrite and (folder / MANIFEST).exists():
            slurm.require_acceptable(options)  # Check the options before deleting the old result.
        job = Job.begin(plan, folder, overwrite)
    if queued:
        emit(submission.describe_queue(queued))
    in_queue = {task.shard for task in queued}
    if unsent := [
        shard for shard in submission.unfinished_shards(job, shards) if shard not in in_queue
    ]:
        frozen.freeze(folder, source, plan.study)
        arrays = submission.ArrayJobs(job, unsent, shards, at_once, options)
        if dry_run:
            commands = list(arrays.commands(size))
            lines = (line for *_, command in commands for line in shlex.join(command).splitlines())
            emit([commands[0][2].read_text("utf-8", "replace"), *(f"# {line}" for line in lines)])
            return
        if not no_compile and disk_cache.folder():
            _fill_cache(job.plan)
        say(f"Submitting {len(unsent)} of {shards} shards. Their logs go to {job_folder(folder)}.")
        arrays.submit(size, claimed_now, lambda reply: emit([reply]))
    else:
        state = (
            "has its unfinished shards in the queue"
            if queued
            else "is complete, or needs only merging"
        )
        emit([f"{folder} {state}: there is nothing to submit."])
    if not dry_run and (wait or not (unsent or queued)):
        if unsent or queued:
            submission.wait_for(folder)
        _finish(job)


def _finish(job: Any) -> None:
    """Merge, verify and report a result whose shards have all ended.

    The last shard normally does this, unless a network file system hid the other shards' files from
    it.
    """
    from tradespace.reports.summary import describe_summary

    job.merge()
    survey = job.stored.survey(verify=True)
    job.result.require_complete(survey)
    emit(describe_summary(survey.summary, job.stored.manifest.layout))
    _note_and_draw(job)


def _note_and_draw(job: Any) -> None:
    for path in job.finish():
        emit([f"Plot     {path}"])


def case(
    model: Annotated[str, Argument(metavar="MODEL")],
    inputs: Annotated[
        list[str] | None, Argument(metavar="NAME=VALUE...", help="As in c3=9.28 or body=mars.")
    ] = None,
    json: Annotated[
        bool, Option("--json", help="Print a JSON list, with one object per case.")
    ] = False,
    plot: Annotated[
        Location | None,
        Option(metavar="FILE", help="Draw the case in 3-D: PNG, SVG, PDF, EPS or HTML."),
    ] = None,
    show: Annotated[
        bool, Option("--show", help="Open the picture in a window, to rotate.")
    ] = False,
) -> None:
    """Report one case of a model in full."""
    from dataclasses import replace

    from tradespace.reports import case as report
    from tradespace.reports.catalogue import model_named

    study = report.read_arguments(model_named(model), inputs or ())
    if plot:
        from tradespace.plots.request.resolve import check_format

        check_format(plot)
    window = _window() if show else None
    cases = report.evaluate(study)
    emit([report.as_json(cases)] if json else report.as_report(study, cases))
    if study.may_need_cautions:
        from tradespace.engine.collect import collect
        from tradespace.engine.executor import Threads
        from tradespace.reports.cautions import note_result
        from tradespace.search.plans import plan_for

        note_result(collect(plan_for(study), Threads(1)), study)
    if not (plot or show):
        return
    from tradespace.plots import output
    from tradespace.plots.backends import matplotlib
    from tradespace.plots.kinds.scene import picture_of_cases

    full_cases = report.evaluate(replace(study, outputs=report.every_output(study)))
    scene = picture_of_cases(study.model, study.setting, full_cases, study.dims)
    if plot:
        output.save(scene, plot)
        say(f"Drew {plot}")
    if window is not None:
        from matplotlib import pyplot

        matplotlib.on_figure(window, scene)
        pyplot.show()


def _window() -> Any:
    """Open a Matplotlib figure, or raise a StudyError if there is no interactive backend."""
    from matplotlib import pyplot

    figure = pyplot.figure(layout="constrained")
    if figure.canvas.required_interactive_framework is None:
        raise StudyError("--show needs a display, and Tk or Qt. Use --plot FILE.html instead.")
    return figure
