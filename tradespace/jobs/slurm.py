"""Wraps Slurm's commands, to read the array size limit, submit an array and query the queue."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from itertools import zip_longest
from pathlib import Path

from tradespace.errors import RunError, StudyError
from tradespace.formatting import ranges_text

USUAL_ARRAY_SIZE = 1001
_TIMEOUT = 60  # seconds for an answer from the controller
_SUBMITTED = re.compile(r"(?:Submitted batch job )?([0-9]+)(?:(?:;| on cluster )(\S+))?")
# Slurm limits --array to 4096 characters, and a throttle needs some of them.
_MAX_ARRAY_TEXT = 4096 - 16
_CLUSTERS = re.compile(r"(?:-M|--clusters?(?:=|$))(.*)")
_BUSY = re.compile("Socket timed out|Unable to contact slurm controller|Zero Bytes were")
# Slurm sets these variables only for a job that asks for them, so a new job would otherwise inherit
# them from an interactive one.
_NOT_INHERITED = ("SLURM_CPUS_PER_TASK", "SLURM_TRES_PER_TASK")


class NoAnswerError(RunError):
    """The controller did not answer a submission, so the job may or may not be queued."""


def require_sbatch() -> None:
    if shutil.which("sbatch") is None:
        raise RunError(
            "sbatch is not on the PATH. Submit from a Slurm login node, or use --dry-run to write "
            "the job without submitting it."
        )


def checked_options(options: Sequence[str]) -> list[str]:
    """Refuse sbatch options that tradespace sets, and drop --quiet, which would hide the job ID."""
    if any(option.startswith(("--array", "-a", "--wrap")) for option in options):
        raise StudyError(
            "tradespace sets the array and the script itself. Use --shards, "
            "and --at-once to throttle."
        )
    return [option for option in options if option not in ("--quiet", "-Q")]


def _clusters(options: Sequence[str]) -> list[str]:
    """The clusters that these options, or else the environment, would send a job to."""
    named = os.environ.get("SBATCH_CLUSTERS") or os.environ.get("SLURM_CLUSTERS", "")
    for option, following in zip_longest(options, options[1:], fillvalue=""):
        if match := _CLUSTERS.fullmatch(option):
            named = match[1] or following
    return [name for name in named.split(",") if name]


def array_size(options: Sequence[str] = ()) -> int:
    """The most tasks that one array may have, on every cluster that these options could select."""
    sizes = []
    for where in [[f"--clusters={name}"] for name in _clusters(options)] or [[]]:
        try:
            config = _query("scontrol", *where, "show", "config")
        except RunError:
            config = ""
        limits = re.findall(r"(?:MaxArraySize *= *|max_array_tasks=)([0-9]+)", config)
        sizes.append(min(map(int, limits), default=USUAL_ARRAY_SIZE))
    if min(sizes) == 0:
        raise RunError("this cluster has job arrays turned off. Run each --shard as its own job.")
    return min(sizes)


def within_array_text(indices: Sequence[int]) -> Iterator[Sequence[int]]:
    """Split ascending task indices into groups short enough for Slurm's --array option."""
    if len(ranges_text(indices)) <= _MAX_ARRAY_TEXT:
        yield indices
    else:
        yield from within_array_text(indices[: len(indices) // 2])
        yield from within_array_text(indices[len(indices) // 2 :])


def sbatch_command(
    script: Path, indices: Sequence[int], at_once: int | None, options: Sequence[str]
) -> list[str]:
    command = ["sbatch", f"--array={ranges_text(indices)}{f'%{at_once}' if at_once else ''}"]
    if "\\" not in (home := str(script.parent)):  # A backslash would turn off Slurm's % patterns.
        command.append(f"--output={home.replace('%', '%%')}/shard-%A-%a.log")
    return [*command, *options, str(script)]


def require_acceptable(options: Sequence[str]) -> None:
    """Check sbatch options with --test-only, which queues nothing."""
    tried = subprocess.run(["sbatch", *options, "--test-only", "--wrap=true"], capture_output=True)
    if tried.returncode:
        cause = " ".join(tried.stderr.decode(errors="replace").split())
        if _BUSY.search(cause):
            raise RunError(f"Slurm's controller did not answer: {cause}. Try again later.")
        raise RunError(f"sbatch refused the job: {cause}. Correct its options.")


def submit(command: Sequence[str], announce: Callable[[str], object]) -> tuple[int, str | None]:
    """Run sbatch, and return the job ID and the cluster's name, if Slurm gives one.

    Only a job ID in the reply counts as proof that the job was accepted.
    """
    environment = {name: value for name, value in os.environ.items() if name not in _NOT_INHERITED}
    with tempfile.TemporaryFile("w+", errors="replace") as reply:
        with subprocess.Popen(
            command,
            stdout=reply,
            stderr=subprocess.PIPE,
            text=True,
            errors="replace",
            env=environment,
        ) as sbatch:
            busy = False
            # Errors are shown at once, since sbatch may retry for minutes.
            for line in sbatch.stderr or ():
                print(line, end="", file=sys.stderr, flush=True)
                busy |= bool(_BUSY.search(line))
        reply.seek(0)
        lines = [line.strip() for line in reply]
    for line in lines:
        announce(line)
    for match in filter(None, map(_SUBMITTED.fullmatch, reversed(lines))):
        return int(match[1]), match[2]
    if busy:
        raise NoAnswerError(
            "Slurm's controller did not answer, so the job may be queued all the same. Its files "
            "are kept. Look for it with `squeue --me`, and submit again only if it is not there."
        )
    raise RunError("sbatch refused the job, for the reason above. Correct its options.")


def queued_tasks(job: int, cluster: str | None) -> list[tuple[int, str]]:
    """The index and state of each task of this array that has not ended.

    squeue is given one job, since with several it loads the cluster's whole job table.
    """
    where = [f"--clusters={cluster}"] if cluster else []
    listing = "--noheader", "--array", "--format=%F %K %T", f"--jobs={job}"
    try:
        reply = _query("squeue", *where, *listing, "--states=all")
    except RunError as error:
        # squeue says this of a single job that has left its records.
        if "Invalid job id" in str(error):
            return []
        raise
    rows = re.findall(r"^\s*([0-9]+) ([0-9]+) (\w+)\s*$", reply, re.MULTILINE)
    return [
        (int(k), state) for job_id, k, state in rows if int(job_id) == job and state not in _ENDED
    ]


_ENDED = (
    *("COMPLETED", "CANCELLED", "FAILED", "TIMEOUT", "PREEMPTED", "NODE_FAIL", "BOOT_FAIL"),
    *("DEADLINE", "OUT_OF_MEMORY", "REVOKED"),
)


def _query(*command: str) -> str:
    """Run a Slurm command, and return its output.

    The user's SQUEUE_ variables are removed, since they filter even a listing of named jobs.
    """
    environment = {
        name: value for name, value in os.environ.items() if not name.startswith("SQUEUE_")
    }
    try:
        reply = subprocess.run(
            command, capture_output=True, text=True, timeout=_TIMEOUT, env=environment
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise RunError(f"{command[0]} did not answer: {error}") from None
    if reply.returncode:
        raise RunError(f"{command[0]} failed: {' '.join(reply.stderr.split())}")
    return reply.stdout
