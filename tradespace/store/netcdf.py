"""Export a result as a NetCDF-4 file that follows the CF conventions."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from tradespace.errors import needs_extra
from tradespace.store.result import Result
from tradespace.version import __version__

_UDUNITS = {"deg": "degree", "d": "day"}
_TIME = {
    "units": "microseconds since 1970-01-01",
    "calendar": "proleptic_gregorian",
    "standard_name": "time",
    "units_metadata": "leap_seconds: none",
}


def write(result: Result, path: Path) -> None:
    try:
        import h5netcdf
        import h5py
    except ImportError:
        raise needs_extra("NetCDF", "netcdf") from None
    from tradespace.store import datasets

    layout, tiling = result.manifest.layout, result.manifest.parts
    dataset = datasets.lazy(result, result.survey(verify=False))
    names = _cf_names([*layout.dims, *map(str, dataset.variables)])
    auxiliary = " ".join(names[name] for name in layout.coordinates if name not in layout.dims)
    with h5netcdf.File(path, "w") as file:
        file.dimensions = {
            names[dim]: size for dim, size in zip(layout.dims, layout.shape, strict=True)
        }
        title = f"A tradespace study of the {layout.attrs.get('model', 'given')} model"
        global_attrs = {
            "Conventions": "CF-1.11",
            "title": title,
            "history": f"Exported by tradespace {__version__}",
        }
        file.attrs.update(_as_characters({**layout.attrs, **global_attrs}))
        for key, variable in dataset.variables.items():
            name, is_data = str(key), key in layout.variables
            dtype, fill, attrs = _encoding(variable.dtype, {"long_name": name, **variable.attrs})
            if is_data and auxiliary:
                attrs["coordinates"] = auxiliary
            packing = {
                "chunks": tiling.steps,
                "compression": "gzip",
                "compression_opts": 1,
                "shuffle": True,
            }
            stored = file.create_variable(
                names[name],
                [names[str(dim)] for dim in variable.dims],
                h5py.string_dtype() if dtype.kind == "O" else dtype,
                fillvalue=None if name in layout.dims else fill,  # CF forbids gaps in an axis.
                **(packing if is_data and layout.dims and dtype.kind != "O" else {}),
            )
            stored.attrs.update(_as_characters(attrs))
            for box in tiling if is_data else [()]:
                index = tuple(slice(span.start, span.stop) for span in box)
                stored[*index, ...] = variable[*index, ...].values.astype(dtype)


def _cf_names(names: Iterable[str]) -> dict[str, str]:
    """Map each name to a legal CF name.

    CF names start with a letter, hold only letters, digits and _, and differ by more than case.
    """
    legal: dict[str, str] = {}
    for name in sorted(dict.fromkeys(names), key=lambda name: not name.isidentifier()):
        plain = re.sub(r"\W", "_", name, flags=re.ASCII)
        plain = plain if plain[:1].isalpha() else f"label_{plain}"
        while plain.lower() in map(str.lower, legal.values()):
            plain += "_"
        legal[name] = plain
    return legal


def _as_characters(attrs: Mapping[str, Any]) -> dict[str, Any]:
    """Encode ASCII strings as character attributes, the only kind that older tools can read."""
    return {
        key: np.bytes_(value) if isinstance(value, str) and value.isascii() and value else value
        for key, value in attrs.items()
    }


def _encoding(dtype: np.dtype, attrs: dict[str, Any]) -> tuple[np.dtype, Any, dict[str, Any]]:
    """A variable's NetCDF type, fill value and attributes. NetCDF has no dates or booleans."""
    if dtype.kind == "M":
        return np.dtype(np.int64), np.iinfo(np.int64).min, attrs | _TIME
    if dtype.kind == "O" or "flag_values" in attrs:
        return dtype, None, {key: value for key, value in attrs.items() if key != "units"}
    if "units" in attrs:
        attrs["units"] = _UDUNITS.get(attrs["units"], attrs["units"])
    if dtype.kind == "b":
        return np.dtype(np.int8), None, attrs | {"dtype": "bool"}
    return dtype, np.nan if dtype.kind == "f" else None, attrs
