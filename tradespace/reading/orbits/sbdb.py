"""Read orbits from JSON: the SBDB's lookup and query responses, and the MPC's lists of records."""

from pathlib import Path
from typing import Any

from tradespace.errors import StudyError, shorten
from tradespace.reading import limits
from tradespace.reading.tables.headings import parse_heading
from tradespace.reading.tables.table import Column, Table, check_size
from tradespace.reading.values.objects import as_array

_PHYSICAL = ("GM", "diameter")
_DATE_FIELDS = {  # The MPC splits each of a comet's dates into three fields.
    "tp": ("Year_of_perihelion", "Month_of_perihelion", "Day_of_perihelion"),
    "epoch": ("Epoch_year", "Epoch_month", "Epoch_day"),
}


def to_table(document: Any, path: Path) -> tuple[Table, str]:
    """Return the objects as a table with one row each, and the name of the format."""
    try:
        if isinstance(document, dict) and "fields" in document:
            fields, form = document["fields"], "SBDB query, JSON"
            records = [dict(zip(fields, row, strict=True)) for row in document.get("data", ())]
        else:
            records = document if isinstance(document, list) else [document]
            looked_up = any("orbit" in record for record in records[:1])
            form = "SBDB API, JSON" if looked_up else "JSON records"
            records = list(map(_flatten_lookup if looked_up else _join_dates, records))
        headings = list(dict.fromkeys(key for record in records for key in record))
        check_size(len(headings) * len(records), limits.ORBIT_CELLS, path)
        columns = [
            Column(parse_heading(str(key)), as_array([_cell(r.get(key)) for r in records]))
            for key in headings
        ]
    except StudyError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise StudyError(
            f"{path} is JSON, but not laid out as the SBDB's or the MPC's is ({error!r}). "
            "Fetch it again."
        ) from None
    if isinstance(document, dict) and "message" in document and "orbit" not in document:
        raise StudyError(
            f"{path} holds no orbit, only the reply {shorten(document['message'])}. Ask for one "
            "object by its number."
        )
    return Table(str(path), form, tuple(columns), range(1, len(records) + 1)), form


def _flatten_lookup(answer: dict[str, Any]) -> dict[str, Any]:
    """Flatten an SBDB lookup response to one record, whose keys include the units."""
    about, orbit = answer.get("object", {}), answer["orbit"]
    record = {key: about.get(key) for key in ("fullname", "des", "spkid")}
    record |= {key: orbit[key] for key in ("epoch", "equinox") if key in orbit}
    physical = (entry for entry in answer.get("phys_par") or () if entry["name"] in _PHYSICAL)
    for entry in (*orbit["elements"], *physical):
        unit = f" ({entry['units']})" if entry.get("units") else ""
        record[f"{entry['name']}{unit}"] = entry["value"]
    return record


def _join_dates(record: dict[str, Any]) -> dict[str, Any]:
    """Join the year, month and day fields of an MPC comet into dates, in place."""
    for name, keys in _DATE_FIELDS.items():
        if all(record.get(key) for key in keys):
            year, month, day = (record.pop(key) for key in keys)
            record[f"{name}_cal"] = f"{year:0>4}-{month}-{day}"
    return record


def _cell(value: Any) -> str:
    return "" if value is None else value.strip() if isinstance(value, str) else shorten(value)
