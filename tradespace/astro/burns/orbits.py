"""Build a burn's closed orbit, three-burn option and engine from a model's optional inputs."""

from dataclasses import replace
from typing import NamedTuple

from tradespace.astro.burns import to_apoapsis
from tradespace.astro.burns.finite_burn import Engine
from tradespace.astro.burns.manoeuvres import Detour, Manoeuvre
from tradespace.astro.twobody.escape import Energy, Hyperbola
from tradespace.astro.twobody.hyperbola import apoapsis_at
from tradespace.numerics.choice import one, where
from tradespace.numerics.elementary import NAN


def apoapsis(
    body_radius: float, altitude: float, apoapsis_altitude: float | None
) -> tuple[float | None, float | None]:
    """The apoapsis radius, and whether it is below periapsis. Both are None for a circle."""
    if apoapsis_altitude is None:
        return None, None
    return apoapsis_at(body_radius, apoapsis_altitude, altitude)


def tangential_path(
    mu: float, energy: Energy, radius: float, closed: bool
) -> tuple[Hyperbola, float | None]:
    """The conic with its periapsis at this radius, and whether C3 is below the circular orbit's.

    The flag is None unless `closed` allows a negative C3.
    """
    path = Hyperbola.through(mu, energy, radius)
    if not closed:
        return path, None
    _, below_circle = to_apoapsis.binding(path.e_minus_one)
    energy = energy._replace(c3=where(below_circle, NAN, energy.c3))
    return replace(Hyperbola.through(mu, energy, radius), closed=True), below_circle


def detour(
    body_radius: float, altitude: float, burns: float | None, apoapsis_altitude: float | None
) -> tuple[Detour | None, float | None]:
    """The three-burn option, if any, and whether it is used with an apoapsis below periapsis."""
    if burns is None or apoapsis_altitude is None:
        return None, None
    radius, inverted = apoapsis_at(body_radius, apoapsis_altitude, altitude)
    option = Detour.of(burns, radius)
    return option, option.taken * inverted


class FiniteBurn(NamedTuple):
    """The results for a finite burn. Every field is None if the burn is impulsive."""

    dv: float | None = None
    gravity_loss: float | None = None
    burn_time: float | None = None
    too_long: float | None = None


def finite(
    manoeuvre: Manoeuvre,
    thrust_to_weight: float | None,
    specific_impulse: float | None,
    steering: float | None,
) -> FiniteBurn:
    """The Δv, gravity loss and duration of a manoeuvre, if an engine is given."""
    if thrust_to_weight is None:
        return FiniteBurn()
    engine = Engine(thrust_to_weight, one(specific_impulse), steering)
    loss, too_long = manoeuvre.gravity_loss(engine)
    return FiniteBurn(
        manoeuvre.burn.dv + loss, loss, engine.burn_time(manoeuvre.burn.dv + loss), too_long
    )
