"""Convert NumPy arrays to Arrow columns and back."""

from collections.abc import Mapping, Sequence

import numpy as np
import pyarrow as pa

from tradespace.engine.layout import OK, Layout
from tradespace.engine.tiling import Box, cut, sides


def to_arrow(values: np.ndarray, nullable: bool = True) -> pa.Array:
    """Convert a 1-D array to Arrow. If `nullable`, NaN and NaT become null.

    Numeric arrays are built from buffers, because `pa.array` is slower and imports pandas.
    """
    if values.dtype == object:
        return pa.array(values, pa.string(), from_pandas=True)
    values, validity = np.ascontiguousarray(values), None
    if nullable and values.dtype.kind in "fM":
        validity = pa.py_buffer(np.packbits(values == values, bitorder="little"))
    data = np.packbits(values, bitorder="little") if values.dtype == bool else values.view(np.uint8)
    kind = pa.from_numpy_dtype(values.dtype)
    return pa.Array.from_buffers(kind, len(values), [validity, pa.py_buffer(data)])


def to_numpy(column: pa.Array | pa.ChunkedArray, dtype: np.dtype) -> np.ndarray:
    if dtype.kind == "O":
        column = column.cast(pa.string()).fill_null("")
    return column.to_numpy(zero_copy_only=False).astype(dtype, copy=False)


def one_row(arrays: Mapping[str, np.ndarray]) -> pa.Table:
    """Make a table of one row, in which each array is flattened into a list column."""

    def listed(values: np.ndarray) -> pa.Array:
        ends = to_arrow(np.array([0, values.size], np.int64))
        return pa.LargeListArray.from_arrays(ends, to_arrow(values.reshape(-1)))

    return pa.table({name: listed(values) for name, values in arrays.items()})


def _dictionary_column(codes: np.ndarray, words: Sequence[str]) -> pa.Array:
    """Make a dictionary-encoded string column from indices into `words`."""
    encoded = [word.encode() for word in words]
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded))]
    dictionary = pa.Array.from_buffers(pa.string(), len(words), buffers)
    return pa.DictionaryArray.from_arrays(to_arrow(codes), dictionary, safe=False)


def _flattened(view: np.ndarray) -> np.ndarray:
    """Flatten an array, copying it only if it is not contiguous.

    The copy is made in Arrow's memory pool, which keeps its pages; malloc would fault them in each
    time.
    """
    if view.flags.c_contiguous or view.dtype.kind == "O":
        return view.reshape(-1)
    copy = np.ndarray(view.shape, view.dtype, pa.allocate_buffer(view.nbytes))
    copy[...] = view
    return copy.reshape(-1)


def rows(layout: Layout, box: Box, arrays: Mapping[str, np.ndarray]) -> pa.Table:
    """Make a table with one row for each cell of a box of the grid, in C order.

    With `keep: feasible`, only the feasible cells have rows.
    """
    shape = sides(box)
    kept = np.broadcast_to(arrays["status"] == OK, shape) if layout.keep_feasible else None

    def flat(array: np.ndarray) -> np.ndarray:
        full = np.broadcast_to(array, shape)
        return _flattened(full) if kept is None else full[kept]

    fields, columns = [], []
    coordinates = {name: cut(field.values, box) for name, field in layout.coordinates.items()}
    for name, array in (coordinates | {name: arrays[name] for name in layout.variables}).items():
        # A required column costs Parquet a third of the time of an optional one.
        nullable = name in layout.variables and array.dtype.kind in "fMO"
        if name == "status":
            column = _dictionary_column(flat(array), layout.statuses)
        elif array.dtype == object and not nullable:
            words, codes = np.unique(array, return_inverse=True)
            column = _dictionary_column(
                flat(codes.reshape(array.shape).astype(np.int32)), words.tolist()
            )
        elif array.dtype == object:
            column = to_arrow(flat(np.where(array == "", None, array)))  # type: ignore[call-overload]
        else:
            column = to_arrow(flat(array), nullable)
        fields.append(pa.field(name, column.type, nullable))
        columns.append(column)
    return pa.Table.from_arrays(columns, schema=pa.schema(fields))
