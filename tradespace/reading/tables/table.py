"""The types that hold a raw table, before its columns are interpreted."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from tradespace.errors import StudyError
from tradespace.reading.tables.headings import Heading

Known = Callable[[Heading], bool]  # recognises headings, to tell the header from other rows


@dataclass(frozen=True)
class Numerals:
    """A long text column that was parsed directly to numbers.

    Indexing gives the original strings. Those of the first rows are kept in `first`, and the rest
    are fetched only on demand.
    """

    values: np.ndarray
    fetch: Callable[[], Any]
    first: Sequence[Any] = ()

    @cached_property
    def strings(self) -> Any:
        return self.fetch()

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, part: slice) -> Any:
        near = not part.start and 0 < (part.stop or 0) <= len(self.first)
        return (self.first if near else self.strings)[part]

    def take(self, indices: np.ndarray) -> "Numerals":
        return Numerals(self.values[indices], lambda: self.strings.take(indices))


@dataclass(frozen=True)
class Column:
    """A heading and its cells.

    `stored` is a NumPy array or, for a long text file, `Numerals` or an Arrow array of strings.
    """

    heading: Heading
    stored: Any

    @property
    def typed(self) -> bool:
        """Whether the column holds numbers, dates or booleans that were never text."""
        return isinstance(self.stored, np.ndarray) and self.stored.dtype != object

    def cells(self, part: slice = slice(None)) -> np.ndarray:
        chosen = self.stored[part]
        return chosen if isinstance(chosen, np.ndarray) else chosen.to_numpy(zero_copy_only=False)

    @cached_property
    def distinct(self) -> tuple[Sequence[Any], np.ndarray]:
        """The cells to parse, in order of first appearance, and each row's index into them.

        Repeated cells are merged only in columns that Arrow read.
        """
        if isinstance(self.stored, np.ndarray):
            return self.stored, np.arange(len(self.stored))  # type: ignore[return-value]
        coded = self.stored[:].combine_chunks().dictionary_encode()
        return coded.dictionary.to_pylist(), coded.indices.to_numpy()

    @cached_property
    def numbers(self) -> np.ndarray | None:
        """The column as floats, if it is numeric or is text that Arrow can convert; else None."""
        if isinstance(self.stored, np.ndarray):
            return self.stored.astype(np.float64) if self.stored.dtype.kind in "fiu" else None
        if isinstance(self.stored, Numerals):
            return self.stored.values
        import pyarrow as pa

        with suppress(pa.ArrowInvalid):
            # A sample is tried first, since a failed cast costs as much as a whole column.
            self.stored[:100].cast(pa.float64())
            values = self.stored.cast(pa.float64()).to_numpy()
            return values if np.isfinite(values).all() else None
        return None


@dataclass(frozen=True)
class Table:
    """A table's columns and where they came from.

    `source` and `form` name the file and its format. `rows` holds the row numbers that messages
    show. Only a text table has a `delimiter`.
    """

    source: str
    form: str
    columns: tuple[Column, ...]
    rows: Sequence[int]
    delimiter: str = ""
    headed: bool = True
    faults: Mapping[int, str] = field(default_factory=dict)  # error messages, by row number

    @contextmanager
    def reading(self, column: Column) -> Iterator[None]:
        """Add the source, row and column to any StudyError raised while a column is read.

        The row comes from the index at the start of the error's `key`.
        """
        try:
            yield
        except StudyError as error:
            row = f", row {self.rows[int(error.key[0])]}" if error.key else ""
            where = f"{self.source}{row}, column '{column.heading.text}'"
            raise StudyError(f"{where}: {error}") from None

    def without(self, indices: Sequence[int]) -> "Table":
        kept = np.delete(np.arange(len(self.rows)), indices)
        columns = tuple(replace(c, stored=c.stored.take(kept)) for c in self.columns)
        return replace(self, columns=columns, rows=np.asarray(self.rows)[kept].tolist())


@dataclass(frozen=True)
class Reading:
    """A report of how an input was read, which `tradespace check` prints.

    Each entry holds the name as written, its interpretation, its unit and its first value.
    """

    source: str
    form: str
    entries: tuple[tuple[str, str, str, Any], ...] = ()


def check_size(cells: int, limit: int, source: object) -> None:
    if cells > limit:
        raise StudyError(f"{source} has more than the limit of {limit:,} cells. Split it.")


def is_blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not cell)
