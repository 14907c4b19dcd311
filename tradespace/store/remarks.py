"""Store a run's notes, its plot requests, and the orbits of a catalogue's best bodies.

These change no computed value, so they are kept apart from the study's record in the manifest.
"""

import json
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, NamedTuple

from tradespace.errors import StorageError
from tradespace.store import files
from tradespace.store.paths import Location
from tradespace.study.study import Study

REMARKS = "_remarks.json"


class Remarks(NamedTuple):
    """A run's notes, and its `plots` in the form in which a study file gives them.

    `targets` has the entries of those best bodies that the record is too short to list.
    """

    notes: list[str]
    plots: list[dict[str, Any]]
    targets: dict[str, Any]


def remarks_of(study: Study, later: Iterable[str], targets: dict[str, Any]) -> Remarks:
    """Collect a study's plots and notes, with the notes raised `later`, during the run."""
    plots = [plot.model_dump(exclude_defaults=True) for plot in study.plots]
    return Remarks([*dict.fromkeys((*study.notes, *later))], plots, targets)


def write(folder: Location, identity: str, remarks: Remarks) -> None:
    """Write the remarks if possible. A read-only result keeps the remarks that it has."""
    text = json.dumps({"identity": identity, **remarks._asdict()}, indent=1, default=str)
    with suppress(OSError, StorageError):
        files.write(folder / REMARKS, text.encode())


def read(folder: Location, identity: str) -> Remarks | None:
    """Read the remarks, or return None if they are missing or belong to an overwritten study."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        stored = json.loads((folder / REMARKS).read_bytes())
        if stored["identity"] == identity:
            notes, plots = [*map(str, stored["notes"])], [*map(dict, stored["plots"])]
            return Remarks(notes, plots, dict(stored.get("targets", {})))
    return None
