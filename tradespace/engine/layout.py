"""The structure of a result (axes, coordinates and variables), and its conversion to a Dataset."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from tradespace.native.runtime.schedule import shape_over
from tradespace.study.study import Field

if TYPE_CHECKING:
    import xarray as xr

OK = 0
AT_EDGE, DESIGN = "at_edge", "design"
_BLANKS: dict[str, Any] = {"f": np.nan, "M": np.datetime64("NaT", "us"), "O": ""}


def blank_of(dtype: np.dtype) -> np.ndarray:
    """The missing value for a dtype: NaN, NaT, an empty string or zero."""
    return np.array(_BLANKS.get(dtype.kind, 0), dtype)


@dataclass(frozen=True)
class Variable:
    """One variable of a result. It can vary along `axes`, and is stored once along the others."""

    axes: frozenset[int]
    dtype: np.dtype
    attrs: Mapping[str, Any]


@dataclass(frozen=True)
class Layout:
    """Everything about a result except its variables' values.

    `merit` is the name of the variable that ranks the cells, and whether larger is better.
    """

    dims: tuple[str, ...]
    shape: tuple[int, ...]
    coordinates: Mapping[str, Field]
    variables: Mapping[str, Variable]
    attrs: Mapping[str, Any]
    statuses: tuple[str, ...]
    keep_feasible: bool
    merit: tuple[str, bool] | None

    @property
    def cells(self) -> int:
        return math.prod(self.shape)

    @property
    def record(self) -> dict[str, Any]:
        """The stored description of the study, or {} if the result was saved without one."""
        return json.loads(self.attrs.get("study", "{}"))

    @property
    def nbytes(self) -> int:
        return sum(
            math.prod(self.own_shape(n)) * v.dtype.itemsize for n, v in self.variables.items()
        )

    @property
    def dtypes(self) -> dict[str, np.dtype]:
        """The dtype of every column: the coordinates, then the variables."""
        coordinates = {name: field.values.dtype for name, field in self.coordinates.items()}
        return coordinates | {name: variable.dtype for name, variable in self.variables.items()}

    def own_shape(self, name: str) -> tuple[int, ...]:
        """A variable's stored shape, which has length one along the axes where it is constant."""
        return shape_over(self.variables[name].axes, self.shape)

    def blank(self, name: str) -> np.ndarray:
        """The value of a variable in a cell that has no answer."""
        dtype = self.variables[name].dtype
        return np.zeros((), dtype) if name == "feasible_fraction" else blank_of(dtype)

    def mark_lazy(self, dataset: "xr.Dataset", best_index: tuple[int, ...] | None) -> None:
        """Record the best cell, and the axes of each variable, in a lazy Dataset's encoding.

        A reader could otherwise learn these only by loading all the data.
        """
        place = zip(self.dims, best_index or (), strict=False)
        dataset.encoding["best"] = {dim: (k, dataset[dim].values[k]) for dim, k in place}
        for name, variable in self.variables.items():
            dataset.variables[name].encoding["varies_with"] = [self.dims[a] for a in variable.axes]

    def dataset(self, arrays: Mapping[str, Any]) -> "xr.Dataset":
        """Build the Dataset from each variable's array.

        A NumPy array is broadcast to the full shape as a view. A lazy array must already have that
        shape.
        """
        import xarray as xr

        variables = {}
        for name, variable in self.variables.items():
            values, attrs = arrays[name], dict(variable.attrs)
            if values.shape != self.shape:
                values = np.broadcast_to(values, self.shape)
            if name == "status":
                attrs["flag_values"] = np.arange(len(self.statuses), dtype=np.int8)
                attrs["flag_meanings"] = " ".join(self.statuses)
            variables[name] = xr.Variable(self.dims, values, attrs, fastpath=True)
        coordinates = {}
        for name, field in self.coordinates.items():
            axes = sorted(field.axes)
            values = field.values.reshape([self.shape[axis] for axis in axes])
            dims = [self.dims[axis] for axis in axes]
            coordinates[name] = xr.Variable(dims, values, dict(field.attrs))
        return xr.Dataset(variables, coordinates, dict(self.attrs))
