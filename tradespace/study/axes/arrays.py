"""Lays out the array inputs of a model function such as `ts.injection`.

Plain arrays broadcast by position, and xarray DataArrays by dimension name.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from tradespace.bodies.epochs import DATE
from tradespace.errors import StudyError, at
from tradespace.reading.values import objects
from tradespace.reading.values.objects import as_array
from tradespace.study.axes.grid import Grid


def add_arrays(grid: Grid, written: Mapping[str, Any]) -> None:
    """Broadcast the inputs together and add them to the grid.

    Plain arrays align with the trailing dimensions, as in NumPy. Any extra leading dimensions are
    named dim_0, dim_1 and so on.
    """
    written = objects.aligned(written)
    named = {name: value for name, value in written.items() if hasattr(value, "dims")}
    _add_named_dims(grid, named)
    plain = {}
    for name, value in written.items():
        with at(name):
            unit = grid.quantity(name).unit
            if name not in named:
                plain[name] = _array(value, unit)
    try:
        shape = np.broadcast_shapes(tuple(grid.sizes.values()), *(a.shape for a in plain.values()))
    except ValueError:
        shapes = ", ".join(f"{n} {a.shape}" for n, a in (named | plain).items() if a.ndim)
        raise StudyError(
            f"these shapes do not broadcast: {shapes}. For a grid, give each input its own "
            "dimension, with np.ix_ or as DataArrays."
        ) from None
    extra = len(shape) - len(grid.sizes)
    if 0 in shape or shape[extra:] != tuple(grid.sizes.values()):
        raise StudyError(
            f"the inputs broadcast to {shape}, which is empty or stretches a DataArray."
        )
    grid.sizes = {f"dim_{axis}": size for axis, size in enumerate(shape[:extra])} | grid.sizes
    if len(grid.sizes) < len(shape):
        raise StudyError(
            "a DataArray's dimension is called dim_0, like a plain array's. Rename it."
        )
    for name in written:
        if name in named:
            dims = tuple(dim for dim in grid.sizes if dim in named[name].dims)
            with at(name):
                array = objects.in_unit(named[name].transpose(*dims), grid.quantity(name).unit)
        else:
            trailing = list(grid.sizes)[len(shape) - plain[name].ndim :]
            lengths = zip(trailing, plain[name].shape, strict=True)
            dims = tuple(dim for dim, length in lengths if length == grid.sizes[dim])
            array = plain[name].reshape([grid.sizes[dim] for dim in dims])
        with at(name):
            if name in grid.sizes and dims != (name,):
                raise StudyError("another input has a dimension of this name. Rename that one.")
            grid.add_input(grid.quantity(name), dims, array)


def _array(value: Any, unit: str) -> np.ndarray:
    if isinstance(value, list) and value and isinstance(value[0], list):
        return np.array(value, object)
    return objects.in_unit(value, unit)


def _add_named_dims(grid: Grid, named: Mapping[str, Any]) -> None:
    """Add the DataArrays' dimensions and coordinates to the grid."""
    if not named:
        return
    import xarray as xr

    try:
        xr.align(*named.values(), join="exact", copy=False)
    except ValueError as error:
        raise StudyError(f"the DataArrays do not line up: {error}") from None
    for array in named.values():
        grid.sizes |= array.sizes
    for array in named.values():
        for name, coordinate in array.coords.items():
            # An auxiliary coordinate with a model quantity's name is skipped, since it would be
            # mistaken for that quantity.
            if coordinate.ndim and (name in grid.sizes or name not in grid.model.quantities):
                dims = tuple(dim for dim in grid.sizes if dim in coordinate.dims)
                values = as_array(coordinate.transpose(*dims).values)
                values = values.astype(DATE) if values.dtype.kind == "M" else values
                grid.add_coordinate(name, dims, values, dict(coordinate.attrs))
