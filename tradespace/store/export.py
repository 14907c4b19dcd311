"""Export a result as one CSV, Parquet or NetCDF file, writing one part at a time."""

import csv
import io
import json
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq

from tradespace.errors import StudyError
from tradespace.store import files, netcdf, parts
from tradespace.store.paths import Location
from tradespace.store.result import Result

# A spreadsheet evaluates a cell that starts like this as a formula, unless an apostrophe precedes.
_FORMULA = r"^(\s*[=+\-@]|[\t\r])"


def export(result: Result, path: Location, overwrite: bool) -> None:
    writers = {".csv": _export_csv, ".parquet": _export_parquet, ".nc": netcdf.write}
    if (suffix := path.suffix.lower()) not in writers:
        raise StudyError(f"{path} has no supported extension. End it in .csv, .parquet or .nc.")
    check_destination(path, result.folder, overwrite)
    result.require_complete(result.survey(verify=True))
    with files.atomically(path.absolute()) as draft:
        writers[suffix](result, draft)


def check_destination(path: Location, folder: Location | None, overwrite: bool) -> None:
    """Refuse an unsafe destination for an export, and create its parent folder."""
    if folder and path.resolve().parent == folder.resolve() and not path.name.startswith("_"):
        raise StudyError(
            f"Parquet readers would take {path} for a part of the result. Put it elsewhere."
        )
    if path.exists() and not overwrite:
        raise StudyError(f"{path} exists. Choose another name, or pass --overwrite.")
    path.parent.mkdir(parents=True, exist_ok=True)


def _part(result: Result, number: int) -> pq.ParquetFile:
    return files.open_sealed(result.part_path(number), verify=False)[0]


def _tables(result: Result) -> Iterator[pa.Table]:
    """Yield each part's rows. A part in a store is fetched in one request, and verified then."""
    for number in range(result.manifest.parts.count):
        try:
            table = files.open_sealed(result.part_path(number), not result.is_local)[0].read()
        except files.DAMAGE as error:
            raise result.damage_error(number, error) from None
        yield table


def write_csv(file: BinaryIO, table: pa.Table, header: bool, whole_days: bool) -> None:
    """Write a table as CSV, escaping any text that a spreadsheet would evaluate as a formula.

    Dates are in ISO 8601, without a time of day if `whole_days`.
    """
    if header:
        line = io.StringIO()
        csv.writer(line, lineterminator="\n").writerow(
            _escape_formulas(pa.array(table.column_names)).to_pylist()
        )
        file.write(line.getvalue().encode())
    columns = [
        _escape_formulas(column)
        if pa.types.is_string(column.type)
        else column.cast(pa.date32())
        if pa.types.is_timestamp(column.type) and whole_days
        else column
        for column in table.columns
    ]
    options = pyarrow.csv.WriteOptions(include_header=False)
    pyarrow.csv.write_csv(pa.table(columns, names=table.column_names), file, options)


def _escape_formulas(text: pa.Array | pa.ChunkedArray) -> pa.Array:
    return pc.replace_substring_regex(text, _FORMULA, r"'\1", max_replacements=1)


def at_midnight(table: pa.Table) -> bool:
    """Whether every date in the table is at midnight."""
    dates = (c.drop_null().to_numpy() for c in table.columns if pa.types.is_timestamp(c.type))
    return all(np.all(column == column.astype("datetime64[D]")) for column in dates)


def _export_csv(result: Result, path: Path) -> None:
    dtypes = result.manifest.layout.dtypes
    dates = [name for name, dtype in dtypes.items() if dtype.kind == "M"]
    numbers = range(result.manifest.parts.count if dates else 0)
    whole_days = all(at_midnight(_part(result, n).read(dates)) for n in numbers)
    with path.open("wb") as file:
        for number, table in enumerate(_tables(result)):
            write_csv(file, table, number == 0, whole_days)


def _export_parquet(result: Result, path: Path) -> None:
    layout = result.manifest.layout
    described: dict = {**layout.coordinates, **layout.variables}
    schema = pa.schema(
        [
            field.with_metadata(
                {key: str(value) for key, value in described[field.name].attrs.items()}
            )
            for field in _part(result, 0).schema_arrow
        ],
        {
            "tradespace": json.dumps(
                {
                    "units": parts.units(layout),
                    "study": layout.record or None,
                }
            )
        },
    )
    # The parts are re-encoded, because Spark and fastparquet cannot read BYTE_STREAM_SPLIT, and
    # older readers cannot read LZ4.
    repeating = [*layout.coordinates, "status"]
    with pq.ParquetWriter(path, schema, compression="snappy", use_dictionary=repeating) as writer:
        for table in _tables(result):
            if table.num_rows:
                writer.write_table(table.cast(schema))
