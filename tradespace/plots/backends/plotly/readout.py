"""The hover readout of an HTML plot: the status, inputs and outputs of chosen cells."""

import numpy as np
import xarray as xr

from tradespace.analysis import selection
from tradespace.formatting import unit_text, value_text
from tradespace.plots.backends.plotly.looks import Json, packed

DIGITS = 6  # the significant digits that a float32 preserves
_MAX_TEXT_VALUES = 4096  # A column with up to this many distinct numbers is sent as text.


def names_in(dataset: xr.Dataset) -> list[str]:
    """The variables that a readout shows, with the status first."""
    names = dict.fromkeys(map(str, ("status", *dataset.dims, *dataset.coords, *dataset.data_vars)))
    return [name for name in names if name != "feasible"]


def readout(dataset: xr.Dataset, numbers: np.ndarray) -> list[Json]:
    """Tabulate cells, with a column per variable and a row per index in `numbers`.

    `numbers` are flat cell indices, in increasing order. A column has either packed "numbers", or
    "codes" that index its "words".
    """
    place, columns = selection.place_of(dataset, numbers), []
    for name in names_in(dataset):
        array = dataset[name]
        values = np.broadcast_to(selection.gathered(array, place), numbers.shape)
        column: Json = {"name": name, "unit": unit_text(array.attrs.get("units", ""))}
        column["input"] = name not in dataset.data_vars
        distinct, codes = np.unique(values, return_inverse=True)
        if values.dtype.kind == "f" and distinct.size > _MAX_TEXT_VALUES:
            column["numbers"] = _rounded(values)
        else:
            words = selection.statuses_of(dataset) if name == "status" else None
            column["words"] = [words[v] if words else value_text(v, DIGITS) for v in distinct]
            column["codes"] = packed(codes, "u2" if distinct.size < 1 << 16 else "u4")
        columns.append(column)
    return columns


def _rounded(values: np.ndarray) -> Json:
    """Pack values as float32, or as float64 if their exponents are extreme.

    They are rounded to `DIGITS` first, since a float32 would sometimes round the other way when it
    is displayed.
    """
    nonzero = np.isfinite(values) & (values != 0.0)
    exponents = np.floor(np.log10(np.abs(np.where(nonzero, values, 1.0))))
    if np.abs(exponents).max() > 30:
        return packed(values)
    steps = 10.0 ** (exponents + 1 - DIGITS)
    return packed(np.rint(values / steps) * steps, "f4")
