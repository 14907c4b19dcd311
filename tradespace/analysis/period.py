"""The launch period: the run of consecutive departure days whose worst day is best."""

import math
import numbers
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.lib.stride_tricks import sliding_window_view

from tradespace.analysis import targets
from tradespace.analysis.selection import (
    CELL,
    cut_at,
    drop_constant_axes,
    gathered,
    numbered,
    place_of,
    require_chosen,
    scores_of,
    swept_legs,
)
from tradespace.bodies.epochs import MICROS_PER_DAY
from tradespace.errors import StudyError, note
from tradespace.formatting import unit_text, value_text
from tradespace.store.datasets import study_of
from tradespace.study.study import model_in

_COLUMNS, _ARRIVAL_DIRECTION = targets.COLUMNS[:-2], targets.COLUMNS[-2:]
# Inputs with these names, numbered or not, move the arrival date.
_DATES = ("arrival", "date", "time_of_flight", "stay", "resonance")
_TIMINGS = ("liftoff_time", "coast_time", "time_to_perilune", "time_to_insertion", "phase")
_INJECTION = "date of injection"
_DAY = np.timedelta64(MICROS_PER_DAY, "us")


# A change of any of these between two days is a jump to another family of transfer.
_FAMILY = re.compile(r"transfer_type|sequence|point|(revolutions|branch|resonance)(_\d+)?")
_JUMP_FRACTION, _LEAST_JUMP_DAYS = 0.15, 2.0  # So is this change in the time of flight.
_TIE = 1e-9  # Worst days that differ by less than this fraction are equally good.


class Period(NamedTuple):
    """A launch period's daily `targets`, and the number of each day's cell in the result."""

    targets: pd.DataFrame
    cells: np.ndarray


class ShortPeriodError(StudyError):
    """No launch period is as long as was asked. `longest` is the longest one, in days."""

    longest = 0


def launch_period(
    dataset: xr.Dataset,
    days: int,
    minimize: str | None,
    maximize: str | None,
    fixed_arrival: bool,
    at: Mapping[str, Any],
) -> pd.DataFrame:
    """Find the `days` consecutive departure days whose worst objective is best (minimax).

    With `fixed_arrival`, all days share one arrival date. On a tie the earliest period wins, and
    then the earliest arrival.
    """
    period = find_period(dataset, days, minimize, maximize, fixed_arrival, at)
    for text in family_jumps(dataset, period):
        note(text)
    return period.targets


def find_period(
    dataset: xr.Dataset,
    days: int,
    minimize: str | None = None,
    maximize: str | None = None,
    fixed_arrival: bool = False,
    at: Mapping[str, Any] | None = None,
    anchor: np.datetime64 | None = None,
    holds_anchor: bool = False,
) -> Period:
    """Find the best period, as `launch_period` does.

    Its departures are at the time of day of `anchor`, and with `holds_anchor` they include it.
    """
    objective, maximizing = targets.objective_of(dataset, minimize, maximize)
    if not (isinstance(days, numbers.Integral) and days >= 1):
        raise StudyError(f"a period cannot last {days!r} days. Give a whole number, 1 or more.")
    dataset = cut_at(numbered(dataset), at or {})
    # From a site, the days are those of lift-off, and each day's best time is chosen.
    if by_day := "day" in dataset.dims and "departure" in dataset.data_vars:
        dataset = dataset.rename(departure=_INJECTION).rename(day="departure")
    grid = _date_grid(dataset, objective, anchor)
    if days > 1 and not (np.diff(grid["departure"].values) == _DAY).any():
        _refuse_step(np.unique(dataset["departure"].values), "day" if by_day else "departure")
    values = grid[objective].broadcast_like(grid["status"]).values
    scores = scores_of(values, grid["status"].values, maximizing)
    departures, arrivals = grid["departure"].values, _arrivals(grid)
    with _explain_reduced_arrivals(dataset) if fixed_arrival else nullcontext():
        options = (
            _by_arrival(scores, arrivals) if fixed_arrival else scores.argmin(axis=1, keepdims=True)
        )
        daily = np.where(options < 0, np.inf, np.take_along_axis(scores, options, axis=1))
        if anchor is not None and holds_anchor:
            # Any run of `days` days among those that are left includes the anchor.
            daily[np.abs(departures - anchor) >= days * _DAY] = np.inf
        first, option = _best_window(daily, departures, days, fixed_arrival)
    rows = np.arange(first, first + days)
    cells = rows, options[rows, option]
    columns = {"departure": departures[rows], "arrival": arrivals[cells]}
    legs = *options_of(grid), *targets.burn_columns(grid)
    if by_day:
        injections = grid[_INJECTION].broadcast_like(grid["status"]).values[cells]
        columns = {"day": departures[rows]} | columns | {"departure": injections}
    for name in dict.fromkeys((*_COLUMNS, objective, *_ARRIVAL_DIRECTION, *legs)):
        if name in grid.variables and name != "time_of_flight":
            columns[name] = grid[name].broadcast_like(grid["status"]).values[cells]
    frame = targets.drop_empty_leg_columns(pd.DataFrame(columns))
    worst = float(daily[rows, option].max() * (-1.0 if maximizing else 1.0))
    frame.attrs = targets.table_attrs(grid, frame, objective, maximizing) | {"worst": worst}
    return Period(frame, grid[CELL].broadcast_like(grid["status"]).values[cells])


def _refuse_step(departures: np.ndarray, name: str) -> None:
    """Raise if a result spans several days, but no two of its departures are a day apart."""
    if departures[-1] - departures[0] >= _DAY:
        raise StudyError(
            "a launch period needs a departure at the same time on every day, but this result's "
            f"are {np.diff(departures).min() / _DAY:g} days apart. Sweep `{name}` with step: 1."
        )


def is_no_worse(period: Period, other: Period) -> bool:
    """Whether a period's worst day is at least as good as another's, to within rounding."""
    own, others = (each.targets.attrs["worst"] for each in (period, other))
    is_better = own > others if period.targets.attrs["maximize"] else own < others
    return is_better or math.isclose(own, others, rel_tol=_TIE)


def family_jumps(dataset: xr.Dataset, period: Period) -> Iterator[str]:
    """Yield a sentence for each day on which a period jumps to another family of transfer."""
    frame, place = period.targets, place_of(dataset, period.cells)
    names = [str(name) for name in dataset.variables if _FAMILY.fullmatch(str(name))]
    labels = {
        name: [*map(value_text, np.broadcast_to(gathered(dataset[name], place), len(frame)))]
        for name in names
    }
    days = targets.launch_days(frame)
    flights = (frame["arrival"].to_numpy() - frame["departure"].to_numpy()) / _DAY
    for k in range(1, len(frame)):
        changes = [f"{n} {v[k - 1]} to {v[k]}" for n, v in labels.items() if v[k - 1] != v[k]]
        # Two sequences have different legs, which are not worth listing.
        changes = [text for text in changes if text.startswith("sequence")] or changes
        least = max(_LEAST_JUMP_DAYS, _JUMP_FRACTION * min(flights[k - 1 : k + 1]))
        if changes or abs(flights[k] - flights[k - 1]) > least:
            changes.append(f"a flight of {flights[k - 1]:.5g} days to one of {flights[k]:.5g}")
            yield (
                f"On {value_text(days[k])} the period jumps to another family of transfer: from "
                f"{', and from '.join(changes)}. One spacecraft must suit both. To keep to one, "
                "constrain the time of flight or the arrival date."
            )


@contextmanager
def _explain_reduced_arrivals(dataset: xr.Dataset) -> Iterator[None]:
    """Explain a fixed-arrival search on a result whose `reduce` chose each day's arrival.

    Such a result has dropped the other arrivals. So a failure is raised again with that cause, and
    a success gets a note that a better period may exist.
    """
    searched = study_of(dataset).get("reduce", {}).get("over", ())
    if not any(axis.rstrip("_0123456789") in _DATES for axis in searched):
        yield
        return
    cause = f"{targets.reduction_caveat(dataset)}, with that one's arrival date"
    fix = "Run the study again without `reduce`, or with `arrival` as an axis that it keeps."
    try:
        yield
    except StudyError:
        raise StudyError(f"no period with one arrival date can be found. {cause}. {fix}") from None
    note(f"{cause}, and a better period with one arrival date may have been dropped. {fix}")


def options_of(dataset: xr.Dataset) -> list[str]:
    """The inputs, besides the arrival date, that may differ between the days of a period."""
    model = model_in(record := study_of(dataset))
    timings = (*_TIMINGS, "opportunity", "return_plane") if model and model.route else ()
    return [
        *swept_legs(dataset),
        *(name for name in timings if name in record.get("axes", ()) and name in record["inputs"]),
    ]


def _date_grid(dataset: xr.Dataset, objective: str, anchor: np.datetime64 | None) -> xr.Dataset:
    """Load the result with a row for each departure day and a column for each arrival option.

    The rows are at the time of day of `anchor`, or else of the first departure.
    """
    if "departure" not in dataset.dims:
        raise StudyError(
            "a launch period needs a porkchop or a tour with a `departure` axis. Sweep that input."
        )
    dates = [dim for dim in ("departure", "arrival", "time_of_flight") if dim in dataset.dims]
    legs = options_of(dataset)
    dates += [dim for dim in legs if dim in dataset.dims]
    wanted = [*_COLUMNS, *_ARRIVAL_DIRECTION, objective, "arrival", "time_of_flight", _INJECTION]
    wanted += targets.burn_columns(dataset)
    dataset = drop_constant_axes(
        dataset, [n for n in (*wanted, *legs) if n in dataset.data_vars], dates
    )
    require_chosen(dataset, dates)
    dataset = dataset.sortby(dates)
    departures = dataset["departure"].values
    since = departures - (departures[0] if anchor is None else anchor)
    dataset = dataset.isel(departure=np.flatnonzero(since % _DAY == np.timedelta64(0, "us"))).load()
    if len(dates) > 2:
        dataset = dataset.stack(option=dates[1:], create_index=False)
    return (dataset if len(dates) > 1 else dataset.expand_dims("option")).transpose(
        "departure", ...
    )


def _arrivals(grid: xr.Dataset) -> np.ndarray:
    if "arrival" in grid.variables:
        return grid["arrival"].broadcast_like(grid["status"]).values
    if "time_of_flight" not in grid.variables:
        raise StudyError(
            "this result does not hold its arrival dates. Add `arrival` to the outputs."
        )
    days = grid["time_of_flight"].broadcast_like(grid["status"]).values
    return grid["departure"].values[:, None] + np.rint(days * MICROS_PER_DAY).astype(
        "timedelta64[us]"
    )


def _by_arrival(scores: np.ndarray, arrivals: np.ndarray) -> np.ndarray:
    """The column that joins each departure to each distinct feasible arrival date, or −1."""
    rows, columns = np.nonzero(scores < np.inf)
    distinct, place = np.unique(arrivals[rows, columns], return_inverse=True)
    if distinct.size > 20 * sum(scores.shape):
        raise StudyError(
            "the departures share no arrival dates. Sweep `arrival`, or whole days of flight."
        )
    options = np.full((len(scores), max(distinct.size, 1)), -1)
    options[rows, place] = columns
    return options


def _best_window(
    daily: np.ndarray, departures: np.ndarray, days: int, fixed: bool
) -> tuple[int, int]:
    """The first row and the column of the `days` consecutive rows whose worst score is least."""
    follows = np.diff(departures, prepend=departures[0]) == _DAY
    # Each entry counts the consecutive feasible days that end on that day.
    runs = np.zeros(daily.shape, int)
    for day, feasible in enumerate(daily < np.inf):
        runs[day] = feasible * (1 + (runs[day - 1] if follows[day] else 0))
    if (longest := int(runs.max())) < days:
        if not longest:
            raise StudyError(
                "no departure day is feasible, so the longest period is 0 days. "
                "Relax the constraints."
            )
        end = int(runs.max(axis=1).argmax())
        error = ShortPeriodError(
            f"no period of {days} days exists{' with one arrival date' if fixed else ''}. "
            "The longest "
            f"is {longest} day{'s' * (longest > 1)}, "
            f"{value_text(departures[end - longest + 1])} to "
            f"{value_text(departures[end])}. "
            "Ask for fewer days, widen the dates or relax the constraints."
        )
        error.longest = longest
        raise error
    worst = sliding_window_view(daily, days, axis=0).max(axis=-1)
    first, option = np.unravel_index(
        np.where(runs[days - 1 :] >= days, worst, np.inf).argmin(), worst.shape
    )
    return int(first), int(option)


def describe_period(frame: pd.DataFrame) -> list[str]:
    attrs, departures = frame.attrs, targets.launch_days(frame)
    objective, units = attrs["objective"], attrs["units"]
    return [
        f"{len(frame)} days, {value_text(departures[0])} to {value_text(departures[-1])}. "
        f"Worst {objective}: {attrs['worst']:.6g} {unit_text(units[objective])}",
        "",
        *targets.as_table(frame),
    ]
