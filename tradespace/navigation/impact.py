"""The probability that a dispersed path hits a body, and the least bias that limits it.

Points are in the B-plane, on the axes of the miss ellipse: x is along its major axis.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from tradespace.native.equations import Vector, equation, inline
from tradespace.native.primitives import copysign, sqrt
from tradespace.native.tracing.recorder import iterate
from tradespace.navigation.deviations import ZERO
from tradespace.numerics import arithmetic
from tradespace.numerics.choice import chosen, is_less
from tradespace.numerics.elementary import NAN, at_least, at_most, atan2, exp, log, sincos
from tradespace.numerics.normal import upper_tail
from tradespace.numerics.vectors import combine, dot, norm, scale

_NODES = np.column_stack(np.polynomial.legendre.leggauss(24)).tolist()
_REACH = 6.0  # The quadrature covers this many standard deviations each way.
_DENSITY = 1.0 / math.sqrt(2.0 * math.pi)
_MARGIN, _TOLERANCE, _MOST_STEPS = 1e-6, 1e-7, 200


class Disc(NamedTuple):
    """The impact disc's radius, and the standard deviations of the miss along x and y."""

    radius: float
    major: float
    minor: float

    @classmethod
    def of(cls, radius: float, major: float, minor: float) -> "Disc":
        """The ellipse is made at least 1e-5 of the disc wide, so that its density exists."""
        least = 1e-5 * radius + 1e-9
        return cls(radius, arithmetic.greatest(major, least), arithmetic.greatest(minor, least))

    def log_probability(self, x: float, y: float) -> Vector:
        """The logarithm of the impact probability for this aim point, and its gradient.

        Each chord of the disc along x has a closed form. Gauss-Legendre quadrature adds the chords.
        """
        window, sums = _window(self.radius, self.minor, y), ZERO
        for node, weight in _NODES:
            sums = _add_chord(sums, *self, x, y, window, node, weight)
        return _logarithm(sums, self.minor, x, y, window)

    def probability(self, x: float, y: float) -> float:
        return _probability(self.radius, self.log_probability(x, y)[0])


@equation("x", "y")
def on_axes(t: float, r: float, angle: float) -> tuple[float, float]:
    """Rotate B·T and B·R onto the axes of an ellipse at this angle."""
    sine, cosine = sincos(angle)
    return cosine * t + sine * r, cosine * r - sine * t


@equation("window", alone=True)
def _window(radius: float, minor: float, y: float) -> Vector:
    """The chords that matter, as the middle and half-width of asin(y / radius) in degrees.

    The third result is the aim's distance in y beyond the disc, whose density is factored out.
    """
    beyond = at_least(abs(y) - radius, 0.0)
    reach = sqrt(beyond * beyond + _REACH * _REACH * minor * minor)
    low, high = at_least((abs(y) - reach) / radius, -1.0), at_most((abs(y) + reach) / radius, 1.0)
    first = atan2(low, sqrt(at_least((1.0 - low) * (1.0 + low), 0.0)))
    last = atan2(high, sqrt((1.0 - high) * (1.0 + high)))
    return 0.5 * (last + first), 0.5 * (last - first), beyond


@inline
def _tail_and_density(score: float) -> tuple[float, float]:
    size = at_most(abs(score), 37.0)
    tail = upper_tail(size)
    return 1.0 - tail if score < 0.0 else tail, _DENSITY * exp(-0.5 * size * size)


@equation("sums", alone=True)
def _add_chord(
    sums: Vector,
    radius: float,
    major: float,
    minor: float,
    x: float,
    y: float,
    window: Vector,
    node: float,
    weight: float,
) -> Vector:
    """Add one chord's share of the probability, and of its derivatives by |x| and |y|."""
    sine, cosine = sincos(window[0] + window[1] * node)
    half, offset, by_major, by_minor = (
        radius * cosine,
        radius * sine - abs(y),
        1.0 / major,
        1.0 / minor,
    )
    exponent = 0.5 * (window[2] - offset) * (window[2] + offset) * by_minor * by_minor
    near, near_density = _tail_and_density((abs(x) - half) * by_major)
    far, far_density = _tail_and_density((abs(x) + half) * by_major)
    share = near - far
    terms = share, (far_density - near_density) * by_major, share * offset * by_minor * by_minor
    return combine(1.0, sums, weight * half * exp(exponent), terms)


@equation("logarithm", alone=True)
def _logarithm(sums: Vector, minor: float, x: float, y: float, window: Vector) -> Vector:
    scaled = at_least(sums[0] * window[1] * (math.pi / 180.0) * _DENSITY / minor, 1e-300)
    value = log(scaled) - 0.5 * window[2] * window[2] / (minor * minor)
    return value, copysign(1.0, x) * sums[1] / sums[0], copysign(1.0, y) * sums[2] / sums[0]


@equation("probability")
def _probability(radius: float, logarithm: float) -> float:
    return 0.0 if (radius == 0.0) | (logarithm < -600.0) else at_most(exp(logarithm), 1.0)


def least_bias(
    disc: Disc, x: float, y: float, rates: Sequence[tuple[float, float]], limit: float
) -> Vector:
    """The least velocity offset that moves the aim point to where the probability meets a limit.

    `rates` has the change in x and y for each component of that offset.
    The result is zero where no bias is needed, and NaN where none is found.

    The probability is log-concave, so the forbidden aim points form a convex set. Each step moves
    to the nearest point of a tangent to its logarithm (Hasofer and Lind 1974). That point always
    meets the limit, and costs no more than the last. The search is local, from five starts.
    """
    rows: Any = tuple(zip(*rates, strict=True))
    allowed = 1.0 - is_less(limit, disc.probability(x, y))

    def step(state: tuple[Any, ...]) -> tuple[tuple[Any, ...], float]:
        at_x, at_y, offset = state
        logarithm = disc.log_probability(at_x, at_y)
        *following, done = _step(x, y, at_x, at_y, offset, rows[0], rows[1], logarithm, limit)
        return tuple(following), done

    reach_x, reach_y = disc.radius + 3.0 * disc.major, disc.radius + 3.0 * disc.minor
    starts = [_outwards(x, y, reach_x, reach_y)]
    starts += [(sign * reach_x, 0.0) for sign in (1.0, -1.0)]
    starts += [(0.0, sign * reach_y) for sign in (1.0, -1.0)]
    best = NAN, NAN, NAN
    for start in starts:
        (*_, offset), _ = iterate(step, (*start, (NAN, NAN, NAN)), _MOST_STEPS, allowed)
        best = _shorter(offset, best)
    return chosen(allowed, ZERO, best)


@equation("x", "y")
def _outwards(x: float, y: float, reach_x: float, reach_y: float) -> tuple[float, float]:
    """The point in the aim's own direction, on the ellipse with these semi-axes."""
    factor = 1.0 / at_least(norm((x / reach_x, y / reach_y, 0.0)), 1e-100)
    return factor * x, factor * y


@equation("x", "y", "offset", "done", alone=True)
def _step(
    aim_x: float,
    aim_y: float,
    x: float,
    y: float,
    offset: Vector,
    x_rates: Vector,
    y_rates: Vector,
    logarithm: Vector,
    limit: float,
) -> tuple[float, float, Vector, float]:
    value, by_x, by_y = logarithm
    gradient = combine(by_x, x_rates, by_y, y_rates)
    needed = log(limit) - _MARGIN - value + by_x * (x - aim_x) + by_y * (y - aim_y)
    following = scale(needed / dot(gradient, gradient), gradient)
    size = dot(following, following)
    done = (abs(size - dot(offset, offset)) < _TOLERANCE * size) | (size != size)
    return aim_x + dot(x_rates, following), aim_y + dot(y_rates, following), following, done


@equation("offset")
def _shorter(offset: Vector, best: Vector) -> Vector:
    return offset if (dot(offset, offset) < dot(best, best)) | (best[0] != best[0]) else best
