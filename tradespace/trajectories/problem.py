"""The one statement of a trajectory problem, which every transfer model makes.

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
from tradespace.trajectories.ends import End
from tradespace.trajectories.legs import Leg, Span
from tradespace.trajectories.vehicle import Vehicle

# What an optimiser chose for a problem, by the names that `name_of` gives.
Variables = Mapping[str, Any]
Group = TypeVar("Group", bound=tuple[Any, ...])


class Problem(NamedTuple):
    """Legs about a `centre`, from a departure to an arrival.

    The cost is the total Δv; or with a vehicle and a specific impulse, the mass delivered. `motion`
    is +1 if the legs are prograde, and `dsm_margin` is in days. The path is on conics, unless it is
    integrated in a solar `system`, where `oblateness` says whether the two ends' J2 acts.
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

    def ends_of(self, k: int) -> BoundaryConditions:
        """The two-point boundary value problem of leg k, from 0."""
        span, up = self.spans[k], north_of(self.centre)
        return BoundaryConditions(
            self.centre.mu, *span.start[:2], span.end.r, span.seconds, self.motion, up
        )

    @property
    def objective(self) -> str:
        """The output that the variables are chosen for."""
        by_mass = self.vehicles and self.specific_impulse is not None
        return "delivered_mass" if by_mass else "total_dv"


def name_of(field: str, leg: int) -> str:
    """The name of a leg's variable. No user's name has a space."""
    return f"{field} {leg}"


def names_of(kind: Any, leg: int) -> list[str]:
    return [name_of(field, leg) for field in kind._fields]


def group_of(kind: type[Group], variables: Variables, leg: int) -> Group | None:
    """One leg's variables of one kind, such as its `LegVariables`, if it has them."""
    names, make = names_of(kind, leg), cast(Callable[..., Group], kind)
    return make(*map(variables.__getitem__, names)) if names[0] in variables else None


class Bound(NamedTuple):
    """A study's constraint on one output. A change of `scale` in it counts as 1 km/s."""

    name: str
    value: float
    low: float
    high: float
    scale: float

    def violations(self) -> Iterator[float]:
        """For each end that the bound has, how far the value is past it; negative if inside."""
        for end, sign in ((self.low, -1.0), (self.high, 1.0)):
            if isfinite(end):
                yield _violation(self.value, end, sign / self.scale)

    @property
    def broken(self) -> float:
        return _is_outside(self.value, self.low, self.high)


@equation("violation")
def _violation(value: float, end: float, factor: float) -> float:
    """A missing value gives an optimiser nothing to follow."""
    beyond = (value - end) * factor
    return beyond if beyond > -1e3 else -1e3


@equation("outside")
def _is_outside(value: float, low: float, high: float) -> float:
    return not low <= value <= high


@dataclass(frozen=True, eq=False)
class Formulation:
    """How a model poses its problem, so that an optimiser can trace that again on its own symbols.

    `pose` takes the named `inputs`. `switches` names the input that allows manoeuvres on each leg
    that may have one, and the `doubled` legs may have two. `constraints` gives the study's bounds,
    from the inputs and a set of variables.
    """

    pose: Callable[[dict[str, Any]], Problem]
    inputs: tuple[str, ...]
    switches: Mapping[int, str]
    doubled: frozenset[int]
    constraints: Callable[[dict[str, Any], Variables], Sequence[Bound]] | None

    def bounds(self, problem: Problem, values: dict[str, Any], variables: Variables) -> list[Bound]:
        """The constraints that can steer. A limit on the objective itself only passes or fails."""
        inputs = {name: values[name] for name in self.inputs}
        slack: Any = {"total_dv": {"high": inf}, "delivered_mass": {"low": -inf}}
        bounds = (
            bound._replace(**slack[bound.name]) if bound.name == problem.objective else bound
            for bound in (self.constraints(inputs, variables) if self.constraints else ())
        )
        return [bound for bound in bounds if isfinite(bound.low) or isfinite(bound.high)]
