"""A result that keeps the slices read last, so that moving a limit reads nothing again."""

import threading
from collections import OrderedDict
from functools import partial

import numpy as np
import xarray as xr

from tradespace.store.computed import Index, computed_like, values_at
from tradespace.store.datasets import varying_dims

_MOST_BYTES, _MOST_SLICES = 128 << 20, 2000


def remembering(dataset: xr.Dataset) -> xr.Dataset:
    kept: OrderedDict[tuple, np.ndarray] = OrderedDict()
    lock = threading.Lock()

    def read(name: str, varying: set[str], index: Index) -> np.ndarray:
        index = {dim: places if dim in varying else places[:1] * 0 for dim, places in index.items()}
        key = name, *(places.tobytes() for places in index.values())
        if (values := kept.get(key)) is None:
            values = values_at(dataset[name], index)
            values.flags.writeable = False
        with lock:
            kept[key] = values
            kept.move_to_end(key)
            size = sum(v.nbytes + sum(map(len, k)) for k, v in kept.items())
            while size > _MOST_BYTES or len(kept) > _MOST_SLICES:
                oldest, gone = kept.popitem(last=False)
                size -= gone.nbytes + sum(map(len, oldest))
        return values

    variables = {}
    for name, array in dataset.data_vars.items():
        work = partial(read, str(name), varying := varying_dims(array))
        variables[name] = computed_like(array, array.dtype, work, varying, array.attrs)
    return dataset.assign(variables)
