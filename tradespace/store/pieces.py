"""Store each task's partial result of a reduction (a piece), until its part can be written."""

import re
from collections import Counter

import numpy as np

from tradespace.engine.plan import Task
from tradespace.native.runtime.schedule import Arrays
from tradespace.store import files
from tradespace.store.columns import one_row, to_numpy
from tradespace.store.folder import PIECES
from tradespace.store.paths import Location

_NAME = re.compile(r"piece-([0-9]+)-[0-9]+")
_DTYPES = {"f": np.dtype(np.float64), "i": np.dtype(np.int64)}


def path_of(folder: Location, task: Task) -> Location:
    return folder / PIECES / f"piece-{task.part}-{task.piece}"


def count_by_part(folder: Location) -> Counter[int]:
    """Count each part's stored pieces. The listing also refreshes an NFS client's view of them."""
    matches = map(_NAME.fullmatch, files.names_in(folder / PIECES))
    return Counter(int(match[1]) for match in matches if match)


def count(folder: Location) -> int:
    return count_by_part(folder).total()


def write(folder: Location, identity: str, task: Task, findings: Arrays) -> None:
    forms = {name: [array.dtype.kind, array.shape] for name, array in findings.items()}
    data = files.seal([one_row(findings)], {"owner": [identity, *task], "forms": forms})
    (folder / PIECES).mkdir(exist_ok=True)
    files.write(path_of(folder, task), data)


def read(folder: Location, identity: str, task: Task) -> Arrays | None:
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
