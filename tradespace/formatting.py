"""Formatting of values, units and tables as text."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from tradespace.bodies.epochs import date_text


def unit_text(unit: str) -> str:
    return "" if unit == "1" else unit.replace("^2", "²").replace("^3", "³")


def value_text(value: Any, digits: int = 7) -> str:
    """Format a scalar, with `digits` significant figures for a float, and NaN or NaT as none."""
    value = value[()] if isinstance(value, np.ndarray) else value
    if isinstance(value, np.datetime64):
        return "none" if np.isnat(value) else date_text(value.astype("datetime64[s]"))
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, float | np.floating):
        return "none" if np.isnan(value) else f"{value + 0.0:.{digits}g}"
    return "".join(c if c.isprintable() else " " for c in str(value))


def clock_text(seconds: float) -> str:
    """Format seconds after midnight as a time of day, such as 12:20:00."""
    minutes, second = divmod(round(seconds), 60)
    return "{:02}:{:02}:{:02}".format(*divmod(minutes, 60), second)


def with_unit(value: Any, unit: str, digits: int = 7) -> str:
    text = value_text(value, digits)
    return text if text == "none" else f"{text} {unit_text(unit)}".strip()


def table(rows: Iterable[Sequence[str]], align: str, indent: str = "  ") -> list[str]:
    """Lay out rows as lines of aligned columns. `align` has a < or a > for each column."""
    rows = list(rows)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        (
            indent
            + "  ".join(
                f"{cell:{side}{width}}"
                for cell, side, width in zip(row, align, widths, strict=True)
            )
        ).rstrip()
        for row in rows
    ]


# Summaries and rankings show these quantities first.
HEADLINES = "departure", "arrival", "c3", "total_dv", "delivered_mass", "time_of_flight"


class Table(NamedTuple):
    """A text table. The first `words` columns are left-aligned text; the rest are right-aligned."""

    headings: Sequence[str]
    units: Sequence[str]
    rows: Sequence[Sequence[str]]
    words: int = 1

    def lines(self) -> list[str]:
        align = "<" * self.words + ">" * (len(self.headings) - self.words)
        return table([self.headings, *[self.units] * any(self.units), *self.rows], align)


def brief_text(value: Any) -> str:
    """Format a number to five significant figures, or a date without its time of day."""
    text = value_text(value, 5)
    return text.partition("T")[0] if isinstance(value, np.datetime64) else text


def ranges_text(numbers: Iterable[int]) -> str:
    """Format increasing integers as ranges, such as 0-3,7,9-10."""
    runs: list[list[int]] = []
    for number in numbers:
        if runs and runs[-1][1] == number - 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    return ",".join(str(first) if first == last else f"{first}-{last}" for first, last in runs)


def search_note(objective: str, maximize: bool, over: Sequence[str]) -> str:
    """Return the end of a caption that says what was optimised, and over which axes."""
    return f"; {'greatest' if maximize else 'least'} {objective} over {', '.join(over)}"
