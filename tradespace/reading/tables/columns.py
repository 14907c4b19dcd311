"""Convert a table's columns to numbers, dates or labels.

The `key` of an error raised for a cell starts with its row index, which `Table.reading` turns into
a location.
"""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from tradespace.bodies.epochs import DATE
from tradespace.errors import StudyError
from tradespace.reading.tables import marks
from tradespace.reading.tables.table import Column, Table, is_blank
from tradespace.reading.values import units
from tradespace.reading.values.dates import UNSTATED, DateStyle, parse_date
from tradespace.reading.values.numbers import (
    PLAIN,
    is_bare,
    last_place,
    leading_number,
    parse_number,
)

_TRAILING_COMMENT = re.compile(r"\s+#.*")
_JULIAN_COMMA = re.compile(r"(?<![-/.:,0-9])([0-9]{4,7}),([0-9]+)(?![-/.:0-9])")


@dataclass(frozen=True)
class Notation:
    """How one table writes its numbers and dates.

    `mark` is the decimal mark, or "" if that is ambiguous. `stated` is true if the study gave the
    mark, and false if it was inferred.
    """

    mark: str = "."
    stated: bool = False
    dates: DateStyle = UNSTATED

    @classmethod
    def of(
        cls,
        table: Table,
        numeric: Sequence[tuple[Column, str]],
        dated: Sequence[Column] = (),
        decimal: str | None = None,
        dates: str | None = None,
    ) -> "Notation":
        """Infer a table's notation, except where the study's `decimal` or `dates` gives it.

        `numeric` pairs each numeric column with the unit in which it is wanted.
        """
        texts = (c for c in dated if not c.typed and c.numbers is None)
        style = UNSTATED.stated(dates or "").with_inferred_order(
            v for c in texts for v in c.distinct[0]
        )
        mark = marks.MARKS[decimal] if decimal else marks.decimal_mark(table, numeric)
        return cls(mark, bool(decimal), style)

    def plain(self, cell: Any) -> Any:
        """Rewrite a cell with a decimal point, and with no thousands marks or trailing comment."""
        if not isinstance(cell, str) or (self.mark == "." and PLAIN.fullmatch(cell)):
            return cell
        return marks.with_point(_TRAILING_COMMENT.sub("", cell[:200]), self.mark, self.stated)

    def number(self, cell: Any, unit: str, scale: float, radii: units.Radii = ()) -> float:
        """Parse a cell as a number in `unit`.

        `scale` converts from the heading's unit, and applies only if the cell has no unit of its
        own.
        """
        cell = self.plain(cell)
        value = parse_number(cell, unit, radii)
        return units.convert(value, scale) if scale != 1.0 and is_bare(cell) else value

    def style_of(self, column: Column) -> DateStyle:
        return self.dates.stated(column.heading.unit)


def read_each(column: Column, parse: Callable[[Any], Any], kind: Any = object) -> np.ndarray:
    """Apply `parse` to the cells of a column, giving an array of dtype `kind`.

    Blanks are errors.
    """
    values, inverse = column.distinct
    parsed = np.empty(len(values), kind)
    for index, cell in enumerate(values):
        try:
            if is_blank(cell):
                raise StudyError("the cell is empty. Fill it in, or remove its row.")
            parsed[index] = parse(cell)
        except StudyError as error:
            error.key = (int(np.argmax(inverse == index)), *error.key)
            raise
    return parsed[inverse]


def read_numbers(
    column: Column, unit: str, notation: Notation, radii: units.Radii = ()
) -> np.ndarray:
    scale = units.factor(column.heading.unit, unit, radii)
    values = column.numbers if column.typed or notation.mark == "." else None
    if values is None:
        return read_each(column, lambda cell: notation.number(cell, unit, scale, radii), float)
    return units.convert_all(values, scale)


def read_dates(column: Column, style: DateStyle) -> np.ndarray:
    stamped = column.typed and column.stored.dtype.kind == "M"
    if stamped and style.scale in ("", "tdb") and not np.isnat(column.stored).any():
        return column.stored.astype(DATE)
    return read_each(column, lambda cell: parse_date(date_cell(cell), style), DATE)


def date_cell(cell: Any) -> Any:
    """Replace the decimal comma of a Julian date with a point."""
    return _JULIAN_COMMA.sub(r"\1.\2", cell) if isinstance(cell, str) and "," in cell else cell


def last_places(column: Column, scale: float, notation: Notation) -> np.ndarray:
    """The place value of each cell's last digit, multiplied by `scale`.

    Spreadsheets drop trailing zeros. So a cell is taken to have as many decimals, or else as many
    significant digits, as the longest in its column.
    """
    written_places = read_each(column, lambda cell: last_place(notation.plain(cell)), float)
    sizes = read_each(column, lambda cell: leading_number(notation.plain(cell)), float)
    with np.errstate(divide="ignore"):
        decades = 10.0 ** np.floor(np.log10(np.abs(sizes)))
    digits = np.max(decades / written_places) or 1.0
    return scale * np.minimum(written_places, np.maximum(written_places.min(), decades / digits))


def read_labels(column: Column, notation: Notation) -> np.ndarray:
    """Read a label column as numbers or dates if every cell clearly is one, or else as text."""
    if column.typed and column.stored.dtype.kind in "fiubM":
        return column.stored.astype(DATE) if column.stored.dtype.kind == "M" else column.stored
    cells, inverse = column.distinct
    texts = np.array([_text(cell) for cell in cells], object)
    with suppress(StudyError):
        plain = [
            text if isinstance(cell, float) else marks.with_point(text, notation.mark)
            for cell, text in zip(cells, texts, strict=True)
        ]
        if all(PLAIN.fullmatch(text) for text in plain):
            # Leading zeros, a plus sign or more digits than a float holds mark an identifier.
            if any(re.match(r"\+|-?0[0-9]|-?[0-9]{16}|.*[dD]", text) for text in plain):
                return texts[inverse]
            whole = all(text.lstrip("-").isdigit() for text in plain)
            return np.array(plain, object).astype(np.int64 if whole else np.float64)[inverse]
    with suppress(StudyError):
        # Identifiers such as 2026-001 look like days of the year, but are kept as text.
        if not any(re.fullmatch(r"[0-9]{4}[-/: ][0-9]{3}", text) for text in texts):
            style = notation.dates.with_inferred_order(texts)
            return np.array([parse_date(text, style) for text in texts], DATE)[inverse]
    return texts[inverse]


def _text(cell: Any) -> str:
    missing = not isinstance(cell, str) and str(cell) in ("None", "nan", "<NA>", "NaT")
    return "" if missing else str(cell)
