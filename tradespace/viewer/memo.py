"""Cache the slices of a result read last, so that changing a constraint reads nothing again."""

from functools import partial

import numpy as np
import xarray as xr

from tradespace.native.runtime.memo import Memo
from tradespace.store.computed import Index, computed_like, values_at
from tradespace.store.datasets import varying_dims

_MOST_BYTES = 128 << 20


def with_slice_cache(dataset: xr.Dataset) -> xr.Dataset:
    """Wrap a lazy result so that its variables are read through a cache of bounded size."""
    memo = Memo(_MOST_BYTES)

    def read(name: str, varying: set[str], index: Index) -> np.ndarray:
        index = {dim: places if dim in varying else places[:1] * 0 for dim, places in index.items()}
        key = name, *(places.tobytes() for places in index.values())
        # The index is kept too, so that the key's bytes count towards the budget.
        values = memo.get(key, lambda: {**index, "": values_at(dataset[name], index)})[""]
        values.flags.writeable = False
        return values

    variables = {}
    for name, array in dataset.data_vars.items():
        work = partial(read, str(name), varying := varying_dims(array))
        variables[name] = computed_like(array, array.dtype, work, varying, array.attrs)
    return dataset.assign(variables)
