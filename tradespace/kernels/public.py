"""The definitions of the public kernels. Each is written for one cell, and traced to broadcast."""

from typing import Any, NamedTuple

import numpy as np

from tradespace.astro.burns import impulses
from tradespace.astro.twobody import conics
from tradespace.astro.twobody.anomalies import ANY_CONIC, ELLIPSE, HYPERBOLA, Anomaly
from tradespace.astro.twobody.escape import Direction, Energy, Hyperbola, Locus
from tradespace.astro.twobody.lambert import HIGH_ENERGY, LOW_ENERGY, lambert_arc
from tradespace.kernels.kernel import kernel, kernel_with
from tradespace.native.equations import Vector, equation
from tradespace.numerics.domain import (
    ANY_ANGLE,
    INCLINATION,
    LATITUDE,
    NOT_NEGATIVE,
    POSITIVE,
    only_within,
    sign_of,
)


def _domains(mu: float, radius: float, c3: float, dla: float) -> Any:
    """The valid ranges of the arguments that the hyperbola kernels share."""
    return (mu, POSITIVE), (radius, POSITIVE), (c3, NOT_NEGATIVE), (dla, LATITUDE)


def _locus(mu: float, radius: float, c3: float, rla: float, dla: float, arrival: float) -> Locus:
    return Locus(
        Hyperbola.through(mu, Energy.of_c3(c3), radius), Direction(rla, dla), sign_of(arrival)
    )


@kernel
def lpip_limits(
    mu: float, radius: float, c3: float, dla: float, arrival: float = False
) -> tuple[float, float]:
    """The minimum and maximum declination of a hyperbola's periapsis, in degrees.

    `radius` is the periapsis radius. The possible periapses form a circle, the locus of possible
    injection points (LPIP).
    """
    limits = _locus(mu, radius, c3, 0.0, dla, arrival).declinations()[1:]
    return only_within(limits, *_domains(mu, radius, c3, dla))


@kernel
def lpip_axes(
    mu: float,
    radius: float,
    c3: float,
    rla: float,
    dla: float,
    periapsis_declination: float,
    arrival: float = False,
    prograde: float = True,
) -> tuple[Vector, Vector, Vector]:
    """The perifocal axes P, Q and W of the hyperbola with this asymptote and periapsis declination.

    P points to periapsis, Q along the velocity there, and W along the angular momentum. `radius` is
    the periapsis radius.
    """
    locus = _locus(mu, radius, c3, rla, dla, arrival)
    roll, _ = locus.point(periapsis_declination, sign_of(prograde))
    p, q, w = map(locus.asymptote.to_equator, locus.axes(roll))
    angles = (rla, ANY_ANGLE), (periapsis_declination, LATITUDE)
    return only_within((p, q, w), *_domains(mu, radius, c3, dla), *angles)


@kernel
def periapsis_burn_dv(
    mu: float,
    radius: float,
    c3: float,
    dla: float,
    inclination: float,
    periapsis_declination: float,
    arrival: float = False,
) -> tuple[float, float, float]:
    """The Δv, penalty and plane change of a burn between a circular orbit and a hyperbola.

    The burn is at the hyperbola's periapsis. The penalty is the Δv beyond a tangential burn's.
    """
    locus = _locus(mu, radius, c3, 0.0, dla, arrival)
    solution = impulses.periapsis_burn(
        locus, locus.path.speed_of_orbit(), inclination, periapsis_declination
    )
    angles = (inclination, INCLINATION), (periapsis_declination, LATITUDE)
    results = solution.burn.dv, solution.burn.penalty, solution.plane_change
    return only_within(results, *_domains(mu, radius, c3, dla), *angles)


@kernel
def injection_dv(
    mu: float, radius: float, c3: float, dla: float, inclination: float, anomaly_offset: float = 0.0
) -> tuple[float, float]:
    """The Δv and penalty of injection from the best circular orbit of this inclination.

    The penalty is the Δv beyond a tangential burn's. The burn is `anomaly_offset` degrees after the
    optimal point (Gunther 1966).
    """
    path = Hyperbola.through(mu, Energy.of_c3(c3), radius)
    plane = impulses.best_plane(Direction(0.0, dla), inclination)
    burn = impulses.injection_burn(path, path.speed_of_orbit(), plane, anomaly_offset).burn
    angles = (inclination, INCLINATION), (anomaly_offset, ANY_ANGLE)
    return only_within((burn.dv, burn.penalty), *_domains(mu, radius, c3, dla), *angles)


@kernel
def injection_state(
    mu: float,
    radius: float,
    c3: float,
    rla: float,
    dla: float,
    inclination: float,
    opportunity: float = 1,
    anomaly_offset: float = 0.0,
) -> tuple[Vector, Vector, Vector]:
    """The position of an injection burn from a circular orbit, and the velocities before and after.

    `opportunity`, 1 or 2, picks one of the two parking planes that contain the asymptote.
    """
    path, asymptote = Hyperbola.through(mu, Energy.of_c3(c3), radius), Direction(rla, dla)
    plane = impulses.best_plane(asymptote, inclination, opportunity)
    solution = impulses.injection_burn(path, path.speed_of_orbit(), plane, anomaly_offset)
    r, before, after = map(asymptote.to_equator, solution.local_vectors())
    angles = (rla, ANY_ANGLE), (inclination, INCLINATION), (anomaly_offset, ANY_ANGLE)
    domains = *_domains(mu, radius, c3, dla), *angles, (opportunity, (1.0, 2.0))
    return only_within((r, before, after), *domains)


@kernel
def hyperbolic_anomaly(mean_anomaly: float, e: float) -> float:
    """Solve Kepler's equation M = e·sinh H − H for the hyperbolic anomaly H, where e > 1."""
    return Anomaly.from_mean(mean_anomaly, e, HYPERBOLA).eccentric()


@kernel
def eccentric_anomaly(mean_anomaly: float, e: float) -> float:
    """Solve Kepler's equation M = E − e·sin E for E, where 0 ≤ e < 1. Revolutions are kept."""
    return Anomaly.from_mean(mean_anomaly, e, ELLIPSE).eccentric()


@kernel
def parabolic_anomaly(mean_anomaly: float) -> float:
    """Solve Barker's equation M = D/2 + D³/6 for D = tan(ν/2), where M = t·√(μ/p³)."""
    return Anomaly.from_mean(mean_anomaly, 1.0, ANY_CONIC).eccentric()


@kernel
def mean_from_hyperbolic(anomaly: float, e: float) -> float:
    """The mean anomaly from the hyperbolic anomaly, in radians."""
    return Anomaly(anomaly, e, HYPERBOLA).mean()


@kernel
def mean_from_eccentric(anomaly: float, e: float) -> float:
    """The mean anomaly from the eccentric anomaly, in radians."""
    return Anomaly(anomaly, e, ELLIPSE).mean()


@kernel
def true_from_hyperbolic(anomaly: float, e: float) -> float:
    """The true anomaly from the hyperbolic anomaly, in radians."""
    return Anomaly(anomaly, e, HYPERBOLA).true()


@kernel
def true_from_eccentric(anomaly: float, e: float) -> float:
    """The true anomaly from the eccentric anomaly, in radians."""
    return Anomaly(anomaly, e, ELLIPSE).true()


@kernel
def hyperbolic_from_true(true_anomaly: float, e: float) -> float:
    """The hyperbolic anomaly from the true anomaly, in radians; NaN beyond the asymptotes."""
    return Anomaly.from_true(true_anomaly, e, HYPERBOLA).eccentric()


@kernel
def eccentric_from_true(true_anomaly: float, e: float) -> float:
    """The eccentric anomaly from the true anomaly, in radians."""
    return Anomaly.from_true(true_anomaly, e, ELLIPSE).eccentric()


@kernel
def true_from_mean(mean_anomaly: float, e: float) -> float:
    """The true anomaly from the mean anomaly, in radians, on any conic."""
    return Anomaly.from_mean(mean_anomaly, e, ANY_CONIC).true()


@kernel
def mean_from_true(true_anomaly: float, e: float) -> float:
    """The mean anomaly from the true anomaly, in radians, on any conic."""
    return Anomaly.from_true(true_anomaly, e, ANY_CONIC).mean()


class Elements(NamedTuple):
    """Classical orbital elements, in the order that `state` takes them, with angles in degrees.

    The size is the semi-latus rectum, which is finite for a parabola too.
    """

    semi_latus_rectum: Any
    e: Any
    inclination: Any
    raan: Any
    argp: Any
    true_anomaly: Any

    @property
    def a(self) -> Any:
        """The semi-major axis: negative for a hyperbola, and −∞ for a parabola."""
        with np.errstate(divide="ignore"):
            return -self.semi_latus_rectum / ((self.e - 1.0) * (self.e + 1.0))


Elements.__module__ = "tradespace.kernels"


@kernel_with(record=Elements)
def elements(mu: float, r: Vector, v: Vector) -> tuple[float, float, float, float, float, float]:
    """The classical elements of a state. A circle has argp 0, and an equatorial orbit RAAN 0."""
    length, _, radial_speed, transverse_speed, up, forward = conics.local_motion(mu, r, v)
    return conics.classical_elements(length, radial_speed, transverse_speed, up, forward)


@kernel
def state(
    mu: float,
    semi_latus_rectum: float,
    e: float,
    inclination: float,
    raan: float,
    argp: float,
    true_anomaly: float,
) -> tuple[Vector, Vector]:
    """The position and velocity for classical elements: the inverse of `elements`.

    `state(mu, *elements(mu, r, v))` returns r and v.
    """
    p, q = conics.orbit_axes(inclination, raan, argp)
    return conics.state_on_axes(mu, semi_latus_rectum, e, true_anomaly, p, q)


@kernel
def propagate(mu: float, r: Vector, v: Vector, dt: float) -> tuple[Vector, Vector]:
    """Propagate a position and velocity by the time `dt`, on any conic, by universal variables."""
    return conics.propagated(mu, r, v, dt)


@equation("branch")
def _lambert_branch(branch: float) -> float:
    return HIGH_ENERGY if branch > 0.0 else LOW_ENERGY


@kernel_with(branch={"low": 0.0, "high": 1.0})
def lambert(
    mu: float,
    r1: Vector,
    r2: Vector,
    tof: float,
    revolutions: float = 0,
    prograde: float = True,
    branch: Any = "low",
) -> tuple[Vector, Vector]:
    """Solve Lambert's problem by Izzo's (2015) method, for the velocities at `r1` and `r2`.

    `tof` is the time of flight, and prograde is about +z. With whole revolutions there are two
    arcs: `branch` "low" has the lower energy (the smaller semi-major axis) and "high" the higher.
    The ufunc takes 0 and 1 for those.
    """
    sense, up = sign_of(prograde), (0.0, 0.0, 1.0)
    return lambert_arc(mu, r1, r2, tof, revolutions, _lambert_branch(branch), sense, up)[:2]
