"""The mean and the 99th percentile of the length of a zero-mean normal vector.

Each is the largest standard deviation times a function of two ratios, σ₂/σ₁ and σ₃/σ₂.
`benchmarks/fit_polynomials.py` finds those functions by quadrature, and fits them.
"""

from tradespace.native.equations import Vector, equation, inline
from tradespace.native.primitives import horner, sqrt
from tradespace.numerics.elementary import at_least, at_most, atan2, sincos
from tradespace.numerics.vectors import cross, dot

# Row j multiplies the power j of 2σ₃/σ₂ − 1, and holds a polynomial in 2σ₂/σ₁ − 1.
_PERCENTILE = (
    (2.64484, 0.158981, 0.136287, 0.104169, 0.102534,
     0.019507, -0.078126, -0.049133, 0.02334, 0.019521),
    (0.025472, 0.053517, 0.032495, 0.005334, -0.004956,
     -0.010451, 0.000159, 0.007322, 0.00027, -0.002285),
    (0.014613, 0.034905, 0.030204, 0.013744, 0.000332,
     -0.006329, -0.001, 0.002468, -0.00029, -0.000929),
    (0.002038, 0.008476, 0.014424, 0.023465, 0.042466,
     0.022135, -0.043258, -0.040742, 0.014595, 0.016935),
    (0.000738, 0.003173, 0.00939, 0.031174, 0.050297,
     0.0021, -0.062733, -0.030259, 0.024126, 0.015624),
    (0.000221, 0.002521, 0.013029, 0.019299, -0.023677,
     -0.060865, 0.011527, 0.059087, -0.0014, -0.020364),
    (9e-05, 0.001603, 0.007464, 0.002856, -0.035716,
     -0.042414, 0.033312, 0.052351, -0.01099, -0.020248),
)  # fmt: skip
_MEAN = (
    (1.007603, 0.312558, 0.059117, -0.021347, 0.013256,
     -0.010818, -0.005886, 0.009868, 0.006705, -0.00732),
    (0.073226, 0.104961, 0.015538, -0.007323, 0.005182,
     -0.004343, -0.002343, 0.003943, 0.00269, -0.002933),
    (0.024806, 0.031258, 0.000579, -0.001766, 0.002236,
     -0.002151, -0.001166, 0.001967, 0.001367, -0.00148),
    (-0.005395, -0.009011, -0.002124, 0.001126, -0.000333,
     5.6e-05, -1.1e-05, 1e-06, 2.1e-05, -1.4e-05),
    (0.001261, 0.002501, 0.001087, -0.000232, -2.9e-05,
     3.4e-05, -1.8e-05, 6e-06, 4e-06, -4e-06),
    (-0.000358, -0.0008, -0.000513, -4.4e-05, 3e-05,
     -3e-06, -3e-06, 2e-06, -1e-06, 0.0),
    (9.5e-05, 0.000226, 0.000174, 4.5e-05, -4e-06,
     -4e-06, 2e-06, -0.0, -0.0, 0.0),
)  # fmt: skip


@equation("eigenvalues", alone=True)
def eigenvalues(a: Vector, b: Vector, c: Vector) -> Vector:
    """The eigenvalues of a covariance, largest first, by Smith's (1961) trigonometric formula.

    The two smaller ones are good to 1e-8 of the largest.
    """
    mean = (a[0] + b[1] + c[2]) / 3.0
    a, b, c = (a[0] - mean, a[1], a[2]), (b[0], b[1] - mean, b[2]), (c[0], c[1], c[2] - mean)
    square = (dot(a, a) + dot(b, b) + dot(c, c)) / 6.0
    spread, half_determinant = sqrt(square), 0.5 * dot(a, cross(b, c))
    opposite = sqrt(at_least(square * square * square - half_determinant * half_determinant, 0.0))
    sine, cosine = sincos(atan2(opposite, half_determinant) / 3.0)
    middle, gap = mean - spread * cosine, sqrt(3.0) * spread * sine
    return mean + 2.0 * spread * cosine, at_least(middle + gap, 0.0), at_least(middle - gap, 0.0)


@inline
def _fitted(values: Vector, rows: tuple[tuple[float, ...], ...]) -> float:
    x = 2.0 * sqrt(at_most(values[1] / at_least(values[0], 1e-300), 1.0)) - 1.0
    y = 2.0 * sqrt(at_most(values[2] / at_least(values[1], 1e-300), 1.0)) - 1.0
    terms = (
        horner(x, rows[0]),
        horner(x, rows[1]),
        horner(x, rows[2]),
        horner(x, rows[3]),
        horner(x, rows[4]),
        horner(x, rows[5]),
        horner(x, rows[6]),
    )
    return sqrt(values[0]) * horner(y, terms)


@equation("percentile", alone=True)
def percentile_99(values: Vector) -> float:
    """The 99th percentile of the length, from the covariance's eigenvalues."""
    return _fitted(values, _PERCENTILE)


@equation("mean", alone=True)
def mean_length(values: Vector) -> float:
    return _fitted(values, _MEAN)
