"""Writes a Slurm array job for a frozen copy of a study, and submits its unfinished shards."""

import copy
import hashlib
import json
import shlex
import shutil
import subprocess
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

from tradespace.errors import RunError, StudyError
from tradespace.jobs.stream import Job
from tradespace.reports.text import runs_text
from tradespace.store import files
from tradespace.store.folder import JOB
from tradespace.study.document import Document
from tradespace.study.files import file_slots

# Slurm reads #SBATCH lines by rules of its own, so no path goes in one.
_SCRIPT = """\
#!/bin/sh
#SBATCH --job-name=tradespace
#SBATCH --ntasks=1
# The shard count is written here: SLURM_ARRAY_TASK_COUNT shrinks when shards are resubmitted.
exec {python} -P -m tradespace run {study} -o {folder} --shard "$SLURM_ARRAY_TASK_ID/{shards}"
"""


def require_sbatch() -> None:
    if shutil.which("sbatch") is None:
        raise RunError(
            "sbatch is not on the PATH. Submit from a Slurm login node, or use --dry-run to write "
            "the job without submitting it."
        )


def check_options(options: Sequence[str]) -> None:
    if any(option.startswith(("--array", "-a", "--wrap")) for option in options):
        raise StudyError(
            "tradespace sets the array and the script itself. Use --shards, "
            "and --at-once to throttle."
        )


def unfinished_shards(job: Job, shards: int) -> list[int]:
    sound = job.result.survey(verify=True).sound
    unfinished, open_parts = set(), {}
    for shard in range(shards):
        for task in job.unfinished(sound, shard, shards):
            if not job.has_piece(task):
                unfinished.add(shard)
                open_parts[task.part] = shard
            open_parts.setdefault(task.part, shard)  # all its pieces may be in, but not yet merged
    return sorted(unfinished.union(open_parts.values()))


def write_job(job: Job, document: Document, shards: int) -> Path:
    """Copy the study and its files, so that later edits cannot reach a queued job."""
    folder = job.result.folder.absolute()
    home = folder / JOB
    home.mkdir(exist_ok=True)
    data = copy.deepcopy(document.data)
    for holder, key in file_slots(data):
        holder[key] = _frozen(document.file(holder[key]), home)
    files.write(home / "study.yaml", json.dumps(data, ensure_ascii=False).encode())
    paths = {"python": sys.executable, "study": home / "study.yaml", "folder": folder}
    script = _SCRIPT.format(
        shards=shards, **{key: shlex.quote(str(path)) for key, path in paths.items()}
    )
    files.write(home / "job.sh", script.encode(errors="surrogateescape"))
    return home / "job.sh"


def _frozen(source: Path, home: Path) -> str:
    """Named by its content, so that submitting again never changes a file under a running shard."""
    with source.open("rb") as file:
        name = f"input-{hashlib.file_digest(file, 'sha256').hexdigest()[:16]}"
    if not (home / name).exists():
        with files.atomically(home / name) as draft:
            shutil.copyfile(source, draft)
    return name


def sbatch_command(
    script: Path, shards: Sequence[int], at_once: int | None, wait: bool, options: Sequence[str]
) -> list[str]:
    command = ["sbatch", f"--array={runs_text(shards)}{f'%{at_once}' if at_once else ''}"]
    if "\\" not in (home := str(script.parent)):  # a backslash turns Slurm's % patterns off
        command.append(f"--output={home.replace('%', '%%')}/shard-%A-%a.log")
    return [*command, *(["--wait"] if wait else []), *options, str(script)]


def submit(command: Sequence[str], announce: Callable[[str], object]) -> None:
    """Slurm's reply is announced at once. With --wait, a shard's failure shows in the result."""
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as sbatch:
        replies = [announce(line.strip()) for line in sbatch.stdout or ()]
    if sbatch.returncode and not replies:
        raise RunError("sbatch refused the job, for the reason above. Correct its options.")
