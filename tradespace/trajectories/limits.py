"""The limits on a launch, as violations in km/s, for any optimiser to keep at or below zero."""

from tradespace.native.equations import equation
from tradespace.native.primitives import sqrt
from tradespace.numerics import arithmetic
from tradespace.numerics.elementary import at_least
from tradespace.trajectories.ends import Encounter
from tradespace.trajectories.problem import Problem
from tradespace.trajectories.vehicle import nearest_lift

SAFETY = 1e-6  # km/s inside a limit, for which an optimiser aims
_DEGREES_PER_KM_S = 10.0  # beyond a limit, that count as much as 1 km/s


def launch_violations(problem: Problem, leaving: Encounter) -> list[float]:
    """How far a launch is beyond max_c3, and beyond the C3 and the DLA of its vehicle's data."""
    speed, dla, violations = leaving.energy.v_inf, leaving.asymptote.dla, []
    if problem.max_c3 is not None:
        violations.append(speed - arithmetic.sqrt(problem.max_c3))
    if problem.vehicles:
        _, *ranges = nearest_lift(problem.vehicles, problem.vehicle, leaving.energy.c3, dla)
        violations += _range_violations(speed, dla, *ranges)
    return violations


@equation("speed_outside", "dla_outside")
def _range_violations(
    v_inf: float, dla: float, c3_low: float, c3_high: float, dla_low: float, dla_high: float
) -> tuple[float, float]:
    too_slow = sqrt(c3_low) - v_inf if c3_low > 0.0 else -1e3
    return (
        at_least(at_least(v_inf - sqrt(c3_high), too_slow), -1e3),
        at_least(at_least(dla - dla_high, dla_low - dla), -1e3) / _DEGREES_PER_KM_S,
    )
