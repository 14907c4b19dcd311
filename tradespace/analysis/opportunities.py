"""The best transfer of each type in each launch opportunity, as a handbook lists them."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from tradespace.analysis import targets
from tradespace.analysis.selection import (
    SLAB_CELLS,
    cut_at,
    drop_constant_axes,
    fixed_inputs,
    require_chosen,
    scores_of,
    swept_legs,
)
from tradespace.bodies.constants import YEARS, planet_of
from tradespace.bodies.epochs import SECONDS_PER_DAY, to_seconds
from tradespace.bodies.moons import MOON_PERIODS, SYSTEMS
from tradespace.engine.layout import AT_EDGE
from tradespace.engine.tiling import Tiling
from tradespace.errors import StudyError, at
from tradespace.reading.values.numbers import parse_number
from tradespace.store.datasets import study_of

_SEARCHED = ("departure", "arrival", "time_of_flight", "revolutions", "branch")


def opportunities(
    dataset: xr.Dataset,
    minimize: str | None,
    maximize: str | None,
    cuts: Mapping[str, Any],
    separation: Any,
) -> pd.DataFrame:
    """List the best transfer of each type in each launch opportunity.

    A transfer is listed if none of its type is better within `separation` days of its departure.
    """
    objective, maximizing = targets.objective_of(dataset, minimize, maximize)
    grid = cut_at(dataset, cuts)
    if "departure" not in grid.dims:
        raise StudyError("opportunities need a porkchop with a `departure` axis. Sweep that input.")
    legs = swept_legs(grid)
    # Only a porkchop has transfer types. In any other model, all the cells are compared.
    if typeless := study_of(grid).get("model", "porkchop") != "porkchop":
        grid = grid.assign(transfer_type=xr.zeros_like(grid["status"]))
    if "transfer_type" not in grid:
        raise StudyError(
            "this result does not hold transfer_type. Add it to the study's `outputs`."
        )
    axes = [dim for dim in (*_SEARCHED, *legs) if dim in grid.dims]
    names = (*_SEARCHED, *legs, "transfer_type", *targets.COLUMNS, objective)
    names += (*targets.burn_columns(grid), AT_EDGE)
    grid = drop_constant_axes(grid, [name for name in names if name in grid.data_vars], axes)
    require_chosen(grid, axes)
    grid = grid.transpose(*axes)
    with at("separation"):
        days = _default_separation(grid) if separation is None else parse_number(separation, "d")
        if days <= 0.0:
            raise StudyError(f"a separation of {days:g} days is impossible. Give one above 0.")

    dates, cells = to_seconds(grid["departure"].values) / SECONDS_PER_DAY, []
    for kind, (scores, columns) in _best_by_departure(grid, objective, maximizing).items():
        cells += [
            (dates[row], kind, row, columns[row]) for row in _local_minima(dates, scores, days)
        ]
    if not cells:
        raise StudyError("no cell is feasible. Widen the dates, or relax the constraints.")
    shape = grid["status"].shape
    flat = [row * math.prod(shape[1:]) + column for _, _, row, column in sorted(cells)]
    frame = _rows(grid, dict(zip(axes, np.unravel_index(flat, shape), strict=True)), names)
    frame = targets.drop_empty_leg_columns(frame.drop(columns=["transfer_type"] * typeless))
    frame.attrs = targets.table_attrs(grid, frame, objective, maximizing) | {"separation": days}
    return frame


def _default_separation(grid: xr.Dataset) -> float:
    """The default separation in days: half the synodic period of the first two bodies.

    Between Earth and the Moon it is half a month. For bodies with no known synodic period it is
    half a year, scaled to the time scale of the central body's system.
    """
    fixed, centre = fixed_inputs(grid), study_of(grid).get("body", {}).get("name", "sun")
    bodies = fixed.get("origin"), fixed.get("target", fixed.get("to_1"))
    first, second = ((YEARS if centre == "sun" else MOON_PERIODS).get(planet_of(b)) for b in bodies)
    if {*bodies} == {"earth", "moon"}:
        return 0.5 * MOON_PERIODS["moon"]
    if not first or not second or first == second:
        return 0.5 * YEARS["earth"] * SYSTEMS[centre].pace
    return 0.5 / abs(1.0 / first - 1.0 / second)


def _best_by_departure(
    grid: xr.Dataset, objective: str, maximizing: bool
) -> dict[int, tuple[np.ndarray, np.ndarray]]:
    """Find the best transfer on each departure date, for each transfer type.

    Each type maps to two arrays over the departures: the least score, and its flat index along the
    other axes. The result is read a slab at a time.
    """
    shape, by_type = grid["status"].shape, dict[int, tuple[np.ndarray, np.ndarray]]()
    needed = grid[list({"status", "transfer_type", objective})]
    for box in Tiling.of(shape, SLAB_CELLS):
        slab = needed.isel({d: slice(s.start, s.stop) for d, s in zip(grid.dims, box, strict=True)})
        status, types, values = (
            slab[name].load().broadcast_like(slab["status"]).values.reshape(len(box[0]), -1)
            for name in ("status", "transfer_type", objective)
        )
        all_scores, rows = scores_of(values, status, maximizing), slice(box[0].start, box[0].stop)
        first = np.ravel_multi_index([0, *(span.start for span in box[1:])], shape)
        for kind in np.unique(types[all_scores < np.inf]).astype(int):
            nothing = np.full(shape[0], np.inf), np.zeros(shape[0], int)
            least, columns = by_type.setdefault(kind, nothing)
            scores = np.where(types == kind, all_scores, np.inf)
            better = scores.min(axis=1) < least[rows]
            np.copyto(least[rows], scores.min(axis=1), where=better)
            np.copyto(columns[rows], first + scores.argmin(axis=1), where=better)
    return by_type


def _local_minima(dates: np.ndarray, scores: np.ndarray, days: float) -> list[int]:
    """The indices of the scores that are the least within ±`days`. The earliest wins a tie."""
    order = np.argsort(dates)
    dates, scores = dates[order], scores[order]
    starts, stops = (
        np.searchsorted(dates, dates - days),
        np.searchsorted(dates, dates + days, "right"),
    )
    padded = np.pad(scores, 1, constant_values=np.inf)
    dips = np.flatnonzero((scores < padded[:-2]) & (scores <= padded[2:]) | (stops - starts == 1))
    return [
        order[k]
        for k in dips
        if scores[k] < np.inf and starts[k] + scores[starts[k] : stops[k]].argmin() == k
    ]


def _rows(
    grid: xr.Dataset, places: Mapping[str, np.ndarray], names: tuple[str, ...]
) -> pd.DataFrame:
    """A table of the cells at these indices. `at_edge` flags those at an end of a swept date."""
    present = [name for name in dict.fromkeys(names) if name in grid.variables]
    cells = (
        grid.isel(dict(zip(places, at, strict=True))) for at in zip(*places.values(), strict=True)
    )
    frame = pd.DataFrame(
        [[cell[name].values[()] for name in present] for cell in cells], columns=present
    )
    departure, day = frame["departure"], pd.Timedelta(days=1)
    if "arrival" not in frame and "time_of_flight" in frame:
        frame.insert(1, "arrival", (departure + frame["time_of_flight"] * day).dt.round("us"))
    frame["transfer_type"] = frame["transfer_type"].astype(int)
    edge = frame.pop(AT_EDGE).to_numpy() if AT_EDGE in frame else np.zeros(len(frame), bool)
    spans = (*_SEARCHED[:3], *(n for n in places if n.startswith(("time_of_flight_", "stay_"))))
    for dim in (dim for dim in spans if grid.sizes.get(dim, 1) > 1):
        values = grid[dim].values
        edge = edge | np.isin(values[places[dim]], (values.min(), values.max()))
    return frame.assign(**{AT_EDGE: edge})


def describe_opportunities(frame: pd.DataFrame) -> list[str]:
    attrs = frame.attrs
    title = (
        f"{len(frame)} transfers, each with the {'greatest' if attrs['maximize'] else 'least'} "
        f"{attrs['objective']}{' of its type' * ('transfer_type' in frame)} "
        f"within {attrs['separation']:.0f} days of departure."
    )
    cut_off = [
        "",
        "A row marked at_edge is at an end of the dates swept, and a better one may lie beyond.",
    ]
    return [title, "", *targets.as_table(frame), *cut_off * bool(frame[AT_EDGE].any())]
