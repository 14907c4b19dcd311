"""Classify a file's rows, to find a table's header, its row of units and its data."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tradespace.errors import StudyError, shorten
from tradespace.reading.tables.headings import Heading, parse_heading
from tradespace.reading.tables.table import Column, Known, is_blank
from tradespace.reading.values import units
from tradespace.reading.values.dates import UNSTATED

Row = tuple[int, list[Any]]  # a row's number and its cells

COMMENT_MARKS = ("#", "%", "//", "!")
HEADER_SEARCH = 50  # rows, not counting comments
_RULE = re.compile(r"[-=_:+|*~ ]*")
_NUMERIC = re.compile(r"[-+−]?[.,]?[0-9]")
_ONLY_A_NUMBER = re.compile(r"[-+−]?[0-9.,'’ ]*[0-9]\.?([eEdD][-+]?[0-9]+)?")


@dataclass(frozen=True, order=True)
class HeaderScore:
    """A score for how much a row looks like the header, compared field by field.

    `known` counts the recognised headings. `nearness` breaks ties in favour of the first
    uncommented row, or of the last commented one.
    """

    known: int = 0
    uncommented: bool = False
    width: int = 0
    nearness: int = 0


def is_comment(cells: Sequence[Any]) -> bool:
    return bool(cells) and isinstance(cells[0], str) and cells[0].startswith(COMMENT_MARKS)


def is_filler(cells: Sequence[Any]) -> bool:
    """Whether a row is blank, or is only a ruled line such as `-----`."""
    if any(not isinstance(cell, str) and cell is not None for cell in cells):
        return False
    text = "".join(filter(None, cells))
    return not text or (len(text) > 2 and bool(_RULE.fullmatch(text)))


def is_number(cell: Any) -> bool:
    if isinstance(cell, str):
        return len(cell) < 100 and bool(_ONLY_A_NUMBER.fullmatch(cell))
    return isinstance(cell, int | float) and not isinstance(cell, bool)


def find_header(rows: Iterable[Row], known: Known) -> tuple[HeaderScore, int]:
    """Return the score and index of the most header-like row among the first rows."""
    best, searched = (HeaderScore(), 0), 0
    for index, (_, cells) in enumerate(rows):
        comment = is_comment(cells)
        words = [cell for cell in cells if isinstance(cell, str) and cell and not is_number(cell)]
        count = sum(known(parse_heading(word)) for word in words)
        match = HeaderScore(count, not comment, len(words), index if comment else -index)
        best = max(best, (match, index)) if count else best
        searched += not comment
        if searched == HEADER_SEARCH:
            break
    return best


def headings_of(header: Sequence[Any], below: Sequence[Any]) -> tuple[list[Heading], bool]:
    """Parse a header row. Also return whether the row `below` was used as a row of units."""
    headings = [parse_heading("" if cell is None else str(cell)) for cell in header]
    texts = [cell.lstrip("#%!/ ") if isinstance(cell, str) else cell for cell in below]
    filled = [text for text in texts if not is_blank(text) and text != "1"]
    if not all(isinstance(text, str) and not _NUMERIC.match(text) for text in filled):
        return headings, False
    commented_prose = is_comment(below) and len(below) != len(header)
    if commented_prose or not any(map(_is_qualifier, filled)):
        return headings, False
    texts += [""] * len(headings)
    return [h.qualified(text or "") for h, text in zip(headings, texts, strict=False)], True


def _is_qualifier(text: str) -> bool:
    """Whether a cell names a unit, a frame or a date format."""
    heading = Heading("", "").qualified(text)
    try:
        return bool(heading.frame) or UNSTATED.stated(heading.unit) != UNSTATED or text == "d"
    except StudyError:
        return units.is_unit(heading.unit)


def is_remark(cells: Sequence[Any], headings: Sequence[Heading], known: Known) -> bool:
    """Whether a row is a comment, as opposed to a data row with a label such as `#1`."""
    if not is_comment(cells):
        return False
    labelled = not known(headings[0]) and not re.match(r"\W+\s|//|%", cells[0])
    return not (labelled and any(map(is_number, cells[1:])))


def to_columns(
    headings: Sequence[Heading], rows: Sequence[Row], source: str, advice: str = ""
) -> tuple[Column, ...]:
    """Transpose rows into columns, padding short rows.

    An empty column with no heading is dropped.
    """
    width = len(headings)
    grid = np.full((len(rows), width), "", object)
    for index, (number, cells) in enumerate(rows):
        if not all(map(is_blank, cells[width:])):
            raise StudyError(
                f"{source}, row {number}: {shorten(cells)} has more cells than the header's "
                f"{width}. {advice or 'Give each column a heading.'}"
            )
        grid[index, : min(width, len(cells))] = cells[:width]
    return tuple(
        Column(heading if heading.text else numbered(index), grid[:, index])
        for index, heading in enumerate(headings)
        if heading.text or not all(map(is_blank, grid[:, index]))
    )


def numbered(index: int) -> Heading:
    return parse_heading(f"column_{index + 1}")


def first_of_numbers(rows: Iterable[Row]) -> tuple[int, int]:
    """Return the width and index of the first all-numeric row of a table that has no header.

    The result is (0, 0) if there is no such row, or if the row above has as many cells, since that
    would be an unrecognised header.
    """
    words_above = 0
    for index, (_, cells) in zip(range(10 * HEADER_SEARCH), rows, strict=False):
        filled = [cell for cell in cells if not is_blank(cell)]
        if len(filled) > 1 and all(map(is_number, filled)):
            return (0, 0) if words_above == len(filled) else (len(filled), index)
        words_above = len(filled) if filled and not is_comment(cells) else words_above
    return 0, 0


def no_header(source: str, names: str) -> StudyError:
    return StudyError(
        f"{source} has no header row with a recognised name. Name its columns with any "
        f"of: {names}; or rename them with `columns` beside its `file`."
    )
