"""A table as it was found, before anything is known of what its columns mean."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from tradespace.errors import StudyError
from tradespace.reading.tables.headings import Heading

Known = Callable[[Heading], bool]  # tells the header from a title or a row of data


@dataclass(frozen=True)
class Numerals:
    """Long text that was read straight to numbers. Past the `first`, its strings are fetched
    only if they are asked for."""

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
    """`stored` is a NumPy array; or for a long text file, `Numerals` or Arrow's strings."""

    heading: Heading
    stored: Any

    @property
    def typed(self) -> bool:
        """Whether it holds numbers, dates or flags that were never text."""
        return isinstance(self.stored, np.ndarray) and self.stored.dtype != object

    def cells(self, part: slice = slice(None)) -> np.ndarray:
        chosen = self.stored[part]
        return chosen if isinstance(chosen, np.ndarray) else chosen.to_numpy(zero_copy_only=False)

    @cached_property
    def distinct(self) -> tuple[Sequence[Any], np.ndarray]:
        """The cells to read, in the order of their first rows, and each row's place among them."""
        if isinstance(self.stored, np.ndarray):
            return self.stored, np.arange(len(self.stored))  # type: ignore[return-value]
        coded = self.stored[:].combine_chunks().dictionary_encode()
        return coded.dictionary.to_pylist(), coded.indices.to_numpy()

    @cached_property
    def numbers(self) -> np.ndarray | None:
        """The values at once, if they are numbers already or long text that Arrow can convert."""
        if isinstance(self.stored, np.ndarray):
            return self.stored.astype(np.float64) if self.stored.dtype.kind in "fiu" else None
        if isinstance(self.stored, Numerals):
            return self.stored.values
        import pyarrow as pa

        with suppress(pa.ArrowInvalid):
            self.stored[:100].cast(pa.float64())  # a failure costs as much as the whole column
            values = self.stored.cast(pa.float64()).to_numpy()
            return values if np.isfinite(values).all() else None
        return None


@dataclass(frozen=True)
class Table:
    """`rows` holds the number by which a message names each row. Only text has a `delimiter`."""

    source: str
    form: str
    columns: tuple[Column, ...]
    rows: Sequence[int]
    delimiter: str = ""
    headed: bool = True
    faults: Mapping[int, str] = field(default_factory=dict)  # by row number

    @contextmanager
    def reading(self, column: Column) -> Iterator[None]:
        """Turn the index in an error's key into a row and a column."""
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
    """How an input was read, for `check` to show.

    An entry is what was written, what it was taken for, its unit, and its first value.
    """

    source: str
    form: str
    entries: tuple[tuple[str, str, str, Any], ...] = ()


def check_size(cells: int, limit: int, source: object) -> None:
    if cells > limit:
        raise StudyError(f"{source} has more than the limit of {limit:,} cells. Split it.")


def is_blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not cell)
