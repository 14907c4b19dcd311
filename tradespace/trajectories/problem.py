"""The statement of a trajectory problem, in the form that every transfer model uses.

All the numbers here are traced: each stands for a value in every cell of a study.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import inf, isfinite
from typing import Any, NamedTuple, TypeVar, cast

from tradespace.astro.twobody.broken_arc import BoundaryConditions
from tradespace.bodies.constants import Body
from tradespace.bodies.moons import north_of
from tradespace.dynamics.gravity import SolarSystem
from tradespace.native.equations import equation
from tradespace.trajectories.electric import Electric
from tradespace.trajectories.ends import End
from tradespace.trajectories.legs import Leg, Span
from tradespace.trajectories.vehicle import Vehicle

# The values that an optimiser chose for a problem, under the names that `name_of` gives.
Variables = Mapping[str, Any]
Group = TypeVar("Group", bound=tuple[Any, ...])


class Problem(NamedTuple):
    """A trajectory to be solved: its legs about a `centre`, from a departure to an arrival.

    The objective is the total Δv, or the delivered mass if there is a vehicle and a specific
    impulse. `motion` is +1 if the legs are prograde, `dsm_margin` is in days, and `vehicle` is an
    index into `vehicles`. The legs are patched conics, unless there is a solar `system` to
    integrate them in. Then `oblateness` says whether to include the J2 of the bodies at the two
    ends. An `electric` engine may thrust on every leg.
    """

    centre: Body
    legs: Sequence[Leg]
    spans: Sequence[Span]
    departure: End
    arrival: End
    is_tour: bool
    motion: float
    max_c3: float | None
    dsm_margin: float
    vehicles: Sequence[Vehicle]
    vehicle: float
    specific_impulse: float | None
    system: SolarSystem | None
    oblateness: float
    electric: Electric | None = None

    def ends_of(self, k: int) -> BoundaryConditions:
        """The two-point boundary value problem of leg k, counted from 0."""
        span, up = self.spans[k], north_of(self.centre)
        return BoundaryConditions(
            self.centre.mu, *span.start[:2], span.end.r, span.seconds, self.motion, up
        )

    @property
    def objective(self) -> str:
        """The name of the output that the variables are chosen to optimise."""
        by_mass = self.vehicles and self.specific_impulse is not None
        return "delivered_mass" if by_mass else "total_dv"


def name_of(field: str, leg: int) -> str:
    """The name of a leg's variable. It has a space, so it cannot clash with a user's name."""
    return f"{field} {leg}"


def names_of(kind: Any, leg: int) -> list[str]:
    """The names of one leg's variables, for the fields of the named tuple `kind`."""
    return [name_of(field, leg) for field in kind._fields]


def group_of(kind: type[Group], variables: Variables, leg: int) -> Group | None:
    """One leg's variables as the named tuple `kind`, or None if the leg has no such variables."""
    names, make = names_of(kind, leg), cast(Callable[..., Group], kind)
    return make(*map(variables.__getitem__, names)) if names[0] in variables else None


class Bound(NamedTuple):
    """A study's constraint on one output. A change of `scale` in the output counts as 1 km/s."""

    name: str
    value: float
    low: float
    high: float
    scale: float

    def violations(self) -> Iterator[float]:
        """Yield the scaled violation of each finite limit, which is negative if it is met."""
        for end, sign in ((self.low, -1.0), (self.high, 1.0)):
            if isfinite(end):
                yield _violation(self.value, end, sign / self.scale)

    @property
    def broken(self) -> float:
        """A flag that the value is outside its limits, or is NaN."""
        return _is_outside(self.value, self.low, self.high)


@equation("violation")
def _violation(value: float, end: float, factor: float) -> float:
    """The scaled violation, at least −1000. NaN has no gradient to follow, so counts as met."""
    beyond = (value - end) * factor
    return beyond if beyond > -1e3 else -1e3


@equation("outside")
def _is_outside(value: float, low: float, high: float) -> float:
    return not low <= value <= high


@dataclass(frozen=True, eq=False)
class Formulation:
    """A model's way to pose its problem, which lets an optimiser trace it again on its own symbols.

    `pose` builds the problem from the named `inputs`. `switches` maps each leg that may have a
    manoeuvre to the input that allows it, and the `doubled` legs may have two. `constraints` gives
    the study's bounds, from the inputs and a set of variables.
    """

    pose: Callable[[dict[str, Any]], Problem]
    inputs: tuple[str, ...]
    switches: Mapping[int, str]
    doubled: frozenset[int]
    constraints: Callable[[dict[str, Any], Variables], Sequence[Bound]] | None

    def bounds(self, problem: Problem, values: dict[str, Any], variables: Variables) -> list[Bound]:
        """The study's constraints that an optimiser should enforce.

        A bound that optimising already works towards, such as a maximum total Δv, is left out.
        """
        inputs = {name: values[name] for name in self.inputs}
        slack: Any = {"total_dv": {"high": inf}, "delivered_mass": {"low": -inf}}
        bounds = (
            bound._replace(**slack[bound.name]) if bound.name == problem.objective else bound
            for bound in (self.constraints(inputs, variables) if self.constraints else ())
        )
        return [bound for bound in bounds if isfinite(bound.low) or isfinite(bound.high)]
