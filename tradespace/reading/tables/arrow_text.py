"""A fast path for long delimited text, using Arrow's multithreaded CSV reader.

Only a table with one complete row on every line is accepted. Any other is left to the general
reader, `delimited.read_text`.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from tradespace.reading.tables.headings import Heading
from tradespace.reading.tables.table import Column, Numerals

_SAMPLE = 1000  # rows that are sampled to find the numeric columns
_NO_DATA = r"^([#%!]|//|[-=_:+|*~ ]*$)"


def read_columns(
    data: bytes, skipped: int, delimiter: str, headings: Sequence[Heading], tidied: bool
) -> tuple[Column, ...] | None:
    """Parse the rows after the first `skipped` lines, or return None if the table is irregular.

    `data` is UTF-8. Text in the rows must be printable ASCII, unless `tidied` says that it has
    already been normalised by `text.decode`.
    """
    import pyarrow as pa
    import pyarrow.compute as pc

    if not all(heading.text for heading in headings):
        return None
    start, stop = _after_lines(data, skipped), len(data)
    while stop > start and data[stop - 1] in b"\r\n":
        stop -= 1
    body, names = pa.py_buffer(data)[start:stop], list(map(str, range(len(headings))))
    read, texts = partial(_parse, delimiter=delimiter, names=names), dict.fromkeys(names, "string")
    try:
        sample = read(body[: _after_lines(data, skipped + _SAMPLE) - start], texts)
        numeric = {name: "double" for name in names if _are_numbers(sample[name])}
        try:
            table = read(body, texts | numeric)
        except pa.ArrowInvalid:
            table, numeric = read(body, texts), {}
    except pa.ArrowInvalid:
        return None

    def text_of(name: str) -> Any:
        return pc.utf8_trim_whitespace(read(body, {name: "string"})[name])

    columns = []
    for name, heading in zip(names, headings, strict=True):
        cells = table[name]
        if name in numeric and np.isfinite(values := cells.to_numpy()).all():
            first = pc.utf8_trim_whitespace(sample[name])
            columns.append(Column(heading, Numerals(values, partial(text_of, name), first)))
            continue
        cells = read(body, {name: "string"})[name] if name in numeric else cells
        # The general reader treats a quote after a space, or a newline in a cell, differently.
        if pc.any(
            pc.match_substring_regex(cells, r'^ +"|\n' if tidied else r'^ +"|[^ -~]')
        ).as_py():
            return None
        columns.append(Column(heading, pc.utf8_trim_whitespace(cells)))
    first_column = columns[0]
    if (
        first_column.numbers is None
        and pc.any(pc.match_substring_regex(first_column.stored, _NO_DATA)).as_py()
    ):
        return None
    return tuple(columns)


def _after_lines(data: bytes, count: int) -> int:
    """The byte offset just after the first `count` lines."""
    offset = 0
    for _ in range(count):
        offset = data.find(b"\n", offset) + 1 or len(data)
    return offset


def _parse(body: Any, kinds: Mapping[str, str], delimiter: str, names: Sequence[str]) -> Any:
    import pyarrow as pa
    from pyarrow import csv

    return csv.read_csv(
        pa.BufferReader(body),
        csv.ReadOptions(column_names=names),
        csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
        csv.ConvertOptions(column_types=kinds, include_columns=list(kinds), null_values=[]),
    )


def _are_numbers(cells: Any) -> bool:
    import pyarrow as pa
    import pyarrow.compute as pc

    with suppress(pa.ArrowInvalid):
        return len(pc.utf8_trim_whitespace(cells).cast("double")) > 0
    return False
