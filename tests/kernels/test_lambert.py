"""The Lambert solver, against published cases and independent propagation."""

import numpy as np
import oracles
import pytest

from tradespace import kernels as k
from tradespace.astro.twobody import lambert as equations
from tradespace.kernels.ufunc import Ufunc

DER = (
    398600.4418,
    [22592.145603, -1599.915239, -19783.950506],
    [1922.067697, 4054.157051, -8925.727465],
)
# Der's "high" and "low" name the path; ours name the energy, which is the other way round here.
# The last case's published v2 is itself 5e-7 from what its own v1 propagates to.
PUBLISHED = {
    "vallado": (398600.4418, [15945.34, 0, 0], [12214.83899, 10249.46731, 0], 4560, 0, True, "low",
                [2.058913, 2.915965, 0], [-3.451565, 0.910315, 0], 1e-6),
    "curtis_5_2": (398600, [5000, 10000, 2100], [-14600, 2500, 7000], 3600, 0, True, "low",
                   [-5.99249, 1.92536, 3.24564], [-3.31246, -4.19662, -0.385288], 5e-6),
    "curtis_5_3": (398600.4418, [273378, 0, 0], [145820, 12758, 0], 48600, 0, True, "low",
                   [-2.4356, 0.26741, 0], None, 1e-4),
    "der_prograde": (*DER, 36000, 0, True, "low",
        [2.000652697, 0.387688615, -2.66694776], [-3.79246619, -1.77707641, 6.856814395], 1e-8),
    "der_retrograde": (*DER, 36000, 0, False, "low",
        [2.96616042, -1.27577231, -0.75545632], [5.84375455, -0.20047673, -5.48615883], 1e-8),
    "der_low_energy": (*DER, 36000, 1, True, "low",
        [0.5033577, 0.61869408, -1.57176904], [-4.18334626, -1.13262727, 6.13307091], 1e-8),
    "der_high_energy": (*DER, 36000, 1, True, "high",
        [-2.45759553, 1.16945801, 0.43161258], [-5.5384137, 0.0182222, 5.49641054], 6e-7),
}  # fmt: skip


@pytest.mark.parametrize("mirrored", [False, True])
@pytest.mark.parametrize("name", PUBLISHED)
def test_published_cases(name, mirrored):
    mu, r1, r2, tof, revolutions, prograde, branch, *velocities, tolerance = PUBLISHED[name]
    flip = np.array([1, -1 if mirrored else 1, 1])
    velocities_found = k.lambert(
        mu, flip * r1, flip * r2, tof, revolutions, prograde != mirrored, branch
    )
    for ours, theirs in zip(velocities_found, velocities, strict=True):
        if theirs is not None:
            np.testing.assert_allclose(ours, flip * theirs, atol=tolerance, rtol=0)


def test_no_solution_gives_nan():
    assert np.isnan(k.lambert(*DER, 18000, 1, branch=["low", "high"])).all()
    assert np.isnan(k.lambert(*DER, [0, -5, np.inf])).all()
    assert np.isnan(k.lambert(*DER, 36000, [-1, 0.5])).all()
    r = np.array([0.1, 0.7, 0.3])
    assert np.isnan(k.lambert(1, r, [r, 3 * r, -1.7 * r, 0 * r], 2)).all()
    with pytest.raises(ValueError, match="'low' or 'high'"):
        k.lambert(*DER, 36000, branch="left")


def min_time_of_flight(r1, r2, revolutions, prograde):
    """The minimum of Lagrange's time equation, by golden-section search on its angle α."""
    chord = oracles.norm(r2 - r1)
    s = (oracles.norm(r1) + oracles.norm(r2) + chord) / 2
    short_way = np.where((np.cross(r1, r2)[:, 2] > 0) == prograde, 1, -1)

    def lagrange(alpha):
        a = s / (2 * np.sin(alpha / 2) ** 2)
        beta = 2 * np.arcsin(np.sqrt((s - chord) / (2 * a))) * short_way
        return a**1.5 * (2 * np.pi * revolutions + alpha - np.sin(alpha) - beta + np.sin(beta))

    low, high = np.ones_like(s), np.full_like(s, 4)
    for _ in range(45):
        left, right = high - 0.618 * (high - low), low + 0.618 * (high - low)
        falls = lagrange(left) > lagrange(right)
        low, high = np.where(falls, left, low), np.where(falls, high, right)
    return lagrange(low)


@pytest.mark.parametrize("revolutions", [0, 1, 4])
@pytest.mark.parametrize("prograde", [True, False])
def test_every_solution_is_found_and_propagates_to_its_target(revolutions, prograde):
    random, count = np.random.default_rng(13), 10_000
    r1, r2 = oracles.unit(random.normal(size=(2, count, 3))) * random.uniform(0.5, 3, (2, count, 1))
    tof, exists, axes = 10 ** random.uniform(-0.5, 1.5, count), np.ones(count, bool), []
    if revolutions:
        time_ratio = 10 ** random.uniform(-0.1, 0.6, count)
        tof, exists = time_ratio * min_time_of_flight(r1, r2, revolutions, prograde), time_ratio > 1
    for branch in ("low", "high"):
        v1, v2 = k.lambert(1, r1, r2, tof, revolutions, prograde, branch)
        assert np.array_equal(np.isfinite(v1[:, 0]), exists)
        end, velocity = oracles.propagate_many(r1[exists], v1[exists], tof[exists])
        assert (oracles.norm(end - r2[exists]) / oracles.norm(end)).max() < 1e-9
        assert (oracles.norm(velocity - v2[exists]) / oracles.norm(velocity)).max() < 1e-8
        assert np.all((np.cross(r1, v1)[exists, 2] > 0) == prograde)
        axes.append((1 / (2 / oracles.norm(r1) - oracles.norm(v1) ** 2))[exists])
        periods = tof[exists] / (2 * np.pi * np.abs(axes[-1]) ** 1.5)
        assert np.all(np.floor(periods[axes[-1] > 0]) == revolutions)
    assert np.all(axes[0] <= axes[1]) if revolutions else np.array_equal(*axes)


def _ends(angle, radius):
    return np.array([1.0, 0, 0]), radius * oracles.on_circle(20, 0, angle)[0]


def _position_error(r1, r2, tof, *options):
    return oracles.norm(
        oracles.propagate(1, r1, k.lambert(1, r1, r2, tof, *options)[0], tof)[0] - r2
    )


@pytest.mark.parametrize("angle", [0.001, 179.999, 180.001, 359.999])
@pytest.mark.parametrize("radius", [1, 1.5])
@pytest.mark.parametrize(("tof", "revolutions"), [(0.3, 0), (6, 0), (25, 1)])
def test_near_0_180_and_360_degrees(angle, radius, tof, revolutions):
    assert _position_error(*_ends(angle, radius), tof, revolutions) < 1e-11


@pytest.mark.parametrize("angle", [0.01, 70, 250])
@pytest.mark.parametrize("excess", [0, 1e-14, -1e-10, 1e-7, -1e-5, 1e-4, -1e-3])
def test_near_the_parabola(angle, excess):
    r1, r2 = _ends(angle, 1.5)
    chord = oracles.norm(r2 - r1)
    euler = ((2.5 + chord) ** 1.5 - np.sign(180 - angle) * (2.5 - chord) ** 1.5) / 6
    assert _position_error(r1, r2, euler * (1 + excess)) < 1e-13


@pytest.mark.parametrize(("angle", "revolutions"), [(70, 1), (250, 1), (20, 5)])
def test_solutions_begin_at_the_minimum_time_of_lagranges_equation(angle, revolutions):
    r1, r2 = _ends(angle, 1.5)
    (min_tof,) = min_time_of_flight(r1[None], r2[None], revolutions, True)
    for branch in ("low", "high"):
        assert np.isnan(
            k.lambert(
                1, r1, r2, min_tof * (1 - np.geomspace(1e-12, 1e-2, 50)), revolutions, True, branch
            )
        ).all()
        for excess in (1e-12, 1e-8, 1e-4):
            assert (
                _position_error(r1, r2, min_tof * (1 + excess), revolutions, True, branch) < 1e-11
            )


@pytest.mark.parametrize("tof", [1e-6, 1e4])
def test_very_short_and_very_long_flights(tof):
    assert _position_error(*_ends(100, 1.5), tof) < 1e-8


def lagrange_time(x, lam, revolutions):
    """Izzo's T(x) for an ellipse, written directly."""
    energy = 1 - x * x
    y = np.sqrt(1 - lam * lam * energy)
    psi = np.arctan2((y - lam * x) * np.sqrt(energy), x * y + lam * energy)
    return ((psi + np.pi * revolutions) / np.sqrt(energy) - x + lam * y) / energy


@pytest.mark.parametrize("revolutions", [1, 2, 10])
def test_the_bound_on_the_least_time_rules_out_no_solution(revolutions):
    lam, x = np.cos(np.linspace(1e-4, np.pi - 1e-4, 801)), np.linspace(0, 0.4, 2001)[:, None]
    bound = np.array([equations._too_short(each, revolutions) for each in lam])
    assert (lagrange_time(x, lam, revolutions).min(axis=0) > bound + 1e-3).all()


def test_one_step_from_the_fitted_guess_converges_over_its_range():
    lam, x = np.mgrid[-0.929:0.929:90j, -0.9:0.95:110j]
    arguments = lam, 1 - lam * lam, lagrange_time(x, lam, 0)
    guess = Ufunc(equations._fitted_x)(*arguments)
    root, converged = Ufunc(equations._refine_fitted)(*arguments, guess)
    assert converged.mean() > 0.995
    assert np.abs(root - x)[converged == 1].max() < 2e-13
