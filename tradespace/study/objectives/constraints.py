"""A study's bounds on one quantity, and the scale by which an optimiser weighs them."""

import math
from dataclasses import dataclass

from tradespace.bodies.epochs import SECONDS_PER_DAY
from tradespace.errors import StudyError
from tradespace.reading.values.timescales import UTC_DAY_TOLERANCE

_ROUNDING = 1e-12
# These absolute tolerances allow for rounding: an altitude has the error of its radius, and an
# angle that of a full turn. Dates and durations allow for the periodic TDB − UTC term.
_SLACK = {
    "km": 1e-8,
    "deg": 1e-12,
    "d": UTC_DAY_TOLERANCE / SECONDS_PER_DAY,
    "date": UTC_DAY_TOLERANCE,
}


@dataclass(frozen=True)
class Constraint:
    """Lower and upper bounds on a quantity, in `unit`. A date's unit is "date", in seconds."""

    name: str
    low: float
    high: float
    unit: str

    def __post_init__(self) -> None:
        if self.low > self.high or (math.isinf(self.low) and math.isinf(self.high)):
            raise StudyError("a constraint needs `min`, `max`, or both with `min` the lower.")

    @property
    def allowed(self) -> tuple[float, float]:
        """The bounds, widened so that rounding cannot push a value on a bound past it."""
        low, high = (
            _SLACK.get(self.unit, 0.0) + _ROUNDING * (abs(bound) or 1.0)
            for bound in (self.low, self.high)
        )
        return self.low - low, self.high + high


def scale_of(unit: str, size: float, pace: float) -> float:
    """The change in a quantity of this size that matters about as much as 1 km/s of Δv.

    `pace` is the time scale of the central body's system, as a share of the Sun's.
    """
    days = 10.0 * pace
    usual = {"km/s": 1.0, "deg": 10.0, "d": days, "date": days * SECONDS_PER_DAY}
    usual |= {"km^2/s^2": 2.0 * math.sqrt(max(size, 1.0)), "km": 3000.0 + 0.1 * size}
    return usual.get(unit, 0.1 * size or 1.0)
