"""Inputs drawn at random, against SciPy's distributions."""

import numpy as np
import pytest
from scipy import stats
from support import PAPER, mars, status_of

import tradespace as ts

DRAWN = {
    "dla": {"normal": [20, "0.01 rad"]},
    "ignition_delay": {"uniform": ["-0.5 min", 30]},
    "altitude": {"triangular": [180, "100 nmi", 220]},
}


def sampled(inputs, **more):
    return ts.run({"model": "injection", "inputs": PAPER | inputs, "samples": 1000, **more})


def test_draws_follow_their_distributions_and_are_independent():
    ds = sampled(DRAWN, samples=300_000)
    quantiles = [
        stats.norm(20, np.degrees(0.01)).cdf(ds.dla),
        stats.uniform(-30, 60).cdf(ds.ignition_delay),
        stats.triang(5.2 / 40, 180, 40).cdf(ds.altitude),
        stats.norm(20, np.degrees(0.01)).cdf(sampled(DRAWN, samples=300_000, seed=1).dla),
    ]
    assert min(stats.kstest(each, "uniform").pvalue for each in quantiles) > 0.001
    series = [*(each[1:] for each in quantiles), quantiles[1][:-1]]
    for k, first in enumerate(series):
        for second in series[:k]:
            assert stats.chisquare(np.histogram2d(first, second, 12)[0].ravel()).pvalue > 1e-4
    drawn = {name: ds[name].values for name in DRAWN}
    assert np.array_equal(ts.injection(**PAPER | drawn).dv, ds.dv)


def test_a_draw_depends_only_on_its_seed_name_and_number():
    alone = sampled({"dla": DRAWN["dla"]}, samples=10).dla
    among_others = sampled(DRAWN | {"c3": [9, 10]})
    assert among_others.dv.dims == ("c3", "sample")
    assert (among_others.dla.isel(sample=slice(10)) == alone).all()


def test_a_draw_out_of_range_has_a_status_no_outputs_and_is_counted():
    wide = {"c3": {"normal": [1, 2]}}
    ds = sampled(wide)
    outside = ds.c3.values < 0
    assert list(status_of(ds)) == list(np.where(outside, "c3_out_of_range", "ok"))
    assert np.array_equal(np.isnan(ds.dv), outside) and not ds.coplanar[outside].any()
    summary = sampled(wide, summarize={})
    assert summary.out_of_range_fraction == outside.mean() > 0.2
    assert summary.feasible_fraction == (~outside).mean()


def test_dates_are_drawn_and_summarised():
    dates = {"departure": {"normal": ["2026-10-31", "48 h"]}, "arrival": None}
    study = mars(**dates, time_of_flight={"uniform": [280, 300]}) | {"samples": 3000}
    ds = ts.run(study)
    days = (ds.arrival - np.datetime64("2026-10-31")) / np.timedelta64(1, "D")
    assert float((days - ds.time_of_flight).std()) == pytest.approx(2, rel=0.05)
    summary = ts.run(study | {"summarize": {"statistics": ["max", "std"]}})
    assert summary.arrival_max == ds.arrival.max()
    assert float(summary.arrival_std) == pytest.approx(float(days.std()))


@pytest.mark.parametrize(
    ("inputs", "more", "words"),
    [
        (DRAWN, {"samples": None}, "needs `samples`"),
        ({}, {}, "no input is drawn"),
        ({}, {"samples": None, "seed": 3}, "seed"),
        (DRAWN, {"samples": 1.5}, "not a count"),
        (DRAWN, {"samples": 1e9}, "summarize"),
        ({"dla": {"normal": [20, -1]}}, {}, "negative"),
        ({"dla": {"uniform": [2, 1]}}, {}, "out of order"),
        ({"dla": {"triangular": [1, 2]}}, {}, "low, mode, high"),
        ({"dla": {"normal": [20, "1 km"]}}, {}, r"normal\[1\]"),
        ({"dla": {"normal": [20, 1], "step": 2}}, {}, "one key"),
        ({"dla": {"normall": [20, 1]}}, {}, "Did you mean 'normal'"),
        ({"opportunity": {"uniform": [1, 2]}}, {}, "cannot be drawn"),
        (DRAWN, {"summarize": {"statistics": ["p101"]}}, "p0 to p100"),
        (DRAWN, {"summarize": {}, "reduce": {"minimize": "dv"}}, "takes a statistic"),
    ],
)
def test_invalid_sampling_is_refused(inputs, more, words):
    with pytest.raises(ts.StudyError, match=words):
        sampled(inputs, **more)
