"""Read tables from text: CSV with any common delimiter, or columns aligned with spaces."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, islice, pairwise
from pathlib import Path

import numpy as np

from tradespace.errors import StudyError, shorten
from tradespace.reading.tables import arrow_text
from tradespace.reading.tables import rows as layout
from tradespace.reading.tables.headings import Heading
from tradespace.reading.tables.rows import COMMENT_MARKS, Row
from tradespace.reading.tables.table import Known, Table, check_size
from tradespace.reading.text import decode

SPACES = " "
_DELIMITERS = {";": "semicolons", "\t": "tabs", ",": "commas", "|": "bars", SPACES: "spaces"}
_HEAD = 200_000  # characters in which the header is sought
_LONG = 100_000  # characters, above which Arrow's reader is worth its start-up time
_WIDE_GAP = re.compile(r" *\t *| {2,}")
_WORD = re.compile(r"""(?:"[^"]*"|[^\s"])+(?:\s+[(\[][^)\]]*[)\]]\S*)*|\S+""")
_BRACKETED_WORD = re.compile(r"""(?:"[^"]*"|[(\[][^)\]]*[)\]]|[^\s"])+|\S+""")
_EXTRA_CELLS_ADVICE = (
    "With decimal commas, separate the columns by semicolons; leave out thousands marks."
)


@dataclass(frozen=True)
class Shape:
    """The layout of a text table.

    `index` is the row index of the header, or of the first data row if the table is not `headed`.
    """

    delimiter: str
    index: int
    headed: bool

    @property
    def form(self) -> str:
        return f"text, separated by {_DELIMITERS[self.delimiter]}"


def find_shape(text: str, known: Known, headless: bool) -> Shape | None:
    """Detect a table's delimiter and header row, or return None if no table is found.

    The choice that gives the most known headings wins, and then the one with the most columns. If
    `headless`, a table of numbers with no header is accepted too.
    """
    head = text[:_HEAD]
    headers = {d: layout.find_header(_rows(head, d), known) for d in _DELIMITERS}
    spaced, index = headers.pop(SPACES)
    known_counts = [match.known for match, _ in headers.values() if match.width > 1]
    if spaced.known > max(known_counts, default=0) and _is_space_aligned(head, index):
        return Shape(SPACES, index, headed=True)
    delimiter = max(headers, key=lambda d: headers[d][0])
    if headers[delimiter][0].known:
        return Shape(delimiter, headers[delimiter][1], headed=True)
    for delimiter in _DELIMITERS if headless else ():
        width, index = layout.first_of_numbers(_rows(head, delimiter))
        if width:
            return Shape(delimiter, index, headed=False)
    return None


def _is_space_aligned(head: str, index: int) -> bool:
    """Whether the spaces in row `index` separate columns, and not just the words of a title."""
    lines = head.split("\n", index + 60)[index : index + 60]
    below = [line for line in lines[1:] if re.search("[0-9]", line) and not _is_comment(line)]
    if (
        not below
        or any(d in lines[0] and d in below[0] for d in ";|\t")
        or _has_separating_commas(lines[0])
    ):
        return False
    return len(below[0].split()) > 1 and not _has_separating_commas(below[0], numbers=True)


def _has_separating_commas(line: str, numbers: bool = False) -> bool:
    """Whether a line has commas outside brackets. With `numbers`, one between digits is ignored."""
    outside = re.sub(r"[(\[][^)\]]*[)\]]", "", line)
    return bool(re.search(r",\s|\D,|,\D" if numbers else ",", outside))


def read_long(data: bytes, path: Path, known: Known, headless: bool, limit: int) -> Table | None:
    """Read a long, regular table straight from its bytes, decoding only the start.

    Returns None if the table needs the general reader, `read_text`. `limit` is in cells.
    """
    head = data[: data.find(b"\n", 4 * _HEAD) + 1]
    if not head or not _is_plain(head):
        return None
    text = decode(head, path)
    shape = find_shape(text, known, headless)
    if shape is None or shape.delimiter == SPACES:
        return None
    if (text.count("\n") + text.count(shape.delimiter)) * len(data) > limit * len(head):
        return None
    number, headings, _ = _header(islice(_rows(text, shape.delimiter), shape.index, None), shape)
    table = _with_arrow(data, str(path), shape, number, headings, tidied=False)
    check_size(len(table.rows) * len(headings) if table else 0, limit, path)
    return table


def _is_plain(head: bytes) -> bool:
    """Whether these bytes are UTF-8 whose line numbers will not be changed by decoding."""
    with suppress(UnicodeDecodeError):
        return "\0" not in head.decode() and head.count(b"\r") == head.count(b"\r\n")
    return False


def _header(rows: Iterator[Row], shape: Shape) -> tuple[int, list[Heading], Iterator[Row]]:
    """Return the number of the last line above the data, the headings, and the data rows."""
    number, header = next(rows)
    if not shape.headed:
        return number - 1, [layout.parse_heading("")] * len(header), chain([(number, header)], rows)
    below = next((row for row in rows if not layout.is_filler(row[1])), (number, []))
    headings, has_units = layout.headings_of(header, below[1])
    return (below[0], headings, rows) if has_units else (number, headings, chain([below], rows))


def _with_arrow(
    data: bytes, source: str, shape: Shape, skipped: int, headings: list[Heading], tidied: bool
) -> Table | None:
    columns = arrow_text.read_columns(data, skipped, shape.delimiter, headings, tidied)
    if columns is None:
        return None
    lines = range(skipped + 1, skipped + 1 + len(columns[0].stored))
    return Table(source, shape.form, columns, lines, shape.delimiter, shape.headed)


def read_text(
    text: str, source: str, shape: Shape, known: Known, limit: int, forgiving: bool
) -> Table:
    """Read any text table whose layout is known, skipping comments and blank rows.

    `limit` is in cells. If `forgiving`, a row of the wrong width is recorded in the table's
    `faults` and raises no error.
    """
    delimiter = shape.delimiter
    check_size(text.count("\n") + text.count(delimiter) * (delimiter != SPACES), limit, source)
    if delimiter == SPACES:
        rows: Iterator[Row] = iter(_split_aligned(text, shape, source, known, limit))
    else:
        rows = islice(_rows(text, delimiter), shape.index, None)
    number, headings, rows = _header(rows, shape)
    long = len(text) > _LONG and delimiter != SPACES
    if long and (table := _with_arrow(text.encode(), source, shape, number, headings, tidied=True)):
        return table
    kept, faults, width = [], {}, len(headings)
    for number, cells in rows:
        if layout.is_filler(cells) or layout.is_remark(cells, headings, known):
            continue
        _check_quotes((number, cells), delimiter, width, source)
        if forgiving and (any(cells[width:]) or any(h.text for h in headings[len(cells) :])):
            faults[number] = f"it has {len(cells)} cells, and the header {width}. Correct it."
        kept.append((number, cells[:width] if forgiving else cells))
        check_size(len(kept) * width, limit, source)
    columns, numbers = (
        layout.to_columns(headings, kept, source, _EXTRA_CELLS_ADVICE),
        [row[0] for row in kept],
    )
    return Table(source, shape.form, columns, numbers, delimiter, shape.headed, faults)


def _lines(text: str) -> Iterator[str]:
    """Yield a text's lines in blocks, since one StringIO would take four bytes a character."""
    start = 0
    while start < len(text):
        stop = text.find("\n", start + (1 << 16)) + 1 or len(text)
        yield from io.StringIO(text[start:stop])
        start = stop


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    if delimiter == SPACES:
        for number, line in enumerate(_lines(text), 1):
            yield number, max(_split_at_gaps(line), _split_into_words(line), key=len)
        return
    # A comment's stray quotation mark must not swallow the rows below it.
    lines = (n.replace('"', "") if _is_comment(n) and n.count('"') % 2 else n for n in _lines(text))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    for cells in reader:
        yield reader.line_num, [cell.strip() for cell in cells]


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith(COMMENT_MARKS)


def _check_quotes(row: Row, delimiter: str, width: int, source: str) -> None:
    if any("\n" in cell and cell.count(delimiter) >= width - 1 for cell in row[1]):
        raise StudyError(
            f"{source}, row {row[0]}: a quoted cell runs on over whole rows. "
            "Close its quotation mark."
        )


def _uncommented(line: str) -> str:
    """Replace a leading comment mark with spaces, since NumPy writes its header as a comment."""
    return re.sub(r"^(\s*)([#%!]+|//)", lambda match: " " * len(match[0]), line)


def _split_at_gaps(line: str) -> list[str]:
    """Split a line at tabs and at runs of two or more spaces."""
    return _with_comment_mark(line, _WIDE_GAP.split(_uncommented(line).strip()))


def _split_into_words(line: str, pattern: re.Pattern[str] = _WORD) -> list[str]:
    """Split a line at any space, keeping quoted text and bracketed units in their cells."""
    return _with_comment_mark(
        line, [word.strip('"') for word in pattern.findall(_uncommented(line)[:10_000])]
    )


def _with_comment_mark(line: str, cells: list[str]) -> list[str]:
    """Restore the comment mark to the first cell, if the line is a comment."""
    return [f"#{cells[0]}", *cells[1:]] if cells and _is_comment(line) else cells


def _split_aligned(text: str, shape: Shape, source: str, known: Known, limit: int) -> list[Row]:
    """Split a space-aligned table into its header and rows.

    Several ways of splitting are tried. Among those that give every row the same width, the one
    with the most known headings wins.
    """
    lines = list(islice(enumerate(text.split("\n"), 1), shape.index, None))
    rule = lines[1][1] if lines[1:] else ""
    lines[1:] = [
        (number, re.split(r"\s[#%!]", line)[0])
        for number, line in lines[1:]
        if not (_is_comment(line) or layout.is_filler([line.strip()]))
    ]
    lines[0] = lines[0][0], (header := _uncommented(lines[0][1]))
    check_size(len(lines) * len(header.split()), limit, source)
    candidates = []
    for split in (_split_at_gaps, lambda line: _split_into_words(line, _BRACKETED_WORD)):
        rows = [(number, split(line)) for number, line in lines[1:]]
        for headings in (_split_at_gaps(header), _split_into_words(header)):
            if len(headings) > 1 and all(len(cells) == len(headings) for _, cells in rows):
                candidates.append([(lines[0][0], headings), *rows])
    if candidates := [
        *candidates,
        *filter(None, [_split_at_gutters(lines), _split_at_rule(lines, rule)]),
    ]:
        return max(candidates, key=lambda rows: layout.find_header(rows[:1], known)[0].known)
    width = len(_split_into_words(header))
    number, line = next((row for row in lines if len(_split_into_words(row[1])) != width), lines[0])
    raise StudyError(
        f"{source}, row {number}: {shorten(line.strip())} does not line up with the header's "
        f"{width} columns. Put two or more spaces between columns, or save the table as CSV."
    )


def _split_at_rule(lines: Sequence[tuple[int, str]], rule: str) -> list[Row]:
    """Split lines at the gaps in the row of dashes beneath the header; return [] on failure."""
    gaps = [match.end() - 1 for match in re.finditer("[-=] +(?=[-=])", rule)]
    if rule.strip("-= ") or not 0 < len(gaps) < 1000:
        return []
    spans = list(pairwise([0, *gaps, None]))
    if any(line[gap : gap + 1].strip() for _, line in lines for gap in gaps):
        return []
    return [(number, [line[a:b].strip() for a, b in spans]) for number, line in lines]


def _split_at_gutters(lines: Sequence[tuple[int, str]]) -> list[Row]:
    """Split lines at the positions where every line has a space; return [] on failure.

    This method handles blank cells, and cells that contain spaces.
    """
    width = max(len(line) for _, line in lines)
    if width > 1000 or any("\t" in line for _, line in lines):
        return []
    occupied = np.zeros(width + 1, bool)
    for _, line in lines:
        occupied[: len(line)] |= np.frombuffer(line.encode("utf-32-le"), np.uint32) != ord(" ")
    spans: list[list[int]] = []
    for match in re.finditer(b"\x01+", occupied.tobytes()):
        start, stop = match.span()
        has_data = any(line[start:stop].strip() for _, line in lines[1:])
        if lines[0][1][start:stop].strip() and has_data:
            spans.append([start, stop])
        elif spans and start - spans[-1][1] == 1:
            spans[-1][1] = stop
        else:
            return []
    rows = [(number, [line[a:b].strip() for a, b in spans]) for number, line in lines]
    crowded = any(_WIDE_GAP.search(cell) for cell in rows[0][1])
    return rows if len(spans) > 1 and not crowded else []
