"""Decide whether a table's decimal mark is a point or a comma, and refuse ambiguous numbers."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

from tradespace.errors import StudyError, note
from tradespace.reading.tables.table import Column, Table
from tradespace.reading.text import tidy
from tradespace.reading.values import units

MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}
_DIGITS = re.compile(r"([-+]?[0-9.,]*[0-9](?:[ '’][0-9]{3}(?:[.,][0-9]+)?)*)(.*)", re.DOTALL)
_GROUPED = {mark: re.compile(rf"[-+]?[1-9][0-9]{{0,2}}([{mark} '’][0-9]{{3}})+") for mark in ".,"}
_OTHER = {".": ",", ",": "."}
_FIRST_ROWS = 100
# These are the smallest typical values, by unit: 6.650 kg, unlike 6.650 km/s, is probably 6650.
_SMALLEST_TYPICAL = {
    "km": 100.0,
    "kg": 100.0,
    "d": 20.0,
    "km/s": 0.05,
    "km^2/s^2": 0.05,
    "km^2/s": 1e3,
}
_OFTEN_THOUSANDS = ("km", "kg", "d", "s", "km^2/s")
_FIX = (
    "Write it without thousands marks, or say which mark is the decimal one, with "
    "`decimal: point` or `decimal: comma` beside the `file`."
)


def decimal_mark(table: Table, numeric: Sequence[tuple[Column, str]]) -> str:
    """Infer a table's decimal mark, or return "" if it is ambiguous.

    A cell that can be read only one way decides. Otherwise the mark that is usual for the delimiter
    is used, if the sizes of the values support it. `numeric` pairs each column with the unit in
    which it is wanted.
    """
    texts = [(column, unit) for column, unit in numeric if not column.typed]
    heads = (
        d for column, _ in texts for d in _numbers_with_marks(column.cells(slice(_FIRST_ROWS)))
    )
    if votes := Counter(filter(None, map(_implied_mark, heads))):
        return votes.most_common(1)[0][0]  # The majority wins, so errors name the odd cell.
    undecided = [
        (c, unit, numbers)
        for c, unit in texts
        if (numbers := list(_numbers_with_marks(c.distinct[0])))
    ]
    if mark := next(
        filter(None, (_implied_mark(d) for *_, numbers in undecided for d in numbers)), ""
    ):
        return mark
    usual = "," if table.delimiter == ";" else "."
    seen = {digits[-4] for *_, numbers in undecided for digits in numbers}
    if len(seen) != 1:
        return "" if seen else usual
    mark = seen.pop()
    readings = [_plausible_reading(column, unit, numbers) for column, unit, numbers in undecided]
    if any(unit == "deg" for _, unit, _ in undecided) or (mark == usual and "decimal" in readings):
        return mark
    if mark == "," and not table.delimiter and set(readings) == {"thousands"}:
        return "."
    if mark == "," or usual == "," or "thousands" in readings:
        return ""
    column, _, numbers = undecided[0]
    note(
        f"{table.source}, column '{column.heading.text}': the point in {numbers[0]} was read as a "
        "decimal point. If it marks thousands, remove it."
    )
    return mark


def looks_grouped(column: Column, mark: str) -> str | None:
    """Return an example cell if `mark` could be a thousands separator in every cell that has it."""
    numbers = (
        [] if column.typed else [d for d in _numbers_with_marks(column.distinct[0]) if mark in d]
    )
    return numbers[0] if numbers and not any(map(_implied_mark, numbers)) else None


def ambiguous(cell: str) -> StudyError:
    return StudyError(
        f"'{cell}' is ambiguous: its mark may be a decimal or a thousands separator. {_FIX}"
    )


def _numbers_with_marks(cells: Any) -> Iterator[str]:
    """Yield the numeric part of each cell whose number contains a point or a comma."""
    for cell in cells:
        if isinstance(cell, str) and ("." in cell or "," in cell):
            digits = match[1] if (match := _DIGITS.match(tidy(cell[:100]))) else ""
            if "." in digits or "," in digits:
                yield digits


def _implied_mark(digits: str) -> str:
    """The only decimal mark that fits this number, or "" if both do."""
    last = max(".,", key=digits.rfind)
    if not _GROUPED[last].fullmatch(digits) or not digits[-4:].startswith(last):
        return last
    if digits.count(last) > 1:
        return _OTHER[last]
    return last if re.search("[ '’]", digits) else ""


def _plausible_reading(column: Column, unit: str, numbers: Sequence[str]) -> str:
    """Say which reading of a column's mark gives typical values: decimal, thousands or either."""
    scale = 1.0
    with suppress(StudyError):  # A bad unit is reported when the column is read.
        scale = units.factor(column.heading.unit, unit)
    if min(abs(float(d.replace(",", "."))) for d in numbers) * scale < _SMALLEST_TYPICAL.get(
        unit, 0.0
    ):
        return "thousands"
    return "either" if unit in _OFTEN_THOUSANDS and scale < 100.0 else "decimal"


def with_point(cell: str, mark: str, stated: bool = False) -> str:
    """Rewrite a cell with a decimal point and no thousands marks, given the table's `mark`.

    Among decimal commas, 6.650 may be a typing error, so it is refused unless the study `stated`
    the mark.
    """
    text = tidy(cell)
    if len(text) > 100 or not (match := _DIGITS.fullmatch(text)):
        return text
    digits, rest = match.groups()
    if not mark and re.search("[.,]", digits):
        raise ambiguous(cell)
    whole, point, fraction = digits.partition(mark or ".")
    other = _OTHER[mark or "."]
    sure = stated or point or mark != "," or whole.count(other) != 1
    if sure and _GROUPED[other].fullmatch(whole):
        whole = re.sub("[^-+0-9]", "", whole)
    elif other in whole:
        raise StudyError(
            f"'{cell}' is ambiguous, since other cells use '{mark}' as the decimal mark. "
            f"Use one mark throughout. {_FIX}"
        )
    return f"{whole}{'.' if point else ''}{fraction}{rest}"
