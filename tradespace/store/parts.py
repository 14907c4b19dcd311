"""Encode one part of a result: a Parquet file of rows, with a summary of them in its footer."""

import base64
import inspect
import math
import zlib
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from tradespace.bodies.epochs import date_text
from tradespace.engine.layout import AT_EDGE, OK, Layout
from tradespace.engine.tiling import Box, Tiling, cut, sides, within
from tradespace.native.runtime.schedule import shape_over
from tradespace.store import files
from tradespace.store.columns import rows
from tradespace.store.manifest import FORMAT_VERSION, Manifest

GROUP_ROWS = 1 << 17  # rows per row group, which is the least that a slice must read
# Long pages let the compressor find the repeats of an output along an axis it does not depend on.
_LONG_PAGES = {
    name: GROUP_ROWS
    for name in ("max_rows_per_page",)
    if name in inspect.signature(pq.ParquetWriter.__init__).parameters
}


def writer_options(layout: Layout) -> dict[str, Any]:
    """The Parquet encoding and compression of each column.

    Coordinates repeat, and Zstandard compresses them fastest. Floating-point outputs vary smoothly,
    so they use BYTE_STREAM_SPLIT and LZ4.
    """
    smooth = [n for n, v in layout.variables.items() if v.dtype in (np.float64, np.float32)]
    return {
        "use_dictionary": [
            "status",
            *(n for n, dtype in layout.dtypes.items() if dtype.kind == "O"),
        ],
        "use_byte_stream_split": smooth,
        "compression": {name: "lz4" if name in smooth else "zstd" for name in layout.dtypes},
        "write_statistics": False,
        "write_batch_size": 1 << 14,
        "data_page_size": 8 * GROUP_ROWS,
        **_LONG_PAGES,
    }


def units(layout: Layout) -> dict[str, str]:
    described: dict[str, Any] = {**layout.coordinates, **layout.variables}
    return {name: str(v.attrs["units"]) for name, v in described.items() if "units" in v.attrs}


def encode(manifest: Manifest, number: int, arrays: Mapping[str, np.ndarray]) -> memoryview:
    """Encode a part as a sealed Parquet file, whose footer has its status counts and best cell."""
    layout, box = manifest.layout, manifest.parts.box(number)
    status = arrays["status"]
    repeats = math.prod(sides(box)) // status.size
    footer = {
        "format_version": FORMAT_VERSION,
        "identity": manifest.identity,
        "part": number,
        "units": units(layout),
        "counts": [
            repeats * int(np.count_nonzero(status == code)) for code in range(len(layout.statuses))
        ],
        "best": _best_cell(layout, box, arrays),
    }
    if AT_EDGE in arrays and arrays[AT_EDGE].dtype == bool:
        footer[AT_EDGE] = int(np.count_nonzero(np.broadcast_to(arrays[AT_EDGE], sides(box))))
    if layout.keep_feasible:
        compact_status = np.broadcast_to(
            status, shape_over(layout.variables["status"].axes, sides(box))
        )
        footer["status"] = base64.b64encode(zlib.compress(compact_status.tobytes(), 1)).decode()
    return files.seal(_row_groups(layout, box, arrays), footer, **writer_options(layout))


def _row_groups(layout: Layout, box: Box, arrays: Mapping[str, np.ndarray]) -> Iterator[pa.Table]:
    """Yield a part's row groups one at a time, so that each is still in cache when encoded."""
    shape = sides(box)
    kept_fraction = np.mean(arrays["status"] == OK) if layout.keep_feasible else 1.0
    for local in Tiling.of(shape, int(GROUP_ROWS / max(kept_fraction, 1e-3))):
        yield rows(
            layout, within(box, local), {name: cut(array, local) for name, array in arrays.items()}
        )


def stored_status(layout: Layout, box: Box, footer: Mapping[str, Any]) -> np.ndarray:
    """Decode every cell's status from the footer of a `keep: feasible` part.

    The statuses also show which cell each stored row belongs to.
    """
    shape = shape_over(layout.variables["status"].axes, sides(box))
    data = zlib.decompressobj().decompress(base64.b64decode(footer["status"]), math.prod(shape))
    return np.broadcast_to(np.frombuffer(data, np.int8).reshape(shape), sides(box))


def _best_cell(layout: Layout, box: Box, arrays: Mapping[str, np.ndarray]) -> dict[str, Any] | None:
    """The score, grid index and values of a box's best feasible cell, or None. Lower scores win."""
    if layout.merit is None:
        return None
    name, maximize = layout.merit
    values = arrays[name]
    usable = (arrays["status"] == OK) & (values == values)
    if not usable.any():
        return None
    numbers = values.astype(np.int64) if values.dtype.kind in "Mb" else values
    scores = np.where(usable, -numbers if maximize else numbers, np.inf)
    flat = scores.argmin() if scores.min() < np.inf else usable.argmax()
    place = tuple(range(k, k + 1) for k in np.unravel_index(flat, scores.shape))
    shown = {key: cut(field.values, box) for key, field in layout.coordinates.items()}
    shown |= {key: arrays[key] for key in layout.variables if key not in ("status", "feasible")}
    cell = {key: cut(array, place).reshape(()) for key, array in shown.items()}
    return {
        "score": float(scores.flat[flat]),
        "index": [int(span.start + at.start) for span, at in zip(box, place, strict=True)],
        "cell": {key: _json_value(value) for key, value in cell.items()},
    }


def _json_value(value: np.ndarray) -> Any:
    if value.dtype.kind != "M":
        return value.item()
    return math.nan if np.isnat(value) else date_text(value)
