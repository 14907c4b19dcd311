"""The points of a closed orbit from which the departure hyperbola grazes the safe altitude.

With p and e those of the grazing hyperbola, the points satisfy G = ±√(e² − 1)·sin ψ, where
G = p/r − 1 + cos ψ and the sign is `root`. Squared, this is a conic in (cos x, sin x), to be
intersected with the unit circle; x is the angle along the orbit that `anomaly` defines. Some linear
combination of the two curves is a pair of lines, as in Ferrari's solution of the quartic.
"""

from tradespace.native.equations import Vector, inline
from tradespace.native.primitives import copysign, sqrt
from tradespace.numerics.elementary import (
    DEGREES_PER_RADIAN,
    NAN,
    at_least,
    at_most,
    atan2,
    sincos,
)


@inline
def _splitting_root(a: float, b: float, c: float, d: float) -> float:
    """The λ that makes the conic a line pair: a root of (d + λ)λ(a − λ) − b²λ + c²(a − λ).

    This cubic changes sign between 0 and a. Newton's method starts from the end that is on the
    root's side of the inflection, from which it cannot overshoot.
    """
    second, first, constant = a - d, a * d - b * b - c * c, a * c * c
    x = second / 3.0
    from_above = x <= 0.0 or (x < a and ((second - x) * x + first) * x + constant > 0.0)
    x, sense = (a, 1.0) if from_above else (0.0, -1.0)
    for _ in range(60):
        value = ((d + x) * x + c * c) * (a - x) - b * b * x
        step = value / ((2.0 * second - 3.0 * x) * x + first)
        if not 1e-15 * a < sense * step <= a:
            break
        x -= step
    return at_most(at_least(x, 0.0), a)


@inline
def _line_circle_angles(x: float, y: float, constant: float) -> tuple[float, float]:
    """The angles θ at which x·cos θ + y·sin θ + constant is zero, or else nearest to zero."""
    middle = atan2(y, x)
    half = atan2(sqrt(at_least(x * x + y * y - constant * constant, 0.0)), -constant)
    return middle - half, middle + half


@inline
def rough_roots(
    g_terms: Vector, e2_minus_one: float, cos_i_inf: float
) -> tuple[float, float, float, float]:
    """Four candidate angles x that include every grazing point; inexact where two are close.

    G is g_terms[0] + g_terms[1]·cos x + g_terms[2]·sin x, and cos ψ is ±cos i∞·cos x.
    """
    mean, along, across = g_terms
    flat = e2_minus_one * cos_i_inf * cos_i_inf
    x, y = along * along + flat - across * across, 2.0 * along * across
    # On its principal axes, the conic is aX² + 2bX + 2cY + d.
    a, rotation = at_least(sqrt(x * x + y * y), 1e-60), 0.5 * atan2(y, x)
    sine, cosine = sincos(rotation)
    b, c = mean * (along * cosine + across * sine), mean * (across * cosine - along * sine)
    min_eigenvalue = 2.0 * flat * across * across / (along * along + flat + across * across + a)
    d = min_eigenvalue + mean * mean - e2_minus_one
    split = _splitting_root(a, b, c, d)
    # The line pair is (pX + s)² = (qY − t)². Knowing s² − t² avoids dividing by a small p or q.
    p, q, difference = sqrt(a - split), sqrt(split), d + split
    s, t = b / p, c / q
    if split < 1e-4 * a:
        t = copysign(sqrt(at_least(s * s - difference, 0.0)), c)
    elif a - split < 1e-4 * a:
        s = copysign(sqrt(at_least(t * t + difference, 0.0)), b)
    plus, minus = s + t, s - t
    if s * t > 0.0:
        minus = difference / plus
    elif s * t < 0.0:
        plus = difference / minus
    first, second = _line_circle_angles(p, -q, plus), _line_circle_angles(p, q, minus)
    return rotation + first[0], rotation + first[1], rotation + second[0], rotation + second[1]


@inline
def refine_root(
    x: float, root: float, g_terms: Vector, e2_minus_one: float, cos_i_inf: float, sin2_i_inf: float
) -> float:
    """Refine a candidate by Newton's method; NaN if it is no solution for this `root`."""
    magnitude = abs(g_terms[0]) + abs(g_terms[1]) + abs(g_terms[2]) + 1.0
    for _ in range(8):
        sine, cosine = sincos(x)
        sin_psi, steepness = sqrt(sin2_i_inf + (cos_i_inf * sine) ** 2), root * sqrt(e2_minus_one)
        residual = g_terms[0] + g_terms[1] * cosine + g_terms[2] * sine - steepness * sin_psi
        if abs(residual) <= 4e-15 * magnitude:
            return x
        if not abs(residual) < 1e-3 * magnitude:
            return NAN
        derivative = (
            g_terms[2] * cosine
            - g_terms[1] * sine
            - steepness * cos_i_inf**2 * sine * cosine / sin_psi
        )
        x -= DEGREES_PER_RADIAN * residual / derivative
    return x
