"""Store each task's partial result of a reduction (a piece), until its part can be written."""

import os
from contextlib import suppress
from pathlib import Path

import numpy as np

from tradespace.engine.plan import Task
from tradespace.native.runtime.schedule import Arrays
from tradespace.store import files
from tradespace.store.columns import one_row, to_numpy
from tradespace.store.folder import PIECES

_DTYPES = {"f": np.dtype(np.float64), "i": np.dtype(np.int64)}


def path_of(folder: Path, task: Task) -> Path:
    return folder / PIECES / f"piece-{task.part}-{task.piece}"


def count(folder: Path) -> int:
    """Count the stored pieces. The listing also refreshes an NFS client's view of the folder."""
    with suppress(FileNotFoundError), os.scandir(folder / PIECES) as entries:
        return sum(entry.name.startswith("piece-") for entry in entries)
    return 0


def write(folder: Path, identity: str, task: Task, findings: Arrays) -> None:
    forms = {name: [array.dtype.kind, array.shape] for name, array in findings.items()}
    data = files.seal([one_row(findings)], {"owner": [identity, *task], "forms": forms})
    (folder / PIECES).mkdir(exist_ok=True)
    files.write(path_of(folder, task), data)


def read(folder: Path, identity: str, task: Task) -> Arrays | None:
    """Read a task's partial result, or return None if it is missing, damaged or not this task's."""
    try:
        file, footer = files.open_sealed(path_of(folder, task), verify=True)
        if footer["owner"] != [identity, *task]:
            return None
        table = file.read(use_threads=False)
        return {
            name: to_numpy(table[name][0].values, _DTYPES[kind]).reshape(shape)
            for name, (kind, shape) in footer["forms"].items()
        }
    except files.DAMAGE:
        return None
