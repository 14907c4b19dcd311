"""A table's columns as numbers, dates or labels, with its decimal mark worked out, never
guessed."""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

import numpy as np

from tradespace.bodies.epochs import DATE
from tradespace.errors import StudyError
from tradespace.models.declaration import Quantity
from tradespace.reading import units
from tradespace.reading.dates import parse_date
from tradespace.reading.tables import Column, Table
from tradespace.reading.text import tidy
from tradespace.study.values import NUMBER, parse_array, parse_value

_PLAIN = re.compile(NUMBER)
_DIGITS = re.compile(r"([-+]?[0-9.,]*[0-9](?:[ '’][0-9]{3}(?:[.,][0-9]+)?)*)(.*)", re.DOTALL)
_GROUPED = {mark: re.compile(rf"[-+]?[1-9][0-9]{{0,2}}([{mark} '’][0-9]{{3}})+") for mark in ".,"}
_HAS_MARK = re.compile("[.,]")
_OTHER = {".": ",", ",": "."}


def decimal_mark(table: Table, numeric: Iterable[Column]) -> str:
    """The mark that some cell proves, else the one the delimiter implies, else "" for neither."""
    seen = set()
    for column in numeric if table.delimiter else ():
        for cell in filter(_HAS_MARK.search, column.cells):
            digits = match[1] if (match := _DIGITS.match(tidy(cell))) else ""
            marks = [character for character in digits if character in ".,"]
            if marks and not _GROUPED[marks[-1]].fullmatch(digits):
                return marks[-1]
            seen.update(marks)
    if table.delimiter == ";":
        return "" if "." in seen else ","
    return "" if "," in seen else "."


def _with_point(cell: str, mark: str) -> str:
    text = tidy(cell)
    if not (match := _DIGITS.fullmatch(text)):
        return text
    digits, rest = match.groups()
    if not mark and re.search("[.,]", digits):
        raise StudyError(
            f"'{cell}' is ambiguous: its mark may be a decimal or a thousands separator. Write it "
            "without thousands separators, or with more or fewer than three decimals."
        )
    whole, point, fraction = digits.partition(mark or ".")
    if _GROUPED[_OTHER[mark or "."]].fullmatch(whole) and (point or mark != ","):
        whole = re.sub("[^-+0-9]", "", whole)
    elif _GROUPED[","].fullmatch(whole) and "," not in whole:
        whole = re.sub("[ '’]", "", whole)
    elif _OTHER[mark or "."] in whole:
        raise StudyError(
            f"'{cell}' is ambiguous, since other cells use '{mark}' as the decimal mark. "
            "Use one mark throughout, and no thousands separators."
        )
    return f"{whole}{'.' if point else ''}{fraction}{rest}"


def read_column(
    column: Column, quantity: Quantity, mark: str, parse: Callable[[Any], Any] | None = None
) -> np.ndarray:
    """The column as labels of `quantity`. A unit in its heading applies to cells that have none."""
    numeric = quantity.kind in ("number", "wrapping", "integer")
    scale = units.factor(tidy(column.unit), quantity.unit) if numeric else 1.0
    if quantity.kind == "date" and column.unit.lower() not in ("", "tdb", "utc", "jd", "mjd"):
        raise StudyError(f"'{column.unit}' is not a time scale here. Use TDB, UTC, JD or MJD.")
    cells = column.cells
    if numeric and scale == 1.0:
        if cells.dtype.kind in "fiu":
            return cells.astype(np.float64)
        if mark == "." and all(isinstance(c, str) and _PLAIN.fullmatch(c) for c in cells):
            return cells.astype(np.float64)

    def read(cell: Any) -> Any:
        if cell is None or (isinstance(cell, str) and not cell):
            raise StudyError("the cell is empty. Fill it in, or remove its row.")
        if parse:
            return parse(cell)
        if quantity.kind == "date":
            return parse_date(_dated(cell, column.unit.lower()))
        if numeric and isinstance(cell, str):
            cell = _with_point(cell, mark)
        value = parse_value(quantity, cell)
        unitless = not isinstance(cell, str) or _PLAIN.fullmatch(cell)
        return units.convert(value, scale) if numeric and unitless else value

    return parse_array(quantity, np.fromiter(cells, object, len(cells)), read)


def _dated(cell: Any, unit: str) -> Any:
    text = re.sub(r"(?<=[0-9]{5}),(?=[0-9]+$)", ".", str(cell))  # a Julian date's decimal comma
    if unit == "mjd":
        return f"MJD {text}"
    return f"{text} UTC" if unit == "utc" and not text.lower().endswith(("z", "utc")) else text


def read_labels(column: Column, mark: str) -> np.ndarray:
    """Numbers or dates if every cell is plainly one; otherwise the text, as it was written."""
    cells = column.cells
    if cells.dtype.kind in "fiub":
        return cells
    if cells.dtype.kind == "M":
        return cells.astype(DATE)
    texts = np.array(["" if cell is None or cell != cell else str(cell) for cell in cells], object)
    with suppress(StudyError):
        plain = [_with_point(text, mark) for text in texts]
        if all(_PLAIN.fullmatch(text) for text in plain):
            # Leading zeros, a plus sign or more digits than a float holds mark an identifier.
            if any(re.match(r"\+|-?0[0-9]|-?[0-9]{16}", text) for text in plain):
                return texts
            whole = all(text.lstrip("-").isdigit() for text in plain)
            return np.array(plain, object).astype(np.int64 if whole else np.float64)
        return np.array([parse_date(text) for text in texts], DATE)
    return texts
