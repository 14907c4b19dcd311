"""Reads a workbook from standard input, in a process of its own, and writes its sheets' rows.

A damaged or hostile file can make the reader ask for any amount of memory, which aborts it.
"""

import io
import pickle
import sys
from contextlib import suppress
from typing import Any


def sheets(data: bytes, most_cells: int) -> dict[str, list[list[Any]] | None]:
    """A sheet with too many cells is None."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
    found: dict[str, list[list[Any]] | None] = {}
    for about in workbook.sheets_metadata:
        if about.typ == SheetTypeEnum.WorkSheet:
            sheet = workbook.get_sheet_by_name(about.name)
            cells = (sheet.total_height + 1) * (sheet.total_width + 1)
            fits = cells <= most_cells
            found[about.name] = sheet.to_python(skip_empty_area=False) if fits else None
            most_cells -= cells * fits
    return found


def main() -> None:
    memory, most_cells = map(int, sys.argv[1:])
    with suppress(ImportError, ValueError, OSError):  # not on every platform
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (memory, memory))
    reply: Any
    try:
        reply = sheets(sys.stdin.buffer.read(), most_cells)
    except BaseException as error:  # a panic in Rust is no Exception
        reply = str(error) or type(error).__name__
    pickle.dump(reply, sys.stdout.buffer)


if __name__ == "__main__":
    main()
