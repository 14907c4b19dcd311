"""Three-vector algebra and rotations between frames. Angles are in degrees."""

from tradespace.native.equations import Vector, equation, inline
from tradespace.native.primitives import fma, multiply_add, sqrt
from tradespace.numerics.elementary import NAN, at_least, atan2, sincos, wrap


@inline
def dot(a: Vector, b: Vector) -> float:
    return multiply_add(a[0], b[0], multiply_add(a[1], b[1], a[2] * b[2]))


@inline
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inline
def _determinant(a: float, b: float, c: float, d: float) -> float:
    """The difference ab − cd without cancellation, by Kahan's method."""
    product = c * d
    return fma(a, b, -product) - fma(c, d, -product)


@inline
def precise_cross(a: Vector, b: Vector) -> Vector:
    """A cross product that stays accurate when the vectors are nearly parallel."""
    return (
        _determinant(a[1], b[2], a[2], b[1]),
        _determinant(a[2], b[0], a[0], b[2]),
        _determinant(a[0], b[1], a[1], b[0]),
    )


@equation("scaled")
def scale(factor: float, vector: Vector) -> Vector:
    return factor * vector[0], factor * vector[1], factor * vector[2]


@equation("combined")
def combine(a: float, u: Vector, b: float, v: Vector) -> Vector:
    """The linear combination a·u + b·v."""
    return (
        multiply_add(a, u[0], b * v[0]),
        multiply_add(a, u[1], b * v[1]),
        multiply_add(a, u[2], b * v[2]),
    )


@equation("difference")
def subtract(u: Vector, v: Vector) -> Vector:
    return u[0] - v[0], u[1] - v[1], u[2] - v[2]


@equation("length")
def norm(vector: Vector) -> float:
    """The Euclidean norm, accurate even where its square would overflow or underflow."""
    largest = at_least(at_least(abs(vector[0]), abs(vector[1])), abs(vector[2]))
    factor = 2.0**-600 if largest > 1e150 else 2.0**600 if largest < 1e-150 else 1.0
    scaled = scale(factor, vector)
    return sqrt(dot(scaled, scaled)) * (
        2.0**600 if largest > 1e150 else 2.0**-600 if largest < 1e-150 else 1.0
    )


@equation("cos", "sin")
def unit_pair(x: float, y: float) -> tuple[float, float]:
    """Normalise (x, y) to a cosine and a sine; (1, 0) at the origin."""
    square = x * x + y * y
    inverse = 1.0 / sqrt(square)
    return (1.0, 0.0) if square == 0.0 else (x * inverse, y * inverse)


@equation("direction")
def from_angles(right_ascension: float, declination: float) -> Vector:
    sin_ra, cos_ra = sincos(right_ascension)
    sin_dec, cos_dec = sincos(declination)
    return cos_dec * cos_ra, cos_dec * sin_ra, sin_dec


@equation("right_ascension")
def right_ascension_of(vector: Vector) -> float:
    return wrap(atan2(vector[1], vector[0])) if dot(vector, vector) > 0.0 else NAN


@equation("declination")
def declination_of(vector: Vector) -> float:
    planar = vector[0] * vector[0] + vector[1] * vector[1]
    return atan2(vector[2], sqrt(planar)) if planar + vector[2] * vector[2] > 0.0 else NAN


@equation("turned")
def turn_about_pole(vector: Vector, sin: float, cos: float) -> Vector:
    """Rotate a vector about z, by the angle with this sine and cosine."""
    turned_x = cos * vector[0] - sin * vector[1]
    # Adding 0·x makes all three components NaN together.
    return turned_x, sin * vector[0] + cos * vector[1], vector[2] + 0.0 * turned_x


@equation("inside")
def into_frame(vector: Vector, equinox: Vector, pole: Vector) -> Vector:
    """A vector's components in the frame whose x and z axes are `equinox` and `pole`."""
    return dot(vector, equinox), dot(vector, cross(pole, equinox)), dot(vector, pole)


@equation("outside")
def out_of_frame(vector: Vector, equinox: Vector, pole: Vector) -> Vector:
    """The inverse of `into_frame`."""
    planar = combine(vector[0], equinox, vector[1], cross(pole, equinox))
    return combine(1.0, planar, vector[2], pole)


@equation("zero")
def is_zero(vector: Vector) -> float:
    return dot(vector, vector) == 0.0


@equation("equinox")
def equator_node(pole: Vector) -> Vector:
    """The ascending node of a pole's equator on the xy plane; the x axis if the planes coincide."""
    cosine, sine = unit_pair(-pole[1], pole[0])
    return cosine, sine, 0.0


@equation("equinox")
def equinox_of(pole: Vector, precessed: float) -> Vector:
    """The x axis of a body's equatorial frame, which is normally `equator_node`.

    If the equator has only `precessed` away from the xy plane, as Earth's has, the result is the
    projection of x on it.
    """
    projected = combine(1.0, (1.0, 0.0, 0.0), -pole[0], pole)
    return scale(1.0 / norm(projected), projected) if precessed else equator_node(pole)
