"""Applies extra constraints to a finished result. They can only make more cells infeasible."""

import math
from collections.abc import Iterator, Mapping
from datetime import timedelta
from typing import Any

import numpy as np
import xarray as xr

from tradespace.analysis.selection import quantities_in, statuses_of, stored, value_for
from tradespace.bodies.epochs import to_dates, to_seconds
from tradespace.engine.layout import OK
from tradespace.errors import at
from tradespace.formatting import with_unit
from tradespace.reading.text import canonical
from tradespace.reading.values.numbers import is_clock
from tradespace.store.computed import Index, computed_like, values_at
from tradespace.store.datasets import study_of, varying_dims
from tradespace.study.objectives.constraints import Constraint
from tradespace.study.study import objectives_in
from tradespace.study.syntax.spec import Bounds


def read_limits(dataset: xr.Dataset, written: Mapping[str, Bounds]) -> list[Constraint]:
    """Parse extra constraints on a result's variables.

    A clock time given for `liftoff_utc` bounds `liftoff_time`, so it applies on every day.
    """
    limits = []
    for key, bounds in written.items():
        with at("constraints", key):
            daily = canonical(key) == "liftoff_utc" and any(map(is_clock, (bounds.min, bounds.max)))
            name = "liftoff_time" if daily else key
            name = stored(dataset, name, quantities_in(dataset), "input or output")
            low, high = (
                default if end is None else float(_number(value_for(dataset[name], end)))
                for end, default in ((bounds.min, -math.inf), (bounds.max, math.inf))
            )
            unit = "date" if dataset[name].dtype.kind == "M" else dataset[name].attrs.get("units")
            limits.append(Constraint(name, low, high, unit or ""))
    return limits


def _number(values: Any) -> np.ndarray:
    values = np.asarray(values)
    if values.dtype.kind != "M":
        return values
    return np.where(np.isnat(values), np.nan, to_seconds(values))


def with_constraints(dataset: xr.Dataset, limits: list[Constraint]) -> xr.Dataset:
    """The result with its status lazily updated, as if its study had listed these limits last."""
    if not limits:
        return dataset
    status, broken = dataset["status"], [f"violates_{limit.name}" for limit in limits]
    statuses = list(dict.fromkeys([*statuses_of(dataset), *broken]))

    def status_codes(index: Index) -> np.ndarray:
        codes = values_at(status, index).astype(np.int16)
        for limit, reason in zip(limits, broken, strict=True):
            values = _number(values_at(dataset[limit.name], index))
            met = (values >= limit.allowed[0]) & (values <= limit.allowed[1])
            codes[(codes == OK) & ~met] = statuses.index(reason)
        return codes

    dims = varying_dims(status).union(*(varying_dims(dataset[limit.name]) for limit in limits))
    attrs = {"flag_values": np.arange(len(statuses)), "flag_meanings": " ".join(statuses)}
    updated = dataset.assign(
        status=computed_like(status, np.int16, status_codes, dims, status.attrs | attrs),
        feasible=computed_like(status, bool, lambda index: status_codes(index) == OK, dims, {}),
    )
    if updated.encoding.get("best"):  # The cached best cell may now be infeasible.
        updated.encoding = {}
    return updated


def study_bounds(dataset: xr.Dataset, name: str) -> tuple[float, float]:
    """The lower and upper bounds that the result's own study put on a quantity."""
    ends = next((c[1:] for c in study_of(dataset).get("constraints", ()) if c[0] == name), ())
    low, high = ends or (None, None)
    return -math.inf if low is None else low, math.inf if high is None else high


def _bounds_text(dataset: xr.Dataset, limit: Constraint) -> Iterator[tuple[str, str]]:
    """The text of each finite bound of a limit, and of the study's own bound if that is tighter."""

    def text(value: Any) -> str:
        array = dataset[limit.name]
        if limit.name == "liftoff_time" and 0.0 <= value < 86400.0:
            return f"{timedelta(seconds=round(value))} UTC"
        value = to_dates(value) if array.dtype.kind == "M" else value
        return with_unit(value, array.attrs.get("units", ""))

    low, high = study_bounds(dataset, limit.name)
    for sign, value, tightest in (
        ("≥", limit.low, max(low, limit.low)),
        ("≤", limit.high, min(high, limit.high)),
    ):
        if math.isfinite(value):
            yield (
                f"{limit.name} {sign} {text(value)}".replace(" ", "\u00a0"),
                text(tightest) * (tightest != value),
            )


def looser(dataset: xr.Dataset, limits: list[Constraint]) -> list[str]:
    """A message for each bound that has no effect, since the study's own is tighter."""
    ends = (pair for limit in limits for pair in _bounds_text(dataset, limit))
    return [
        f"{end} changes nothing, since the study's own {tighter} still holds"
        for end, tighter in ends
        if tighter
    ]


def filters_optima(dataset: xr.Dataset, limits: list[Constraint]) -> bool:
    """Whether a search that knew these limits could find solutions that the result dropped.

    It could not if each limit is on an axis that the search kept, or only caps an objective.
    """
    record = study_of(dataset)
    goals = objectives_in(record)
    kept = {*dataset.coords, "flybys"} if "reduce" in record else set()

    def hides(limit: Constraint) -> bool:
        low, high = study_bounds(dataset, limit.name)
        return (limit.low > low and ("maximize", limit.name) not in goals) or (
            limit.high < high and ("minimize", limit.name) not in goals
        )

    return bool(goals) and any(hides(limit) for limit in limits if limit.name not in kept)


def limits_note(dataset: xr.Dataset, limits: list[Constraint]) -> str:
    """A caption's suffix that lists the extra constraints."""
    terms = [
        end for limit in limits for end, tighter in _bounds_text(dataset, limit) if not tighter
    ]
    caveat = ", tested after the study's search and not within it" * filters_optima(dataset, limits)
    ineffective = "".join(f"; {text}" for text in looser(dataset, limits))
    return f"; only {', '.join(terms)}{caveat}" * bool(terms) + ineffective
