"""Finds the opening and closing times of the daily launch windows in a `launch` result."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from tradespace.analysis.selection import fixed_inputs
from tradespace.engine.layout import OK
from tradespace.formatting import Table, brief_text, unit_text
from tradespace.reading.values.dates import parse_date
from tradespace.store.datasets import study_of
from tradespace.study.study import model_in

AZIMUTHS = ("launch_azimuth", "relative_azimuth")
SWEEPS = (*AZIMUTHS, "liftoff_time")
WINDOWS_CAPTION = (
    "Each end is the last feasible value that was swept. "
    "A window that crosses midnight is listed as two."
)
_MOST_CELLS = 1 << 24
_SECOND, _HALF_DAY = np.timedelta64(1_000_000, "us"), np.timedelta64(12, "h")


def launches(data: xr.Dataset) -> bool:
    """Whether a result has lift-offs from a site, and is not summarised."""
    model = model_in(record := study_of(data))
    return bool(
        model
        and (model.name == "launch" or (model.route and "day" in record.get("inputs", ())))
        and "summarize" not in record
    )


def _times(data: xr.Dataset) -> xr.DataArray | None:
    """The lift-off time of each cell in UTC, or None if the result does not hold it."""
    if "liftoff_utc" in data.variables:
        return data["liftoff_utc"]
    if "liftoff_time" not in data.variables:
        return None
    day = data["day"] if "day" in data.variables else parse_date(fixed_inputs(data)["day"])
    return (1e6 * data["liftoff_time"].fillna(0.0)).round().astype("timedelta64[us]") + day


def _sweep_of(data: xr.Dataset) -> str | None:
    """The azimuth or the lift-off time, if it is swept within each day."""
    days = data["day"].dims if "day" in data.variables else ()
    swept = (n for n in SWEEPS if n in data.coords and data[n].ndim == 1 and data[n].size > 1)
    return next((name for name in swept if data[name].dims[0] not in (*days, "case")), None)


def window_of_cell(data: xr.Dataset, place: Mapping[str, int]) -> tuple[str, str] | None:
    """The opening and closing times of the window that holds a cell, or None if none does."""
    if (sweep := _sweep_of(data)) is None or data["status"].isel(place) != OK:
        return None
    row = data.isel({dim: k for dim, k in place.items() if dim not in data[sweep].dims})
    if not (windows := windows_of(row)) or (time := _times(data.isel(place))) is None:
        return None
    # A window's ends are rounded inwards, so the cell can be up to a second outside them.
    ends = (
        each[1:3] for each in windows.rows if np.datetime64(f"{each[0]}T{each[2]}") + _SECOND > time
    )
    opens, closes = next(ends)
    return opens, closes


def windows_of(data: xr.Dataset) -> Table | None:
    """Tabulate the launch windows: the runs of feasible cells along the swept azimuth or time.

    Returns None if there is no such sweep, or if the result is too large to read for this.
    """
    days, sweep = data["day"].dims if "day" in data.variables else (), _sweep_of(data)
    if sweep is None or not launches(data) or data["status"].size > _MOST_CELLS:
        return None
    data, size = data.sortby(sweep).transpose(..., *data[sweep].dims), data[sweep].size
    if (times := _times(data)) is None:
        return None
    status = data["status"]

    def flat(array: xr.DataArray) -> np.ndarray:
        return array.broadcast_like(status).transpose(*status.dims).values.ravel()

    when, feasible = flat(times), flat(status) == OK
    joined = feasible[1:] & feasible[:-1] & (np.abs(np.diff(when)) < _HALF_DAY)
    joined[size - 1 :: size] = False
    starts = np.flatnonzero(feasible & ~np.append(False, joined))
    stops = np.flatnonzero(feasible & ~np.append(joined, False)) + 1
    runs = [
        (a + when[a:b].argmin(), a + when[a:b].argmax()) for a, b in zip(starts, stops, strict=True)
    ]
    runs.sort(key=lambda run: when[run[0]])

    shared = data["day"].size == np.unique(data["day"]).size if days else True
    others = [str(d) for d in status.dims[:-1] if not (d in days and shared) and d != "day"]
    azimuth = next((n for n in (sweep, *AZIMUTHS) if n in AZIMUTHS and n in data.variables), None)
    labels, angles = [flat(data[name]) for name in others], flat(data[azimuth]) if azimuth else None
    rows = []
    for opens, closes in runs:
        # Both ends are rounded inwards to the second, so that each is a feasible lift-off time.
        first = (when[opens] + (_SECOND - np.timedelta64(1, "us")) * (opens != closes)).astype(
            "datetime64[s]"
        )
        last = max(when[closes].astype("datetime64[s]"), first)
        row = [str(first)[:10], *(brief_text(label[opens]) for label in labels)]
        row += [str(first)[11:], str(last)[11:], f"{(last - first) / _SECOND / 60.0:.1f}"]
        rows.append(row + ([] if angles is None else [f"{angles[opens]:g} to {angles[closes]:g}"]))
    units = (unit_text(data[name].attrs.get("units", "")) for name in others)
    return Table(
        ["day", *others, "opens", "closes", "length", *filter(None, [azimuth])],
        ["", *units, "UTC", "UTC", "min", *["deg"] * bool(azimuth)],
        rows,
    )


def describe_windows(data: xr.Dataset, most: int | None = None) -> list[str]:
    if (windows := windows_of(data)) is None or not windows.rows:
        return []
    count = len(windows.rows)
    shown = (
        f"; the first {most}, and `tradespace report` lists all" if count > (most or count) else ""
    )
    return [f"Windows  {count:,}{shown}", *windows._replace(rows=windows.rows[:most]).lines()]
