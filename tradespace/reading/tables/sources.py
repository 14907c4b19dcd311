"""Read a table from any file or object. A file's format is detected from its content."""

import csv
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from tradespace.errors import StudyError, unknown
from tradespace.reading import limits
from tradespace.reading.tables import delimited, workbooks
from tradespace.reading.tables.headings import Heading, parse_heading
from tradespace.reading.tables.rows import no_header
from tradespace.reading.tables.table import Column, Known, Table, check_size
from tradespace.reading.tables.totals import without_totals
from tradespace.reading.text import canonical, decode, read_bytes, unpacked
from tradespace.reading.values import objects, units


@dataclass(frozen=True)
class Request:
    """The options for reading a table.

    `known` tests whether a heading is recognised, and `names` lists such headings for error
    messages. `columns` maps headings to new names, or to None to drop them; as a list, it names the
    columns in order. `headless` allows a table with no header. If `forgiving`, a row of the wrong
    width is kept and recorded in the table's `faults`.
    """

    known: Known
    names: str
    sheet: str | int | None = None
    columns: Mapping[str, str | None] | Sequence[str] = field(default_factory=dict)
    headless: bool = False
    most_cells: int = limits.TABLE_CELLS
    forgiving: bool = False

    @property
    def may_be_headless(self) -> bool:
        return self.headless or not isinstance(self.columns, Mapping)

    def recognises(self, heading: Heading) -> bool:
        renamed = isinstance(self.columns, Mapping) and _key_for(heading, self.columns) is not None
        return renamed or self.known(heading)


def read_table(path: Path, request: Request) -> Table:
    data = unpacked(read_bytes(path, limits.TABLE_BYTES), path, limits.TABLE_BYTES)
    if is_binary(data):
        return table_from(data, path, request)
    with suppress(csv.Error):  # The general reader, below, reports the error.
        options = request.recognises, request.may_be_headless, request.most_cells
        if request.sheet is None and (table := delimited.read_long(data, path, *options)):
            return finished(table, request)
    return table_from(decode(data, path), path, request)


def is_binary(data: bytes) -> bool:
    return data.startswith(workbooks.SIGNATURES) or data[:4] == data[-4:] == b"PAR1"


def table_from(content: bytes | str, path: Path, request: Request) -> Table:
    """Read a table from a file's content: bytes for a workbook or Parquet, or else decoded text."""
    known, headless = request.recognises, request.may_be_headless
    table: Table | None
    if isinstance(content, bytes) and content.startswith(workbooks.SIGNATURES):
        table = workbooks.read_workbook(content, path, request.sheet, known, headless)
    elif request.sheet is not None:
        raise StudyError(
            f"{path} is not a workbook, so it has no sheets. Remove `sheet`.", ("sheet",)
        )
    elif isinstance(content, bytes):
        table = _of_columns(str(path), "Parquet", _parquet_columns(content, path, request))
    else:
        try:
            table = None
            if shape := delimited.find_shape(content, known, headless):
                bounds = request.most_cells, request.forgiving
                table = delimited.read_text(content, str(path), shape, known, *bounds)
        except csv.Error as error:
            raise StudyError(
                f"{path} is not valid CSV: {error}. Check its quotation marks."
            ) from None
    if table is None:
        raise no_header(str(path), request.names)
    return finished(table, request)


def from_columns(source: str, columns: Any, request: Request) -> Table:
    """Make a table from a DataFrame, a Dataset, an Astropy table or a mapping of equal lists."""
    stated = getattr(columns, "attrs", {}).get("units")
    if hasattr(columns, "data_vars"):
        columns = {name: columns[name] for name in columns.variables if columns[name].ndim}
    elif hasattr(columns, "reset_index") and any(columns.index.names):
        columns = columns.reset_index(allow_duplicates=True)
    pairs = list((objects.aligned(columns) if isinstance(columns, dict) else columns).items())
    table = _of_columns(source, "columns", pairs, stated if isinstance(stated, Mapping) else {})
    return finished(table, request)


def _of_columns(
    source: str, form: str, pairs: Sequence[tuple[Any, Any]], stated: Mapping[Any, str] = {}
) -> Table:
    columns = []
    for name, cells in pairs:
        plain, unit = objects.split_unit(cells)
        heading = parse_heading(str(name))
        unit = unit or stated.get(name, "")
        if unit and unit != "1" and not _same_unit(heading.unit, unit):
            heading = heading.qualified(f"[{unit}]")
        columns.append(Column(heading, objects.as_array(plain)))
    shapes = {column.stored.shape for column in columns}
    if len(shapes) != 1 or len(shape := shapes.pop()) != 1:
        raise StudyError(f"{source} is not a table. Give columns that are lists of one length.")
    return Table(source, form, tuple(columns), range(1, shape[0] + 1))


def _same_unit(written: str, carried: str) -> bool:
    try:
        return bool(written) and bool(np.isclose(units.factor(written, carried), 1.0))
    except StudyError:
        return False


def finished(table: Table, request: Request) -> Table:
    """Refuse an empty table, apply the request's `columns`, and drop any rows of totals."""
    if not table.rows:
        raise StudyError(f"{table.source} has no rows. Add at least one below the header.")
    return without_totals(_renamed(table, request))


def _key_for(heading: Heading, names: Mapping[str, Any]) -> str | None:
    """The key of `names` that matches a heading, exactly or else in canonical form."""
    exact = (key for key in names if key in (heading.text, heading.stem))
    alike = (key for key in names if canonical(key) in (canonical(heading.text), heading.name))
    return next(exact, None) or next(alike, None)


def _renamed(table: Table, request: Request) -> Table:
    names = request.columns
    if not isinstance(names, Mapping):
        if len(names) != len(table.columns):
            raise StudyError(
                f"{table.source} has {len(table.columns)} columns, not {len(names)}. "
                "Give one name for each column.",
                ("columns",),
            )
        names = {c.heading.text: name for c, name in zip(table.columns, names, strict=True)}
    keys = [_key_for(column.heading, names) for column in table.columns]
    for stray in (key for key in names if key not in keys):
        raise unknown("column", stray, (c.heading.text for c in table.columns), ("columns", stray))
    columns = []
    for column, key in zip(table.columns, keys, strict=True):
        if key is None:
            columns.append(column)
        elif (name := names[key]) is not None:
            old, new = column.heading, parse_heading(name)
            unit, frame = new.unit or old.unit, new.frame or old.frame
            heading = Heading(old.text, new.stem, unit, frame, renamed=True)
            columns.append(replace(column, heading=heading))
    return replace(table, columns=tuple(columns), headed=table.headed or bool(names))


def _parquet_columns(data: bytes, path: Path, request: Request) -> list[tuple[str, np.ndarray]]:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(data))
        check_size(file.metadata.num_rows * file.metadata.num_columns, request.most_cells, path)
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        if sum(group.total_byte_size for group in groups) > 4 * limits.TABLE_BYTES:
            raise StudyError(f"{path} unpacks to more than the limit of 1 GiB. Split it.")
        table, columns = file.read(), []
        for name, column in zip(table.column_names, table.columns, strict=True):
            zoned = pa.types.is_timestamp(column.type) and column.type.tz
            plain = pa.types.is_primitive(column.type) and not zoned
            if not name.startswith("__index_level_"):
                cells = column.to_numpy() if plain else objects.as_array(column.to_pylist())
                columns.append((name, cells))
        return columns
    except (pa.ArrowException, OSError) as error:
        raise StudyError(f"{path} is not readable Parquet: {error}. Write it again.") from None
