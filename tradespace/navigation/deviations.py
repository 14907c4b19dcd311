"""State deviations, and the algebra of 3 × 3 matrices, which are held as three columns."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from tradespace.native.equations import Vector, equation, inline
from tradespace.native.primitives import sqrt
from tradespace.numerics.vectors import combine, cross, dot, scale

Matrix = tuple[Vector, Vector, Vector]
ZERO: Vector = (0.0, 0.0, 0.0)
IDENTITY: Matrix = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)
_LEAST_PIVOT = 1e-13  # A Cholesky pivot under this share of its diagonal entry is rounding error.


class Deviation(NamedTuple):
    """A small difference from the nominal position and velocity."""

    r: Vector
    v: Vector


BASIS = (*(Deviation(e, ZERO) for e in IDENTITY), *(Deviation(ZERO, e) for e in IDENTITY))


@equation("product", alone=True)
def times(a: Vector, b: Vector, c: Vector, weights: Vector) -> Vector:
    """The product of the matrix with columns a, b, c and a vector."""
    return combine(1.0, combine(weights[0], a, weights[1], b), weights[2], c)


@equation("solution", alone=True)
def solved(a: Vector, b: Vector, c: Vector, right: Vector) -> Vector:
    """Solve a linear system whose matrix has the columns a, b, c, by Cramer's rule."""
    row = cross(b, c)
    return scale(
        1.0 / dot(a, row), (dot(row, right), dot(cross(c, a), right), dot(cross(a, b), right))
    )


@equation("a", "b", "c", alone=True)
def _with_outer_product(
    a: Vector, b: Vector, c: Vector, u: Vector
) -> tuple[Vector, Vector, Vector]:
    return combine(1.0, a, u[0], u), combine(1.0, b, u[1], u), combine(1.0, c, u[2], u)


def covariance_of(sources: Iterable[Vector], start: Matrix = (ZERO, ZERO, ZERO)) -> Matrix:
    """The covariance of a sum of independent sources, added to `start`."""
    for source in sources:
        start = _with_outer_product(*start, source)
    return start


def trace_of(matrix: Matrix) -> float:
    return matrix[0][0] + matrix[1][1] + matrix[2][2]


@inline
def _inverse_root(pivot: float, diagonal: float) -> float:
    return 0.0 * pivot if pivot <= _LEAST_PIVOT * diagonal else 1.0 / sqrt(pivot)


@equation("a", "b", "c", alone=True)
def cholesky(a: Vector, b: Vector, c: Vector) -> tuple[Vector, Vector, Vector]:
    """Three independent sources that have this covariance, which may be singular."""
    first = scale(_inverse_root(a[0], a[0]), a)
    pivot, below = b[1] - first[1] * first[1], b[2] - first[1] * first[2]
    second = scale(_inverse_root(pivot, b[1]), (0.0, pivot, below))
    last = c[2] - first[2] * first[2] - second[2] * second[2]
    return first, second, (0.0, 0.0, last * _inverse_root(last, c[2]))


def combination(deviations: Sequence[Deviation], weights: Vector) -> Deviation:
    """The weighted sum of three deviations."""
    first, second, third = deviations
    return Deviation(
        times(first.r, second.r, third.r, weights), times(first.v, second.v, third.v, weights)
    )


def applied(matrix: Sequence[Deviation], deviation: Deviation) -> Deviation:
    """The product of a 6 × 6 matrix, given as its columns, and a deviation."""
    parts = zip(
        combination(matrix[:3], deviation.r), combination(matrix[3:], deviation.v), strict=True
    )
    return Deviation(*(combine(1.0, first, 1.0, second) for first, second in parts))


@equation("r", "v", alone=True)
def _either(
    flag: float, r: Vector, v: Vector, other_r: Vector, other_v: Vector
) -> tuple[Vector, Vector]:
    return (r, v) if flag != 0.0 else (other_r, other_v)


def either(flag: float, if_true: Deviation, if_false: Deviation) -> Deviation:
    return Deviation(*_either(flag, *if_true, *if_false))
