"""Detect and drop a spreadsheet's rows of totals and statistics, which are not cases."""

import re
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from tradespace.errors import note, some
from tradespace.reading.tables.rows import is_number
from tradespace.reading.tables.table import Column, Table, is_blank
from tradespace.reading.values.numbers import last_place

_TOTAL = re.compile(r"((grand|sub)[ -]?)?(totals?|totale|totaal|sum(s|me)?|somme|gesamt)|σ")
_STATISTICS: dict[str, Callable[[np.ndarray], Any]] = {
    r".*\btotals?\b.*": np.sum,
    r"averages?|avg|means?|mittelwert|moyenne": np.mean,
    r"median": np.median,
    r"min(imum)?": np.min,
    r"max(imum)?": np.max,
    r"count": len,
    r"sd|st(d|andard)[ .]*(dev(iation)?)?|stdev": lambda values: np.std(values, ddof=1),
}
_ANY = re.compile("|".join((_TOTAL.pattern, *_STATISTICS)))
_FEWEST_ABOVE = 3  # Rows labelled Low, High and Mean are three cases.
_MOST_CANDIDATES = 1000
_EDGES = re.compile(r"^[\W_]+|[\W_]+$")


class _Label(NamedTuple):
    """A cell, such as `Total` or `Mean`, that may label a summary row.

    `punctuated` is true if it has punctuation, as in `AVERAGE:`, which a case's name seldom has.
    """

    row: int
    word: str
    punctuated: bool
    column: Column


def without_totals(table: Table) -> Table:
    """Drop the rows that summarise other rows, and note those dropped and any that are in doubt."""
    dropped: dict[int, str] = {}
    for label in sorted(_candidates(table), key=lambda label: label.row):
        if label.row and (_TOTAL.fullmatch(label.word) or _summarises(table, label, dropped)):
            dropped[label.row] = label.word
        elif label.row and label.punctuated:
            note(
                f"{table.source}, row {table.rows[label.row]}, is labelled {label.word} but is not "
                "that statistic of the rows above, so it was kept. If it is a summary, remove it."
            )
    last = len(table.rows) - 1
    if not dropped and last >= 2 and _is_unlabelled_sum(table):
        if any(is_blank(c.cells(slice(last, None))[0]) for c in table.columns):
            dropped[last] = "no label"
        elif last >= _FEWEST_ABOVE:
            note(
                f"{table.source}, row {table.rows[last]}, equals the total of the rows above it, "
                "and was read as one of them. If it is a total, remove it."
            )
    if not dropped:
        return table
    listed = some([f"{table.rows[row]} ({word})" for row, word in dropped.items()])
    note(f"{table.source}: a total or summary of other rows was left out, in row {listed}.")
    return table.without(list(dropped))


def _candidates(table: Table) -> Iterator[_Label]:
    for column in table.columns:
        if not column.typed and column.numbers is None:
            values, inverse = column.distinct
            words = {
                index: (word, word != value.lower().strip(" ."))
                for index, value in enumerate(values)
                if isinstance(value, str) and not value[:1].isdigit() and len(value) < 60
                if _ANY.fullmatch(word := _EDGES.sub("", value.lower()))
            }
            rows = np.flatnonzero(np.isin(inverse, list(words))) if words else inverse[:0]
            # A word that appears on most rows is ordinary data in this column.
            if len(rows) <= min(_MOST_CANDIDATES, max(7, len(inverse) // 2)):
                yield from (_Label(int(row), *words[inverse[row]], column) for row in rows)


def _summarises(table: Table, label: _Label, dropped: dict[int, str]) -> bool:
    """Whether a row such as Mean or Mars Total holds that statistic of the rows above it."""
    row = label.row
    statistic = next(f for words, f in _STATISTICS.items() if re.fullmatch(words, label.word))
    start = max(dropped, default=-1) + 1 if statistic is np.sum else 0
    above = np.setdiff1d(np.arange(start, row), list(dropped))
    counted = above.size > 0 and np.isfinite(_rough_numbers(label.column)[above]).all()
    if counted or (row - 1 in dropped and statistic is not np.sum):
        return True
    if above.size < (1 if statistic is np.sum else 2 if label.punctuated else _FEWEST_ABOVE):
        return False
    fits = []
    for values in (v for v in map(_rough_numbers, table.columns) if np.isfinite(v[row])):
        value, rest = float(values[row]), values[above][np.isfinite(values[above])]
        rounding = 0.5 * min(last_place(f"{value:g}"), 1.0) if label.punctuated else 1e-8
        fits.append(rest.size > 0 and np.isclose(value, statistic(rest), rtol=5e-3, atol=rounding))
    return any(fits) if label.punctuated else bool(fits) and all(fits)


def _is_unlabelled_sum(table: Table) -> bool:
    """Whether the last row's numbers are all sums of their columns, and two or more are not 0."""
    ends = [
        c.cells(slice(-1, None))[0] if c.numbers is None else c.numbers[-1] for c in table.columns
    ]
    numeric = [c for c, end in zip(table.columns, ends, strict=True) if np.isfinite(_number(end))]
    sums = 0
    for values in map(_rough_numbers, numeric):
        if not np.isclose(values[-1], values[:-1].sum(), rtol=1e-3, atol=0):
            return False
        sums += values[-1] != 0
    return sums >= 2


def _rough_numbers(column: Column) -> np.ndarray:
    """A column as floats, with NaN for other cells.

    The parse is rough, since the decimal mark is not yet known, but is enough to recognise a sum.
    """
    if column.numbers is not None:
        return column.numbers
    values, inverse = column.distinct
    return np.array([_number(value) for value in values])[inverse]


def _number(cell: Any) -> float:
    cell = cell.item() if isinstance(cell, np.number) else cell
    try:
        text = str(cell).replace(",", "" if "." in str(cell) else ".")
        return float(text) if is_number(cell) else np.nan
    except ValueError:
        return np.nan
