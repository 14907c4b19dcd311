"""The checks of a study's navigation inputs that a range cannot express."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from tradespace.bodies.constants import BODIES, planet_of
from tradespace.bodies.epochs import SECONDS_PER_DAY
from tradespace.errors import StudyError, note
from tradespace.models.declaration import Navigation, Setting
from tradespace.models.navigated.records import COVARIANCE, LIMIT, TARGET_ERRORS, correction_names
from tradespace.navigation.injection import correlations_of, matrices_of

Values = Mapping[str, np.ndarray]
_INJECTION = "navigation", "injection"
_MOST_POSITION, _MOST_VELOCITY = 500.0, 0.1  # km and km/s. No launcher's 1σ errors are so large.
_LAST_LIBRATION_DAY = 120.0  # Later, the unstable orbit magnifies rounding errors into the Δv.
_ROUNDING = 1e-5  # A correlation matrix that was printed to six digits can be so far from definite.


def check(navigation: Navigation, setting: Setting, inputs: Values) -> None:
    """Check the inputs, in a setting that has its visits."""
    if stays := [name for name in inputs if name.startswith("stay_")]:
        raise StudyError(
            "the departure after a stay has its own errors, which navigation does not model. Study "
            "the legs before and after the stay separately.",
            ("inputs", stays[0]),
        )
    if navigation.frame:
        _check_covariance(inputs)
        _check_departure(navigation, setting, inputs)
    elif "injection_after" in inputs:
        raise StudyError("only a covariance has a time. Remove this.", (*_INJECTION, "after"))
    elif inputs.keys().isdisjoint(TARGET_ERRORS):
        raise StudyError(
            "no error is given. Give any of c3, rla and dla, or a covariance.", _INJECTION
        )
    _check_times(navigation, setting, inputs)
    assert setting.targets is not None
    members, (origin, first, *_) = setting.targets.members, setting.visits
    if LIMIT in inputs and any(members[k].body.name == "moon" for k in origin.bodies):
        raise StudyError(
            "a return from the Moon is on an ellipse, which has no B-plane to bias. Remove this.",
            ("navigation", LIMIT),
        )
    if "origin" not in inputs and "perilune_altitude" not in inputs:
        _check_libration(navigation, inputs)
    for body in (members[k].body for k in first.bodies if LIMIT in inputs):
        if not body.radius:
            note(f"{body.name} has no radius, so its impact probability is 0, and needs no bias.")


def _check_libration(navigation: Navigation, inputs: Values) -> None:
    if LIMIT in inputs:
        raise StudyError(
            "this path meets no body, so has no aim to bias. Remove this.", ("navigation", LIMIT)
        )
    days = np.concatenate([np.ravel(inputs[name]) for name in correction_names(navigation)])
    if days.min() < 0.0 or days.max() > _LAST_LIBRATION_DAY:
        raise StudyError(
            "a correction so late is station-keeping, which is not modelled. Give each as a day "
            f"after departure, up to {_LAST_LIBRATION_DAY:g}.",
            ("navigation", "corrections"),
        )


def _check_covariance(inputs: Values) -> None:
    key = *_INJECTION, "covariance"
    if both := [name for name in TARGET_ERRORS if name in inputs]:
        raise StudyError(
            f"a covariance already holds {both[0]}. Give one or the other.", _INJECTION
        )
    if missing := [name for name in COVARIANCE if name not in inputs]:
        raise StudyError(
            f"the covariance lacks {missing[0]}. Give `covariance`, or all of its 21 entries as "
            "columns of `cases`.",
            _INJECTION,
        )
    matrices = matrices_of([inputs[name] for name in COVARIANCE])
    not_definite = "so it is not positive semi-definite. Check its signs, and copy all its digits."
    if (np.diagonal(matrices, axis1=-2, axis2=-1) < 0.0).any():
        raise StudyError(f"this covariance has a negative variance, {not_definite}", key)
    sigmas, correlations = correlations_of(matrices)
    if (least := np.linalg.eigvalsh(correlations.clip(-1e9, 1e9)).min()) < -_ROUNDING:
        raise StudyError(
            f"this covariance's correlations have the eigenvalue {least:.3g}, {not_definite}", key
        )
    sigmas = sigmas / np.min(inputs.get("injection_sigmas", 1.0))
    position, velocity = sigmas[..., :3].max(), sigmas[..., 3:].max()
    drift = _MOST_VELOCITY * np.max(inputs.get("injection_after", 0.0))
    if velocity > _MOST_VELOCITY or position > _MOST_POSITION + drift:
        raise StudyError(
            f"this covariance seems to be in metres: it has 1σ errors of {position:,.4g} km and "
            f"{velocity:,.4g} km/s. Give it in km and km/s, by dividing every entry by 1e6.",
            key,
        )


def _check_departure(navigation: Navigation, setting: Setting, inputs: Values) -> None:
    """Refuse a covariance at a body with no gravity, and say which orbit a conic assumes."""
    assert setting.targets is not None
    for body in (setting.targets.members[k].body for k in setting.visits[0].bodies):
        if not body.mu or (setting.integrated and planet_of(body.name) not in BODIES):
            raise StudyError(
                f"a covariance is of a state in orbit, and {body.name} has no gravity here. Give "
                "errors in c3, rla and dla.",
                _INJECTION,
            )
    if not setting.integrated:
        plane = "in the parking plane" if "inclination" in inputs else "in the least inclined plane"
        caution = " In ICRF axes, it is valid only if that is the launcher's own state."
        note(
            "On conics, the injection covariance is applied to a tangential burn at the periapsis "
            f"of the departure hyperbola, {plane}.{caution * (navigation.frame == 'icrf')}"
        )


def _longest_flight(setting: Setting, inputs: Values) -> float:
    """An upper bound on the days from departure to arrival, which is exact for a porkchop."""
    if "origin" not in inputs:  # The model's own visits bound its flight.
        return float(setting.visits[0].dates.delays.max()) / SECONDS_PER_DAY
    elapsed, departure = 0.0, inputs["departure"]
    for k in range(1, max(setting.legs, 1) + 1):
        ending = f"_{k}" * bool(setting.legs)
        if (days := inputs.get(f"time_of_flight{ending}")) is not None:
            elapsed += days.max()
        elif f"resonance{ending}" in inputs:
            elapsed = (setting.visits[k].dates.last - departure.min()) / SECONDS_PER_DAY
        else:
            date = inputs[f"date{ending}" if f"date{ending}" in inputs else "arrival"]
            elapsed = (date - departure).max() / SECONDS_PER_DAY
    return elapsed


def _check_times(navigation: Navigation, setting: Setting, inputs: Values) -> None:
    """Refuse a correction that is outside the flight, or out of order, in every cell."""
    longest, names = _longest_flight(setting, inputs), correction_names(navigation)
    after = np.min(inputs.get("injection_after", 0.0)) / SECONDS_PER_DAY
    for k, name in enumerate(names):
        days, key = inputs[name], ("navigation", "corrections", k)
        if np.all((np.abs(days) >= longest) | ((days >= 0.0) & (days <= after))):
            start = f"the covariance's time, {after:g} days" if after else "0"
            raise StudyError(
                f"this correction is outside the flight, which lasts at most {longest:g} days. "
                f"Give more than {start} and less than that, or a negative number of days from "
                "arrival.",
                key,
            )
    for k, (earlier, later) in enumerate(pairwise(map(inputs.__getitem__, names)), 1):
        # A longer flight only moves a correction that counts from arrival further from departure.
        wrong = np.where(
            earlier * later > 0.0, earlier >= later, (earlier > 0.0) & (earlier >= longest + later)
        )
        if wrong.all():
            raise StudyError(
                "this correction is not after the one before it. List them in order of time.",
                ("navigation", "corrections", k),
            )
