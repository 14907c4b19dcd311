"""Reports which constraint kept a search of sequences from finding any tour.

Each limit is lifted in turn, and a coarse search finds how near to that limit a tour can come while
it meets all the others.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from tradespace.bodies.epochs import SECONDS_PER_DAY, to_dates
from tradespace.engine.collect import collect
from tradespace.engine.executor import Threads
from tradespace.engine.layout import OK
from tradespace.errors import StudyError, note
from tradespace.formatting import with_unit
from tradespace.models.sequences import FLYBYS, SEQUENCE
from tradespace.models.tour.any_sequence import sequences_of
from tradespace.native.threads import available
from tradespace.search.plans import plan_for
from tradespace.search.sequences.coarse import coarsened
from tradespace.study.objectives.constraints import Constraint
from tradespace.study.study import Optimisation, Study

_FLIGHT_TIME_FACTOR = 2.0  # A search needs a limit on flight time, so that one is only multiplied.
_MAX_C3 = "max_c3"


class _Miss(NamedTuple):
    """The `fraction` of a limit by which the nearest tour breaks it, and the words for that."""

    fraction: float
    text: str


def note_tightest(dataset: xr.Dataset, study: Study) -> None:
    """Print a note that ranks the limits, if the result has no feasible cell."""
    if (dataset["status"].values == OK).any():
        return
    misses = sorted(_misses(study))
    if not misses:
        note(
            "No tour was found, and a quick search finds none with any one limit lifted. Relax "
            "several; or check the vehicle's range and the safe altitudes; or allow more flybys."
        )
        return
    others = "".join(f" Next is {miss.text}." for miss in misses[1:])
    note(
        f"No tour was found. The tightest limit is {misses[0].text}.{others} These figures are "
        "from a quick search with no deep-space burns, and a finer one may come nearer."
    )


def _misses(study: Study) -> Iterator[_Miss]:
    """Yield the miss of each limit whose removal alone makes some tour feasible."""
    for bound in study.constraints:
        for side, lifted in (("low", -math.inf), ("high", math.inf)):
            if math.isfinite(getattr(bound, side)):
                yield from _miss(_relaxed(study, bound, side, lifted), bound, side)
    if _MAX_C3 in study.inputs:
        bound = Constraint("c3", -math.inf, study.inputs[_MAX_C3].values.max(), "km^2/s^2")
        inputs = {name: field for name, field in study.inputs.items() if name != _MAX_C3}
        yield from _miss(replace(study, inputs=inputs), bound, "high", _MAX_C3)


def _relaxed(study: Study, bound: Constraint, side: str, lifted: float) -> Study:
    """Copy a study with one `side` of a constraint, "low" or "high", moved to `lifted`."""
    if bound.name == "time_of_flight" and side == "high":
        lifted, sequences = _FLIGHT_TIME_FACTOR * bound.high, sequences_of(study.setting)
        longer = replace(sequences, longest=replace(bound, high=lifted).allowed[1])
        study = replace(study, setting=replace(study.setting, sequences=longer))
    ends = {"low": bound.low, "high": bound.high, side: lifted}
    kept = [constraint for constraint in study.constraints if constraint is not bound]
    if any(map(math.isfinite, ends.values())):
        kept.append(Constraint(bound.name, ends["low"], ends["high"], bound.unit))
    return replace(study, constraints=tuple(kept))


def _miss(study: Study, bound: Constraint, side: str, key: str = "") -> Iterator[_Miss]:
    """Search a relaxed study for the tour nearest to the lifted limit, and yield any miss."""
    all_axes = tuple(range(len(study.dims)))
    nearest = Optimisation(bound.name, side == "low", all_axes, (), False)
    if bound.name == FLYBYS:  # The count cannot be an objective, so every sequence is ranked.
        over = tuple(axis for axis in all_axes if study.dims[axis] != SEQUENCE)
        nearest = Optimisation("total_dv", False, over, (), False)
    with suppress(StudyError):  # The ephemeris may end too soon, or the search be too large.
        study = coarsened(replace(study, reduction=nearest, outputs=(bound.name,)))
        result = collect(plan_for(study), Threads(available()))
        if not (values := result[bound.name].values[result["feasible"].values]).size:
            return
        limit, value = getattr(bound, side), values.max() if side == "low" else values.min()
        if bound.unit == "date":
            limit, unit = to_dates(limit)[()], ""
            fraction = abs(value - limit) / np.timedelta64(1, "s") / SECONDS_PER_DAY
            fraction /= sequences_of(study.setting).longest
        else:
            fraction, unit = abs(value - limit) / max(abs(value), abs(limit), 1e-300), bound.unit
        name = key or f"the {'min' if side == 'low' else 'max'} of {bound.name}"
        reached = f"within the others, the nearest tour has {with_unit(value, unit, 4)}"
        yield _Miss(float(fraction), f"{name}, {with_unit(limit, unit, 4)}: {reached}")
