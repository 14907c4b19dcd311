"""The optimal true anomaly for a burn from an orbit whose plane and apse line are fixed.

For each root, the derivative of Δv² is sampled round the orbit, and Newton's method refines every
minimum that the samples bracket, ignoring the safe altitude. If the lowest minimum is unsafe, the
points whose hyperbolas graze that altitude become candidates too. A scan that merely masked out
unsafe samples would step over narrow safe arcs.

The variable x is the angle past the point of the orbit that is furthest from the asymptote. When
the plane nearly contains the asymptote, the two roots swap abruptly at x = 0, so that must be a
sample. With ν₀ the true anomaly there, `anchor` is (b·cos ν₀, b·sin ν₀, cos i∞). The package's
docstring gives the rest of the notation.
"""

from functools import partial

from tradespace.astro.burns.ellipse import grazing
from tradespace.astro.burns.ellipse.point import LONG, SHORT, burn_costs, one_plus_cos_psi
from tradespace.native.equations import Vector, equation, inline
from tradespace.native.primitives import from_bits, sqrt, to_bits
from tradespace.native.tracing.recorder import iterate, unless
from tradespace.numerics.choice import is_equal
from tradespace.numerics.elementary import (
    DEGREES_PER_RADIAN,
    INF,
    at_least,
    at_most,
    atan2,
    sincos,
)
from tradespace.numerics.roots import bracketed_newton_step
from tradespace.numerics.vectors import unit_pair

# This is the number of samples in 90°. A set of samples or brackets is a bit mask held in a float,
# with the short way in the low `_SAMPLES` bits and the long way above.
_QUARTER = 6
_SAMPLES = 4 * _QUARTER
_SHORT_BITS = (1 << _SAMPLES) - 1
_SPACING = 360.0 / _SAMPLES
_MAX_STEPS = 60  # enough for bisection alone to converge
# A Newton step below this many degrees, times sin ψ, leaves an error of 1e-10 radians.
_TOLERANCE = 3e-4


def best_point(speeds: Vector, h2_min: float, s_pqw: Vector) -> tuple[float, Vector]:
    """The true anomaly of the optimal burn, and `s_rtn` there.

    This version is traced. `min_dv_squared` does the same search inside another equation's loop.
    """
    anchor, normal = _anchor(speeds, s_pqw), s_pqw[2]
    rising = 0.0
    for sample in range(_QUARTER):
        rising = _sample(speeds, anchor, normal, *sincos(sample * _SPACING), 2.0**sample, rising)

    def refine(state: tuple[float, Vector]) -> tuple[tuple[float, Vector], float]:
        pending, root, bracket = _pop_bracket(state[0])
        bracket, _ = iterate(
            partial(_newton_step, speeds, anchor, normal, root), bracket, _MAX_STEPS
        )
        incumbent = _update_incumbent(speeds, h2_min, anchor, normal, root, bracket[0], state[1])
        return (pending, incumbent), is_equal(pending, 0.0)

    # The short way can hide a minimum between the first two samples, so that is always searched.
    hidden, _ = iterate(
        partial(_newton_step, speeds, anchor, normal, SHORT), _pop_bracket(1.0)[2], most=5
    )
    incumbent, pending = (
        _update_incumbent(speeds, h2_min, anchor, normal, SHORT, hidden[0], _NO_INCUMBENT),
        _brackets(rising),
    )
    (_, incumbent), _ = iterate(refine, (pending, incumbent), _SAMPLES, is_equal(pending, 0.0))
    done = _is_done(speeds, incumbent)
    incumbent = unless(
        done,
        partial(_search_missed_minima, speeds, h2_min, anchor, normal, 0.0, done, incumbent),
        incumbent,
    )
    return _anomaly_and_direction(s_pqw, anchor, incumbent[0])


@inline
def min_dv_squared(speeds: Vector, h2_min: float, s_pqw: Vector, root: float) -> float:
    """The minimum safe Δv² over the orbit, for one root."""
    anchor, rising = _anchor(speeds, s_pqw), 0.0
    for sample in range(_QUARTER):
        sine, cosine = sincos(sample * _SPACING)
        rising = _sample(speeds, anchor, s_pqw[2], sine, cosine, float(1 << sample), rising)
    pending = _to_float(
        _to_int(_brackets(rising)) & _SHORT_BITS << (0 if root == SHORT else _SAMPLES)
    )
    incumbent = _NO_INCUMBENT
    while pending:
        pending, _, bracket = _pop_bracket(pending)
        x = _minimum_in(speeds, anchor, s_pqw[2], root, bracket)
        incumbent = _update_incumbent(speeds, h2_min, anchor, s_pqw[2], root, x, incumbent)
    return _search_missed_minima(speeds, h2_min, anchor, s_pqw[2], -root, 0.0, incumbent)[1]


# The incumbent is the best safe x, its Δv², and the lowest Δv² found, whether safe or not.
_NO_INCUMBENT = (180.0, INF, INF)


@equation("anchor")
def _anchor(speeds: Vector, s_pqw: Vector) -> Vector:
    cosine, sine = unit_pair(-s_pqw[0], -s_pqw[1])
    return speeds[1] * cosine, speeds[1] * sine, -s_pqw[0] * cosine - s_pqw[1] * sine


@equation("anomaly", "s_rtn")
def _anomaly_and_direction(s_pqw: Vector, anchor: Vector, x: float) -> tuple[float, Vector]:
    sine, cosine = sincos(x)
    return atan2(-s_pqw[1], -s_pqw[0]) + x, (-anchor[2] * cosine, anchor[2] * sine, s_pqw[2])


@inline
def _local_components(
    speeds: Vector, anchor: Vector, sine: float, cosine: float
) -> tuple[float, ...]:
    """The radial and transverse components of the orbit's velocity, and then of ŝ, at x."""
    v_radial = anchor[1] * cosine + anchor[0] * sine
    v_transverse = speeds[0] + anchor[0] * cosine - anchor[1] * sine
    return v_radial, v_transverse, -anchor[2] * cosine, anchor[2] * sine


@inline
def _derivatives(
    speeds: Vector, anchor: Vector, normal: float, sine: float, cosine: float
) -> tuple[float, float, float, float]:
    """The first and second derivatives of Δv²/2 with respect to x in radians.

    Each comes in two parts: one common to both roots, and one to be multiplied by `root`. They
    follow from Δv²/2 = 2/r + k·v_r − (k/2 ± R)·P + constant, where R is the square root in Battin's
    D and P = (ŝ + r̂)·v.
    """
    g, _, k = speeds
    v_radial, v_transverse, radial, transverse = _local_components(speeds, anchor, sine, cosine)
    one_plus_cos = one_plus_cos_psi(
        radial, transverse * transverse + at_least(normal * normal, 1e-20)
    )
    p, p1, p2 = (
        v_radial * one_plus_cos + v_transverse * transverse,
        v_transverse - g * one_plus_cos,
        -v_radial - g * transverse,
    )
    inverse_one_plus_cos = 1.0 / one_plus_cos
    q = g * v_transverse * inverse_one_plus_cos
    q1 = (-g * v_radial - q * transverse) * inverse_one_plus_cos
    q2 = (g * (g - v_transverse) - 2.0 * q1 * transverse + q * radial) * inverse_one_plus_cos
    r = sqrt(0.25 * k * k + q)
    inverse_r = 1.0 / r
    r1 = 0.5 * q1 * inverse_r
    r2 = (0.5 * q2 - r1 * r1) * inverse_r
    return (
        k * (v_transverse - g - 0.5 * p1) - 2.0 * g * v_radial,
        -r1 * p - r * p1,
        2.0 * g * (g - v_transverse) - k * (v_radial + 0.5 * p2),
        -r2 * p - 2.0 * r1 * p1 - r * p2,
    )


@inline
def _rises(speeds: Vector, anchor: Vector, normal: float, sine: float, cosine: float) -> float:
    """A mask with one bit for each root, set if its Δv² is increasing at this point."""
    shared, signed, _, _ = _derivatives(speeds, anchor, normal, sine, cosine)
    return (1.0 if shared + signed > 0.0 else 0.0) + (2.0**_SAMPLES if shared > signed else 0.0)


@equation("rising", alone=True)
def _sample(
    speeds: Vector,
    anchor: Vector,
    normal: float,
    sine: float,
    cosine: float,
    bit: float,
    rising: float,
) -> float:
    """Sample four points 90° apart, and add those where Δv² is increasing to the mask `rising`."""
    return rising + bit * (
        _rises(speeds, anchor, normal, sine, cosine)
        + _rises(speeds, anchor, normal, cosine, -sine) * 2.0**_QUARTER
        + _rises(speeds, anchor, normal, -sine, -cosine) * 2.0 ** (2 * _QUARTER)
        + _rises(speeds, anchor, normal, -cosine, sine) * 2.0 ** (3 * _QUARTER)
    )


@inline
def _to_int(samples: float) -> int:
    """Convert a mask to an integer by its bits, because `int()` vectorises only with AVX-512."""
    return to_bits(samples + 2.0**52) - to_bits(2.0**52)


@inline
def _to_float(bits: int) -> float:
    return from_bits(bits + to_bits(2.0**52)) - 2.0**52


@equation("pending")
def _brackets(rising: float) -> float:
    """The mask of intervals that bracket a minimum: Δv² falls at the start and rises at the end."""
    here, firsts = _to_int(rising), 1 | 1 << _SAMPLES
    following = (here & ~firsts) >> 1 | (here & firsts) << (_SAMPLES - 1)
    return _to_float(following & ~here)


@equation("pending", "root", "bracket", alone=True)
def _pop_bracket(pending: float) -> tuple[float, float, Vector]:
    """Remove the lowest bit of a mask. Return the rest, its root, and its (estimate, low, high)."""
    taken = _to_float(_to_int(pending) & -_to_int(pending))
    index = _to_float(to_bits(at_least(taken, 1.0)) >> 52) - 1023.0
    root, index = (SHORT, index) if index < _SAMPLES else (LONG, index - _SAMPLES)
    low = index * _SPACING
    return pending - taken, root, (low + 0.5 * _SPACING, low, low + _SPACING)


@equation("bracket", "converged", alone=True)
def _newton_step(
    speeds: Vector, anchor: Vector, normal: float, root: float, bracket: Vector
) -> tuple[Vector, float]:
    """Take one step of Newton's method with bisection, towards a minimum of Δv²."""
    sine, cosine = sincos(bracket[0])
    derivative, signed_derivative, curvature, signed_curvature = _derivatives(
        speeds, anchor, normal, sine, cosine
    )
    derivative, curvature = (
        derivative + root * signed_derivative,
        curvature + root * signed_curvature,
    )
    step = DEGREES_PER_RADIAN * derivative / curvature
    bracket, inside = bracketed_newton_step(bracket, derivative > 0.0, step)
    small_step = inside & (abs(step) <= _TOLERANCE * (abs(sine) + abs(normal)))
    return bracket, small_step | (bracket[2] - bracket[1] < 1e-8)


@equation("incumbent", alone=True)
def _update_incumbent(
    speeds: Vector,
    h2_min: float,
    anchor: Vector,
    normal: float,
    root: float,
    x: float,
    incumbent: Vector,
) -> Vector:
    sine, cosine = sincos(x)
    v_radial, v_transverse, radial, transverse = _local_components(speeds, anchor, sine, cosine)
    dv_squared, if_safe = burn_costs(
        speeds, h2_min, v_radial, v_transverse, (radial, transverse, normal), root
    )
    best_x, best_safe_cost = (
        (x, if_safe) if if_safe < incumbent[1] else (incumbent[0], incumbent[1])
    )
    return best_x, best_safe_cost, at_most(incumbent[2], dv_squared)


@inline
def _minimum_in(
    speeds: Vector, anchor: Vector, normal: float, root: float, bracket: Vector
) -> float:
    for _ in range(_MAX_STEPS):
        bracket, converged = _newton_step(speeds, anchor, normal, root, bracket)
        if converged:
            break
    return bracket[0]


@inline
def _is_very_eccentric(speeds: Vector) -> bool:
    return speeds[1] > 0.97 * speeds[0]


@inline
def _near_apoapsis(
    speeds: Vector, h2_min: float, anchor: Vector, normal: float, root: float, incumbent: Vector
) -> Vector:
    """Search again, with samples spaced evenly in eccentric anomaly.

    Most of a very eccentric ellipse lies between two of the samples in true anomaly.
    """
    apoapsis, apse_ratio = (
        180.0 - atan2(anchor[1], anchor[0]),
        (speeds[0] - speeds[1]) / (speeds[0] + speeds[1]),
    )
    low, falls = 0.0, False
    for sample in range(1, _SAMPLES):
        sine, cosine = sincos(0.5 * _SPACING * sample - 90.0)
        high = apoapsis + 2.0 * atan2(sqrt(apse_ratio) * sine, cosine)
        sine, cosine = sincos(high)
        derivative, signed_derivative, _, _ = _derivatives(speeds, anchor, normal, sine, cosine)
        rises = derivative + root * signed_derivative > 0.0
        if falls and rises:
            x = _minimum_in(speeds, anchor, normal, root, (0.5 * (low + high), low, high))
            incumbent = _update_incumbent(speeds, h2_min, anchor, normal, root, x, incumbent)
        low, falls = high, not rises
    return incumbent


@equation("done")
def _is_done(speeds: Vector, incumbent: Vector) -> float:
    return (incumbent[1] <= incumbent[2]) & (not _is_very_eccentric(speeds))


@equation("incumbent", vectorised=False, costly=True)
def _search_missed_minima(
    speeds: Vector,
    h2_min: float,
    anchor: Vector,
    normal: float,
    ignored_root: float,
    done: float,
    incumbent: Vector,
) -> Vector:
    """Try the minima that sampling can miss: near a distant apoapsis, and at grazing points."""
    if done:
        return incumbent
    for root in (SHORT, LONG):
        if _is_very_eccentric(speeds) and root != ignored_root:
            incumbent = _near_apoapsis(speeds, h2_min, anchor, normal, root, incumbent)
    if incumbent[2] < incumbent[1]:
        g, _, k = speeds
        g_terms = h2_min * g * g - 1.0, h2_min * g * anchor[0] - anchor[2], -h2_min * g * anchor[1]
        for rough in grazing.rough_roots(g_terms, k * k * h2_min, anchor[2]):
            for root in (SHORT, LONG):
                x = grazing.refine_root(
                    rough, root, g_terms, k * k * h2_min, anchor[2], normal * normal
                )
                if x == x and root != ignored_root:
                    incumbent = _update_incumbent(
                        speeds, h2_min, anchor, normal, root, x, incumbent
                    )
    if (
        incumbent[1] == INF and ignored_root != SHORT
        # The short way is always safe from the point nearest the asymptote.
    ):
        incumbent = _update_incumbent(speeds, h2_min, anchor, normal, SHORT, 180.0, incumbent)
    return incumbent
