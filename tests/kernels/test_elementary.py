"""The accuracy and special values of the elementary functions, against mpmath."""

import mpmath as mp
import numpy as np
import pytest

from tradespace.kernels.ufunc import Ufunc
from tradespace.numerics import elementary as fn

mp.mp.dps = max(mp.mp.dps, 40)
RANDOM = np.random.default_rng(1)
WIDE = 10 ** RANDOM.uniform(-300, 300, 500)


def call(function, *arguments):
    return Ufunc(function)(*arguments)


def worst_ulps(values, exact):
    return max(
        abs(mp.mpf(v) - t) / np.spacing(abs(float(t)))
        for v, t in zip(values.tolist(), exact, strict=True)
    )


@pytest.mark.parametrize(
    ("function", "low", "high"),
    [
        (fn.sincos, -720, 720),
        (fn.sincos, -1e14, 1e14),
        (fn.sincos_latitude, -90, 90),
        (fn.sincos_inclination, 0, 180),
    ],
)
def test_sine_and_cosine_are_within_two_ulps(function, low, high):
    angles = np.random.default_rng(2).uniform(low, high, 1500)
    for values, exact in zip(call(function, angles), (mp.sinpi, mp.cospi), strict=True):
        assert worst_ulps(values, [exact(mp.mpf(a) / 180) for a in angles]) <= 2


@pytest.mark.parametrize(
    ("function", "exact", "arguments"),
    [
        (fn.log, mp.log, [*WIDE, *RANDOM.uniform(0.5, 2, 1000)]),
        (fn.exp, mp.exp, [*RANDOM.uniform(-700, 709, 500), *RANDOM.uniform(-1, 1, 1000)]),
        (fn.asinh, mp.asinh, [*WIDE, *RANDOM.uniform(-3, 3, 1000)]),
    ],
)
def test_logarithms_and_exponentials_are_within_two_ulps(function, exact, arguments):
    assert worst_ulps(call(function, arguments), map(exact, arguments)) <= 2


def test_arctangent_is_within_three_ulps():
    y, x = np.random.default_rng(3).normal(size=(2, 3000))
    assert (
        worst_ulps(call(fn.atan2, y, x), [mp.degrees(mp.atan2(*p)) for p in zip(y, x, strict=True)])
        <= 3
    )


def test_cube_root_is_accurate_to_1e_12():
    np.testing.assert_allclose(call(fn.cbrt, WIDE), np.cbrt(WIDE), rtol=1e-12)


def test_right_angles_are_exact():
    sine, cosine = call(fn.sincos, [0, 90, 180, 270, -90, 3600])
    assert sine.tolist() == [0, 1, 0, -1, -1, 0]
    assert cosine.tolist() == [1, 0, -1, 0, 0, 1]
    assert call(fn.atan2, [0, 1, 0, -1, 1, 0], [1, 0, -1, 0, 1, 0]).tolist() == [
        0,
        90,
        180,
        -90,
        45,
        0,
    ]


def test_wrapping_never_gives_360():
    assert call(fn.wrap, [-1e-20, 360, 720, -360, -90, 540]).tolist() == [0, 0, 0, 0, 270, 180]


@pytest.mark.parametrize("function", [fn.sincos, fn.log, fn.exp, fn.asinh, fn.wrap])
def test_nan_propagates(function):
    assert np.isnan(call(function, np.nan)).all()
