"""Tables from CSV as people save it, from Parquet, or from a DataFrame."""

import csv
import io
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from tradespace.errors import StudyError, shorten
from tradespace.reading import limits
from tradespace.reading.text import canonical, decode, read_bytes

_HEADER = re.compile(r"(.+?)\s*[(\[](.*)[)\]]")
_DELIMITERS = (";", "\t", ",", "|")
_HEADER_SEARCH = 50  # rows


@dataclass(frozen=True)
class Column:
    heading: str
    name: str
    unit: str
    cells: np.ndarray


@dataclass(frozen=True)
class Table:
    """`rows` holds the number by which a message names each row. Only CSV has a `delimiter`."""

    source: str
    columns: tuple[Column, ...]
    rows: Sequence[int]
    delimiter: str = ""

    @contextmanager
    def reading(self, column: Column) -> Iterator[None]:
        """Turn the index in an error's key into a row and a column."""
        try:
            yield
        except StudyError as error:
            row = f", row {self.rows[int(error.key[0])]}" if error.key else ""
            raise StudyError(f"{self.source}{row}, column '{column.heading}': {error}") from None


def read_table(path: Path, known: Collection[str]) -> Table:
    """`known` holds the names by which the header row is found."""
    data = read_bytes(path, limits.TABLE_BYTES)
    if data.startswith(b"PAR1") and data.endswith(b"PAR1"):
        return from_columns(str(path), _parquet_columns(data, path))
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise StudyError(f"{path} is a workbook or an archive. Save the sheet as CSV.")
    try:
        return _from_csv(decode(data, path), str(path), known)
    except csv.Error as error:
        raise StudyError(f"{path} is not valid CSV: {error}. Check its quotation marks.") from None


def from_columns(source: str, columns: Any) -> Table:
    """From a DataFrame, or a mapping of names to equally long lists."""
    if hasattr(columns, "reset_index") and any(columns.index.names):
        columns = columns.reset_index(allow_duplicates=True)
    made = tuple(_column(str(name), as_array(cells)) for name, cells in columns.items())
    shapes = {column.cells.shape for column in made}
    if len(shapes) != 1 or len(shape := shapes.pop()) != 1:
        raise StudyError(f"{source} is not a table. Give columns that are lists of one length.")
    return _checked(Table(source, made, range(1, shape[0] + 1)))


def as_array(value: Any) -> np.ndarray:
    """Without NumPy's guesses, which would make [1, True] numbers and [1, "a"] text."""
    if hasattr(value, "__array__"):
        masked = isinstance(value, np.ma.MaskedArray) and np.ma.is_masked(value)
        array = np.where(value.mask, np.array(None), value.data) if masked else np.asarray(value)
        return array.astype(object) if array.dtype.kind == "U" else array
    if not isinstance(value, list | tuple | range):
        return np.array([value, None], object)[:1].reshape(())
    if all(type(item) in (int, float) and abs(item) < 1e18 for item in value):
        return np.array(value)
    return np.fromiter(value, object, len(value))


def _column(heading: str, cells: np.ndarray) -> Column:
    heading = heading.strip()
    match = _HEADER.fullmatch(heading) if len(heading) <= limits.VALUE_CHARACTERS else None
    name, unit = match.groups() if match else (heading, "")
    return Column(heading, canonical(name.lstrip("# ")), unit.strip(), cells)


def _checked(table: Table) -> Table:
    if not table.rows:
        raise StudyError(f"{table.source} has no rows. Add at least one below the header.")
    return table


def _check_size(cells: int, source: object) -> None:
    if cells > limits.TABLE_CELLS:
        raise StudyError(
            f"{source} has more than the limit of {limits.TABLE_CELLS:,} cells. Split it."
        )


def _parquet_columns(data: bytes, path: Path) -> Mapping[str, np.ndarray]:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(data))
        _check_size(file.metadata.num_rows * file.metadata.num_columns, path)
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        if sum(group.total_byte_size for group in groups) > 4 * limits.TABLE_BYTES:
            raise StudyError(f"{path} unpacks to more than the limit of 1 GiB. Split it.")
        table, columns = file.read(), {}
        for name, column in zip(table.column_names, table.columns, strict=True):
            zoned = pa.types.is_timestamp(column.type) and column.type.tz
            plain = pa.types.is_primitive(column.type) and not zoned
            if not name.startswith("__index_level_"):
                columns[name] = column.to_numpy() if plain else as_array(column.to_pylist())
        return columns
    except (pa.ArrowException, OSError) as error:
        raise StudyError(f"{path} is not readable Parquet: {error}. Write it again.") from None


def _reader(text: str, delimiter: str) -> Any:
    return csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)


def _find_header(text: str, known: Collection[str]) -> tuple[int, int, str]:
    """The row, and the delimiter, that show the most known names, and then the most columns."""
    empty, best, found = np.empty(0), (0, 0), (0, 0, ",")
    for delimiter in _DELIMITERS:
        for index, row in enumerate(islice(_reader(text[:100_000], delimiter), _HEADER_SEARCH)):
            score = sum(_column(cell, empty).name in known for cell in row), sum(map(bool, row))
            if score > best:
                best, found = score, (score[0], index, delimiter)
    return found


def _from_csv(text: str, source: str, known: Collection[str]) -> Table:
    matches, header_row, delimiter = _find_header(text, known)
    if not matches:
        raise StudyError(
            f"{source} has no header row with a name that is known here. Head its columns with "
            f"any of: {', '.join(known)}."
        )
    _check_size(text.count(delimiter) + text.count("\n"), source)
    reader = _reader(text, delimiter)
    headings = [cell.strip() for cell in next(islice(reader, header_row, None))]
    width, rows, numbers = len(headings), [], []
    quoted, most_rows = '"' in text, limits.TABLE_CELLS // width
    for row in reader:
        cells = list(map(str.strip, row))
        if not any(cells) or (cells[0].startswith("#") and not any(cells[1:])):
            continue
        if any(cells[width:]):
            raise StudyError(
                f"{source}, row {reader.line_num}: {shorten(cells)} has more cells than the "
                f"header's {width}. With decimal commas, separate the columns by semicolons."
            )
        if quoted and any("\n" in cell and cell.count(delimiter) >= width - 1 for cell in cells):
            raise StudyError(
                f"{source}, row {reader.line_num}: a quoted cell has swallowed whole rows. "
                "Close its quotation mark."
            )
        rows.append((*cells[:width], *[""] * (width - len(cells))))
        numbers.append(reader.line_num)
        if len(rows) > most_rows:
            _check_size(len(rows) * width, source)
    grid = np.array(rows, object).reshape(len(rows), width)
    columns = tuple(
        _column(heading or f"column_{index + 1}", grid[:, index])
        for index, heading in enumerate(headings)
        if heading or any(grid[:, index])
    )
    return _checked(Table(source, columns, numbers, delimiter))
