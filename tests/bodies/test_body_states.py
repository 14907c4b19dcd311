"""Compare the ephemeris that compiled code evaluates with SPICE."""

import numpy as np
import pytest
from orbit_files import EPOCH, ROCK, seconds, spice, study_of

import tradespace as ts
from tradespace.bodies import series
from tradespace.bodies.body_states import states_of
from tradespace.bodies.constants import BODIES
from tradespace.bodies.ephemeris import Ephemeris
from tradespace.bodies.targets import Target, Targets

# The epochs are random, or on either side of a boundary between DE440's records.
EDGES = seconds(2461008.5 + 4 * np.arange(20))
EPOCHS = np.concatenate([np.random.default_rng(3).uniform(7e8, 1.1e9, 500), EDGES, EDGES - 1e-6])


def compiled_states(name, naif, centre, epochs):
    target = Target(BODIES[name], Ephemeris(naif, centre=BODIES[centre].naif))
    return states_of(Targets([target], BODIES[centre]), 0, epochs)


@pytest.mark.parametrize(
    ("name", "naif", "centre"),
    [
        *(
            ("mercury", 199, "sun"),
            ("venus", 299, "sun"),
            ("earth", 399, "sun"),
            ("mars", 4, "sun"),
        ),
        *(("jupiter", 5, "sun"), ("pluto", 9, "sun")),
        *(
            ("moon", 301, "earth"),
            ("sun", 10, "earth"),
            ("earth", 399, "moon"),
            ("mars", 4, "venus"),
        ),
    ],
)
def test_de440_to_a_millimetre_about_any_centre(name, naif, centre):
    expected = np.array([spice.spkgeo(naif, t, "J2000", BODIES[centre].naif)[0] for t in EPOCHS])
    actual = compiled_states(name, naif, centre, EPOCHS)
    last_bits = 4 * np.spacing(np.abs(expected).max())  # more than 1 mm beyond Jupiter
    assert np.abs(actual[:, :3] - expected[:, :3]).max() < max(1e-6, last_bits)
    assert np.abs(actual[:, 3:6] - expected[:, 3:]).max() < 1e-12


@pytest.mark.parametrize("name", ["mars", "moon", "jupiter"])
def test_a_pole_follows_its_periodic_terms(name):
    actual = compiled_states(name, BODIES[name].naif, "sun", EPOCHS)[:, 6:]
    np.testing.assert_allclose(actual, BODIES[name].spin.pole(EPOCHS), rtol=0, atol=5e-14)


def test_a_state_is_bit_identical_whatever_other_dates_are_requested():
    together = compiled_states("mercury", 199, "sun", EPOCHS)
    for k in (0, 1, 500, 521):
        assert np.array_equal(compiled_states("mercury", 199, "sun", EPOCHS[k]), together[k])


def test_states_are_nan_beyond_a_files_coverage():
    actual = compiled_states("mars", 4, "sun", np.array([2.05e10, 2.06e10]))
    assert np.isfinite(actual[0]).all() and np.isnan(actual[1, :6]).all()


def test_a_fit_across_a_discontinuity_reports_its_error():
    def jumping(epochs):
        return np.outer(epochs > 1234.5, [1.0, 0, 0, 0, 0, 0])

    knots = np.array([0.0, 86400.0])
    assert 0.01 < series.fitted(jumping, knots, (1e-7, 1e-13)).error < 2
    assert series.fitted(jumping, np.array([0, 1234.5, 86400]), (1e-7, 1e-13)).error == 0


def test_planets_and_conics_on_one_axis_match_separate_runs():
    targets, dates = ["mars", ROCK | {"epoch": EPOCH}, "venus"], EPOCH + np.arange(100, 140)
    together = ts.run(study_of(targets, dates))
    for k, target in enumerate(targets):
        alone = ts.run(study_of(target, dates))
        for name in ("total_dv", "arrival_declination"):
            assert np.array_equal(together[name][k], alone[name])
