"""Tests of `summarize`, against exact fractions and NumPy applied to every cell."""

import statistics
from fractions import Fraction

import numpy as np
import pytest
from support import PAPER, angle_difference, five_axes

import tradespace as ts

SPREAD = {"dla": {"normal": [27, 2]}, "ignition_delay": {"uniform": [-30, 30]}, "c3": [9, 20]}
STUDY = {"model": "injection", "inputs": PAPER | SPREAD, "samples": 60_000}
LEVELS = (0, 0.1, 25, 50, 99, 99.9, 100)


def test_means_are_exact_and_percentiles_within_a_thousandth():
    derived = {
        "wild": "ignition_delay ** 9",
        "flat": "1e9 + 1e-4 * dla",
        "zeros": "max(dla - 28, 0)",
    }
    study = STUDY | {"derived": derived, "constraints": {"dv_penalty": {"max": 0.1}}}
    study["outputs"] = ["dv", "dv_penalty", "coplanar", *derived]
    wanted = ["mean", "std", "min", "max", *(f"p{level}" for level in LEVELS)]
    summary, ds = ts.run(study | {"summarize": {"statistics": wanted}}), ts.run(study)
    assert np.array_equal(summary.feasible_fraction, ds.feasible.mean("sample"))
    for name in study["outputs"]:
        values = ds[name].values[1, ds.feasible[1]].astype(float)
        mean, std, low, high, *found = (float(summary[f"{name}_{s}"][1]) for s in wanted)
        assert mean == float(sum(map(Fraction, values)) / values.size)
        assert std == pytest.approx(statistics.pstdev(values), rel=1e-14)
        assert (low, high) == (values.min(), values.max())
        expected = np.percentile(values, LEVELS)
        np.testing.assert_allclose(found, expected, rtol=1e-3)
        np.testing.assert_allclose(found, expected, atol=1e-3 * np.ptp(values))


def test_percentiles_of_few_distinct_values_are_exact():
    over = ["rla", "periapsis_declination"]
    summary = ts.run(
        five_axes(outputs=["dv"], summarize={"over": over, "statistics": ["p90", "mean"]})
    )
    ds = ts.run(five_axes(inputs=five_axes()["inputs"]))
    assert np.array_equal(summary.feasible, ds.feasible.any(over))
    np.testing.assert_allclose(summary.dv_p90, ds.dv.quantile(0.9, over), rtol=1e-14)
    np.testing.assert_allclose(summary.dv_mean, ds.dv.mean(over), rtol=1e-14)
    empty = ts.run(
        five_axes(constraints={"dv": {"max": 0}}, summarize={"statistics": ["std", "p5"]})
    )
    assert not empty.feasible and np.isnan(empty.dv_std) and np.isnan(empty.dv_p5)


def test_an_angle_about_zero_is_not_averaged_to_180():
    inputs = PAPER | {"rla": {"uniform": [-3, 1]}, "dla": 0, "opportunity": 2}
    summary = ts.run(STUDY | {"inputs": inputs, "summarize": {}})
    found = [summary[f"raan_{name}"] for name in ("mean", "std", "min", "max")]
    assert angle_difference(found, [359, 4 / 12**0.5, 357, 1]).max() < 0.02 and min(found) >= 0


def test_an_infinite_value_makes_an_infinite_mean():
    inputs = {"radius": 7000, "speed": [8, 9, 12], "flight_path_angle": 0}
    summary = ts.run({"model": "conic", "inputs": inputs, "outputs": ["period"], "summarize": {}})
    assert summary.period_mean == np.inf and np.isnan(summary.period_std)
    assert np.isfinite(summary.period_min)


def test_times_of_day_that_straddle_midnight_are_averaged_correctly():
    inputs = {"c3": 12, "rla": {"normal": [9, 0.5]}, "dla": 20, "site": "cape_canaveral"}
    inputs |= {"day": "2028-11-20", "launch_azimuth": 100, "opportunity": [1, 2]}
    study = {"model": "launch", "inputs": inputs, "samples": 4000}
    summary, samples = ts.run(study | {"summarize": {}}), ts.run(study)
    sidereal_day, second = 86164.0989, np.timedelta64(1, "s")
    times = samples.liftoff_time
    late = (times - times.min("sample") > 80_000).astype(float)
    assert 0.1 < late.mean("sample").max() < 0.9
    signed = times - sidereal_day * late
    np.testing.assert_allclose(summary.liftoff_time_mean, signed.mean("sample"), atol=0.01)
    np.testing.assert_allclose(
        summary.liftoff_time_min, signed.min("sample") % sidereal_day, atol=0.01
    )
    np.testing.assert_allclose(summary.liftoff_time_std, 0.5 * sidereal_day / 360, rtol=0.05)
    for name in ("liftoff_utc", "injection_utc"):
        since = (samples[name] - np.datetime64("2028-11-20")) / second - sidereal_day * late
        mean = (summary[f"{name}_mean"] - np.datetime64("2028-11-20")) / second
        np.testing.assert_allclose(mean, since.mean("sample"), atol=0.01)
        np.testing.assert_allclose(summary[f"{name}_std"] * 86400, since.std("sample"), atol=0.01)
