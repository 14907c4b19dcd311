"""Resonant returns, whose speeds and cranks come from their neighbours where a study gives none.

Each flyby can change the crank only so far, so the cranks within reach widen from leg to leg. The
last is chosen among its own, and each earlier one lies at the same share of its range.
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
from tradespace.trajectories.legs import Approach, Leg, SolvedLeg, Span, well_of

_WHOLE_TURN = 3.0  # a transfer type
_MIDDLE, _END = 0.5, 1.0  # shares of a range of cranks: the least turn, and the most


class _Cone(NamedTuple):
    """The excess velocities of one speed that give a leg its period."""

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
        pump = self.sin_pump, self.cos_pump
        return resonance.excess_velocity(self.speed, *pump, sine, cosine, *self.frame)

    def turn(self, other: Vector) -> Vector:
        return resonance.turn_by_crank(other, self.sin_pump, self.cos_pump, *self.frame)

    def limit(self, speed: float) -> float:
        """The cosine of the most that its last flyby can turn, if that leaves at this speed."""
        return _limit(well_of(self.span.target, self.leg), self.speed, speed)

    def flown(self, centre: Body, crank: float, sine_and_cosine: Sequence[float] = ()) -> SolvedLeg:
        span, excess = self.span, self.excess(*(sine_and_cosine or sincos(crank)))
        leaving, arriving = (
            Encounter.at_excess(body, state, excess)._replace(energy=Energy.of_speed(self.speed))
            for body, state in ((span.origin, span.start), (span.target, span.end))
        )
        r, v = span.start.r, vectors.combine(1.0, span.start.v, 1.0, excess)
        impact = hits_central_body(centre.mu, centre.radius, r, v, r, v, _WHOLE_TURN)
        solved = SolvedLeg(self.leg, *span[2:], leaving, arriving, v, self.undefined, impact)
        return solved._replace(crank=crank) if self.leg.chooses_crank else solved


class _Reach(NamedTuple):
    """The cranks to which safe flybys lead, unless they are `missing`."""

    low: float
    high: float
    missing: float

    def at(self, share: float) -> float:
        return wrap(self.low + share * (self.high - self.low))


def with_returns(
    centre: Body, legs: Sequence[Leg], spans: Sequence[Span], arcs: dict[int, SolvedLeg]
) -> list[SolvedLeg]:
    """Every leg, given those that are not resonant."""
    flown, speeds = dict(arcs), _speeds(legs, arcs)
    cones = {k: _Cone.of(centre, legs[k], spans[k], speed) for k, speed in speeds.items()}
    flown |= {k: c.flown(centre, c.leg.crank) for k, c in cones.items() if c.leg.crank is not None}
    for run in _runs(legs):
        before = flown[run[0] - 1] if _flyby_after(legs, run[0] - 1) else None
        after = flown[run[-1] + 1] if _flyby_after(legs, run[-1]) else None
        own = [cones[k] for k in run]
        if before is None:
            assert after is not None
            solved = _leading(centre, own, after)
        elif after is None or after.leg.takes_its_aim:
            solved = _trailing(centre, before, own, None if after is None else cones[run[-1] + 1])
        else:
            solved = _between(centre, before, own, after)
        flown |= zip(run, solved, strict=True)
    return [flown[k] for k in range(len(legs))]


def _flyby_after(legs: Sequence[Leg], k: int) -> bool:
    return 0 <= k < len(legs) - 1 and legs[k].stay is None


def _runs(legs: Sequence[Leg]) -> Iterator[list[int]]:
    """Of legs that choose their cranks, with only flybys between them."""

    def kind(k: int) -> tuple[bool, int]:
        return legs[k].chooses_crank, sum(leg.stay is not None for leg in legs[:k])

    return (list(run) for (chooses, _), run in groupby(range(len(legs)), kind) if chooses)


def _speeds(legs: Sequence[Leg], arcs: dict[int, SolvedLeg]) -> dict[int, float]:
    """Each resonant leg's own, or that which leaves its first flyby unpowered, or its last."""
    found = {k: leg.v_inf for k, leg in enumerate(legs) if leg.v_inf is not None}
    others = [k for k, leg in enumerate(legs) if leg.resonance is not None and k not in found]
    for k in (k for k in others if _flyby_after(legs, k - 1)):
        if k - 1 in found or k - 1 in arcs:
            found[k] = found[k - 1] if k - 1 in found else arcs[k - 1].arriving.energy.v_inf
    for k in (k for k in reversed(others) if k not in found):
        found[k] = found[k + 1] if k + 1 in found else arcs[k + 1].leaving.energy.v_inf
    return found


def _limit(well: float, speed_in: float, speed_out: float) -> float:
    return angle_sum(*max_half_turn(well, speed_in), *max_half_turn(well, speed_out))[1]


def _reaches(start: Vector, cones: Sequence[_Cone], limits: Sequence[float]) -> list[_Reach]:
    """From this excess velocity to each cone in turn, by flybys that have these limits."""
    found, ends, reach, axis = [], (start, start), _Reach(0.0, 0.0, 0.0), cones[0].frame[0]
    for cone, limit in zip(cones, limits, strict=True):
        (low, short), (high, also_short) = (
            resonance.farthest_crank(cone.turn(end), limit, near, side)
            for end, near, side in zip(ends, reach, (-1.0, 1.0), strict=False)
        )
        # The body is not quite where it was, so a crank between the ends may do a little better.
        tilt = vectors.norm(vectors.subtract(cone.frame[0], axis))
        missing = is_less(2.0 * tilt + 1e-9, arithmetic.least(short, also_short))
        found.append(reach := _Reach(low, high, reach.missing + missing))
        ends, axis = (cone.excess(*sincos(low)), cone.excess(*sincos(high))), cone.frame[0]
    return found


def _limits_from(before: SolvedLeg, cones: Sequence[_Cone]) -> list[float]:
    speed = cones[0].speed
    first = _limit(well_of(before.arriving.body, before.leg), speed, speed)
    return [first, *(cone.limit(speed) for cone in cones[:-1])]


def _between(
    centre: Body, before: SolvedLeg, cones: list[_Cone], after: SolvedLeg
) -> list[SolvedLeg]:
    """The last flyby turns as much as is safe, and so burns least."""
    limits, last = _limits_from(before, cones), cones[-1]
    *earlier, reach = _reaches(before.arriving.excess, cones, limits)
    first = (last.turn(before.arriving.excess), limits[0])
    first = resonance.crank_interval_as_turn(reach.low, reach.high) if earlier else first
    second = last.turn(after.leaving.excess), last.limit(after.leaving.energy.v_inf)
    sine, cosine, crank = resonance.best_crank(*first, *second)
    share = resonance.crank_fraction(reach.low, reach.high, crank)
    approach = Approach(
        last.excess(*sincos(where(reach.missing, NAN, reach.at(_MIDDLE)))),
        resonance.bounding_cone(reach.low, reach.high, last.sin_pump),
    )
    solved = [cone.flown(centre, own.at(share)) for cone, own in zip(cones, earlier, strict=False)]
    return [*solved, last.flown(centre, crank, (sine, cosine))._replace(approach=approach)]


def _trailing(
    centre: Body, before: SolvedLeg, cones: list[_Cone], steered: _Cone | None
) -> list[SolvedLeg]:
    """They lead to a `steered` leg of their own speed, or else turn as little as they can."""
    every, share = [*cones, steered] if steered else cones, _MIDDLE
    reaches = _reaches(before.arriving.excess, every, _limits_from(before, every))
    if steered:
        share = resonance.crank_fraction(*reaches[-1][:2], one(steered.leg.crank))
    return [cone.flown(centre, own.at(share)) for cone, own in zip(cones, reaches, strict=False)]


def _leading(centre: Body, cones: list[_Cone], after: SolvedLeg) -> list[SolvedLeg]:
    """Worked back from the leg after them. They turn least, unless turning saves a burn."""
    back, speed = cones[::-1], after.leaving.energy.v_inf
    limits = [back[0].limit(speed), *(cone.limit(cone.speed) for cone in back[1:])]
    reaches = _reaches(after.leaving.excess, back, limits)[::-1]
    share = _MIDDLE if speed is back[0].speed else _END
    return [cone.flown(centre, own.at(share)) for cone, own in zip(cones, reaches, strict=True)]
