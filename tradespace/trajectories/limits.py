"""The limits at a trajectory's ends, as violations in km/s that must be at or below zero."""

from tradespace.native.equations import equation
from tradespace.native.primitives import sqrt
from tradespace.numerics import arithmetic
from tradespace.numerics.elementary import at_least
from tradespace.trajectories.ends import Encounter, End
from tradespace.trajectories.problem import Problem
from tradespace.trajectories.vehicle import nearest_capability

SAFETY = 1e-6  # km/s; an optimiser aims this far inside each limit
_DEGREES_PER_KM_S = 10.0  # the violation of DLA that counts as much as 1 km/s


def launch_violations(problem: Problem, leaving: Encounter) -> list[float]:
    """The amounts by which a launch exceeds max_c3, and its vehicle's ranges of C3 and DLA."""
    speed, dla, violations = leaving.energy.v_inf, leaving.asymptote.dla, []
    if problem.max_c3 is not None:
        violations.append(speed - arithmetic.sqrt(problem.max_c3))
    if problem.vehicles:
        _, *ranges = nearest_capability(problem.vehicles, problem.vehicle, leaving.energy.c3, dla)
        violations += _range_violations(speed, dla, *ranges)
    return violations


def arrival_violations(end: End, arriving: Encounter) -> list[float]:
    """The amounts by which a B-plane target's periapsis is too low, or is above the apoapsis.

    The arrival speed sets that periapsis, so a manoeuvre that slows the arrival lowers it.
    """
    if end.aiming_radius is None:
        return []
    altitude, floor = end.altitude_at(arriving), end.safe_altitude
    violations = [(0.0 if floor is None else floor) - altitude]
    if end.apoapsis_altitude is not None:
        violations.append(altitude - end.apoapsis_altitude)
    return [violation / arriving.body.radius for violation in violations]


@equation("speed_outside", "dla_outside")
def _range_violations(
    v_inf: float, dla: float, c3_low: float, c3_high: float, dla_low: float, dla_high: float
) -> tuple[float, float]:
    """The violations of a range of C3 and a range of DLA, each no lower than −1000 km/s."""
    too_slow = sqrt(c3_low) - v_inf if c3_low > 0.0 else -1e3
    return (
        at_least(at_least(v_inf - sqrt(c3_high), too_slow), -1e3),
        at_least(at_least(dla - dla_high, dla_low - dla), -1e3) / _DEGREES_PER_KM_S,
    )
