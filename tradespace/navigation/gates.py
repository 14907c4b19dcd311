"""Gates's (1963) model of the errors with which a burn is executed."""

from typing import NamedTuple

from tradespace.native.equations import Vector, equation
from tradespace.native.primitives import sqrt
from tradespace.navigation.deviations import Matrix, times
from tradespace.navigation.sizes import eigenvalues
from tradespace.numerics.elementary import at_least
from tradespace.numerics.vectors import combine

_ROUNDNESS = 1e-8  # This share of the trace is added to each eigenvalue, so that none is zero.


class Execution(NamedTuple):
    """Standard deviations along the burn, and along each of the two axes across it.

    The fixed ones are in km/s. The proportional ones are fractions of the burn, or radians.
    """

    fixed_magnitude: float
    proportional_magnitude: float
    fixed_pointing: float
    proportional_pointing: float

    def covariance(self, burn: Matrix) -> Matrix:
        """The covariance of the error, for a burn whose mean outer product E[Δv·Δvᵀ] is given."""
        return _error_covariance(*burn, *_mean_direction(*burn, eigenvalues(*burn)), *self)


@equation("a", "b", "c", alone=True)
def _mean_direction(
    a: Vector, b: Vector, c: Vector, values: Vector
) -> tuple[Vector, Vector, Vector]:
    """The mean outer product of a normal vector's direction, as √P / tr √P for its covariance P.

    That is exact for a line, a plane or a sphere, and otherwise within 0.03. The square root is
    Hoger and Carlson's (1984), of P scaled to unit trace.
    """
    inverse = 1.0 / at_least(values[0] + values[1] + values[2], 1e-300)
    a = combine(inverse, a, _ROUNDNESS, (1.0, 0.0, 0.0))
    b = combine(inverse, b, _ROUNDNESS, (0.0, 1.0, 0.0))
    c = combine(inverse, c, _ROUNDNESS, (0.0, 0.0, 1.0))
    x = sqrt(inverse * values[0] + _ROUNDNESS)
    y = sqrt(inverse * values[1] + _ROUNDNESS)
    z = sqrt(inverse * values[2] + _ROUNDNESS)
    first, second, third = x + y + z, x * y + y * z + z * x, x * y * z
    scaled = 1.0 / (first * (x + y) * (y + z) * (z + x))
    linear, constant = scaled * (first * first - second), scaled * first * third
    return (
        combine(1.0, combine(linear, a, -scaled, times(a, b, c, a)), constant, (1.0, 0.0, 0.0)),
        combine(1.0, combine(linear, b, -scaled, times(a, b, c, b)), constant, (0.0, 1.0, 0.0)),
        combine(1.0, combine(linear, c, -scaled, times(a, b, c, c)), constant, (0.0, 0.0, 1.0)),
    )


@equation("a", "b", "c", alone=True)
def _error_covariance(
    a: Vector,
    b: Vector,
    c: Vector,
    direction_a: Vector,
    direction_b: Vector,
    direction_c: Vector,
    fixed_magnitude: float,
    proportional_magnitude: float,
    fixed_pointing: float,
    proportional_pointing: float,
) -> tuple[Vector, Vector, Vector]:
    fixed, tilt = fixed_pointing * fixed_pointing, proportional_pointing * proportional_pointing
    across = fixed + tilt * (a[0] + b[1] + c[2])
    by_size = proportional_magnitude * proportional_magnitude - tilt
    by_direction = fixed_magnitude * fixed_magnitude - fixed
    return (
        combine(1.0, combine(by_size, a, by_direction, direction_a), across, (1.0, 0.0, 0.0)),
        combine(1.0, combine(by_size, b, by_direction, direction_b), across, (0.0, 1.0, 0.0)),
        combine(1.0, combine(by_size, c, by_direction, direction_c), across, (0.0, 0.0, 1.0)),
    )
