"""An encounter's B-plane, and the dispersion in it.

S is along the incoming asymptote, T is unit(S × pole), and R is S × T.
"""

from collections.abc import Sequence
from typing import NamedTuple

from tradespace.astro.twobody import aiming
from tradespace.astro.twobody.periapses import aim_of, state_on_hyperbola
from tradespace.dynamics.gravity import SUN
from tradespace.native.equations import Vector, equation
from tradespace.native.primitives import sqrt
from tradespace.native.tracing.derivatives import change_in
from tradespace.navigation.deviations import ZERO, Deviation, Matrix, covariance_of
from tradespace.navigation.transitions import b_vector, flyby_of
from tradespace.numerics.choice import chosen, is_equal, where
from tradespace.numerics.elementary import DEGREES_PER_RADIAN, NAN, at_least, atan2, sincos, wrap
from tradespace.numerics.vectors import cross, dot, scale
from tradespace.trajectories.ends import End
from tradespace.trajectories.integrated import end_radius_and_angle
from tradespace.trajectories.legs import Node
from tradespace.trajectories.trajectory import Trajectory


class Ellipse(NamedTuple):
    """A 1σ ellipse, whose `angle` is in degrees from T towards R, and the 1σ arrival `time`."""

    semi_major: float
    semi_minor: float
    angle: float
    time: float


class BPlane(NamedTuple):
    """The B-plane of an encounter, with its nominal B vector as `aim`.

    `impact_radius` is the length of B that grazes the surface. `excess` is v∞. `state` is an
    integrated path's last, and None on a patched conic. On an ellipse, the lengths are NaN.
    """

    t: Vector
    r: Vector
    aim: Vector
    impact_radius: float
    mu: float
    excess: Vector
    state: Node | None

    @classmethod
    def of(cls, trajectory: Trajectory, index: int, state: Node, arrival: End) -> "BPlane":
        """The B-plane at the end of a leg, whose last `state` is given."""
        leg = trajectory.legs[index]
        body, excess, pole = leg.arriving.body, leg.arriving.excess, leg.end.pole
        if leg.path:
            at_centre, near = is_equal(state.centre, SUN), _excess_of(body.mu, state.r, state.v)
            excess = chosen(at_centre, excess, near)
            aim = chosen(at_centre, ZERO, b_vector(excess, state.r, state.v))
        elif index < len(trajectory.junctions):
            aim = flyby_of(trajectory, index)[0]
        else:
            inclination = NAN if arrival.inclination is None else arrival.inclination
            b_unit = aim_of(excess, pole, inclination, _angle_or_zero(arrival.b_plane_angle))
            point = end_radius_and_angle(arrival, leg.arriving)
            aim = b_vector(excess, *state_on_hyperbola(body.mu, *point, -1.0, excess, b_unit))
            aim = chosen(is_equal(body.mu, 0.0), ZERO, aim)
        radius = _impact_radius(body.mu, body.radius, excess)
        return cls(*_axes(excess, pole), aim, radius, body.mu, excess, state if leg.path else None)

    @property
    def aim_point(self) -> tuple[float, float]:
        """The nominal B·T and B·R."""
        return _projected(self.t, self.r, self.excess, self.aim)[:2]

    def miss(self, deviation: Deviation) -> Vector:
        """The change in B·T, in B·R and in the arrival time that a final deviation makes."""
        far = _projected(self.t, self.r, self.excess, deviation.r)
        if self.state is None:
            return far
        centre, r, v = self.state
        t_change, r_change = change_in(_b_point, (self.mu, self.t, self.r, r, v), deviation)
        near = t_change, r_change, _delay(self.mu, r, v, *deviation)
        return chosen(is_equal(centre, SUN), far, near)

    def covariance(self, deviations: Sequence[Deviation]) -> Matrix:
        return covariance_of(map(self.miss, deviations))

    def entry_angle_change(self, deviation: Deviation, radius: float, angle: float) -> float:
        """The change in degrees of the flight path angle, where it is `angle` at this radius."""
        if self.state is None:
            cosine_change = _far_cosine_change(self.aim, deviation.r, angle)
        else:
            nominal = self.mu, radius, self.state.r, self.state.v
            cosine_change = change_in(_entry_cosine, nominal, deviation)[0]
        return -DEGREES_PER_RADIAN * cosine_change / sincos(angle)[0]


def _angle_or_zero(angle: float) -> float:
    return where(is_equal(angle, angle), angle, 0.0)


@equation("excess")
def _excess_of(mu: float, r: Vector, v: Vector) -> Vector:
    return scale(sqrt(aiming.energy_of(mu, r, v)), aiming.asymptote_of(mu, r, v, -1.0))


@equation("t", "r")
def _axes(excess: Vector, pole: Vector) -> tuple[Vector, Vector]:
    t = cross(excess, pole)
    t = scale(1.0 / sqrt(dot(t, t)), t)
    return t, scale(1.0 / sqrt(dot(excess, excess)), cross(excess, t))


@equation("impact_radius")
def _impact_radius(mu: float, radius: float, excess: Vector) -> float:
    return sqrt(radius * radius + 2.0 * mu * radius / dot(excess, excess))


@equation("miss", alone=True)
def _projected(t: Vector, r: Vector, excess: Vector, offset: Vector) -> Vector:
    return dot(offset, t), dot(offset, r), -dot(offset, excess) / dot(excess, excess)


@equation("b_dot_t", "b_dot_r", alone=True)
def _b_point(
    mu: float, t_axis: Vector, r_axis: Vector, r: Vector, v: Vector
) -> tuple[float, float]:
    b = b_vector(_excess_of(mu, r, v), r, v)
    return dot(b, t_axis), dot(b, r_axis)


@equation("delay")
def _delay(mu: float, r: Vector, v: Vector, d_r: Vector, d_v: Vector) -> float:
    """The delay in reaching periapsis, or the entry interface if the state `r`, `v` is there."""
    square, radial = dot(r, r), dot(r, v)
    at_periapsis = -(dot(d_r, v) + dot(r, d_v)) / (dot(v, v) - mu / sqrt(square))
    return -dot(r, d_r) / radial if radial * radial > 1e-3 * square * dot(v, v) else at_periapsis


@equation("change")
def _far_cosine_change(aim: Vector, offset: Vector, angle: float) -> float:
    """The cosine of the entry angle is proportional to the length of B."""
    return sincos(angle)[1] * dot(offset, aim) / dot(aim, aim)


@equation("cosine", alone=True)
def _entry_cosine(mu: float, radius: float, r: Vector, v: Vector) -> float:
    momentum = cross(r, v)
    return sqrt(dot(momentum, momentum) / (aiming.energy_of(mu, r, v) + 2.0 * mu / radius)) / radius


@equation("semi_major", "semi_minor", "angle", "time", alone=True)
def ellipse_of(a: Vector, b: Vector, c: Vector) -> tuple[float, float, float, float]:
    """The fields of an `Ellipse`, from the covariance of B·T, B·R and the time."""
    mean, half_gap = 0.5 * (a[0] + b[1]), 0.5 * (a[0] - b[1])
    spread = sqrt(half_gap * half_gap + a[1] * a[1])
    angle = 0.5 * wrap(atan2(a[1], half_gap))
    return sqrt(mean + spread), sqrt(at_least(mean - spread, 0.0)), angle, sqrt(c[2])
