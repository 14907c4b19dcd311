"""Laplace's sphere of influence (SOI), inside which a body's own gravity governs an orbit."""

import math
from typing import Any

from tradespace.bodies.constants import BODIES, YEARS, Body, mean_distance, planet_of
from tradespace.bodies.epochs import SECONDS_PER_DAY
from tradespace.bodies.moons import MOON_PERIODS, parent_planet

_MOON_DISTANCE = 384_400.0  # km


def laplace_radius(mu: Any, primary_mu: float, distance: Any) -> Any:
    """The SOI radius of a body at this distance from its primary, in the distance's unit."""
    return distance * (mu / primary_mu) ** 0.4


def soi_radius(body: Body) -> float:
    """The SOI radius in km of a built-in planet or moon at its mean distance, or else inf."""
    name = planet_of(body.name)
    if name in YEARS:
        return laplace_radius(body.mu, BODIES["sun"].mu, mean_distance(name))
    if name not in MOON_PERIODS:
        return math.inf
    mu, seconds = BODIES[parent_planet(name)].mu, MOON_PERIODS[name] * SECONDS_PER_DAY
    distance = _MOON_DISTANCE if name == "moon" else (mu * (seconds / math.tau) ** 2) ** (1 / 3)
    return laplace_radius(body.mu, mu, distance)
