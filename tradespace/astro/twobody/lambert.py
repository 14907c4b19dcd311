"""Lambert's problem, by Izzo's (2015) method with Householder's iteration.

In Izzo's variables, `lam` is the geometry parameter λ, `time` is the dimensionless time of flight
T, and x is the unknown: |x| < 1 on an ellipse and x > 1 on a hyperbola. `kappa` is 1 − λ², which is
passed separately because it is known to full precision.

Most arcs are ellipses of under one revolution. Those start from fitted polynomials, and converge
in one step. The other arcs start from Izzo's guess, and nearly all converge in two or three
steps. The rest are near the parabola, near a minimum time of flight, or badly
started, and fall back on Newton's method with bisection.
"""

import math
from functools import partial
from typing import NamedTuple

from tradespace.astro.twobody.kepler import C3_SERIES
from tradespace.astro.twobody.orientation import is_undefined
from tradespace.native.equations import Vector, equation, inline
from tradespace.native.primitives import horner, multiply_add, sqrt
from tradespace.native.tracing.derivatives import derivative_of
from tradespace.native.tracing.recorder import iterate, unless
from tradespace.numerics.choice import is_equal, where
from tradespace.numerics.elementary import (
    INF,
    NAN,
    at_least,
    atan2,
    atan2_radians,
    exp,
    householder_step,
    log,
    log1p,
    nearest_integer,
)
from tradespace.numerics.roots import bracketed_newton_step
from tradespace.numerics.vectors import combine, cross, dot, precise_cross, scale, subtract

LOW_ENERGY, HIGH_ENERGY = -1.0, 1.0  # the sign of dT/dx at the root
# Below this sine of the transfer angle, the transfer plane is only rounding error.
_COLLINEAR = 1e-14
_C3_SHORT = C3_SERIES[:9]  # enough for |z| < 1
_MAX_BRACKETED_STEPS = 200
# These are the coefficients of x in powers of 1/(1 + T), and within each row in powers of λ.
# benchmarks/fit_polynomials.py fits them for |λ| ≤ 0.93 and −0.93 ≤ x ≤ 0.97.
_GUESS = (
    (-0.97588, 0.00267, 0.0407, 0.01502, -0.03986, -0.03721),
    (2.93601, -0.31593, -0.89067, 0.6979, 0.66948),
    (-5.86065, 1.83403, 2.43031, -5.23555),
    (18.15157, -1.1848, -1.85678),
    (-20.37324, -1.99054),
    (13.26734,),
)
_GUESS_MAX_LAM, _GUESS_MAX_TIME = 0.93, 50.0
# Lagrange's equation is T = G(x) − λ³ G(y). Over that range, and to 1e-6, G(y) is the polynomial
# _G, and G(x) is the polynomial _G_NUMERATOR in c = √((1 + x)/2), divided by c³.
_G_NUMERATOR = (
    0.392478383,
    0.004226494,
    0.556096874,
    -0.527364751,
    0.374292724,
    -0.166957003,
    0.033894641,
)
_G = (1.567217769, -1.953788707, 2.096603736, -1.823127205, 1.148678226, -0.44878907, 0.079872168)


@inline
def _too_short(lam: float, revolutions: float) -> float:
    """A lower bound on the least T with this many revolutions, to spare most searches for it."""
    cube = lam * lam * lam
    factor = 0.74 + 0.72 * cube * cube if lam > 0.0 else 0.66 + 0.1 * cube * cube
    return math.pi * revolutions + 1.42 - cube * factor if revolutions > 0.0 else 0.0


@equation("lam", "kappa", "time", "gamma", "rho", "sigma", "inverse_r1", "inverse_r2", "normal")
def geometry(
    mu: float, r1: Vector, r2: Vector, tof: float, revolutions: float, motion: float, up: Vector
) -> tuple[float, float, float, float, float, float, float, float, Vector]:
    """Reduce a Lambert problem to Izzo's λ, 1 − λ², T, γ, ρ and σ, with 1/r₁, 1/r₂ and the normal.

    `motion` is +1 for angular momentum along `up`, and −1 for the opposite. T is NaN if no transfer
    can exist.
    """
    length1, length2, chord_vector = sqrt(dot(r1, r1)), sqrt(dot(r2, r2)), subtract(r1, r2)
    chord = sqrt(dot(chord_vector, chord_vector))
    inverse_s, inverse_chord = 2.0 / (length1 + length2 + chord), 1.0 / chord
    h, product, r1_dot_r2 = precise_cross(r1, r2), length1 * length2, dot(r1, r2)
    area = sqrt(dot(h, h))
    # These are √(r₁r₂) times the cosine and sine of half the transfer angle. The smaller comes from
    # their product, to avoid cancellation.
    large = sqrt(0.5 * (product + abs(r1_dot_r2)))
    small = 0.5 * area / large
    cos_half, sin_half = (large, small) if r1_dot_r2 >= 0.0 else (small, large)
    direction = motion if dot(h, up) >= 0.0 else -motion
    gamma = sqrt(0.25 * mu * (length1 + length2 + chord))
    time = 2.0 * gamma * inverse_s * inverse_s * tof
    lam = direction * cos_half * inverse_s
    well_posed = (
        (area > _COLLINEAR * product) & (time > _too_short(lam, revolutions)) & (time < INF)
    )
    well_posed &= (revolutions >= 0.0) & (revolutions == nearest_integer(revolutions))
    inverse_product = 1.0 / product
    return (
        lam,
        chord * inverse_s,
        time if well_posed else NAN,
        gamma,
        dot(chord_vector, combine(1.0, r1, 1.0, r2)) * inverse_chord / (length1 + length2),
        2.0 * sin_half * inverse_chord,
        length2 * inverse_product,
        length1 * inverse_product,
        scale(direction / area, h),
    )


@equation("unfitted", "unsolvable")
def _classify(lam: float, time: float, revolutions: float) -> tuple[float, float]:
    """Flag if a problem is outside the range of `_fitted_x`, and if it has no solution."""
    elliptic = time > 0.68 * (1.0 - lam * lam * lam)  # The parabola's factor is 2/3.
    in_range = elliptic & (time < _GUESS_MAX_TIME) & (abs(lam) < _GUESS_MAX_LAM)
    return not (in_range & (revolutions == 0.0)), time != time


@equation("first_x", alone=True)
def _fitted_x(lam: float, kappa: float, time: float) -> float:
    """Estimate x to about 1e-6, for an ellipse of under one revolution.

    A polynomial gives x to 1e-2, and one Householder step on an approximation of T improves it.
    """
    a, b, c, d, e, f = _GUESS
    rows = horner(lam, a), horner(lam, b), horner(lam, c), horner(lam, d), horner(lam, e), f[0]
    x, lam3 = at_least(horner(1.0 / (1.0 + time), rows), -0.97), lam * lam * lam
    y, half, energy = sqrt(kappa + lam * lam * x * x), sqrt(0.5 + 0.5 * x), (1.0 - x) * (1.0 + x)
    cube = half * half * half
    inverse = 1.0 / (cube * y * energy)
    time_at_x = horner(half, _G_NUMERATOR) * (inverse * y * energy) - lam3 * horner(y, _G)
    derivatives = _derivatives(
        time_at_x, x, lam, kappa, inverse * cube * energy, inverse * cube * y
    )
    return x - householder_step(time_at_x - time, *derivatives)


@equation("first_x")
def starting_x(lam: float, kappa: float, time: float, revolutions: float, branch: float) -> float:
    """Izzo's initial guess for x.

    Between the parabola and the minimum-energy ellipse, x + 1 is taken to be a power of T.
    """
    lam3, root = lam * lam * lam, sqrt(kappa)
    min_energy_time = atan2_radians(root, lam) + lam * root
    parabolic = 2.0 / 3.0 * (1.0 - lam3)
    single, inverse_time = revolutions == 0.0, 1.0 / time
    multi_rev_time = math.pi / 8.0 * (revolutions + (1.0 if branch == LOW_ENERGY else 0.0))
    between = single & (time < min_energy_time)
    power = math.log(2.0) / log(min_energy_time / parabolic) if between else 2.0 / 3.0
    ratio = exp(power * log((min_energy_time if single else multi_rev_time) * inverse_time))
    hyperbolic = 2.5 * parabolic * (parabolic - time) * inverse_time
    numerator, denominator = (
        (hyperbolic, 1.0 - lam3 * lam * lam) if single else (1.0 - ratio, 1.0 + ratio)
    )
    quotient = numerator / denominator
    if single:
        return 1.0 + quotient if time < parabolic else ratio - 1.0
    return branch * quotient


@inline
def _y(x: float, lam: float, kappa: float) -> tuple[float, float, float]:
    """Izzo's y, then y − λx and y + λx. The smaller of those comes from their product, 1 − λ²."""
    y = sqrt(kappa + lam * lam * x * x)
    large = y + abs(lam * x)
    small = kappa / large
    return (y, small, large) if lam * x > 0.0 else (y, large, small)


@inline
def _time_of_flight(
    x: float, lam: float, kappa: float, revolutions: float, any_conic: bool
) -> tuple[float, float, float, float]:
    """The dimensionless time of flight T(x), and its first three derivatives.

    T = (ψ − sin ψ + Mπ)/E^1.5 + (1 + λ)(y − x)/E, for M revolutions and E = 1 − x². Both terms are
    positive and regular at the parabola, so T is accurate everywhere. The derivatives lose accuracy
    near E = 0. Unless `any_conic`, which is a constant, the result holds only for an ellipse.
    """
    y, eta, _ = _y(x, lam, kappa)
    energy = (1.0 - x) * (1.0 + x)
    root = sqrt(abs(energy))
    inverse_root = 1.0 / root
    elliptic = (energy > 0.0) | (not any_conic)
    inverse_energy = inverse_root * (inverse_root if elliptic else -inverse_root)
    sine, cosine = eta * root, x * eta + lam
    circular, hyperbolic = atan2_radians(sine, cosine), log1p(sine + sine * sine / (1.0 + cosine))
    psi = circular if elliptic else hyperbolic
    arc = eta if any_conic & (energy == 0.0) else psi * inverse_root
    series = arc * arc * arc * horner(psi * (psi if elliptic else -psi), _C3_SHORT)
    segment = series if psi < 1.0 else (arc - eta) * inverse_energy
    revolution_term = (
        0.0 if revolutions == 0.0 else math.pi * revolutions * inverse_root * inverse_energy
    )
    inverse_both = 1.0 / (y * (y + abs(x)))
    triangle = kappa * y * inverse_both if x > 0.0 else (y - x) * inverse_energy
    time = segment + revolution_term + (1.0 + lam) * triangle
    inverse_y = (y + abs(x)) * inverse_both
    first, second, third = _derivatives(time, x, lam, kappa, inverse_y, inverse_energy)
    return time, first, second, third


@inline
def _derivatives(
    time: float, x: float, lam: float, kappa: float, inverse_y: float, inverse_energy: float
) -> Vector:
    """The first three derivatives of T(x), by Izzo's equation 22. E is 1 − x²."""
    ratio, x_over_e = lam * inverse_y, x * inverse_energy
    curvature = 2.0 * kappa * ratio * ratio * ratio * inverse_energy
    # Each is grouped so that the terms which need T, the last value to be ready, come last.
    first = multiply_add(3.0 * x_over_e, time, 2.0 * (lam * lam * ratio * x - 1.0) * inverse_energy)
    second = multiply_add(
        5.0 * x_over_e, first, multiply_add(3.0 * inverse_energy, time, curvature)
    )
    rest = multiply_add(8.0 * inverse_energy, first, -3.0 * curvature * ratio * ratio * x)
    return first, second, multiply_add(7.0 * x_over_e, second, rest)


@inline
def _householder(
    lam: float,
    kappa: float,
    time: float,
    revolutions: float,
    branch: float,
    x: float,
    any_conic: bool,
) -> tuple[float, bool]:
    """Take one Householder step, and flag if the error left, O(step⁴), is below rounding."""
    time_at_x, first, second, third = _time_of_flight(x, lam, kappa, revolutions, any_conic)
    step = householder_step(time_at_x - time, first, second, third)
    converged = abs(time_at_x - time) < 1e-4 * time
    converged &= abs(step * second) < 1e-4 * abs(first)
    converged &= abs(step * step * third) < 1e-8 * abs(first)
    converged &= (x > -1.0) & (abs(1.0 - x) * kappa > 1e-7) & (abs(1.0 - x) > 1e-4)
    converged &= first < 0.0 if revolutions == 0.0 else (first * branch > 0.0) & (x < 1.0)
    return x - step, converged | (time != time)


@equation("x", "converged", alone=True, costly=True)
def _refine_fitted(lam: float, kappa: float, time: float, x: float) -> tuple[float, float]:
    """Take one step on an ellipse of under one revolution, with no code for any other conic."""
    following, converged = _householder(lam, kappa, time, 0.0, 0.0, x, False)
    return following, converged & (not x >= 1.0)


@equation("x", "converged", alone=True, costly=True)
def _refine_any_conic(
    lam: float, kappa: float, time: float, revolutions: float, branch: float, x: float
) -> tuple[float, float]:
    return _householder(lam, kappa, time, revolutions, branch, x, True)


@equation("bracket", "last_step", "converged", alone=True)
def _bracketed_step(
    lam: float,
    kappa: float,
    revolutions: float,
    goal: float,
    sense: float,
    bracket: Vector,
    last_step: float,
) -> tuple[Vector, float, float]:
    """Take one step of Newton's method with bisection, towards T(x) = `goal`.

    `sense` is +1 where T increases with x, and −1 where it decreases. A goal of 0 seeks the minimum
    of T instead. `bracket` is (estimate, low, high).
    """
    x = bracket[0]
    time, first, second, _third = _time_of_flight(x, lam, kappa, revolutions, True)
    parabolic = (revolutions == 0.0) & (abs(1.0 - x) < 1e-6)
    first = -0.4 * (1.0 - lam * lam * lam * lam * lam) if parabolic else first
    residual, derivative = (first, second) if goal == 0.0 else (time - goal, first)
    step = residual / derivative
    stalls = not abs(step) < 0.7 * last_step
    next_bracket, _ = bracketed_newton_step(
        bracket, residual * sense > 0.0, NAN if stalls else step
    )
    converged = (abs(residual) <= 4e-16 * time) | (x - step == x)
    converged |= not next_bracket[1] < next_bracket[0] < next_bracket[2]
    return bracket if converged else next_bracket, abs(next_bracket[0] - x), converged


@equation("bracket", "sense", "impossible", alone=True)
def _root_bracket(
    lam: float,
    kappa: float,
    time: float,
    revolutions: float,
    branch: float,
    x: float,
    x_min_time: float,
) -> tuple[Vector, float, float]:
    """Bracket the root, and return the sign of dT/dx there and whether no root exists.

    The two multi-revolution roots lie on either side of the minimum of T. The left one has the
    smaller |x|, and so the smaller semi-major axis.
    """
    low, high = (-1.0, x_min_time) if branch == LOW_ENERGY else (x_min_time, 1.0)
    low, high, sense = (-1.0, 1.0 + 4.0 / time, -1.0) if revolutions == 0.0 else (low, high, branch)
    impossible = (revolutions != 0.0) & (
        time < _time_of_flight(x_min_time, lam, kappa, revolutions, False)[0]
    )
    x = x if low < x < high else 0.5 * (low + high)
    return (NAN if impossible else x, low, high), sense, impossible


def _bracketed_root(
    lam: float, kappa: float, time: float, revolutions: float, branch: float, x: float
) -> float:
    """Solve T(x) = `time` inside a bracket; NaN if there is no root or no convergence."""

    def search(goal: float, sense: float, bracket: Vector, skip: float) -> float:
        def step(state: tuple[Vector, float]) -> tuple[tuple[Vector, float], float]:
            next_bracket, last_step, converged = _bracketed_step(
                lam, kappa, revolutions, goal, sense, *state
            )
            return (next_bracket, last_step), converged

        (last, _), converged = iterate(
            step, (bracket, bracket[2] - bracket[1]), _MAX_BRACKETED_STEPS, skip
        )
        return where(converged, last[0], NAN)

    x_min_time = search(0.0, 1.0, (0.1, 0.0, 1.0), is_equal(revolutions, 0.0))
    bracket, sense, impossible = _root_bracket(lam, kappa, time, revolutions, branch, x, x_min_time)
    return search(time, sense, bracket, impossible)


def _general_root(
    lam: float, kappa: float, time: float, revolutions: float, branch: float
) -> float:
    """Solve T(x) = `time` for any conic and any number of revolutions."""
    problem = lam, kappa, time, revolutions, branch
    estimate, converged = iterate(
        partial(_refine_any_conic, *problem), starting_x(*problem), most=3
    )
    return unless(converged, partial(_bracketed_root, *problem, estimate), estimate)


@equation("root")
def _root(lam: float, kappa: float, time: float, revolutions: float, x: float) -> float:
    """Return the converged x unchanged, so that `_root_tangent` can supply its derivative."""
    return x


@equation("dx_dlam", "dx_dtime")
def _root_partials(
    lam: float, kappa: float, time: float, revolutions: float, x: float
) -> tuple[float, float]:
    """The partials ∂x/∂λ and ∂x/∂T, by the implicit function theorem, with ∂T/∂λ = −2λ²/y."""
    minus_dt_dlam = 2.0 * lam * lam / sqrt(kappa + lam * lam * x * x)
    dt_dx = (3.0 * time * x - 2.0 + minus_dt_dlam * lam * x) / ((1.0 - x) * (1.0 + x))
    if (revolutions == 0.0) & (abs(1.0 - x) < 1e-8):  # the parabola's limit
        dt_dx = -0.4 * (1.0 - lam * lam * lam * lam * lam)
    return minus_dt_dlam / dt_dx, 1.0 / dt_dx


@derivative_of(_root, by="lam time")
def _root_tangent(
    lam: float, kappa: float, time: float, revolutions: float, x: float, d_lam: float, d_time: float
) -> float:
    dx_dlam, dx_dtime = _root_partials(lam, kappa, time, revolutions, x)
    return dx_dlam * d_lam + dx_dtime * d_time


@equation("v1", "v2")
def end_velocities(
    x: float,
    lam: float,
    kappa: float,
    gamma: float,
    rho: float,
    sigma: float,
    r1: Vector,
    r2: Vector,
    inverse_r1: float,
    inverse_r2: float,
    normal: Vector,
) -> tuple[Vector, Vector]:
    """The velocities at both ends, from Izzo's radial and transverse components."""
    y, _, y_plus_lam_x = _y(x, lam, kappa)
    difference, total = lam * y - x, lam * y + x
    scale1, scale2 = gamma * inverse_r1 * inverse_r1, gamma * inverse_r2 * inverse_r2
    return (
        combine(
            scale1 * (difference - rho * total),
            r1,
            scale1 * sigma * y_plus_lam_x,
            cross(normal, r1),
        ),
        combine(
            -scale2 * (difference + rho * total),
            r2,
            scale2 * sigma * y_plus_lam_x,
            cross(normal, r2),
        ),
    )


@equation("transfer_angle", "transfer_type")
def transfer_angle_and_type(
    x: float, r1: Vector, r2: Vector, normal: Vector, revolutions: float
) -> tuple[float, float]:
    """The transfer angle in degrees, and its type: 1 below 180°, 2 below 360°, and so on."""
    sine = dot(cross(r1, r2), normal)
    angle, long_way = atan2(sine, dot(r1, r2)) if x == x else NAN, 1.0 if sine < 0.0 else 0.0
    return angle + 360.0 * (revolutions + long_way), 1.0 + 2.0 * revolutions + long_way + 0.0 * x


class Arc(NamedTuple):
    """A Lambert arc: its end velocities, transfer angle and type, and a no-solution flag."""

    v1: Vector
    v2: Vector
    angle: float
    type: float
    undefined: float


def lambert_arc(
    mu: float,
    r1: Vector,
    r2: Vector,
    tof: float,
    revolutions: float,
    branch: float,
    motion: float,
    up: Vector,
) -> Arc:
    """Solve Lambert's problem from `r1` to `r2` in the time `tof`, in any consistent units.

    `motion` is +1 for angular momentum along `up`, and −1 for the opposite. With one or more whole
    `revolutions`, `branch` is `LOW_ENERGY` or `HIGH_ENERGY`.
    """
    lam, kappa, time, *scales, normal = geometry(mu, r1, r2, tof, revolutions, motion, up)
    unfitted, unsolvable = _classify(lam, time, revolutions)
    x, converged = unless(
        unfitted,
        lambda: _refine_fitted(lam, kappa, time, _fitted_x(lam, kappa, time)),
        (NAN, unsolvable),
    )
    x = unless(converged, partial(_general_root, lam, kappa, time, revolutions, branch), x)
    x = _root(lam, kappa, time, revolutions, x)
    gamma, rho, sigma, inverse_r1, inverse_r2 = scales
    v1, v2 = end_velocities(
        x, lam, kappa, gamma, rho, sigma, r1, r2, inverse_r1, inverse_r2, normal
    )
    return Arc(v1, v2, *transfer_angle_and_type(x, r1, r2, normal, revolutions), is_undefined(x))
