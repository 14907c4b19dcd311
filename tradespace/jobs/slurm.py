"""Slurm's commands: its limit on arrays, submitting one, and what is still in its queue."""

import os
import re
import shutil
import subprocess
from collections.abc import Callable, Collection, Sequence
from pathlib import Path

from tradespace.errors import RunError, StudyError
from tradespace.reports.text import runs_text

USUAL_ARRAY_SIZE = 1001
_PATIENCE = 60  # seconds for an answer from the controller
_SUBMITTED = re.compile(r"(?:Submitted batch job )?([0-9]+)(?:(?:;| on cluster )(\S+))?")


def require_sbatch() -> None:
    if shutil.which("sbatch") is None:
        raise RunError(
            "sbatch is not on the PATH. Submit from a Slurm login node, or use --dry-run to write "
            "the job without submitting it."
        )


def checked_options(options: Sequence[str]) -> list[str]:
    """Without --quiet, which would hide the job's number."""
    if any(option.startswith(("--array", "-a", "--wrap")) for option in options):
        raise StudyError(
            "tradespace sets the array and the script itself. Use --shards, "
            "and --at-once to throttle."
        )
    return [option for option in options if option not in ("--quiet", "-Q")]


def array_size() -> int:
    """How many tasks one array may have, numbered from 0."""
    try:
        config = _ask("scontrol", "show", "config")
    except RunError:
        return USUAL_ARRAY_SIZE
    limits = re.findall(r"(?:MaxArraySize *= *|max_array_tasks=)([0-9]+)", config)
    if (size := min(map(int, limits), default=USUAL_ARRAY_SIZE)) == 0:
        raise RunError("this cluster has job arrays turned off. Run each --shard as its own job.")
    return size


def sbatch_command(
    script: Path, indices: Sequence[int], at_once: int | None, options: Sequence[str]
) -> list[str]:
    command = ["sbatch", f"--array={runs_text(indices)}{f'%{at_once}' if at_once else ''}"]
    if "\\" not in (home := str(script.parent)):  # a backslash turns Slurm's % patterns off
        command.append(f"--output={home.replace('%', '%%')}/shard-%A-%a.log")
    return [*command, *options, str(script)]


def require_acceptable(options: Sequence[str]) -> None:
    """Try the options on a job that is never queued."""
    tried = subprocess.run(["sbatch", *options, "--test-only", "--wrap=true"], capture_output=True)
    if tried.returncode:
        cause = " ".join(tried.stderr.decode(errors="replace").split())
        raise RunError(f"sbatch refused the job: {cause}. Correct its options.")


def submit(command: Sequence[str], announce: Callable[[str], object]) -> tuple[int, str | None]:
    """The job's number, which alone shows that it was taken, and its cluster if Slurm names one."""
    reply = subprocess.run(command, stdout=subprocess.PIPE, text=True, errors="replace").stdout
    lines = [line.strip() for line in reply.splitlines()]
    for line in lines:
        announce(line)
    for match in filter(None, map(_SUBMITTED.fullmatch, reversed(lines))):
        return int(match[1]), match[2]
    raise RunError("sbatch refused the job, for the reason above. Correct its options.")


def queued_tasks(jobs: Collection[int], cluster: str | None) -> list[tuple[int, int, str]]:
    """The job, index and state of each task of these arrays that has not ended."""
    where = [f"--clusters={cluster}"] if cluster else []
    listing = "--noheader", "--array", "--format=%F %K %T", f"--jobs={','.join(map(str, jobs))}"
    try:
        reply = _ask("squeue", *where, *listing, "--states=all")
    except RunError as error:
        if "Invalid job id" in str(error):  # how Slurm says that it has forgotten a lone job
            return []
        raise
    found = re.findall(r"^\s*([0-9]+) ([0-9]+) (\w+)\s*$", reply, re.MULTILINE)
    return [(int(job), int(index), state) for job, index, state in found if state not in _ENDED]


_ENDED = (
    *("COMPLETED", "CANCELLED", "FAILED", "TIMEOUT", "PREEMPTED", "NODE_FAIL", "BOOT_FAIL"),
    *("DEADLINE", "OUT_OF_MEMORY", "REVOKED"),
)


def _ask(*command: str) -> str:
    """Without the user's SQUEUE_ variables, which filter even a listing of named jobs."""
    plain = {name: value for name, value in os.environ.items() if not name.startswith("SQUEUE_")}
    try:
        reply = subprocess.run(
            command, capture_output=True, text=True, timeout=_PATIENCE, env=plain
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise RunError(f"{command[0]} did not answer: {error}") from None
    if reply.returncode:
        raise RunError(f"{command[0]} failed: {' '.join(reply.stderr.split())}")
    return reply.stdout
