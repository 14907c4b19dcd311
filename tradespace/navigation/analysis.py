"""Follows a launch's errors through each correction to the arrival, by linear covariance.

A correction restores the nominal position at the nominal time of the next encounter (fixed time of
arrival guidance). It is commanded from an estimate of the state, and executed with an error.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

from tradespace.native.equations import Vector, equation
from tradespace.navigation import impact, sizes
from tradespace.navigation.b_plane import BPlane, Ellipse, ellipse_of
from tradespace.navigation.deviations import (
    BASIS,
    IDENTITY,
    ZERO,
    Deviation,
    Matrix,
    cholesky,
    combination,
    covariance_of,
    solved,
    times,
    trace_of,
)
from tradespace.navigation.gates import Execution
from tradespace.navigation.sampler import FOR_EACH, FOR_THE_SUM, Interval, sampled
from tradespace.navigation.transitions import (
    Step,
    Transitions,
    carried,
    coasts_of,
    new_errors,
    transitions_of,
)
from tradespace.numerics import arithmetic
from tradespace.numerics.choice import any_of, chosen, is_less, one, where
from tradespace.numerics.vectors import combine, norm, scale
from tradespace.trajectories.ends import End
from tradespace.trajectories.trajectory import Trajectory

# Linear results are within about 2% of nonlinear ones inside these limits. The first is on the 1σ
# position error, times the correction's gain, over the speed. The second is on a flyby's 1σ miss
# over the length of its B vector.
_MOST_GAIN, _MOST_MISS = 0.05, 0.05
_NONE = Deviation(ZERO, ZERO)


class Plan(NamedTuple):
    """A study's navigation, as traced values.

    `injection` has the first state's errors, and `partials` its deviations by C3, RLA and DLA.
    `times` are the corrections', in seconds from departure. `knowledge` has the standard deviations
    of position and velocity on each axis. `limit` is the greatest impact probability allowed.
    """

    injection: Sequence[Deviation]
    partials: Sequence[Deviation]
    times: Sequence[float]
    execution: Execution | None
    knowledge: tuple[float, float] | None
    limit: float | None


class Bias(NamedTuple):
    """An aim point's bias: the Δv that removes it, and its changes in the launch and the B-plane.

    `targets` are the changes in C3, RLA and DLA, and `miss` those in B·T, B·R and the time.
    """

    dv: float
    targets: Vector
    miss: Vector


class Dispersion(NamedTuple):
    """An ellipse in a B-plane, with its centre, and the radius of the impact disc there."""

    ellipse: Ellipse
    b_dot_t: float
    b_dot_r: float
    impact_radius: float

    @property
    def impact_probability(self) -> float:
        return self.disc.probability(*impact.on_axes(*self[1:3], self.ellipse.angle))

    @property
    def disc(self) -> impact.Disc:
        return impact.Disc.of(self.impact_radius, *self.ellipse[:2])


class Analysis(NamedTuple):
    """The results. `percentiles` and `rms` are of each correction, and the last two are flags.

    `miss` is the upper stage's at the first encounter, and `delivery` is the spacecraft's at the
    last. `entry_angle` is the 1σ flight path angle in degrees.
    """

    rms: Sequence[float]
    percentiles: Sequence[float]
    total_percentile: float
    total_mean: float
    unbiased: Dispersion
    miss: Dispersion
    bias: Bias | None
    delivery: Dispersion
    entry_angle: float
    nonlinear: float
    uncorrected_flyby: float | None


class _Guidance(NamedTuple):
    """A correction's law: Δv = −(gain·δr + δv)."""

    gain: Matrix

    @property
    def amplification(self) -> float:
        """The Frobenius norm of the gain, which is infinite at a singularity."""
        return arithmetic.sqrt(trace_of(covariance_of(self.gain)))

    def needed(self, deviation: Deviation) -> Vector:
        return combine(-1.0, times(*self.gain, deviation.r), -1.0, deviation.v)

    def on_course(self, r: Vector) -> Deviation:
        """The deviation that has this position, and needs no correction."""
        return Deviation(r, scale(-1.0, times(*self.gain, r)))

    def state_of(self, deviation: Deviation) -> tuple[Vector, Vector]:
        return self.needed(deviation), deviation.r


def analyse(trajectory: Trajectory, mu: float, arrival: End, plan: Plan) -> Analysis:
    """Analyse a trajectory about a body of GM `mu`."""
    flight = transitions_of(trajectory, mu, plan.times, plan.execution)
    planes = [BPlane.of(trajectory, k, end, arrival) for k, end in enumerate(flight.ends)]
    laws = [_guidance(trajectory, flight, k, time) for k, time in enumerate(plan.times)]
    unbiased = miss = _uncorrected(flight, planes[0], plan.injection)
    bias, mean = None, _NONE
    if plan.limit is not None:
        bias = _bias(flight, planes[0], laws[0], unbiased, plan)
        miss = miss._replace(
            b_dot_t=miss.b_dot_t + bias.miss[0], b_dot_r=miss.b_dot_r + bias.miss[1]
        )
        mean = combination(plan.partials, bias.targets)

    errors, basis = list(plan.injection), [_NONE] * 6
    intervals, moments, nonlinear, wide = (
        list[Interval](),
        list[Matrix](),
        list[float](),
        list[float](),
    )
    for k, (steps, law) in enumerate(zip(flight.intervals, laws, strict=False)):
        wide += _wide_flybys(steps, planes, [*errors, *[mean] * bool(bias)])
        added, errors = new_errors(steps), [carried(steps, each) for each in errors]
        mean = carried(steps, mean) if bias else mean
        present = [*errors, *added, *[mean] * bool(bias)]
        knowledge = _knowledge_covariance(law, plan.knowledge)
        moments.append(covariance_of(map(law.needed, present), knowledge))
        spread = arithmetic.sqrt(trace_of(covariance_of(each.r for each in present)))
        nonlinear.append(
            _exceeds(spread * law.amplification, _MOST_GAIN * norm(flight.velocities[k]))
        )
        intervals.append(
            Interval(
                [law.state_of(carried(steps, each)) if k else _NONE for each in basis],
                [law.state_of(each) for each in (added if k else (*errors, *added))],
                law.state_of(mean) if bias and not k else _NONE,
                cholesky(*knowledge),
            )
        )
        left = (
            _sum(knowledge, plan.execution.covariance(moments[-1])) if plan.execution else knowledge
        )
        positions = cholesky(*covariance_of(each.r for each in (*errors, *added)))
        errors = [*map(law.on_course, positions)]
        errors += [Deviation(ZERO, v) for v in cholesky(*left) if plan.execution or plan.knowledge]
        basis = [
            *(Deviation(ZERO, scale(-1.0, e)) for e in IDENTITY),
            *map(law.on_course, IDENTITY),
        ]
        mean = law.on_course(mean.r)

    steps = flight.intervals[-1]
    wide += _wide_flybys(steps, planes, [*errors, *[mean] * bool(bias)])
    errors = [*(carried(steps, each) for each in errors), *new_errors(steps)]
    last = planes[-1]
    ellipse = Ellipse(*ellipse_of(*last.covariance(errors)))
    radius, angle = trajectory.legs[-1].arriving.body.radius + arrival.entry[0], arrival.entry[1]
    changes = (last.entry_angle_change(each, radius, angle) for each in errors)
    if bias and plan.limit is not None:
        nonlinear.append(
            _exceeds(miss.impact_probability, plan.limit * 1.001) * is_less(0.0, miss.impact_radius)
        )
        nonlinear.append(_exceeds(plan.times[0], trajectory.legs[0].seconds))
    return Analysis(
        [arithmetic.sqrt(trace_of(moment)) for moment in moments],
        *_statistics(intervals, moments[0], plan, len(planes) > 1),
        unbiased,
        miss,
        bias,
        Dispersion(ellipse, *last.aim_point, last.impact_radius),
        arithmetic.sqrt(sum(change * change for change in changes)),
        one(any_of(*nonlinear)),
        any_of(*wide),
    )


@equation("exceeds")
def _exceeds(value: float, limit: float) -> float:
    """Whether a value is over its limit, or is NaN."""
    return not value <= limit


def _sum(first: Matrix, second: Matrix) -> Matrix:
    a, b, c = (combine(1.0, u, 1.0, v) for u, v in zip(first, second, strict=True))
    return a, b, c


def _guidance(trajectory: Trajectory, flight: Transitions, k: int, time: float) -> _Guidance:
    """The law of correction k, from the STM to the end of whichever leg it falls on."""

    def position_rows(leg: int) -> tuple[Vector, ...]:
        steps = coasts_of(flight.intervals[k + 1 :], leg)
        return tuple(carried(steps, column).r for column in BASIS)

    rows, departure = position_rows(0), trajectory.legs[0].start_date
    for index, leg in enumerate(trajectory.legs[1:], 1):
        rows = chosen(is_less(time, leg.start_date - departure), rows, position_rows(index))
    by_velocity = rows[3], rows[4], rows[5]
    a, b, c = (solved(*by_velocity, column) for column in rows[:3])
    return _Guidance((a, b, c))


def _knowledge_covariance(law: _Guidance, sigmas: tuple[float, float] | None) -> Matrix:
    """The covariance of the error in a commanded Δv, from that in the estimated state."""
    if sigmas is None:
        return ZERO, ZERO, ZERO
    a, b, c = (scale(sigmas[1] * sigmas[1], axis) for axis in IDENTITY)
    return covariance_of((scale(sigmas[0], column) for column in law.gain), (a, b, c))


def _uncorrected(flight: Transitions, plane: BPlane, injection: Sequence[Deviation]) -> Dispersion:
    """The upper stage's dispersion at the first encounter. It makes no planned burn either."""
    steps = coasts_of(flight.intervals, 0)
    ellipse = Ellipse(*ellipse_of(*plane.covariance([carried(steps, each) for each in injection])))
    centre: Any = plane.aim_point
    for k, step in enumerate(steps):
        if step.burn is not None:
            omitted = plane.miss(
                carried(steps[k:], Deviation(ZERO, scale(-step.within, step.burn)))
            )
            centre = centre[0] + omitted[0], centre[1] + omitted[1]
    return Dispersion(ellipse, centre[0], centre[1], plane.impact_radius)


def _bias(flight: Transitions, plane: BPlane, law: _Guidance, miss: Dispersion, plan: Plan) -> Bias:
    """The change of launch targets that meets the limit, and costs the first correction least."""
    steps = coasts_of(flight.intervals, 0)
    a, b, c = (law.needed(carried(flight.intervals[0], each)) for each in plan.partials)
    by_c3, by_rla, by_dla = (plane.miss(carried(steps, each)) for each in plan.partials)
    rates = []
    for axis in IDENTITY:
        t, r, _ = times(by_c3, by_rla, by_dla, solved(a, b, c, axis))
        rates.append(impact.on_axes(t, r, miss.ellipse.angle))
    aim = impact.on_axes(miss.b_dot_t, miss.b_dot_r, miss.ellipse.angle)
    offset = impact.least_bias(miss.disc, *aim, rates, one(plan.limit))
    targets = solved(a, b, c, offset)
    return Bias(norm(offset), targets, times(by_c3, by_rla, by_dla, targets))


def _wide_flybys(
    steps: Sequence[Step], planes: Sequence[BPlane], errors: Sequence[Deviation]
) -> list[float]:
    """Flag each flyby in an interval whose miss is too wide for it to be linear."""
    flags = []
    for k, step in enumerate(steps):
        if step.ends_leg and step.leg < len(planes) - 1:
            present = [*(carried(steps[:k], each) for each in errors), *new_errors(steps[:k])]
            plane = planes[step.leg]
            semi_major = ellipse_of(*plane.covariance(present))[0]
            turns = is_less(0.0, plane.mu * norm(plane.aim))
            flags.append(step.within * turns * _exceeds(semi_major, _MOST_MISS * norm(plane.aim)))
    return flags


def _statistics(
    intervals: Sequence[Interval], first: Matrix, plan: Plan, is_tour: bool
) -> tuple[list[float], float, float]:
    """Each correction's 99th percentile, and the 99th percentile and the mean of their sum.

    With no bias, the first correction's are exact. Its sampling error is then known, and is taken
    out of the sum's (a control variate).
    """
    values = sizes.eigenvalues(*first)
    exact = sizes.percentile_99(values), sizes.mean_length(values)
    if len(intervals) == 1 and plan.limit is None:
        return [exact[0]], *exact
    execution = plan.execution or Execution(0.0, 0.0, 0.0, 0.0)
    found, singly = (
        sampled(intervals, execution, is_tour, each) for each in (FOR_THE_SUM, FOR_EACH)
    )
    biased = 0.0 if plan.limit is None else norm(intervals[0].mean[0])
    percentile, mean = (
        where(biased, each[0], value) for each, value in zip(found, exact, strict=True)
    )
    return (
        [percentile, *singly.percentiles[1:-1]],
        percentile + (found.percentiles[-1] - found.percentiles[0]),
        mean + (found.means[-1] - found.means[0]),
    )
