"""Load stored results as xarray Datasets, eagerly or lazily, and inspect such Datasets."""

import json
import uuid
from collections.abc import Set
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from tradespace.engine.capacity import require_memory
from tradespace.engine.layout import Layout
from tradespace.errors import StudyError, needs_extra, note
from tradespace.store import remarks
from tradespace.store.computed import Index, computed
from tradespace.store.paths import Location, Name
from tradespace.store.result import PartStatus, Result
from tradespace.study.study import merit_in, omits_targets

NOT_COMPUTED = "not_computed"
BEST_TARGETS = "best_targets"  # the attribute with the orbits of a catalogue's best bodies
_QUERY_PLANNING = (
    "Dask's query planning for arrays is on, and lacks much that xarray calls. Start Python with "
    "DASK_ARRAY__QUERY_PLANNING=False, or load without `chunks`."
)


@dataclass(frozen=True)
class _VariableReader:
    """A reader of one stored variable.

    Along an axis that the variable does not depend on, only one index is read. If `only` is set,
    just those parts are read, and other cells are blank with the status `not_computed`.
    """

    result: Result
    layout: Layout
    name: str
    only: Set[int] | None

    def lazy_array(self) -> Any:
        sizes = dict(zip(self.layout.dims, self.layout.shape, strict=True))
        return computed(sizes, self.layout.variables[self.name].dtype, self.pick)

    def read_all(self) -> np.ndarray:
        return self.pick(
            dict(zip(self.layout.dims, map(np.arange, self.layout.shape), strict=True))
        )

    def pick(self, index: Index) -> np.ndarray:
        wanted, variable = list(index.values()), self.layout.variables[self.name]
        picks = [
            np.unique(w) if axis in variable.axes else np.zeros(1, int)
            for axis, w in enumerate(wanted)
        ]
        values = np.empty([len(pick) for pick in picks], variable.dtype)
        if self.only is not None:
            status = self.name == "status"
            values[...] = (
                self.layout.statuses.index(NOT_COMPUTED) if status else self.layout.blank(self.name)
            )
        self.result.read(self.name, picks, values, self.only)
        for axis in variable.axes:
            if not np.array_equal(picks[axis], wanted[axis]):
                values = values.take(np.searchsorted(picks[axis], wanted[axis]), axis)
        return values


def _variables(
    result: Result, survey: PartStatus, partial: bool
) -> tuple[Layout, dict[str, _VariableReader]]:
    """Return the layout and a reader for each variable. Only if `partial` may parts be missing."""
    layout, only = result.manifest.layout, None
    if not partial:
        result.require_complete(survey)
    elif not survey.summary.complete:
        all_axes = frozenset(range(len(layout.dims)))
        variables = {name: replace(v, axes=all_axes) for name, v in layout.variables.items()}
        layout = replace(layout, variables=variables, statuses=(*layout.statuses, NOT_COMPUTED))
        only = survey.sound
    return layout, {name: _VariableReader(result, layout, name, only) for name in layout.variables}


def lazy(result: Result, survey: PartStatus, partial: bool = False) -> xr.Dataset:
    """Open a result as a Dataset that reads only the slices requested, without needing Dask."""
    layout, stored = _variables(result, survey, partial)
    dataset = layout.dataset({name: s.lazy_array() for name, s in stored.items()})
    layout.mark_lazy(dataset, survey.best_index)
    if omits_targets(study_of(dataset)) and (
        stored_remarks := remarks.read(result.folder, result.manifest.identity)
    ):
        dataset.attrs[BEST_TARGETS] = json.dumps(stored_remarks.targets)
    return dataset


def as_dataset(result: xr.Dataset | Name) -> xr.Dataset:
    """Return a Dataset unchanged, or open a result folder lazily."""
    if isinstance(result, xr.Dataset):
        return result
    stored = Result.open(result)
    return lazy(stored, stored.survey(verify=False))


def load(path: Location, chunks: Any, partial: bool) -> xr.Dataset:
    """Load a result into memory, or as Dask arrays if `chunks` is given."""
    result = Result.open(path.absolute())
    if chunks is None:
        fix = "Load it lazily with chunks={}."
        require_memory(result.manifest.layout.nbytes, str(path), fix)
        layout, stored = _variables(result, result.survey(verify=True), partial)
        require_memory(layout.nbytes, str(path), fix)
        return layout.dataset({name: array.read_all() for name, array in stored.items()})
    try:
        import dask.array
    except ImportError:
        raise needs_extra("chunks=", "dask") from None
    dataset = lazy(result, result.survey(verify=partial), partial)
    by_part = dict(zip(result.manifest.layout.dims, result.manifest.parts.steps, strict=True))
    chunks = (
        by_part | chunks if isinstance(chunks, dict) else by_part if chunks == "auto" else chunks
    )
    try:
        dataset = dataset.chunk(chunks, token=uuid.uuid4().hex)
    except (ValueError, TypeError) as error:
        raise StudyError(f"chunks={chunks!r} does not fit this result: {error}") from None
    except NotImplementedError:
        raise StudyError(_QUERY_PLANNING) from None
    if dask.config.get("array.query-planning", False):
        note(_QUERY_PLANNING)
    return dataset


def varying_dims(array: xr.DataArray) -> set[str]:
    """The dimensions along which an array may vary, found without reading its values."""
    dims = {str(dim) for dim, size in array.sizes.items() if size > 1}
    if "varies_with" in array.encoding:
        return dims.intersection(array.encoding["varies_with"])
    return dims if array.chunks else dims.intersection(strided_dims(array))


def strided_dims(array: xr.DataArray) -> list[str]:
    """The dimensions along which an array is not merely broadcast, as shown by its strides."""
    return [
        str(dim) for dim, stride in zip(array.dims, array.values.strides, strict=True) if stride
    ]


def known_best(dataset: xr.Dataset) -> dict[str, int] | None:
    """The index of the best cell along each dimension, if the Dataset records it.

    Returns None if none was recorded or a selection has since moved the cell, and an empty dict if
    the result is known to have no best cell.
    """
    recorded = dataset.encoding.get("best")
    if not recorded:
        return recorded
    unmoved = recorded.keys() == set(dataset.dims) and all(
        k < dataset.sizes[dim] and dataset[dim].values[k] == label
        for dim, (k, label) in recorded.items()
    )
    return {dim: k for dim, (k, _) in recorded.items()} if unmoved else None


def study_of(dataset: xr.Dataset) -> dict[str, Any]:
    return json.loads(dataset.attrs.get("study", "{}"))


def merit_of(dataset: xr.Dataset) -> tuple[str, bool] | None:
    """The name of the output that ranks a result's cells and whether it is maximised, or None."""
    return merit_in(study_of(dataset), dataset.attrs.get("model", ""), dataset.data_vars)
