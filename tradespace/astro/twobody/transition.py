"""The state transition matrix of a conic, in closed form.

The method is that of Goodyear (1965), in Battin's universal functions Uₙ(χ, α) = χⁿ·cₙ(αχ²). It
differentiates the Lagrange coefficients f and g, so circles and parabolas need no special case.
Units are km and seconds.
"""

import math
from typing import Any

from tradespace.astro.twobody.kepler import stumpff
from tradespace.native.equations import Vector, equation
from tradespace.native.primitives import horner, sqrt
from tradespace.native.tracing.derivatives import derivative_of
from tradespace.numerics.elementary import DEGREES_PER_RADIAN, sincos
from tradespace.numerics.vectors import combine, dot

_C4, _C5 = (tuple((-1) ** n / math.factorial(2 * n + k) for n in range(9)) for k in (4, 5))


@equation("end_r", "end_v")
def on_same_conic(
    mu: float, r0: Vector, v0: Vector, dt: float, r: Vector, v: Vector
) -> tuple[Vector, Vector]:
    """Return `r` and `v` unchanged, and mark them as the state `dt` after `r0` and `v0`.

    Their derivatives then come from the state transition matrix, not from the Kepler solver.
    """
    return r, v


@derivative_of(on_same_conic, by="r0 v0 dt")
def change_at_end(
    mu: float, r0: Vector, v0: Vector, dt: float, r: Vector, v: Vector, *tangents: Any
) -> tuple[Vector, Vector]:
    """The change in `r` and `v`, for these `tangents` of `r0`, `v0` and `dt`."""
    return _transition(r0, v0, *_universal_functions(mu, r0, v0, dt, r, v), *tangents)


@equation("scales", "start", "u", "by_alpha", "extras", alone=True)
def _universal_functions(
    mu: float, r0: Vector, v0: Vector, dt: float, r: Vector, v: Vector
) -> tuple[Vector, Vector, Vector, Vector, Vector]:
    """The terms that all columns of the state transition matrix share.

    The results are (1/√μ, 1/r₀, 1/r); (r₀, σ₀, α); U₀ to U₂; their partials with respect to α; and
    (∂U₃/∂α, g, √μ). σ is r·v/√μ.
    """
    root_mu, length = sqrt(mu), sqrt(dot(r0, r0))
    sigma, alpha = dot(r0, v0) / root_mu, 2.0 / length - dot(v0, v0) / mu
    chi = alpha * root_mu * dt + (dot(r, v) / root_mu - sigma)
    square = chi * chi
    z = alpha * square
    sine, cosine = sincos(sqrt(abs(z)) * DEGREES_PER_RADIAN)
    c2, c3 = ((1.0 - cosine) / z, (1.0 - sine / sqrt(abs(z))) / z) if z > 9.0 else stumpff(z)
    c4 = horner(z, _C4) if abs(z) < 1.0 else (0.5 - c2) / z
    c5 = horner(z, _C5) if abs(z) < 1.0 else (1.0 / 6.0 - c3) / z
    u1, u2, u3 = chi * (1.0 - z * c3), square * c2, square * chi * c3
    u4, u5 = square * square * c4, square * square * chi * c5
    return (
        (1.0 / root_mu, 1.0 / length, 1.0 / sqrt(dot(r, r))),
        (length, sigma, alpha),
        (1.0 - z * c2, u1, u2),
        (-0.5 * chi * u1, 0.5 * (u3 - chi * u2), u4 - 0.5 * chi * u3),
        (0.5 * (3.0 * u5 - chi * u4), dt - u3 / root_mu, root_mu),
    )


@equation("d_r", "d_v", alone=True)
def _transition(
    r0: Vector,
    v0: Vector,
    scales: Vector,
    start: Vector,
    u: Vector,
    by_alpha: Vector,
    extras: Vector,
    d_r0: Vector,
    d_v0: Vector,
    d_dt: float,
) -> tuple[Vector, Vector]:
    """Apply the state transition matrix to (`d_r0`, `d_v0`), and add the effect of `d_dt`."""
    (inverse_root_mu, inverse_r0, inverse_r), (length, sigma, alpha) = scales, start
    u3_by_alpha, g, root_mu = extras
    d_length = dot(r0, d_r0) * inverse_r0
    d_sigma = (dot(r0, d_v0) + dot(v0, d_r0)) * inverse_root_mu
    d_alpha = -2.0 * (
        d_length * inverse_r0 * inverse_r0 + dot(v0, d_v0) * inverse_root_mu * inverse_root_mu
    )
    # Kepler's equation is √μ·t = r₀U₁ + σ₀U₂ + U₃, and its derivative with respect to χ is r.
    kepler_by_alpha = length * by_alpha[1] + sigma * by_alpha[2] + u3_by_alpha
    d_chi = (
        root_mu * d_dt - u[1] * d_length - u[2] * d_sigma - kepler_by_alpha * d_alpha
    ) * inverse_r
    d_u0, d_u1, d_u2 = combine(d_chi, (-alpha * u[1], u[0], u[1]), d_alpha, by_alpha)
    d_radius = u[0] * d_length + u[1] * d_sigma + length * d_u0 + sigma * d_u1 + d_u2

    f, f_rate, g_rate = (
        1.0 - u[2] * inverse_r0,
        -root_mu * u[1] * inverse_r * inverse_r0,
        1.0 - u[2] * inverse_r,
    )
    d_f = (u[2] * d_length * inverse_r0 - d_u2) * inverse_r0
    d_g = d_dt - (u[2] * d_chi + u3_by_alpha * d_alpha) * inverse_root_mu
    d_f_rate = -root_mu * d_u1 * inverse_r * inverse_r0 - f_rate * (
        d_radius * inverse_r + d_length * inverse_r0
    )
    d_g_rate = (u[2] * d_radius * inverse_r - d_u2) * inverse_r
    return (
        combine(1.0, combine(f, d_r0, g, d_v0), 1.0, combine(d_f, r0, d_g, v0)),
        combine(1.0, combine(f_rate, d_r0, g_rate, d_v0), 1.0, combine(d_f_rate, r0, d_g_rate, v0)),
    )
