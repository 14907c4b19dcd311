"""Checks of a tour's inputs that a simple range cannot express, and the dates of its visits."""

import math
from collections.abc import Collection, Iterator, Mapping
from itertools import pairwise

import numpy as np

from tradespace.bodies.constants import RINGS, Body, planet_of
from tradespace.bodies.epochs import SECONDS_PER_DAY
from tradespace.bodies.needs import NeededEpochs
from tradespace.bodies.targets import Targets, Visit
from tradespace.errors import StudyError, note
from tradespace.models.declaration import Setting
from tradespace.models.transfer import end_inputs, integrated_checks
from tradespace.models.transfer.burn_checks import check_burns

_MAX_DATES = 1 << 16
# The outer edges of Jupiter's main ring, Saturn's F ring, Uranus's ε ring and Neptune's Adams ring,
# in km from the planet's centre.
_RING_RADII = {"jupiter": 129_000.0, "neptune": 62_930.0} | {
    name: r[1] for name, r in RINGS.items()
}
Values = Mapping[str, np.ndarray]


def visits(setting: Setting, inputs: Values) -> Iterator[Visit]:
    """Yield the bodies and date ranges of the departure, each encounter and each stay's end."""
    targets, role, body = setting.targets, "origin", inputs["origin"]
    assert targets is not None

    def visit(key: str) -> Visit:
        needed = NeededEpochs(np.concatenate([bound.ravel() for bound in dates]))
        return Visit(role, np.unique(body).astype(int), key, needed)

    dates = inputs["departure"], inputs["departure"]
    yield visit("departure")
    for k in range(1, setting.legs + 1):
        body = _destination(targets, inputs, k, body)
        role = f"to_{k}" if f"to_{k}" in inputs else role
        if (key := f"resonance_{k}") in inputs:
            _check_resonance(inputs, k, setting.legs)
            dates = _add_days(dates, np.rint(inputs[key]) * targets.years[body.astype(int)])
        elif (key := f"time_of_flight_{k}") in inputs:
            dates = _add_days(dates, inputs[key])
        else:
            key = f"date_{k}" if f"date_{k}" in inputs else "arrival"
            dates = inputs[key], inputs[key]
        yield visit(key)
        if (key := f"stay_{k}") in inputs:
            dates = _add_days(dates, inputs[key])
            yield visit(key)


def validate(setting: Setting, inputs: Values, written: Collection[str]) -> list[str]:
    """Check a tour's inputs, and return the outputs that are undefined for it."""
    targets, body, planned = setting.targets, inputs["origin"], list(visits(setting, inputs))
    assert targets is not None
    for k in range(1, setting.legs + 1):
        body = inputs.get(f"to_{k}", body)
        if k < setting.legs:
            _check_gravity(targets, body, inputs, k)
            _note_default_altitude(targets, body, inputs, k)
    check_burns(setting, inputs, written, dict(_longest_legs(inputs, planned)))
    integrated_checks.check_integrated(setting, inputs, written, planned)
    return end_inputs.check_ends(setting, inputs, written, planned)


def _longest_legs(inputs: Values, planned: list[Visit]) -> Iterator[tuple[str, np.ndarray]]:
    """Yield each leg's name suffix, such as `_2`, and its longest time of flight in days."""
    timed = (pair for pair in pairwise(planned) if not pair[1].key.startswith("stay"))
    for k, (start, end) in enumerate(timed, 1):
        days = (end.dates.last - start.dates.first) / SECONDS_PER_DAY
        if days <= 0.0 and end.key.startswith("date"):
            raise StudyError(
                "this date is not after the start of its leg. Give a later date.",
                ("inputs", end.key),
            )
        yield f"_{k}", inputs.get(f"time_of_flight_{k}", np.array(days))


def _destination(targets: Targets, inputs: Values, k: int, origin: np.ndarray) -> np.ndarray:
    """Return the indices of the bodies that leg k reaches. A resonant leg returns to its start."""
    key = f"to_{k}"
    if f"resonance_{k}" not in inputs:
        if key not in inputs:
            raise StudyError("this leg has no destination. Add `to`.", ("inputs", key))
        return inputs[key]
    if np.any(inputs.get(key, origin) != origin):
        raise StudyError(
            "a resonant leg returns to the body that it left. Name that body, or leave out `to`.",
            ("inputs", key),
        )
    for index in np.unique(origin).astype(int):
        if not np.isfinite(targets.years[index]):
            raise StudyError(
                f"the orbital period of {targets.members[index].body.name} is not known. Give this "
                "leg a time_of_flight instead.",
                ("inputs", f"resonance_{k}"),
            )
    return origin


def _check_resonance(inputs: Values, k: int, count: int) -> None:
    """Check that resonant leg k's v∞ and crank angle are determined.

    Whichever of them the leg does not give must follow from the legs joined to it by flybys.
    """
    stays = [0, *(j for j in range(1, count) if f"stay_{j}" in inputs), count]
    joined = range(max(j for j in stays if j < k) + 1, min(j for j in stays if j >= k) + 1)
    if f"v_inf_{k}" in inputs and f"crank_{k}" not in inputs and k > joined[0]:
        raise StudyError(
            "after a flyby, a resonant leg's crank angle can be chosen only if the leg keeps the "
            "incoming excess speed. Remove its v_inf, or give it a `crank` too.",
            ("inputs", f"v_inf_{k}"),
        )
    if all(f"resonance_{j}" in inputs for j in joined):
        for key in ("v_inf", "crank"):
            if not any(f"{key}_{j}" in inputs for j in joined):
                raise StudyError(
                    "no flyby joins this resonant leg to a Lambert leg, so nothing determines its "
                    f"{key}. Give it `v_inf` and `crank`.",
                    ("inputs", f"resonance_{k}"),
                )


def _check_gravity(targets: Targets, body: np.ndarray, inputs: Values, k: int) -> None:
    """Reject a flyby of a massless body, and note orbit altitudes given for a stay at one."""
    for index in (index for index in np.unique(body).astype(int) if not targets.mu[index]):
        name = targets.members[index].body.name
        if f"stay_{k}" not in inputs:
            raise StudyError(
                f"{name} has no gravity, so a flyby there cannot turn the path. Give it `mu` and "
                "`radius`, or give this leg a `stay`.",
                ("inputs", f"to_{k}"),
            )
        for unused in inputs.keys() & {f"altitude_{k}", f"apoapsis_altitude_{k}"}:
            note(f"With no gravity at {name}, {unused} changes nothing there.")
        return


def _note_default_altitude(targets: Targets, body: np.ndarray, inputs: Values, k: int) -> None:
    key = f"altitude_{k}" if f"stay_{k}" in inputs else f"safe_altitude_{k}"
    for member in (targets.members[int(index)].body for index in np.unique(body)):
        if key not in inputs:
            note_default_altitude_in_rings(
                member, f"Encounter {k}", f"On that leg, set {key.rpartition('_')[0]}"
            )


def note_default_altitude_in_rings(body: Body, encounter: str, fix: str) -> None:
    """Warn that the default altitude of 300 km is inside a giant planet's rings."""
    if (planet := planet_of(body.name)) in _RING_RADII:
        note(
            f"{encounter} may come down to the default of 300 km at {planet.title()}, which is "
            f"inside its rings and radiation belts. The main rings reach an altitude of "
            f"{round(_RING_RADII[planet] - body.radius, -3):,.0f} km. {fix}."
        )


def _add_days(dates: tuple[np.ndarray, ...], days: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Add `days` to the (earliest, latest) dates, which are in seconds.

    The dates are kept for each cell, until there are so many that only the overall range is kept.
    """
    (early, late), delay = dates, days * SECONDS_PER_DAY
    if math.prod(np.broadcast_shapes(early.shape, delay.shape)) > _MAX_DATES:
        return np.array(early.min() + delay.min()), np.array(late.max() + delay.max())
    return early + delay, late + delay
