"""Submits a study's unfinished shards to Slurm, in as many array jobs as the size limit needs."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

from tradespace.errors import RunError, StudyError, note, some
from tradespace.formatting import ranges_text
from tradespace.jobs import frozen, frozen_plugins, slurm
from tradespace.jobs.frozen import Queued, Submission
from tradespace.jobs.stream import Job
from tradespace.store import folder as folders
from tradespace.store.paths import Location

_FIRST_PAUSE, _MAX_PAUSE = 5.0, 60.0  # seconds between polls of the controller
_MAX_FAILED_POLLS = 20


def in_queue(folder: Location) -> list[Queued]:
    """The shards that Slurm still has, or none (with a note) if Slurm does not answer.

    That is not an error, since a shard that runs twice only wastes time.
    """
    try:
        return frozen.queued(folder)
    except RunError as error:
        note(f"Slurm's queue could not be checked for this folder's shards, since {error}")
        return []


def describe_queue(tasks: Sequence[Queued]) -> list[str]:
    states = {
        "Running": lambda state: state != "PENDING",
        "Queued ": lambda state: state == "PENDING",
    }
    return [
        f"{label}  shards {ranges_text(sorted({task.shard for task in chosen}))} of "
        f"{chosen[0].submission.shards}, in Slurm job {_job_ids(chosen)}"
        for label, is_in in states.items()
        if (chosen := [task for task in tasks if is_in(task.state)])
    ]


def _job_ids(tasks: Sequence[Queued]) -> str:
    return some(sorted({task.submission.job for task in tasks}), 20)


def require_compatible(tasks: Sequence[Queued], shards: int, overwrite: bool) -> None:
    """Refuse to overwrite a folder, or change its shard count, while it has shards in the queue."""
    if tasks and (overwrite or any(task.submission.shards != shards for task in tasks)):
        same = "" if overwrite else f", or use --shards {tasks[0].submission.shards}"
        raise StudyError(
            f"Slurm job {_job_ids(tasks)} is still queued or running in this folder. Wait for it, "
            f"or end it with scancel{same}."
        )


def unfinished_shards(job: Job, shards: int) -> list[int]:
    """The shards with tasks left to compute. Merging pieces is too little work to queue for."""
    intact = job.result.survey(verify=True).sound
    return [
        shard
        for shard in range(shards)
        if not all(map(job.has_piece, job.unfinished(intact, shard, shards)))
    ]


@dataclass(frozen=True)
class ArrayJobs:
    """The Slurm array jobs that run `shards` out of `count`, at most `at_once` at a time."""

    job: Job
    shards: Sequence[int]
    count: int
    at_once: int | None
    options: Sequence[str]

    def commands(self, size: int) -> Iterator[tuple[int, Sequence[int], Path, list[str]]]:
        """Write the job scripts, and yield the description of each array of up to `size` tasks.

        That is the shard of its task 0, its task indices, its script and its sbatch command.
        """
        folder, chunk_cells = self.job.result.folder, self.job.plan.chunk_cells
        plugins = frozen_plugins.freeze(folders.job_folder(folder), self.job.plan.study.plugins)
        frozen.write_script(folder, 0, self.count, chunk_cells, plugins)
        for first, members in groupby(self.shards, lambda shard: shard - shard % size):
            script = frozen.write_script(folder, first, self.count, chunk_cells, plugins)
            for indices in slurm.within_array_text([shard - first for shard in members]):
                command = slurm.sbatch_command(script, indices, self.at_once, self.options)
                yield first, indices, script, command

    def submit(self, size: int, claimed_now: bool, announce: Callable[[str], object]) -> None:
        """Submit and log each array.

        If Slurm refuses the first, and the folder was `claimed_now` for this submission, the claim
        is released.
        """
        folder, previous = self.job.result.folder, None
        for first, indices, _, command in self.commands(size):
            # A throttle applies to a single array, so the arrays must run one after another.
            if previous and self.at_once:
                command.insert(-1, f"--dependency=afterany:{previous}")
            try:
                previous, cluster = slurm.submit(command, announce)
            except RunError as error:
                if previous:
                    raise RunError(
                        f"{error} The shards below {first + indices[0]} were accepted; submit "
                        "again for the rest."
                    ) from None
                if claimed_now and not isinstance(error, slurm.NoAnswerError):
                    folders.release(folder)
                raise
            frozen.record(folder, Submission(previous, cluster, first, self.count))


def wait_for(folder: Location) -> None:
    """Poll Slurm about one array at a time, at growing intervals, until none is in the queue."""
    ended: set[Submission] = set()
    pause, failed_polls = _FIRST_PAUSE, 0
    while array := next(
        (entry for entry in frozen.submissions(folder) if entry not in ended), None
    ):
        try:
            if not slurm.queued_tasks(array.job, array.cluster):
                ended.add(array)
                continue
            failed_polls = 0
        except RunError as error:
            failed_polls += 1
            if failed_polls == _MAX_FAILED_POLLS or "did not answer: [Errno" in str(error):
                raise RunError(
                    f"{error} The job continues; follow it with `tradespace status`."
                ) from None
        time.sleep(pause)
        pause = min(1.5 * pause, _MAX_PAUSE)
