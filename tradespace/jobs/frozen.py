"""The `_job` folder of a result: a frozen copy of the study, job scripts, and a submission log.

The copy includes every file that the study reads, so later edits cannot affect queued shards.
"""

import copy
import hashlib
import json
import shlex
import shutil
import sys
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from tradespace.jobs import slurm
from tradespace.jobs.frozen_plugins import FrozenPlugins
from tradespace.reading.text import canonical
from tradespace.store import files
from tradespace.store.folder import FROZEN_STUDY, job_folder
from tradespace.store.paths import Location
from tradespace.study.environment.setting import vehicle_label
from tradespace.study.navigation import column_of_files
from tradespace.study.study import Study
from tradespace.study.syntax.document import Document
from tradespace.study.syntax.files import file_slots
from tradespace.study.syntax.spec import StudySpec, validated

_LEDGER = "submitted"
# Slurm parses #SBATCH lines by its own quoting rules, so no path is put in one.
_SCRIPT = """\
#!/bin/sh
#SBATCH --job-name=tradespace
#SBATCH --ntasks=1
# Under another scheduler, give this script the shard's number, from 0.
shard=$((${{1:-$SLURM_ARRAY_TASK_ID}} + {first}))
# The shard count is written here: SLURM_ARRAY_TASK_COUNT shrinks when shards are resubmitted.
{environment}exec {command} --shard "$shard/{shards}"
"""
_IMPORT_PATH = 'export PYTHONPATH={}"${{PYTHONPATH:+:$PYTHONPATH}}"\n'


class Submission(NamedTuple):
    """A submitted Slurm array job, whose task 0 runs shard `first` out of `shards`."""

    job: int
    cluster: str | None
    first: int
    shards: int


class Queued(NamedTuple):
    """A shard that is pending or running in Slurm."""

    shard: int
    state: str
    submission: Submission


def freeze(folder: Location, document: Document, study: Study) -> None:
    """Copy a study, and every file that it reads, into the result's `_job` folder."""
    home = job_folder(folder)
    home.mkdir(parents=True, exist_ok=True)
    data = copy.deepcopy(document.data)
    # A vehicle's default label comes from its file name, which copying changes.
    if isinstance(data.get("vehicle"), list):
        specs = validated(StudySpec, data).vehicle
        data["vehicle"] = [
            v.model_dump(exclude_unset=True) | {"name": vehicle_label(v)} for v in specs
        ]
    for holder, key in file_slots(data):
        holder[key] = _copied(document.file(holder[key]), home)
    if "navigation" in data and (column := column_of_files(validated(StudySpec, data))):
        (names,) = (
            f.values for n, f in study.coordinates.items() if canonical(n) == canonical(column)
        )
        copies = {name: _copied(document.file(name), home) for name in set(names.flat)}
        data["navigation"]["injection"]["covariance"] = {"column": column, "copies": copies}
    files.write(home / FROZEN_STUDY, json.dumps(data, ensure_ascii=False).encode())


def _copied(source: Path, home: Path) -> str:
    """Copy a file into the job folder, and return the copy's name.

    The name is a hash of the contents, so submitting again never changes a file that a running
    shard reads.
    """
    with source.open("rb") as file:
        name = f"input-{hashlib.file_digest(file, 'sha256').hexdigest()[:16]}"
    if not (home / name).exists():
        with files.atomically(home / name) as draft:
            shutil.copyfile(source, draft)
    return name


def write_script(
    folder: Location, first: int, shards: int, chunk_cells: int | None, plugins: FrozenPlugins
) -> Path:
    """Write the job script for the array whose task 0 is shard `first`, and return its path."""
    home = job_folder(folder := folder.absolute())
    words = [sys.executable, "-P", "-m", "tradespace", "run", home / FROZEN_STUDY, "-o", folder]
    words += ["--chunk-cells", str(chunk_cells)] if chunk_cells else []
    words += [word for name in plugins.names for word in ("--plugin", name)]
    environment = _IMPORT_PATH.format(shlex.quote(str(plugins.folder))) * bool(plugins.folder)
    command = shlex.join(map(str, words))
    script = _SCRIPT.format(environment=environment, command=command, first=first, shards=shards)
    path = home / (f"job-{first}.sh" if first else "job.sh")
    files.write(path, script.encode(errors="surrogateescape"))
    return path


def record(folder: Location, submission: Submission) -> None:
    """Append a submission to the folder's log."""
    files.append(job_folder(folder) / _LEDGER, json.dumps(submission))


def submissions(folder: Location) -> list[Submission]:
    """Every array that was submitted from this folder, oldest first."""
    known: dict[tuple[int, str | None], Submission] = {}
    with suppress(FileNotFoundError, NotADirectoryError):
        for line in (job_folder(folder) / _LEDGER).read_bytes().splitlines():
            with suppress(ValueError, TypeError):
                job, cluster, first, shards = json.loads(line)
                entry = Submission(int(job), cluster and str(cluster), int(first), int(shards))
                known[entry.job, entry.cluster] = entry
    return list(known.values())


def queued(folder: Location) -> list[Queued]:
    """The shards that are still in Slurm's queue. Slurm is asked only about logged submissions."""
    tasks = (
        Queued(array.first + index, state, array)
        for array in submissions(folder)
        for index, state in slurm.queued_tasks(array.job, array.cluster)
    )
    return sorted(tasks, key=lambda task: task.shard)
