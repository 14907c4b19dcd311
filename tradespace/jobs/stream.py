"""Runs a study into a folder, computing only the parts that the folder lacks.

There are no locks. Every file is a pure function of the study and is created atomically,
so two processes that take the same task at worst duplicate the work.
"""

import errno
import threading
import time
from collections.abc import Callable, Iterator, Set
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from tradespace.engine import capacity
from tradespace.engine.executor import Executor, Threads
from tradespace.engine.plan import Plan, Task
from tradespace.engine.tiling import Tiling
from tradespace.errors import RunError, StudyError, collecting_notes
from tradespace.jobs.disk import require_disk
from tradespace.native.runtime.schedule import Arrays
from tradespace.search.plans import plan_for
from tradespace.store import files, folder, manifest, parts, pieces, remarks
from tradespace.store.manifest import Manifest
from tradespace.store.numbers import PartNumbers
from tradespace.store.paths import Location
from tradespace.store.remarks import remarks_of
from tradespace.store.result import Result, Summary
from tradespace.study.study import omits_targets

# The arguments are a stage's name, its finished tasks and its total tasks.
Progress = Callable[[str, int, int], None]


@dataclass(frozen=True)
class Writer:
    """Computes one task and writes its file. It is small, so it can be sent to a Dask worker.

    A thread holds one of the `cores` while it computes, and not while it waits for a write.
    """

    folder: Location
    identity: str
    cores: AbstractContextManager[object] = field(default_factory=nullcontext)

    def __call__(self, plan: Plan, task: Task) -> None:
        with self.cores:
            result = plan.compute(task)
            if plan.pieces.count == 1:
                path, data = self._encoded(plan, task.part, result)
                result = {}  # Only the encoded part is held during the write.
        if plan.pieces.count == 1:
            files.write(path, data)
            return
        try:
            pieces.write(self.folder, self.identity, task, result)
        except FileNotFoundError:
            # If the part exists, another process finished it and removed the pieces' folder.
            if not self._result(plan).part_path(task.part).exists():
                raise

    def conclude(self, plan: Plan, task: Task, progress: Progress | None = None) -> None:
        """Merge a part's pieces and write the part, unless a piece is still missing.

        Every shard tries this, so the last one to finish writes the part.
        """
        merged: Arrays = {}
        for piece in range(plan.pieces.count):
            if (
                findings := pieces.read(self.folder, self.identity, Task(task.part, piece))
            ) is None:
                return
            merged = plan.merge(merged, findings) if piece else findings
            if progress:
                progress("Merging", piece, plan.pieces.count)
        files.write(*self._encoded(plan, task.part, plan.conclude(task.part, merged)))
        if progress:
            progress("Merging", plan.pieces.count, plan.pieces.count)

    def _result(self, plan: Plan) -> Result:
        return Result(self.folder, Manifest(self.identity, plan.layout, plan.parts, versions={}))

    def _encoded(self, plan: Plan, part: int, arrays: Arrays) -> tuple[Location, memoryview]:
        """A part's path and contents. A front's shape is first put in the manifest."""
        result = self._result(plan)
        if plan.open_ended:
            layout = plan.layout_of(arrays)
            manifest.set_shape(self.folder, layout.shape)
            whole = Tiling(layout.shape, layout.shape)
            result = Result(self.folder, replace(result.manifest, layout=layout, parts=whole))
        return result.part_path(part), parts.encode(result.manifest, part, arrays)


@dataclass(frozen=True)
class Job:
    """A plan, and the folder that has been claimed for it."""

    plan: Plan
    result: Result

    @classmethod
    def proposed(cls, plan: Plan, path: Location, overwrite: bool) -> "Job":
        """Check a plan against the folder and the free disk space, without writing anything.

        If the folder already holds this study, the job takes the chunk size that is stored there.
        """
        study = plan.study
        folder.check_usable(path, overwrite)
        stored = (
            None if overwrite else folder.check_same_study(path, study.fingerprint, study.record)
        )
        if stored and stored["chunk_cells"] != plan.chunk_cells:
            plan = plan_for(study, stored["chunk_cells"])
        result = Result(
            path, Manifest(study.fingerprint, plan.layout, plan.parts, plan.chunk_cells)
        )
        if isinstance(path, Path):
            share = 1.0 - (len(result.present()) if stored else 0) / plan.parts.count
            freed = folder.size_of_parts(path) if overwrite else 0
            require_disk(plan, result.manifest, path, share, freed)
        return cls(plan, result)

    @classmethod
    def begin(cls, plan: Plan, path: Location, overwrite: bool) -> "Job":
        """Check the plan, and only then delete any old result and claim the folder."""
        job, study = cls.proposed(plan, path, overwrite), plan.study
        if overwrite:
            folder.clear(path)
        folder.claim(path, job.result.manifest)
        stored = folder.check_same_study(path, study.fingerprint, study.record)
        # Another run has just claimed the folder, with a different chunk size.
        if stored and stored["chunk_cells"] != job.plan.chunk_cells:
            return cls.begin(plan, path, overwrite=False)
        return job

    @property
    def stored(self) -> Result:
        """The result as it is on disk. A Pareto front's shape differs from the planned one."""
        return Result.open(self.result.folder) if self.plan.open_ended else self.result

    def unfinished(self, intact: Set[int], shard: int, shards: int) -> Iterator[Task]:
        """The shard's tasks whose parts are not among the `intact` ones."""
        return (task for task in self.plan.tasks(shard, shards) if task.part not in intact)

    def has_piece(self, task: Task) -> bool:
        """Whether this task's findings are already on disk."""
        several = self.plan.pieces.count > 1
        return (
            several
            and pieces.read(self.result.folder, self.result.manifest.identity, task) is not None
        )

    def run(
        self, executor: Executor, shard: int = 0, shards: int = 1, progress: Progress | None = None
    ) -> Summary:
        """Run a shard's unfinished tasks, write the parts they complete, and return a summary."""
        plan, result = self.plan, self.result
        shard_parts = (
            None if shards == 1 else PartNumbers(task.part for task in plan.tasks(shard, shards))
        )
        intact = result.survey(verify=True, numbers=shard_parts).sound

        def pending() -> Iterator[Task]:
            """The tasks left, as an iterator, since a list of them might not fit in memory."""
            tasks = self.unfinished(intact, shard, shards)
            return (task for task in tasks if not self.has_piece(task)) if resuming else tasks

        total, resuming = len(plan.task_positions(shard, shards)), pieces.count(result.folder) > 0
        left = sum(1 for _ in pending()) if intact or resuming else total
        if left and isinstance(executor, Threads):
            needed = capacity.streaming(plan, executor.count)
            capacity.require_memory(
                needed, "this run", "Use fewer threads or a smaller chunk size."
            )
            plan.compile()
        done, computed, start = total - left, 0, time.perf_counter()

        def count(task: Task, _: None) -> None:
            nonlocal done, computed
            done, computed = done + 1, computed + plan.cells_of(task)
            if progress:
                progress("Running", done, total)

        writer = Writer(result.folder.absolute(), result.manifest.identity)
        try:
            if left:
                if progress:
                    progress("Running", done, total)
                if result.is_local or plan.reduction or not isinstance(executor, Threads):
                    executor.run(plan, writer, pending(), count)
                else:  # Twice the threads keep the cores busy during the uploads.
                    limited = replace(writer, cores=threading.Semaphore(executor.count))
                    Threads(2 * executor.count).run(plan, limited, pending(), count)
            if ready := self._parts_with_every_piece():
                ready &= {task.part for task in self.unfinished(intact, shard, shards)}
                # Merging a Pareto front can be slow, but only a local thread can update the
                # progress bar.
                merge_progress = (
                    progress if plan.open_ended and isinstance(executor, Threads) else None
                )
                conclude = partial(writer.conclude, progress=merge_progress)
                executor.run(plan, conclude, [Task(p, 0) for p in ready], lambda *_: None)
        except OSError as error:
            full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
            raise RunError(
                f"cannot write to {result.folder}: {error.strerror or error}. "
                "Finished parts are kept. "
                f"{'Free some space' if full else 'Fix the cause'}, and run again to resume."
            ) from None
        seconds = time.perf_counter() - start
        result, all_present = self.stored, len(result.present()) == plan.parts.count
        summary = result.survey(verify=False, numbers=None if all_present else shard_parts).summary
        if summary.complete:
            folder.sweep(result.folder)
        return replace(summary, computed=computed, seconds=seconds)

    def _parts_with_every_piece(self) -> set[int]:
        """Find them by one listing, so that a thousand shards do not each read every piece."""
        if (needed := self.plan.pieces.count) == 1:
            return set()
        stored = pieces.count_by_part(self.result.folder).items()
        return {part for part, count in stored if count >= needed and part < self.plan.parts.count}

    def merge(self) -> None:
        """Write each part that has all its pieces, in case no shard saw them all."""
        intact = self.result.survey(verify=False).sound
        writer = Writer(self.result.folder.absolute(), self.result.manifest.identity)
        for part in (part for part in self._parts_with_every_piece() if part not in intact):
            writer.conclude(self.plan, Task(part, 0))
        if len(self.result.present()) == self.plan.parts.count:
            folder.sweep(self.result.folder)

    def finish(self) -> list[Location]:
        """Check a complete result for misleading values, draw its plots, and store its notes.

        Returns the paths of the plots.
        """
        study, drawn, targets = self.plan.study, [], {}
        with collecting_notes() as notes:
            if study.may_need_cautions or study.stated_objectives:
                from tradespace.reports import cautions
                from tradespace.store.datasets import as_dataset

                cautions.note_result(dataset := as_dataset(self.result.folder), study)
                cautions.note_own_objective(dataset, study)
            if study.plots:
                from tradespace.plots.output import draw_study_plots

                drawn = draw_study_plots(self.stored, study)
        if omits_targets(study.record):
            from tradespace.analysis.ranking import best_targets
            from tradespace.store.datasets import as_dataset

            targets = best_targets(as_dataset(self.result.folder), study)
        kept = remarks_of(study, notes, targets)
        remarks.write(self.result.folder, self.result.manifest.identity, kept)
        return drawn


def parse_shard(text: str) -> tuple[int, int]:
    """Parse "K/N" as a shard's number and the number of shards."""
    shard, _, shards = text.strip().partition("/")
    if not (
        shard.isdecimal() and shards.isdecimal() and len(text) < 30 and int(shard) < int(shards)
    ):
        raise StudyError(f"'{text}' is not a shard. Write K/N with K from 0 to N − 1, such as 0/8.")
    return int(shard), int(shards)
