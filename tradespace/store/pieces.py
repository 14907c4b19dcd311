"""The findings of each piece of a search, kept until their part can be written."""

import os
from contextlib import suppress
from pathlib import Path

import numpy as np
import pyarrow as pa

from tradespace.engine.plan import Task
from tradespace.engine.search import Best
from tradespace.store import files
from tradespace.store.columns import to_arrow, to_numpy
from tradespace.store.folder import PIECES

_COLUMNS = {"score": np.dtype(np.float64), "index": np.dtype(np.int64), "count": np.dtype(np.int64)}


def path_of(folder: Path, task: Task) -> Path:
    return folder / PIECES / f"piece-{task.part}-{task.piece}"


def count(folder: Path) -> int:
    """Listing the folder also makes an NFS client look again at what others have written."""
    with suppress(FileNotFoundError), os.scandir(folder / PIECES) as entries:
        return sum(entry.name.startswith("piece-") for entry in entries)
    return 0


def write(folder: Path, identity: str, task: Task, best: Best) -> None:
    table = pa.table({name: to_arrow(getattr(best, name).reshape(-1)) for name in _COLUMNS})
    footer = {"owner": [identity, *task], "shape": best.score.shape}
    (folder / PIECES).mkdir(exist_ok=True)
    files.write(path_of(folder, task), files.seal([table], footer))


def read(folder: Path, identity: str, task: Task) -> Best | None:
    """None if the piece is missing or damaged."""
    try:
        file, footer = files.open_sealed(path_of(folder, task), verify=True)
        if footer["owner"] != [identity, *task]:
            return None
        table = file.read(use_threads=False)
        return Best(
            *(to_numpy(table[n], dtype).reshape(footer["shape"]) for n, dtype in _COLUMNS.items())
        )
    except files.DAMAGE:
        return None
