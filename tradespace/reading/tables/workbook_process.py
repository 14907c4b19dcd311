"""A script that reads a workbook from standard input and pickles its sheets to standard output.

It runs in a separate process with a memory limit, because a damaged or hostile file can make the
reader request any amount of memory, which aborts the process.
"""

import io
import pickle
import sys
from contextlib import suppress
from typing import Any


def sheets(data: bytes, most_cells: int) -> dict[str, list[list[Any]] | None]:
    """Return each worksheet's rows by name, or None for a sheet that would exceed `most_cells`.

    The limit applies to all the sheets together.
    """
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
    rows_by_sheet: dict[str, list[list[Any]] | None] = {}
    for metadata in workbook.sheets_metadata:
        if metadata.typ == SheetTypeEnum.WorkSheet:
            sheet = workbook.get_sheet_by_name(metadata.name)
            cells = (sheet.total_height + 1) * (sheet.total_width + 1)
            fits = cells <= most_cells
            rows_by_sheet[metadata.name] = sheet.to_python(skip_empty_area=False) if fits else None
            most_cells -= cells * fits
    return rows_by_sheet


def main() -> None:
    memory, most_cells = map(int, sys.argv[1:])
    with suppress(ImportError, ValueError, OSError):  # Some platforms have no resource limits.
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (memory, memory))
    reply: Any
    try:
        reply = sheets(sys.stdin.buffer.read(), most_cells)
    except BaseException as error:  # A Rust panic does not derive from Exception.
        reply = str(error) or type(error).__name__
    pickle.dump(reply, sys.stdout.buffer)


if __name__ == "__main__":
    main()
