"""Variables that are worked out only where they are indexed, so that a lazy result stays lazy."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

Index = dict[str, np.ndarray]  # the places wanted along each dimension


@dataclass(frozen=True)
class _Computed(BackendArray):
    dims: tuple[str, ...]
    shape: tuple[int, ...]
    dtype: np.dtype
    work: Callable[[Index], np.ndarray]

    def __getitem__(self, key: Any) -> np.ndarray:
        return indexing.explicit_indexing_adapter(
            key, self.shape, indexing.IndexingSupport.OUTER, self._pick
        )

    def _pick(self, key: tuple[Any, ...]) -> np.ndarray:
        wanted = [
            np.arange(*k.indices(n)) if isinstance(k, slice) else np.atleast_1d(k)
            for k, n in zip(key, self.shape, strict=True)
        ]
        values = np.asarray(self.work(dict(zip(self.dims, wanted, strict=True))), self.dtype)
        shape = tuple(map(len, wanted))
        values = values if values.shape == shape else np.broadcast_to(values, shape)
        return values[*(0 if np.isscalar(k) else slice(None) for k in key), ...]


def computed(
    sizes: Mapping[Any, int], dtype: Any, work: Callable[[Index], np.ndarray]
) -> indexing.LazilyIndexedArray:
    """`work` gives the values at the outer product of an index, or what broadcasts to them."""
    return indexing.LazilyIndexedArray(
        _Computed(tuple(sizes), tuple(sizes.values()), np.dtype(dtype), work)
    )


def computed_like(
    like: xr.DataArray,
    dtype: Any,
    work: Callable[[Index], np.ndarray],
    varies_with: Collection[str],
    attrs: Mapping[str, Any],
) -> xr.Variable:
    values = computed(like.sizes, dtype, work)
    return xr.Variable(like.dims, values, dict(attrs), {"varies_with": list(varies_with)})


def values_at(array: xr.DataArray, index: Index) -> np.ndarray:
    """With an axis for each of the index's, of length one if the array does not have it."""
    own = array.variable.isel({dim: index[str(dim)] for dim in array.dims})
    return np.asarray(own.load().set_dims(list(index)).values)
