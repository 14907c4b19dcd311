"""Resonant returns: legs that meet the same body again after a whole number of its orbits.

A resonance and a speed fix the pump angle, between v∞ and the body's velocity. That leaves v∞ on a
cone, and the crank angle is its place around that cone. Where a study gives no speed or no crank,
they come from the neighbouring legs.

Each flyby can change the crank only so far, so in a run of resonant legs the range of reachable
cranks widens from leg to leg. The last crank is chosen within its range, and each earlier one lies
at the same fraction of its own range.
"""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from tradespace.astro.flyby import resonance
from tradespace.astro.flyby.gravity_assist import angle_sum, max_half_turn
from tradespace.astro.twobody.escape import Energy
from tradespace.astro.twobody.perihelion import hits_central_body
from tradespace.bodies.constants import Body
from tradespace.native.equations import Vector
from tradespace.numerics import arithmetic, vectors
from tradespace.numerics.choice import is_less, one, where
from tradespace.numerics.elementary import NAN, sincos, wrap
from tradespace.trajectories.ends import Encounter
from tradespace.trajectories.legs import Approach, Leg, SolvedLeg, Span, floor_speed_squared

_FULL_REVOLUTION_TYPE = 3.0  # the transfer type of an arc that makes a whole revolution
_MIDDLE, _END = 0.5, 1.0  # the fractions of a crank range that turn least and most


class _Cone(NamedTuple):
    """The cone of v∞ vectors, all of one speed, that give a leg its resonant period."""

    leg: Leg
    span: Span
    speed: float
    frame: tuple[Vector, Vector, Vector]
    sin_pump: float
    cos_pump: float
    undefined: float

    @classmethod
    def of(cls, centre: Body, leg: Leg, span: Span, speed: float) -> "_Cone":
        period, (r, v, _) = span.seconds / resonance.unpacked(one(leg.resonance))[1], span.start
        pump = resonance.pump(centre.mu, r, v, period, speed)
        return cls(leg, span, speed, resonance.frame(r, v), *pump)

    def excess(self, sine: float, cosine: float) -> Vector:
        """The v∞ vector at the crank angle that has this sine and cosine."""
        pump = self.sin_pump, self.cos_pump
        return resonance.excess_velocity(self.speed, *pump, sine, cosine, *self.frame)

    def turn(self, other: Vector) -> Vector:
        """The coefficients of the cosine of the turn to the v∞ `other`, as a function of crank."""
        return resonance.turn_by_crank(other, self.sin_pump, self.cos_pump, *self.frame)

    def limit(self, speed: float) -> float:
        """The cosine of the largest safe turn at the leg's final flyby, for this outgoing speed."""
        return _max_turn_cosine(floor_speed_squared(self.span.target, self.leg), self.speed, speed)

    def solved_leg(
        self, centre: Body, crank: float, sine_and_cosine: Sequence[float] = ()
    ) -> SolvedLeg:
        """The leg at this crank angle. Its sine and cosine are computed if they are not given."""
        span, excess = self.span, self.excess(*(sine_and_cosine or sincos(crank)))
        leaving, arriving = (
            Encounter.at_excess(body, state, excess)._replace(energy=Energy.of_speed(self.speed))
            for body, state in ((span.origin, span.start), (span.target, span.end))
        )
        r, v = span.start.r, vectors.combine(1.0, span.start.v, 1.0, excess)
        impact = hits_central_body(centre.mu, centre.radius, r, v, r, v, _FULL_REVOLUTION_TYPE)
        solved = SolvedLeg(self.leg, *span[2:], leaving, arriving, v, self.undefined, impact)
        return solved._replace(crank=crank) if self.leg.chooses_crank else solved


class _CrankRange(NamedTuple):
    """The range of cranks that safe flybys can reach, in degrees, unless all are `unreachable`."""

    low: float
    high: float
    unreachable: float

    def at(self, fraction: float) -> float:
        return wrap(self.low + fraction * (self.high - self.low))


def with_resonant_legs(
    centre: Body, legs: Sequence[Leg], spans: Sequence[Span], arcs: dict[int, SolvedLeg]
) -> list[SolvedLeg]:
    """Solve the resonant legs, given the others as `arcs`, and return all the legs in order."""
    solved_legs, speeds = dict(arcs), _speeds(legs, arcs)
    cones = {k: _Cone.of(centre, legs[k], spans[k], speed) for k, speed in speeds.items()}
    solved_legs |= {
        k: c.solved_leg(centre, c.leg.crank) for k, c in cones.items() if c.leg.crank is not None
    }
    for run in _runs(legs):
        before = solved_legs[run[0] - 1] if _flyby_after(legs, run[0] - 1) else None
        after = solved_legs[run[-1] + 1] if _flyby_after(legs, run[-1]) else None
        run_cones = [cones[k] for k in run]
        if before is None:
            assert after is not None
            solved = _leading(centre, run_cones, after)
        elif after is None or after.leg.depends_on_neighbours:
            solved = _trailing(
                centre, before, run_cones, None if after is None else cones[run[-1] + 1]
            )
        else:
            solved = _between(centre, before, run_cones, after)
        solved_legs |= zip(run, solved, strict=True)
    return [solved_legs[k] for k in range(len(legs))]


def _flyby_after(legs: Sequence[Leg], k: int) -> bool:
    return 0 <= k < len(legs) - 1 and legs[k].stay is None


def _runs(legs: Sequence[Leg]) -> Iterator[list[int]]:
    """The indices of each run of consecutive legs that choose their cranks. A stay ends a run."""

    def kind(k: int) -> tuple[bool, int]:
        return legs[k].chooses_crank, sum(leg.stay is not None for leg in legs[:k])

    return (list(run) for (chooses, _), run in groupby(range(len(legs)), kind) if chooses)


def _speeds(legs: Sequence[Leg], arcs: dict[int, SolvedLeg]) -> dict[int, float]:
    """The excess speed of each resonant leg, by index.

    It is the study's `v_inf` if that is given. Otherwise it is the speed that needs no burn at the
    flyby before the leg, or failing that, at the flyby after it.
    """
    speeds = {k: leg.v_inf for k, leg in enumerate(legs) if leg.v_inf is not None}
    others = [k for k, leg in enumerate(legs) if leg.resonance is not None and k not in speeds]
    for k in (k for k in others if _flyby_after(legs, k - 1)):
        if k - 1 in speeds or k - 1 in arcs:
            speeds[k] = speeds[k - 1] if k - 1 in speeds else arcs[k - 1].arriving.energy.v_inf
    for k in (k for k in reversed(others) if k not in speeds):
        speeds[k] = speeds[k + 1] if k + 1 in speeds else arcs[k + 1].leaving.energy.v_inf
    return speeds


def _max_turn_cosine(circular_square: float, speed_in: float, speed_out: float) -> float:
    """The cosine of the largest safe turn of a flyby. `circular_square` is μ/r at its floor."""
    return angle_sum(
        *max_half_turn(circular_square, speed_in), *max_half_turn(circular_square, speed_out)
    )[1]


def _crank_ranges(
    start: Vector, cones: Sequence[_Cone], limits: Sequence[float]
) -> list[_CrankRange]:
    """The reachable cranks of each cone in turn, starting from the v∞ vector `start`.

    `limits` has the cosine of the largest safe turn of the flyby onto each cone.
    """
    ranges, ends, crank_range, axis = (
        [],
        (start, start),
        _CrankRange(0.0, 0.0, 0.0),
        cones[0].frame[0],
    )
    for cone, limit in zip(cones, limits, strict=True):
        (low, low_shortfall), (high, high_shortfall) = (
            resonance.farthest_crank(cone.turn(end), limit, near, side)
            for end, near, side in zip(ends, crank_range, (-1.0, 1.0), strict=False)
        )
        # The body's velocity differs slightly between encounters, which tilts the cone. A crank
        # between the two ends may then do a little better than either, so allow for the tilt.
        tilt = vectors.norm(vectors.subtract(cone.frame[0], axis))
        unreachable = is_less(2.0 * tilt + 1e-9, arithmetic.least(low_shortfall, high_shortfall))
        ranges.append(crank_range := _CrankRange(low, high, crank_range.unreachable + unreachable))
        ends, axis = (cone.excess(*sincos(low)), cone.excess(*sincos(high))), cone.frame[0]
    return ranges


def _limits_from(before: SolvedLeg, cones: Sequence[_Cone]) -> list[float]:
    """The cosine of the largest safe turn of the flyby onto each cone, after the leg `before`."""
    speed = cones[0].speed
    first = _max_turn_cosine(floor_speed_squared(before.arriving.body, before.leg), speed, speed)
    return [first, *(cone.limit(speed) for cone in cones[:-1])]


def _between(
    centre: Body, before: SolvedLeg, cones: list[_Cone], after: SolvedLeg
) -> list[SolvedLeg]:
    """Solve a run between two known legs. Its last flyby turns as far as is safe, to burn least."""
    limits, last = _limits_from(before, cones), cones[-1]
    *earlier, crank_range = _crank_ranges(before.arriving.excess, cones, limits)
    first = (last.turn(before.arriving.excess), limits[0])
    first = (
        resonance.crank_interval_as_turn(crank_range.low, crank_range.high) if earlier else first
    )
    second = last.turn(after.leaving.excess), last.limit(after.leaving.energy.v_inf)
    sine, cosine, crank = resonance.best_crank(*first, *second)
    fraction = resonance.crank_fraction(crank_range.low, crank_range.high, crank)
    approach = Approach(
        last.excess(*sincos(where(crank_range.unreachable, NAN, crank_range.at(_MIDDLE)))),
        resonance.bounding_cone(crank_range.low, crank_range.high, last.sin_pump),
    )
    solved = [
        cone.solved_leg(centre, own_range.at(fraction))
        for cone, own_range in zip(cones, earlier, strict=False)
    ]
    return [*solved, last.solved_leg(centre, crank, (sine, cosine))._replace(approach=approach)]


def _trailing(
    centre: Body, before: SolvedLeg, cones: list[_Cone], following: _Cone | None
) -> list[SolvedLeg]:
    """Solve a run that only the leg before it constrains.

    If a `following` resonant leg has a given crank and takes its speed from this run, the cranks
    lead towards that one. Otherwise each flyby turns as little as it can.
    """
    all_cones, fraction = [*cones, following] if following else cones, _MIDDLE
    ranges = _crank_ranges(before.arriving.excess, all_cones, _limits_from(before, all_cones))
    if following:
        fraction = resonance.crank_fraction(*ranges[-1][:2], one(following.leg.crank))
    return [
        cone.solved_leg(centre, own_range.at(fraction))
        for cone, own_range in zip(cones, ranges, strict=False)
    ]


def _leading(centre: Body, cones: list[_Cone], after: SolvedLeg) -> list[SolvedLeg]:
    """Solve a run with no flyby before it, backwards from the leg after it.

    The flybys turn as little as they can, unless the last one has a burn that turning reduces.
    """
    reversed_cones, speed = cones[::-1], after.leaving.energy.v_inf
    limits = [
        reversed_cones[0].limit(speed),
        *(cone.limit(cone.speed) for cone in reversed_cones[1:]),
    ]
    ranges = _crank_ranges(after.leaving.excess, reversed_cones, limits)[::-1]
    fraction = _MIDDLE if speed is reversed_cones[0].speed else _END
    return [
        cone.solved_leg(centre, own_range.at(fraction))
        for cone, own_range in zip(cones, ranges, strict=True)
    ]
