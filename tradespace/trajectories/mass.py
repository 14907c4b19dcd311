"""The spacecraft's mass through burns and drops, for both trajectories and budgets."""

from typing import NamedTuple

from tradespace.astro.burns.finite_burn import STANDARD_GRAVITY, mass_after
from tradespace.native.equations import equation
from tradespace.numerics import arithmetic
from tradespace.numerics.elementary import NAN


class Mass(NamedTuple):
    """A traced mass. Its `cost` is −ln(kg), kept as a sum so that a search can split it by legs."""

    kg: float
    cost: float

    @classmethod
    def of(cls, kg: float) -> "Mass":
        return cls(kg, -arithmetic.log(kg))

    def after_burn(self, dv: float, specific_impulse: float, margin: float = 0.0) -> "Mass":
        """Apply the rocket equation, for a Δv in km/s that is raised by a fractional `margin`."""
        kg = mass_after(self.kg, dv * (1.0 + margin) if margin else dv, specific_impulse)
        return Mass(kg, self.cost + burn_cost(dv, specific_impulse, margin))

    def after_drop(self, kg: float) -> tuple["Mass", float]:
        """The mass that is left, and whether the drop took all of it."""
        left, exhausted = _subtract_drop(self.kg, kg)
        return Mass.of(left), exhausted


def burn_cost(dv: float, specific_impulse: float, margin: float = 0.0) -> float:
    """The amount Δv/(g₀·Isp) that a burn adds to −ln(mass), with its margin."""
    return dv / (STANDARD_GRAVITY / (1.0 + margin) * specific_impulse)


@equation("mass", "exhausted")
def _subtract_drop(mass: float, drop: float) -> tuple[float, float]:
    return mass - drop if mass > drop else NAN, mass <= drop
