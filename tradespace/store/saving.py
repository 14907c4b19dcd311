"""Save any Dataset that has a `status` variable as a result folder."""

import re
import uuid
from contextlib import suppress
from typing import Any

import numpy as np
import xarray as xr

from tradespace.bodies.epochs import DATE
from tradespace.engine.layout import Layout, Variable
from tradespace.engine.plan import max_rows
from tradespace.engine.tiling import Box, Tiling
from tradespace.errors import StorageError, StudyError
from tradespace.native import threads
from tradespace.native.runtime.schedule import shape_over
from tradespace.store import files, folder, parts
from tradespace.store.datasets import merit_of, strided_dims
from tradespace.store.manifest import MANIFEST, Manifest
from tradespace.store.paths import Location
from tradespace.store.result import Result
from tradespace.study.study import Field


def _read_box(dataset: xr.Dataset, layout: Layout, box: Box) -> dict[str, np.ndarray]:
    """Read each variable within a box, with length one along the axes it does not depend on."""
    arrays = {}
    for name, variable in layout.variables.items():
        index = {
            layout.dims[axis]: slice(
                span.start, span.stop if axis in variable.axes else span.start + 1
            )
            for axis, span in enumerate(box)
        }
        part = dataset.variables[name].isel(index, missing_dims="ignore")
        arrays[name] = _storable(name, part.compute().set_dims(layout.dims).values)
    return arrays


def _storable(name: str, values: np.ndarray) -> np.ndarray:
    if values.dtype.kind in "UO" and all(isinstance(text, str) for text in values.flat):
        return values.astype(object)
    if values.dtype.kind not in "fiubM":
        raise StudyError(f"{name} holds {values.dtype}. Convert it to numbers, dates or text.")
    return values.astype(DATE) if values.dtype.kind == "M" else values


def _layout_of(dataset: xr.Dataset) -> Layout:
    status = dataset.get("status")
    if status is None or status.dtype.kind not in "iu" or "flag_meanings" not in status.attrs:
        raise StudyError(
            "only a tradespace result can be saved. Keep its `status` variable unchanged."
        )
    dims = tuple(map(str, dict.fromkeys([*status.dims, *dataset.dims])))
    shape = tuple(dataset.sizes[dim] for dim in dims)
    if 0 in shape:
        raise StudyError("this Dataset has no cells. Select at least one.")
    coordinates, variables = {}, {}
    for name, array in dataset.coords.items():
        axes = frozenset(dims.index(str(dim)) for dim in array.dims)
        values = _storable(str(name), array.variable.set_dims(dims).values)
        coordinates[str(name)] = Field(axes, values.reshape(shape_over(axes, shape)), array.attrs)
    for name, array in dataset.data_vars.items():
        varying = array.dims if array.chunks else strided_dims(array)
        dtype = {"U": np.dtype(object), "M": DATE}.get(array.dtype.kind, array.dtype)
        attrs = {
            k: v for k, v in array.attrs.items() if name != "status" or not k.startswith("flag_")
        }
        variables[str(name)] = Variable(
            frozenset(dims.index(str(d)) for d in varying), dtype, attrs
        )
    statuses = tuple(status.attrs["flag_meanings"].split())
    if not 0 <= status.min() <= status.max() < len(statuses):
        raise StudyError("`status` holds codes that its flag_meanings do not name. Correct them.")
    return Layout(
        dims, shape, coordinates, variables, dataset.attrs, statuses, False, merit_of(dataset)
    )


def save(dataset: xr.Dataset, path: Location, overwrite: bool) -> None:
    """Write a Dataset as a result.

    The parts are first written to a staging folder, because a lazy Dataset may be reading from the
    result that it replaces.
    """
    if not isinstance(dataset, xr.Dataset):
        raise StudyError(f"ts.save takes a Dataset, not a {type(dataset).__name__}.")
    layout = _layout_of(dataset)
    folder.check_usable(path, overwrite)
    if (path / MANIFEST).exists() and not overwrite:
        raise StudyError(
            f"{path} already holds a result. Choose another folder, or pass overwrite=True."
        )
    manifest = Manifest(uuid.uuid4().hex[:16], layout, Tiling.of(layout.shape, max_rows(layout)))
    staged = Result(path / f"_saving-{manifest.identity}", manifest)

    def write(number: int) -> None:
        arrays = _read_box(dataset, layout, manifest.parts.box(number))
        files.write(staged.part_path(number), parts.encode(manifest, number, arrays))

    try:
        staged.folder.mkdir(parents=True)
        threads.for_each(write, range(manifest.parts.count), threads.available())
        folder.clear(path)
        folder.claim(path, manifest)
        for name in list(files.names_in(staged.folder)):
            part: Any = staged.folder / name
            part.replace(path / name)
    finally:
        with suppress(OSError, StorageError):
            files.remove(staged.folder, re.compile(".*"))
            staged.folder.rmdir()
