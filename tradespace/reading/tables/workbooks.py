"""Read tables from xlsx, xls and ods workbooks."""

import os
import pickle
import subprocess
import sys
from pathlib import Path
from typing import Any

from tradespace.errors import StudyError, unknown
from tradespace.reading import limits
from tradespace.reading.tables import rows as layout
from tradespace.reading.tables.rows import Row
from tradespace.reading.tables.table import Known, Table
from tradespace.reading.text import canonical, tidy

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_workbook(
    data: bytes, path: Path, sheet: str | int | None, known: Known, headless: bool
) -> Table | None:
    """Read the chosen sheet, or else the only one that holds a table. Return None if none does."""
    sheets = _sheets(data, path)
    names = list(sheets) if sheet is None else [_sheet_name(sheet, list(sheets))]
    rows_by_sheet = {}
    for name in names:
        if (cells := sheets[name]) is None:
            raise StudyError(
                f"{path}, sheet '{name}', exceeds the limit of {limits.TABLE_CELLS:,} cells. "
                "Split it, or delete its stray cells."
            )
        rows_by_sheet[name] = [
            (number, list(map(_cell, row))) for number, row in enumerate(cells, 1)
        ]
    starts = {name: layout.find_header(rows, known) for name, rows in rows_by_sheet.items()}
    indices = {name: index for name, (match, index) in starts.items() if match.known}
    if not (headed := bool(indices)) and headless:
        numeric = {name: layout.first_of_numbers(rows) for name, rows in rows_by_sheet.items()}
        indices = {name: index for name, (width, index) in numeric.items() if width}
    if len(indices) > 1:
        raise StudyError(
            f"{path} has a table on each of the sheets {', '.join(indices)}. Choose one, with "
            f"{{file: {path.name}, sheet: {next(iter(indices))}}}."
        )
    for name, index in indices.items():
        return _table(rows_by_sheet[name][index:], f"{path}, sheet '{name}'", known, headed)
    return None


def _table(rows: list[Row], source: str, known: Known, headed: bool) -> Table:
    rows = [row for row in rows if not layout.is_filler(row[1])]
    headings = [layout.parse_heading("")] * len(rows[0][1])
    if headed:
        headings, has_units = layout.headings_of(rows[0][1], rows[1][1] if rows[1:] else [])
        rows = rows[1 + has_units :]
    rows = [row for row in rows if not layout.is_remark(row[1], headings, known)]
    columns = layout.to_columns(headings, rows, source)
    return Table(source, "workbook", columns, [number for number, _ in rows], headed=headed)


def _cell(value: Any) -> Any:
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return int(value)  # Workbooks store only floats, but a label 1 must not become 1.0.
    return tidy(value) if isinstance(value, str) else value


def _sheet_name(sheet: str | int, names: list[str]) -> str:
    """Find a sheet by its name, or else by its position counted from 1."""
    if str(sheet) in names:
        return str(sheet)
    if alike := [name for name in names if canonical(name) == canonical(str(sheet))]:
        return alike[0]
    if isinstance(sheet, int) and 1 <= sheet <= len(names):
        return names[sheet - 1]
    raise unknown("sheet", sheet, names, ("sheet",))


def _sheets(data: bytes, path: Path) -> dict[str, list[list[Any]] | None]:
    """Read every sheet's rows in a subprocess that has limits on its memory and time."""
    script = Path(__file__).with_name("workbook_process.py")
    bounds = map(str, (limits.WORKBOOK_MEMORY, limits.TABLE_CELLS))
    try:
        process = subprocess.run(
            [sys.executable, "-P", script, *bounds],
            input=data,
            capture_output=True,
            timeout=limits.WORKBOOK_SECONDS,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
        )
    except subprocess.TimeoutExpired:
        reply = f"reading it exceeded the limit of {limits.WORKBOOK_SECONDS} s"
    else:
        too_large = f"it needs more than the limit of {limits.WORKBOOK_MEMORY >> 30} GiB of memory"
        # Unpickling is safe: our own script wrote the pickle, which holds only cell values.
        reply = too_large if process.returncode else pickle.loads(process.stdout)
    if isinstance(reply, str):
        raise StudyError(
            f"{path} is not a readable workbook: {' '.join(reply.split())[:200]}. "
            "Save the sheet as CSV, or as xlsx with no password."
        )
    return reply
