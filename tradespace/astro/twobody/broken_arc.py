"""A transfer leg with deep-space manoeuvres (DSMs): a Kepler coast, a burn, and a Lambert arc.

The decision variables are the departure v∞ vector and the duration of the coast. The burn's
position would be a poor variable: on a return to the same body, the first arc spans nearly 180° or
360°, where Lambert's problem is singular. A leg with two DSMs has an `EarlyBurn` during the coast,
whose variables are its time and its Δv. Units are km, seconds and degrees.
"""

import math
from typing import NamedTuple

from tradespace.astro.flyby import resonance
from tradespace.astro.twobody.conics import propagated
from tradespace.astro.twobody.lambert import HIGH_ENERGY, LOW_ENERGY, Arc, lambert_arc
from tradespace.native.equations import Vector, equation
from tradespace.native.primitives import sqrt
from tradespace.native.tracing.recorder import unless
from tradespace.numerics import vectors
from tradespace.numerics.arithmetic import floor
from tradespace.numerics.choice import chosen, is_less
from tradespace.numerics.elementary import INF, atan2, wrap
from tradespace.numerics.vectors import combine, cross, dot, scale


class BoundaryConditions(NamedTuple):
    """The boundary conditions of a leg: from `r1` to `r2` in `seconds`.

    `v1` is the departure body's velocity. `motion` is +1 for angular momentum along `up`, and −1
    for the opposite, as in `lambert_arc`.
    """

    mu: float
    r1: Vector
    v1: Vector
    r2: Vector
    seconds: float
    motion: float
    up: Vector

    def arc(self, revolutions: float, branch: float) -> Arc:
        """Solve Lambert's problem between the two ends."""
        mu, r1, _, r2, seconds, motion, up = self
        return lambert_arc(mu, r1, r2, seconds, revolutions, branch, motion, up)

    def excess(self, velocity: Vector) -> Vector:
        """The v∞ vector for this departure velocity, in the axes of `resonance.frame`.

        Its components are along the body's velocity, outward, and along the body's orbit normal.
        """
        along, _, north = resonance.frame(self.r1, self.v1)
        first, inward, third = vectors.into_frame(vectors.subtract(velocity, self.v1), along, north)
        return first, -inward, third

    def velocity(self, excess: Vector) -> Vector:
        """The departure velocity for this v∞ vector: the inverse of `excess`."""
        return _add_excess(self.v1, excess, *resonance.frame(self.r1, self.v1))

    def after(self, velocity: Vector, coast: float) -> "BoundaryConditions":
        """The rest of the leg after `coast` seconds, with the spacecraft's velocity as `v1`."""
        r, v = propagated(self.mu, self.r1, velocity, coast)
        return self._replace(r1=r, v1=v, seconds=self.seconds - coast)


class LegVariables(NamedTuple):
    """The decision variables of one leg.

    `burns` flags whether there is a DSM. `along`, `outward` and `north` are the departure v∞, as in
    `BoundaryConditions.excess`. The DSM comes after the fraction `share` of the flight time, and
    the Lambert arc that follows has `revolutions` whole revolutions and this `branch`. With no DSM,
    that arc is the whole leg.
    """

    burns: float
    along: float
    outward: float
    north: float
    share: float
    revolutions: float
    branch: float


class EarlyBurn(NamedTuple):
    """The first of two DSMs: whether it is made, its fraction of the flight time, and its Δv."""

    early_made: float
    early_share: float
    early_x: float
    early_y: float
    early_z: float

    @property
    def change(self) -> Vector:
        """The Δv vector, which is zero if the burn is not made."""
        return scale(self.early_made, self[2:])


class DeepSpaceBurn(NamedTuple):
    """A solved DSM: its time into the leg, its position, its Δv and the velocity just after it.

    A burn that is not `made` is placed at the start of the coast that would lead to it.
    """

    made: float
    seconds: float
    r: Vector
    change: Vector
    v: Vector


def broken_arc(
    ends: BoundaryConditions, choice: LegVariables, early: EarlyBurn | None = None
) -> tuple[Vector, list[DeepSpaceBurn], Arc]:
    """Propagate a leg, and return its departure velocity, its DSMs and its final Lambert arc."""
    departure_velocity = velocity = ends.velocity((choice.along, choice.outward, choice.north))
    coast = seconds = _coast_time(choice.burns, choice.share, ends.seconds)
    dsms = []
    if early:
        elapsed = _coast_time(early.early_made, early.early_share, ends.seconds)
        ends, coast = ends.after(velocity, elapsed), seconds - elapsed
        velocity = combine(1.0, ends.v1, 1.0, early.change)
        dsms.append(DeepSpaceBurn(early.early_made, elapsed, ends.r1, early.change, velocity))
    remainder = ends.after(velocity, coast)
    arc = remainder.arc(choice.revolutions, choice.branch)
    departure_velocity, change = _departure_and_burn(
        choice.burns, departure_velocity, remainder.v1, arc.v1
    )
    dsms = [dsm._replace(v=chosen(choice.burns, dsm.v, departure_velocity)) for dsm in dsms]
    return (
        departure_velocity,
        [*dsms, DeepSpaceBurn(choice.burns, seconds, remainder.r1, change, arc.v1)],
        arc,
    )


@equation("velocity")
def _add_excess(v: Vector, excess: Vector, along: Vector, outward: Vector, north: Vector) -> Vector:
    planar = combine(excess[0], along, excess[1], outward)
    return combine(1.0, v, 1.0, combine(1.0, planar, excess[2], north))


@equation("coast")
def _coast_time(burns: float, fraction: float, seconds: float) -> float:
    return fraction * seconds if burns else 0.0


@equation("velocity", "burn")
def _departure_and_burn(
    burns: float, velocity: Vector, before: Vector, after: Vector
) -> tuple[Vector, Vector]:
    """The departure velocity and the DSM's Δv. With no DSM, the leg departs on the Lambert arc."""
    return velocity if burns else after, vectors.subtract(after, before if burns else after)


@equation("period")
def period_of(mu: float, r: Vector, v: Vector) -> float:
    """The orbital period of a state, in seconds; infinite on an open orbit."""
    alpha = 2.0 / sqrt(dot(r, r)) - dot(v, v) / mu
    return INF if alpha <= 0.0 else 2.0 * math.pi / (alpha * sqrt(mu * alpha))


@equation("revolutions")
def whole_revolutions(seconds: float, period: float) -> float:
    return floor(seconds / period)


@equation("angle")
def angle_coasted(r1: Vector, v1: Vector, r2: Vector, revolutions: float) -> float:
    """The angle swept from `r1` to `r2` on the orbit of `r1` and `v1`, with whole revolutions."""
    h = cross(r1, v1)
    return 360.0 * revolutions + wrap(atan2(dot(cross(r1, r2), h), dot(r1, r2) * sqrt(dot(h, h))))


def nearest_arc(ends: BoundaryConditions, velocity: Vector) -> tuple[float, float]:
    """The revolutions and branch of the Lambert arc whose first velocity is nearest to this."""
    revolutions = whole_revolutions(ends.seconds, period_of(ends.mu, ends.r1, velocity))

    def nearer_branch() -> tuple[float, float]:
        low, high = (ends.arc(revolutions, branch).v1 for branch in (LOW_ENERGY, HIGH_ENERGY))
        return _nearer_branch(revolutions, velocity, low, high)

    return unless(is_less(revolutions, 1.0), nearer_branch, (revolutions, LOW_ENERGY))


@equation("revolutions", "branch")
def _nearer_branch(
    revolutions: float, velocity: Vector, low: Vector, high: Vector
) -> tuple[float, float]:
    """Choose the nearer branch, and drop one revolution if that many have no solution."""
    to_low, to_high = vectors.subtract(low, velocity), vectors.subtract(high, velocity)
    branch = HIGH_ENERGY if dot(to_high, to_high) < dot(to_low, to_low) else LOW_ENERGY
    return revolutions if low[0] == low[0] else revolutions - 1.0, branch


def along_arc(
    ends: BoundaryConditions, share: float, revolutions: float, branch: float, flat: float
) -> LegVariables:
    """An initial guess that departs on a Lambert arc.

    If `flat`, the arc aims at the target's projection on the departure body's orbit plane, because
    the true arc is a poor guess near a transfer angle of 180°.
    """
    target = chosen(flat, _projected_on_plane(ends.r2, ends.r1, ends.v1), ends.r2)
    velocity = ends._replace(r2=target).arc(revolutions, branch).v1
    remainder = ends.after(velocity, share * ends.seconds)
    return LegVariables(1.0, *ends.excess(velocity), share, *nearest_arc(remainder, remainder.v1))


def from_the_end(
    ends: BoundaryConditions, target_velocity: Vector, excess: Vector, share: float
) -> LegVariables:
    """An initial guess that arrives with this v∞ vector.

    The arrival state is propagated back to the DSM, which a zero-revolution Lambert arc then joins
    to the departure.
    """
    arrival = ends._replace(r1=ends.r2, v1=target_velocity)
    coast = share * ends.seconds
    remainder = arrival.after(arrival.velocity(excess), coast - ends.seconds)
    velocity = ends._replace(r2=remainder.r1, seconds=coast).arc(0.0, LOW_ENERGY).v1
    remainder = remainder._replace(seconds=ends.seconds - coast)
    return LegVariables(1.0, *ends.excess(velocity), share, *nearest_arc(remainder, remainder.v1))


@equation("projection")
def _projected_on_plane(r: Vector, r1: Vector, v1: Vector) -> Vector:
    """Project `r` on the orbit plane of `r1` and `v1`, and restore its length."""
    h = cross(r1, v1)
    projection = combine(1.0, r, -dot(r, h) / dot(h, h), h)
    return scale(sqrt(dot(r, r) / dot(projection, projection)), projection)
