"""Kepler's equation, propagation and orbital elements, against mpmath and published cases."""

import itertools

import mpmath as mp
import numpy as np
import oracles
import pytest
from support import MU, angle_difference, rounds_to

from tradespace import kernels as k

EXTREME_VALUES = [
    0.0,
    5e-324,
    1e-300,
    1e-30,
    1.0,
    -1.0,
    1e30,
    1e300,
    1.7e308,
    np.inf,
    -np.inf,
    np.nan,
]


def relative_error(anomalies, residual):
    """The worst relative error, estimated by one Newton step in 90-digit arithmetic."""
    return max(
        abs(f / derivative / x) for x, (f, derivative) in zip(anomalies, residual, strict=True)
    )


def hyperbolic_error(mean, e):
    h = [mp.mpf(x) for x in k.hyperbolic_anomaly(mean, e)]
    return relative_error(
        h,
        [(x * mp.sinh(y) - y - m, x * mp.cosh(y) - 1) for m, x, y in zip(mean, e, h, strict=True)],
    )


def test_hyperbolic_anomaly_against_mpmath_over_its_whole_range():
    random = np.random.default_rng(10)
    grid = np.meshgrid(np.geomspace(1e-12, 1e12, 49), 1 + np.geomspace(1e-12, 1e6, 37))
    mean = [*grid[0].ravel(), *random.uniform(-40, 40, 1500), *np.geomspace(1e-290, 1.7e308, 200)]
    e = [*grid[1].ravel(), *(1 + 10 ** random.uniform(-15, 1, 1700))]
    assert hyperbolic_error(mean, e) < 1e-15
    assert hyperbolic_error([1.0, 1e300, 1e100], [1e300, 1e300, 1e50]) < 1e-15


def test_eccentric_anomaly_against_mpmath():
    random = np.random.default_rng(11)
    mean = [*random.uniform(-50, 50, 1500), *10 ** random.uniform(-14, 9, 1500), np.pi, 2 * np.pi]
    e = [*random.uniform(0, 1, 1499), 0.0, *(1 - 10 ** random.uniform(-15, 0, 1502))]
    anomaly = [mp.mpf(x) for x in k.eccentric_anomaly(mean, e)]
    residual = [
        (y - x * mp.sin(y) - m, 1 - x * mp.cos(y)) for m, x, y in zip(mean, e, anomaly, strict=True)
    ]
    assert relative_error(anomaly, residual) < 1e-15


def test_barkers_equation():
    d = np.geomspace(1e-100, 1e100, 201)
    np.testing.assert_allclose(k.parabolic_anomaly(-(d / 2 + d**3 / 6)), -d, rtol=1e-15)


@pytest.mark.parametrize(
    ("e", "mean", "anomaly"),
    [
        (1.03, 1.5, 1.9132897042137),
        (1.28, 6.0, 2.60400218106873),
        (2.56, -4.0, -1.50971422579796),
        (1.0000000001, -10.0, -3.280887528670698),
    ],
)
def test_tudats_cases(e, mean, anomaly):
    assert k.hyperbolic_anomaly(mean, e) == pytest.approx(anomaly, abs=1e-14)


def test_oumuamuas_mean_anomaly_is_not_wrapped():
    true = k.true_from_mean(np.radians(1876.122297595634), 1.204622538233297)
    assert np.degrees(true) == pytest.approx(145.054566045318, abs=1e-12)


def test_curtis_example_3_5():
    anomaly = k.hyperbolic_from_true(np.radians(100), 2.7696)
    assert rounds_to(anomaly, "2.2927") and rounds_to(
        k.mean_from_hyperbolic(anomaly, 2.7696), "11.279"
    )
    r, v = k.propagate(398600, [6678, 0, 0], [0, 15, 0], 14941)
    assert oracles.norm(r) == pytest.approx(163180, abs=5) and rounds_to(oracles.norm(v), "10.51")


def test_the_conversions_follow_the_half_angle_formulas():
    true, e, hyperbolic_e = np.linspace(-1.8, 1.8, 38), 0.6, 1.7
    eccentric = 2 * np.arctan(np.sqrt((1 - e) / (1 + e)) * np.tan(true / 2))
    hyperbolic = 2 * np.arctanh(np.sqrt((hyperbolic_e - 1) / (hyperbolic_e + 1)) * np.tan(true / 2))
    turns = 4 * np.pi
    for actual, expected in (
        (k.eccentric_from_true(true + turns, e), eccentric + turns),
        (k.true_from_eccentric(eccentric - turns, e), true - turns),
        (k.mean_from_eccentric(eccentric, e), eccentric - e * np.sin(eccentric)),
        (k.hyperbolic_from_true(true, hyperbolic_e), hyperbolic),
        (k.true_from_hyperbolic(hyperbolic, hyperbolic_e), true),
        (k.mean_from_true(true, hyperbolic_e), hyperbolic_e * np.sinh(hyperbolic) - hyperbolic),
        (k.mean_from_true(true, 1), np.tan(true / 2) / 2 + np.tan(true / 2) ** 3 / 6),
        (k.true_from_mean(eccentric - e * np.sin(eccentric), e), true),
    ):
        np.testing.assert_allclose(actual, expected, rtol=1e-13)
    assert np.isnan(
        [
            k.hyperbolic_from_true(3, hyperbolic_e),
            k.hyperbolic_anomaly(1, 1),
            k.eccentric_anomaly(1, 1),
            k.eccentric_anomaly(1, -0.1),
        ]
    ).all()


def _from_periapsis(e, before):
    return oracles.propagate(
        MU, [7000, 0, 0], np.sqrt(MU * (1 + e) / 7000) * np.array([0, 0.6, 0.8]), -before
    )


@pytest.mark.parametrize("e", [0, 1e-15, 1e-9, 0.3, 0.999, 1 - 1e-9, 1, 1 + 1e-9, 1.5, 3e6])
@pytest.mark.parametrize(("before", "dt"), [(0, 1e-3), (900, 4000), (-300, -9000), (5000, 5000)])
def test_propagation_on_every_conic(e, before, dt):
    r, v = _from_periapsis(e, before)
    for actual, expected in zip(
        k.propagate(MU, r, v, dt), oracles.propagate(MU, r, v, dt), strict=True
    ):
        # Propagating inward magnifies the initial state's rounding error in proportion to its
        # radius.
        assert oracles.norm(actual - expected) < 3e-14 * max(
            1, oracles.norm(r) / 7000
        ) * oracles.norm(expected)


@pytest.mark.parametrize(
    ("speed", "sideways"), list(itertools.product([-20, -3, 0, 5, 10.67, 40], [0, 1e-12, 1e-6]))
)
def test_propagation_on_radial_and_nearly_radial_paths(speed, sideways):
    up, east = oracles.unit(np.array([1.0, 2, 2])), oracles.unit(np.array([2.0, -1, 0]))
    r, v = 7000 * up, speed * up + sideways * east
    # The longer time lets a falling orbit pass through the centre and come out again.
    for dt in (200, 3000):
        for actual, expected in zip(
            k.propagate(MU, r, v, dt), oracles.propagate(MU, r, v, dt), strict=True
        ):
            assert oracles.norm(actual - expected) < 1e-12 * oracles.norm(expected)


def test_propagating_by_zero_returns_the_input_exactly():
    r, v = np.random.default_rng(12).normal(size=(2, 100, 3))
    assert np.array_equal(k.propagate(1, r, v, 0), (r, v))


def test_extreme_length_scales_do_not_overflow():
    r, v = k.propagate(1, [1, 0, 0], [0.3, 1.1, 0], 2.0)
    for length in (1e-200, 1e200):
        scaled = k.propagate(length, [length, 0, 0], [0.3, 1.1, 0], 2.0 * length)
        np.testing.assert_allclose([scaled[0] / length, scaled[1]], [r, v], rtol=1e-14)


@pytest.mark.filterwarnings("error")
def test_no_input_hangs_or_raises_and_nan_stays_in_its_own_cell():
    a, b, c, d = np.array(list(itertools.product(EXTREME_VALUES, repeat=4))).T
    r, v = np.stack([b, b, 0 * np.nan_to_num(b)], -1), np.stack([c, np.ones_like(c), c], -1)
    has_nan = np.isnan([a, b, c, d]).any(axis=0)
    for result in (*k.propagate(a, r, v, d), *k.lambert(a, r, v, d), *k.lambert(a, r, v, d, 2)):
        assert np.isnan(result[has_nan]).all()
    assert np.isfinite(k.hyperbolic_anomaly(a, b)[np.isfinite(a) & np.isfinite(b) & (b > 1)]).all()
    assert np.isfinite(k.eccentric_anomaly(a, b)[np.isfinite(a) & (b >= 0) & (b < 1)]).all()
    mixed = k.hyperbolic_anomaly([1.5, np.nan, 1.5] * 20, 1.03)
    assert np.isnan(mixed[1::3]).all() and np.all(mixed[::3] == k.hyperbolic_anomaly(1.5, 1.03))


def test_gmats_maven_departure():
    r = [3728.345810006184, 4697.943961035268, -2784.040094879185]
    v = [-9.50247754386445, 5.935188001372066, -2.696272103530009]
    orbit = k.elements(398600.4415, r, v)
    published = [
        -32593.21599272796,
        1.202872548116185,
        28.80241266404142,
        173.9693759331483,
        240.9696529532764,
        359.9465533778069,
    ]
    np.testing.assert_allclose([orbit.a, *orbit[1:]], published, rtol=1e-12)


def test_horizons_elements_of_oumuamua():
    mu = 132712440041.27942 * 86400**2 / 149597870.7**3
    r, v = (
        [1.889136186533479, 0.6815829716216527, 0.259065170725899],
        [0.0210650228586455, 0.003903782164346327, 0.008115468208135282],
    )
    orbit = k.elements(mu, r, v)
    published = [
        -1.272345007428081,
        1.201133796102373,
        122.7417062847286,
        24.5969095552324,
        241.8105360304898,
        126.9382003754125,
    ]
    np.testing.assert_allclose([orbit.a, *orbit[1:]], published, rtol=1e-12)


def test_circular_equatorial_and_retrograde_orbits_round_trip():
    e, i, raan, argp, true = np.array(
        list(
            itertools.product(
                [0, 1e-15, 1e-10, 0.5, 1, 4],
                [0, 1e-13, 1e-7, 50, 90, 180],
                [0, 130],
                [0, 250],
                [0, 80, 300],
            )
        )
    ).T
    r, v = k.state(MU, 9000, e, i, raan, argp, true)
    np.testing.assert_allclose(
        oracles.unit(r), oracles.on_circle(i, raan, argp + true)[0], atol=1e-14
    )
    orbit = k.elements(MU, r, v)
    for actual, expected in zip(k.state(MU, *orbit), (r, v), strict=True):
        assert (oracles.norm(actual - expected) / oracles.norm(expected)).max() < 2e-14
    assert np.all(orbit.raan[i % 180 == 0] == 0) and np.all(orbit.argp[e == 0] == 0)
    assert angle_difference(orbit.argp, argp)[(e >= 0.5) & (i == 50)].max() < 1e-12
