"""Write and read a result's manifest, `_tradespace.json`, and the coordinates file beside it."""

import json
import math
import platform
import re
from dataclasses import dataclass, field
from importlib import metadata
from typing import Any

import numpy as np
import pyarrow as pa

from tradespace.engine.layout import Layout, Variable
from tradespace.engine.tiling import Tiling
from tradespace.errors import IncompleteResultError, StudyError
from tradespace.native.runtime.schedule import shape_over
from tradespace.store import files
from tradespace.store.columns import one_row, to_numpy
from tradespace.store.paths import Location
from tradespace.study.study import Field
from tradespace.version import __version__

FORMAT_VERSION = 1
MANIFEST = "_tradespace.json"
COORDINATES = re.compile(r"_coordinates-[0-9a-f]{16}")
_DTYPES = re.compile(r"(float|u?int)[0-9]+|bool|object|datetime64\[us\]")


def _versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in ("numba", "numpy", "pyarrow")}
    return {"tradespace": __version__, "python": platform.python_version(), **libraries}


@dataclass(frozen=True)
class Manifest:
    """The description of a result: its variables, its division into parts, and its provenance.

    `identity` is also stored in every part, so that a part from another result is detected.
    """

    identity: str
    layout: Layout
    parts: Tiling
    chunk_cells: int | None = None
    versions: dict[str, str] = field(default_factory=_versions)

    def part_name(self, number: int) -> str:
        """A part's file name, zero-padded so that the names sort in the grid's C order."""
        return f"part-{number:0{max(5, len(str(self.parts.count)))}}.parquet"

    def write_coordinates(self, folder: Location) -> None:
        lists = one_row({name: field.values for name, field in self.layout.coordinates.items()})
        data = files.seal([lists], {}, compression="zstd")
        files.write(coordinates_path(folder, self.identity), data)

    def to_json(self) -> bytes:
        layout = self.layout

        def described(axes: frozenset[int], dtype: np.dtype, attrs: Any) -> dict[str, Any]:
            dims = [layout.dims[axis] for axis in sorted(axes)]
            return {"dims": dims, "dtype": str(dtype), "attrs": dict(attrs)}

        attrs = dict(layout.attrs)
        document = {
            "format": "tradespace",
            "format_version": FORMAT_VERSION,
            "identity": self.identity,
            "versions": self.versions,
            "study": json.loads(attrs.pop("study", "null")),
            "attrs": attrs,
            "dims": dict(zip(layout.dims, layout.shape, strict=True)),
            "part_shape": self.parts.steps,
            "chunk_cells": self.chunk_cells,
            "keep_feasible": layout.keep_feasible,
            "merit": layout.merit,
            "statuses": layout.statuses,
            "coordinates": {
                n: described(f.axes, f.values.dtype, f.attrs) for n, f in layout.coordinates.items()
            },
            "variables": {
                n: described(v.axes, v.dtype, v.attrs) for n, v in layout.variables.items()
            },
        }
        return json.dumps(document, indent=1, default=_json_default).encode()


def _json_default(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else str(value)


def coordinates_path(folder: Location, identity: str) -> Location:
    return folder / f"_coordinates-{identity}"


def read_document(folder: Location) -> dict[str, Any]:
    """Read the manifest as plain JSON, and check its format version."""
    try:
        document = json.loads((folder / MANIFEST).read_bytes())
        version = int(document["format_version"])
        if not COORDINATES.fullmatch(coordinates_path(folder, document["identity"]).name):
            raise ValueError("its identity is not valid")
    except (FileNotFoundError, NotADirectoryError):
        cause = f"it has no {MANIFEST}" if folder.is_dir() else "there is no such folder"
        raise StudyError(
            f"{folder} is not a tradespace result: {cause}. Give the folder that a run wrote."
        ) from None
    except (ValueError, KeyError, TypeError, RecursionError, OverflowError) as error:
        raise _unreadable(folder, error) from None
    if version > FORMAT_VERSION:
        raise StudyError(
            f"{folder} has result format {version}, and this tradespace reads up to "
            f"{FORMAT_VERSION}. Upgrade tradespace."
        )
    return document


def set_shape(folder: Location, shape: tuple[int, ...]) -> None:
    """Rewrite the shape in the manifest of a result that has one part and no coordinates.

    This must be called before that part is written.
    """
    document = read_document(folder)
    document |= {"dims": dict(zip(document["dims"], shape, strict=True)), "part_shape": shape}
    files.write_durably(folder / MANIFEST, json.dumps(document, indent=1).encode())


def read(folder: Location) -> Manifest:
    document = read_document(folder)
    try:
        path = coordinates_path(folder, document["identity"])
        stored = files.open_sealed(path, verify=True)[0].read()
    except files.DAMAGE:
        raise IncompleteResultError(
            f"{path} is missing or damaged. Run the study into {folder} again to restore it."
        ) from None
    try:
        return _from_document(document, stored)
    except (*files.DAMAGE, AttributeError) as error:
        raise _unreadable(folder, error) from None


def _unreadable(folder: Location, error: Exception) -> StudyError:
    return StudyError(
        f"{folder / MANIFEST} is damaged ({error!r}). Restore it, or run the study again with "
        "--overwrite. The parts can still be read as plain Parquet."
    )


def _from_document(document: dict[str, Any], stored: pa.Table) -> Manifest:
    dims, shape = tuple(document["dims"]), tuple(map(int, document["dims"].values()))
    steps = tuple(map(int, document["part_shape"]))
    if len(steps) != len(shape) or min((*steps, *shape, 1)) < 1 or math.prod(shape) >= 2**63:
        raise ValueError("its shapes are not valid")

    def variable(entry: dict[str, Any]) -> Variable:
        if not _DTYPES.fullmatch(entry["dtype"]):
            raise ValueError("a type is not valid")
        return Variable(
            frozenset(map(dims.index, entry["dims"])), np.dtype(entry["dtype"]), entry["attrs"]
        )

    coordinates = {}
    for name, entry in document["coordinates"].items():
        description = variable(entry)
        values = to_numpy(stored[name][0].values, description.dtype).reshape(
            shape_over(description.axes, shape)
        )
        coordinates[name] = Field(description.axes, values, description.attrs)
    study = {} if document["study"] is None else {"study": json.dumps(document["study"])}
    merit = document["merit"]
    layout = Layout(
        dims=dims,
        shape=shape,
        coordinates=coordinates,
        variables={name: variable(entry) for name, entry in document["variables"].items()},
        attrs=document["attrs"] | study,
        statuses=tuple(document["statuses"]),
        keep_feasible=document["keep_feasible"],
        merit=merit and (merit[0], merit[1]),
    )
    parts = Tiling(shape, steps)
    return Manifest(
        document["identity"], layout, parts, document["chunk_cells"], document["versions"]
    )
