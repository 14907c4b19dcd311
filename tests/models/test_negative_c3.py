"""Below escape, RLA and DLA point to apoapsis."""

import numpy as np
import pytest
from oracles import direction, least_on_circle, norm, on_circle, unit
from support import EARTH, MU, RADIUS, status_of, vector, vectors

import tradespace as ts

R = RADIUS + 185
STATE = vectors("r", "v")


def apoapsis_of(r, v):
    return -unit(np.cross(v, np.cross(r, v)) / MU - unit(r))


def burn_at(c3, aim, inclination, raan, arglat):
    """By the conic's own equation, r = p / (1 + e·cos ν), bisected for e."""
    up, ahead = on_circle(inclination, raan, arglat)
    a, cosine, low, high = -MU / c3, -(up @ aim), 0.0 * arglat, 1.0 + 0.0 * arglat
    for _ in range(60):
        e = (low + high) / 2
        inside = a * (1 - e * e) > R * (1 + e * cosine)
        low, high = np.where(inside, e, low), np.where(inside, high, e)
    across = np.sqrt(MU * a * (1 - e * e)) / R
    rise = np.sqrt(np.maximum(c3 + 2 * MU / R - across**2, 0))
    v = rise[..., None] * up + across[..., None] * unit(aim + cosine[..., None] * up)
    return np.minimum(*(norm(sign * v - np.sqrt(MU / R) * ahead) for sign in (1, -1)))


@pytest.mark.parametrize("c3", [-2.0, -16.0, -50.0])
def test_the_burn_is_the_cheapest_that_has_that_energy_and_apoapsis(c3):
    raans, aim = np.array([10.0, 40.0, 75.0, 200.0]), direction(40, 20)
    given = {"c3": c3, "rla": 40, "dla": 20, "altitude": 185, "inclination": 28.5, "body": EARTH}
    ds = ts.injection(**given, raan=raans, outputs=["dv", "hyperbola_e", "hyperbola_a", *STATE])
    for raan, dv in zip(raans, ds.dv.values, strict=True):
        least = least_on_circle(lambda u, o=raan: burn_at(c3, aim, 28.5, o, np.asarray(u)))
        assert dv == pytest.approx(least, abs=1e-9)
    late = ts.injection(
        **given, raan=10, anomaly_offset=np.arange(5.0, 360, 30), outputs=["dv", "arglat", *STATE]
    )
    assert late.dv.values == pytest.approx(burn_at(c3, aim, 28.5, 10, late.arglat.values), abs=1e-9)
    for each in (ds, late):
        r, v = vector(each, "r"), vector(each, "v")
        assert norm(v) ** 2 - 2 * MU / R == pytest.approx(c3)
        assert norm(apoapsis_of(r, v) - aim).max() < 1e-12
    assert ds.hyperbola_a.values == pytest.approx(-MU / c3) and (ds.hyperbola_e < 1).all()


def test_it_meets_the_hyperbola_at_zero_and_ends_at_the_circle():
    c3 = np.array([1e-18, 0.0, -1e-18, -MU / R, -61.0])
    aim = {"c3": c3, "rla": 40, "dla": 20, "altitude": 185, "body": EARTH}
    skewed, plain = (ts.injection(**aim, inclination=each) for each in (5, 28.5))
    pad = ts.launch(**aim, site="kennedy", day="2028-01-17", launch_azimuth=90)
    for ds, name in ((skewed, "dv"), (skewed, "arglat"), (pad, "coast_time")):
        assert ds[name].values[:3] == pytest.approx(ds[name].values[1], rel=1e-8)
    for ds in (plain, pad):
        assert status_of(ds).tolist() == ["ok"] * 4 + ["apoapsis_below_periapsis"]
        assert ds.dv[3] == pytest.approx(0, abs=1e-12) and ds.dv[4].isnull()
    assert skewed.dv[0] == ts.injection(**aim | {"c3": 1e-18}, inclination=5).dv


def test_a_launch_leaves_opposite_its_apogee(caplog):
    aim = {"c3": -2, "rla": 250, "dla": -26, "body": EARTH, "outputs": STATE}
    ds = ts.launch(
        **aim, site="kennedy", day="2028-01-17", relative_azimuth=np.arange(72.0, 109, 6)
    )
    assert norm(apoapsis_of(vector(ds, "r"), vector(ds, "v")) - direction(250, -26)).max() < 1e-12
    assert "injection_utc" in caplog.text


def test_a_distribution_keeps_to_the_side_of_escape_that_it_had():
    inputs = {"rla": 40, "dla": 20, "altitude": 185, "inclination": 28.5}
    for mean, statuses in ((0.5, {"ok", "c3_out_of_range"}), (-0.5, {"ok"})):
        drawn = inputs | {"c3": {"normal": [mean, 1]}}
        assert {
            *status_of(ts.run({"model": "injection", "inputs": drawn, "samples": 50}))
        } == statuses
