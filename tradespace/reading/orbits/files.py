"""Read an orbit file of any format except SPK, detecting the format from the content."""

import hashlib
import json
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from tradespace.bodies.spk import refuse_other_kernels
from tradespace.errors import StudyError
from tradespace.reading import limits
from tradespace.reading.orbits import ccsds, horizons, mpc, oef, sbdb, stk, tabular
from tradespace.reading.orbits.catalogue import Catalogue
from tradespace.reading.tables import sources
from tradespace.reading.tables.sources import Request
from tradespace.reading.text import decode, read_bytes, unpacked

REQUEST = Request(tabular.is_known, tabular.HEADINGS, most_cells=limits.ORBIT_CELLS, forgiving=True)
_FORMATS = "those of Horizons, the SBDB, the MPC and STK, an OEF, a CCSDS OEM or OPM, or an SPK"


def read_orbits(
    path: Path,
    request: Request = REQUEST,
    frame: str | None = None,
    decimal: str | None = None,
    dates: str | None = None,
) -> tuple[Catalogue, str]:
    """Return the catalogue of a file's objects, and the file's SHA-256 digest."""
    data = read_bytes(path, limits.ORBIT_BYTES)
    digest, data = hashlib.sha256(data).hexdigest(), unpacked(data, path, limits.ORBIT_BYTES)
    refuse_other_kernels(data, str(path))
    content: Any = data if sources.is_binary(data) else decode(data, path)
    if isinstance(content, str):
        _check_count(content.count("\n"), "lines", 10 * limits.OBJECTS, path)
        content = (
            _parse_json(content, path) if re.match(r'\s*(\{\s*"|\[\s*[{\]])', content) else content
        )
    if isinstance(content, dict) and isinstance(content.get("result"), str):
        content = content["result"]  # The Horizons API wraps its text in JSON.
    if isinstance(content, str) and (catalogue := _read_fixed_format(content, path)):
        if request != REQUEST or frame or decimal or dates:
            raise StudyError(
                f"{path} has a fixed format, so table options do not apply. Remove `sheet`, "
                "`columns`, `frame`, `decimal` and `dates`."
            )
    elif isinstance(content, dict | list):
        table, form = sbdb.to_table(content, path)
        table = sources.finished(table, request)
        catalogue = tabular.read_catalogue(table, form, frame, decimal, dates)
    else:
        named = replace(request, names=f"{request.names}. Other orbit files are {_FORMATS}")
        table = sources.table_from(content, path, named)
        catalogue = tabular.read_catalogue(table, table.form, frame, decimal, dates)
    _check_count(len(catalogue.entries), "objects", limits.OBJECTS, path)
    return catalogue, digest


def _read_fixed_format(text: str, path: Path) -> Catalogue | None:
    """Read text in the CCSDS, STK, OEF, Horizons or MPC format; return None for any other."""
    if ccsds.message_kind(text):
        return ccsds.read_catalogue(text, path)
    if stk.is_stk(text):
        return stk.read_catalogue(text, path)
    if oef.is_oef(text):
        return oef.read_catalogue(text, path)
    if horizons.is_horizons(text):
        return horizons.read_catalogue(text, path)
    return mpc.read_catalogue(text, path)


def _parse_json(text: str, path: Path) -> Any:
    """Parse JSON, keeping numbers as text so that their precision is known."""
    try:
        return json.loads(text, parse_float=str, parse_int=str, strict=False)
    except json.JSONDecodeError as error:
        cause = f"{path}, line {error.lineno}: not valid JSON: {error.msg}"
    except RecursionError:
        cause = f"{path}, line 1: its JSON is nested too deeply"
    raise StudyError(f"{cause}. Fetch it again.")


def _check_count(count: int, what: str, limit: int, path: Path) -> None:
    if count > limit:
        raise StudyError(f"{path} has more than the limit of {limit:,} {what}. Split it.")
