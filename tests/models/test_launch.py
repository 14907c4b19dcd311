"""The `launch` model, checked in Cartesian vectors with ERFA's equinox-based Earth rotation."""

import erfa
import numpy as np
import oracles
import pandas as pd
import pytest
from support import angle_difference, cli, mars, status_of, vector, vectors, write

import tradespace as ts

MU, RADIUS, SPIN = 398600.43550702266, 6378.1366, 7.292115e-5
CAPE = {"site": "cape_canaveral", "day": "2026-11-01", "c3": 10, "rla": 130, "dla": 5}
SECOND = np.timedelta64(1, "s")


def to_earth_fixed(dates):
    days = (dates - np.datetime64("2000-01-01T12")) / SECOND / 86400
    matrix, tt = erfa.pnm06a(2451545.0, days + 69.184 / 86400), days + 69.184 / 86400
    return erfa.rz(erfa.gst06a(2451545.0, days, 2451545.0, tt), matrix)


def random_launches(count):
    random = np.random.default_rng(4)
    limits = {"latitude": (-80, 80), "longitude": (-180, 360), "c3": (0, 100), "rla": (0, 360)}
    limits |= {
        "dla": (-70, 70),
        "altitude": (150, 900),
        "ascent_angle": (0, 40),
        "ascent_time": (0, 900),
    }
    cells = {name: random.uniform(*ends, count) for name, ends in limits.items()}
    return random, cells | {"day": np.datetime64("1990-01-01") + random.integers(0, 25000, count)}


@pytest.mark.parametrize("given", ["launch_azimuth", "relative_azimuth", "liftoff_time"])
def test_the_plane_contains_the_site_and_the_burn_reaches_the_asymptote(given):
    random, cells = random_launches(600)
    cells[given] = random.uniform(0, 86400 if given == "liftoff_time" else 360, 600)
    sense = (
        {"motion": ["prograde", "retrograde"]}
        if given == "liftoff_time"
        else {"opportunity": [1, 2]}
    )
    cells |= {name: random.choice(values, 600) for name, values in sense.items()}
    ds = ts.launch(**cells).merge(ts.launch(**cells, outputs=vectors("r", "v")), compat="override")
    assert ds.feasible.mean() > 0.5
    ds = ds.isel(dim_0=ds.feasible.values)
    r, v, s = vector(ds, "r"), vector(ds, "v"), oracles.direction(ds.rla, ds.dla)
    np.testing.assert_allclose(oracles.asymptote(MU, r, v, ds.c3.values), s, atol=1e-9)
    normal = oracles.unit(np.cross(r, v))
    np.testing.assert_allclose(
        np.cross(*oracles.on_circle(ds.inclination, ds.raan, 0)), normal, atol=1e-9
    )

    turned = to_earth_fixed(ds.liftoff_utc.values)
    pad = erfa.gd2gc(1, np.radians(ds.longitude.values), np.radians(ds.latitude.values), 0.0) / 1e3
    up, normal, burn, s = oracles.unit(pad), *(erfa.rxp(turned, each) for each in (normal, r, s))
    assert np.abs((up * normal).sum(-1)).max() < np.radians(0.3 / 3600)
    east, heading = oracles.unit(np.cross([0, 0, 1], up)), np.cross(normal, up)
    speed = np.sqrt(MU / (RADIUS + ds.altitude.values))
    relative = speed[:, None] * heading - np.cross([0, 0, SPIN], pad)
    for name, course in (("launch_azimuth", heading), ("relative_azimuth", relative)):
        azimuth = np.arctan2((course * east).sum(-1), (course * np.cross(up, east)).sum(-1))
        assert angle_difference(np.degrees(azimuth), ds[name].values).max() < 1e-3
    assert np.array_equal(np.cross(normal, s)[:, 2] < 0, ds.opportunity == 1)
    if given == "liftoff_time":
        assert np.array_equal(ds.launch_azimuth < 180, ds.motion == "prograde")
    else:
        assert (ds.liftoff_time >= 0).all() and (ds.liftoff_time < 86164.1).all()

    arc = np.degrees(np.arctan2((burn * heading).sum(-1), (burn * up).sum(-1)))
    assert angle_difference(arc - ds.ascent_angle.values, ds.coast_angle.values).max() < 1e-3
    coast = np.radians(ds.coast_angle) * oracles.norm(r) / speed
    later = (ds.injection_utc - ds.liftoff_utc) / SECOND
    np.testing.assert_allclose([ds.coast_time, later - ds.ascent_time], [coast, coast], atol=1e-5)
    beneath = erfa.gc2gd(1, 1e3 * erfa.rxp(to_earth_fixed(ds.injection_utc.values), r))
    assert angle_difference(np.degrees(beneath[0]), ds.injection_longitude.values).max() < 1e-3
    np.testing.assert_allclose(np.degrees(beneath[1]), ds.injection_latitude, atol=1e-4)


def test_both_of_a_days_lift_offs():
    """The expected times are from root-finding on IAU 2006/2000A.

    Without precession they would be 42 s and 127 s early.
    """
    ds = ts.launch(**CAPE, launch_azimuth=93, opportunity=np.array([1, 2]))
    np.testing.assert_allclose(ds.liftoff_time, [22974.945, 61716.122], atol=0.02)
    assert ds.liftoff_utc.time_scale == "UTC"


def test_phoenixs_lift_off_is_predicted_within_five_minutes():
    """Phoenix lifted off at 09:26:34 UTC.

    The match is loose because this asymptote is a Lambert arc's, and a real ascent steers out of
    plane.
    """
    site = {"latitude": 28.447, "longitude": -80.565, "relative_azimuth": 93, "altitude": 167}
    ds = ts.launch(day="2007-08-04", c3=28.741, rla=92.192, dla=2.35, **site)
    assert abs(ds.liftoff_utc - np.datetime64("2007-08-04T09:26:34")) < 300 * SECOND


def test_the_declination_limit_uses_the_pole_of_date():
    aim = {"day": "2041-10-20", "rla": np.array([170, 10]), "dla": np.array([28.69, 28.44])}
    ds = ts.launch(**CAPE | aim, launch_azimuth=93)
    assert list(status_of(ds)) == ["ok", "declination_above_inclination"]
    assert list(np.isnat(ds.liftoff_utc)) == [False, True]


def test_utc_is_never_shifted():
    plain = ts.launch(**CAPE, launch_azimuth=93)
    assert ts.launch(**CAPE | {"day": "2026-11-01T00:00Z"}, launch_azimuth=93).identical(plain)
    for bound, allowed in (("06:22:55Z", True), ("06:22:54", False), ("01:22:54-05:00", False)):
        limit = {"liftoff_utc": {"max": f"2026-11-01T{bound}"}}
        assert ts.launch(**CAPE, launch_azimuth=93, constraints=limit).feasible == allowed


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ({"day": "2026-11-01T12:00", "launch_azimuth": 93}, "whole day"),
        ({"liftoff_time": 9, "opportunity": 1}, "conflict"),
        ({"launch_azimuth": 93, "motion": "retrograde"}, "needs liftoff_time"),
        ({"launch_azimuth": 93, "body": "mars"}, "from Earth"),
        ({"launch_azimuth": 93, "frame": "icrf"}, "frame"),
        ({"launch_azimuth": 93, "site": "kenedy"}, "Did you mean 'kennedy'"),
    ],
)
def test_invalid_inputs_are_rejected(more, words):
    with pytest.raises(ts.StudyError, match=words):
        ts.launch(**CAPE | more)


def test_a_launch_periods_table_can_be_used_as_cases():
    ts.run(mars(), out="porkchop")
    assert cli("period", "porkchop", "--days", 5, "-o", "targets.csv").code == 0
    inputs = {"site": "kennedy", "launch_azimuth": [90, 100], "opportunity": [1, 2]}
    assert (
        cli("run", write({"model": "launch", "cases": "targets.csv", "inputs": inputs})).code == 0
    )
    ds, table = ts.load("results/study"), pd.read_csv("targets.csv", parse_dates=["departure"])
    columns = {name: table[name].to_numpy() for name in ("c3", "rla", "dla")}
    expected = ts.launch(
        **columns, day=table.departure.to_numpy(), site="kennedy", launch_azimuth=100
    )
    np.testing.assert_allclose(ds.liftoff_time[:, 1, 0], expected.liftoff_time, rtol=1e-12)
    assert np.array_equal(ds.day, table.departure) and expected.feasible.any()
