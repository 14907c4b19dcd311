"""Lazy xarray variables, whose values are computed only where they are indexed."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

Index = dict[str, np.ndarray]  # the indices wanted along each dimension


@dataclass(frozen=True)
class _Computed(BackendArray):
    dims: tuple[str, ...]
    shape: tuple[int, ...]
    dtype: np.dtype
    compute: Callable[[Index], np.ndarray]

    def __getitem__(self, key: Any) -> np.ndarray:
        return indexing.explicit_indexing_adapter(
            key, self.shape, indexing.IndexingSupport.OUTER, self._pick
        )

    def _pick(self, key: tuple[Any, ...]) -> np.ndarray:
        wanted = [
            np.arange(*k.indices(n)) if isinstance(k, slice) else np.atleast_1d(k)
            for k, n in zip(key, self.shape, strict=True)
        ]
        values = np.asarray(self.compute(dict(zip(self.dims, wanted, strict=True))), self.dtype)
        shape = tuple(map(len, wanted))
        values = values if values.shape == shape else np.broadcast_to(values, shape)
        return values[*(0 if np.isscalar(k) else slice(None) for k in key), ...]


def computed(
    sizes: Mapping[Any, int], dtype: Any, compute: Callable[[Index], np.ndarray]
) -> indexing.LazilyIndexedArray:
    """Make a lazy array that calls `compute` when it is read.

    `compute` takes an `Index`. It returns the values at the outer product of those indices, or an
    array that broadcasts to them.
    """
    return indexing.LazilyIndexedArray(
        _Computed(tuple(sizes), tuple(sizes.values()), np.dtype(dtype), compute)
    )


def computed_like(
    like: xr.DataArray,
    dtype: Any,
    compute: Callable[[Index], np.ndarray],
    varies_with: Collection[str],
    attrs: Mapping[str, Any],
) -> xr.Variable:
    """Make a lazy variable shaped as `like`, which varies only along the dims in `varies_with`."""
    values = computed(like.sizes, dtype, compute)
    return xr.Variable(like.dims, values, dict(attrs), {"varies_with": list(varies_with)})


def values_at(array: xr.DataArray, index: Index) -> np.ndarray:
    """Read an array at an `Index`, with an axis of length one for each dimension that it lacks."""
    selected = array.variable.isel({dim: index[str(dim)] for dim in array.dims})
    return np.asarray(selected.load().set_dims(list(index)).values)
