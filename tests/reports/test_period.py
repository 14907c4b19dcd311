"""Launch periods, against a brute-force search and as the `cases` of other studies."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from support import cli, mars

import tradespace as ts

DAY = np.timedelta64(1, "D")


def synthetic_result(seed, by_flight_time):
    """A random result with many ties, some infeasible cells and a missing departure day."""
    random = np.random.default_rng(seed)
    departures = np.datetime64("2028-01-01", "us") + DAY * np.delete(
        np.arange(13), random.integers(13)
    )
    second = (
        {"time_of_flight": 200.0 + np.arange(9)}
        if by_flight_time
        else {"arrival": departures[0] + DAY * np.arange(200, 209)}
    )
    dims = ("departure", *second)
    status = (random.random((12, 9)) < random.random() ** 2).astype(np.int8)
    variables = {
        "total_dv": (dims, random.integers(0, 9, status.shape) * 1.0),
        "status": (dims, status, {"flag_meanings": "ok no"}),
    }
    return xr.Dataset(variables, {"departure": departures, **second})


def brute_force(ds, days, sign, fixed):
    """The best worst day and its earliest start, from a plain table of the feasible cells."""
    table = {}
    for row in ds.to_dataframe().reset_index().query("status == 0").itertuples():
        arrival = (
            row.arrival
            if "arrival" in ds
            else row.departure + pd.Timedelta(days=row.time_of_flight)
        )
        table.setdefault(row.departure, {})[arrival] = sign * row.total_dv
    found = []
    for start in table:
        window = [table.get(start + pd.Timedelta(days=n), {}) for n in range(days)]
        if fixed:
            found += [
                (max(day[a] for day in window), start)
                for a in window[0]
                if all(a in day for day in window)
            ]
        elif all(window):
            found.append((max(min(day.values()) for day in window), start))
    return min(found, default=None)


@given(st.integers(0, 10**6), st.integers(1, 14), st.booleans(), st.booleans(), st.booleans())
def test_the_period_equals_brute_force(seed, days, maximize, fixed, by_flight_time):
    ds, sign = synthetic_result(seed, by_flight_time), -1 if maximize else 1
    options = {"maximize" if maximize else "minimize": "total_dv", "fixed_arrival": fixed}
    if (expected := brute_force(ds, days, sign, fixed)) is None:
        longest = max((n for n in range(1, days) if brute_force(ds, n, sign, fixed)), default=0)
        with pytest.raises(ts.StudyError, match=rf"longest (period )?is {longest} day"):
            ts.period(ds, days=days, **options)
        return
    targets = ts.period(ds, days=days, **options)
    assert ((sign * targets.total_dv).max(), targets.departure[0]) == expected
    assert len(targets) == days and (targets.departure.diff()[1:] == DAY).all()
    assert not fixed or targets.arrival.nunique() == 1


def test_the_written_period_honours_constraints_and_feeds_both_models():
    ts.run(mars(inclination=[28.5, 51.6]) | {"constraints": {"dla": {"max": 22}}}, out="out")
    command = ("period", "out", "--days", 10, "--minimize", "total_dv")
    assert "no value is chosen for inclination" in cli(*command).err
    assert (
        cli(*command, "--at", "inclination=28.5", "-o", "days.csv", "--plot", "days.png").code == 0
    )
    targets = pd.read_csv("days.csv")
    assert len(targets) == 10 and targets.dla.max() <= 22 and Path("days.png").exists()
    burns = ts.run(
        {
            "model": "injection",
            "cases": "days.csv",
            "inputs": {"altitude": 185, "inclination": 28.5},
        }
    )
    np.testing.assert_allclose(burns.dv, targets.departure_dv, rtol=1e-13)
    again = ts.run(
        {"model": "porkchop", "cases": "days.csv", "inputs": {"origin": "earth", "target": "mars"}}
    )
    np.testing.assert_allclose(again.c3, targets.c3, rtol=1e-14)


def test_a_result_reduced_over_arrival_or_swept_twice_a_day_gives_the_same_period():
    expected = ts.period(ts.run(mars()), days=7)
    halves = mars(departure={"start": "2026-10-01", "stop": "2026-12-10", "step": "12 h"})
    for study in (mars() | {"reduce": {"minimize": "total_dv", "over": "arrival"}}, halves):
        pd.testing.assert_frame_equal(ts.period(ts.run(study), days=7), expected)
    with pytest.raises(ts.StudyError, match="step: 1"):
        ts.period(
            ts.run(mars(departure={"start": "2026-10-01", "stop": "2026-12-10", "step": 2})), days=7
        )
