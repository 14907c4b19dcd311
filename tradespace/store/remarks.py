"""What a run said and drew. Its record holds neither, since they change no value."""

import json
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from tradespace.store import files
from tradespace.study.study import Study

REMARKS = "_remarks.json"


class Remarks(NamedTuple):
    """`plots` are as a study writes them."""

    notes: list[str]
    plots: list[dict[str, Any]]


def remarks_of(study: Study, later: Iterable[str]) -> Remarks:
    plots = [plot.model_dump(exclude_defaults=True) for plot in study.plots]
    return Remarks([*dict.fromkeys((*study.notes, *later))], plots)


def write(folder: Path, identity: str, remarks: Remarks) -> None:
    """A result that can only be read keeps those that it has."""
    text = json.dumps({"identity": identity, **remarks._asdict()}, indent=1, default=str)
    with suppress(OSError):
        files.write(folder / REMARKS, text.encode())


def read(folder: Path, identity: str) -> Remarks | None:
    """None if they were not kept, or are those of a study that was overwritten."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        stored = json.loads((folder / REMARKS).read_bytes())
        if stored["identity"] == identity:
            return Remarks([*map(str, stored["notes"])], [*map(dict, stored["plots"])])
    return None
