"""Models with a negative C3: the path is an ellipse, and RLA and DLA point to its apoapsis."""

import numpy as np
import pytest
from oracles import (
    direction,
    lowest_radius,
    min_over_angle,
    min_over_angles,
    norm,
    on_circle,
    on_ellipse,
    unit,
)
from support import EARTH, MU, RADIUS, status_of, vector, vectors

import tradespace as ts

R = RADIUS + 185
STATE = vectors("r", "v")


def apoapsis_of(r, v):
    return -unit(np.cross(v, np.cross(r, v)) / MU - unit(r))


def burn_at(c3, aim, inclination, raan, arglat):
    """Return the Δv from a circular orbit, by bisecting r = p / (1 + e·cos ν) for e."""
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
        least = min_over_angle(lambda u, o=raan: burn_at(c3, aim, 28.5, o, np.asarray(u)))
        assert dv == pytest.approx(least, abs=1e-9)
    late = ts.injection(
        **given, raan=10, anomaly_offset=np.arange(5.0, 360, 30), outputs=["dv", "arglat", *STATE]
    )
    assert late.dv.values == pytest.approx(burn_at(c3, aim, 28.5, 10, late.arglat.values), abs=1e-9)
    for result in (ds, late):
        r, v = vector(result, "r"), vector(result, "v")
        assert norm(v) ** 2 - 2 * MU / R == pytest.approx(c3)
        assert norm(apoapsis_of(r, v) - aim).max() < 1e-12
    assert ds.hyperbola_a.values == pytest.approx(-MU / c3) and (ds.hyperbola_e < 1).all()


def test_dv_is_continuous_at_zero_c3_and_vanishes_at_the_parking_orbits_c3():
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


def test_a_launch_injects_opposite_its_apogee(caplog):
    aim = {"c3": -2, "rla": 250, "dla": -26, "body": EARTH, "outputs": STATE}
    ds = ts.launch(
        **aim, site="kennedy", day="2028-01-17", relative_azimuth=np.arange(72.0, 109, 6)
    )
    assert norm(apoapsis_of(vector(ds, "r"), vector(ds, "v")) - direction(250, -26)).max() < 1e-12
    assert "injection_utc" in caplog.text


def test_a_c3_distribution_with_a_positive_mean_is_cut_off_at_zero():
    inputs = {"rla": 40, "dla": 20, "altitude": 185, "inclination": 28.5}
    for mean, statuses in ((0.5, {"ok", "c3_out_of_range"}), (-0.5, {"ok"})):
        drawn = inputs | {"c3": {"normal": [mean, 1]}}
        assert {
            *status_of(ts.run({"model": "injection", "inputs": drawn, "samples": 50}))
        } == statuses


def dv_to_ellipse(c3, aim, r, v, floor):
    """Return the Δv onto each conic with this energy and apoapsis; infinite if below `floor`."""
    a, size, cosine = -MU / c3, norm(r), unit(r) @ aim
    normal, costs = unit(np.cross(r, aim)), []
    with np.errstate(invalid="ignore"):
        root = np.sqrt((size * cosine) ** 2 + 4 * a * (a - size))
        for e in ((size * cosine + root) / (2 * a), (size * cosine - root) / (2 * a)):
            for w in (normal, -normal):
                # The hodograph: v = √(μ/p) · w × (r̂ + e), with e towards periapsis.
                speed = np.sqrt(MU / (a * (1 - e * e)))[..., None]
                after = speed * np.cross(w, unit(r) - e[..., None] * aim)
                usable = (e >= 0) & (lowest_radius(MU, r, after) >= floor)
                costs.append(np.where(usable, norm(after - v), np.inf))
    return np.array(costs)


@pytest.mark.parametrize(
    "free",
    [("true_anomaly",), ("argp", "true_anomaly"), ("raan", "true_anomaly"), ("raan",), ("argp",)],
)
def test_a_burn_from_an_ellipse_is_the_cheapest_that_a_search_finds(free):
    random, names = np.random.default_rng(7), ("raan", "argp", "true_anomaly")
    cases = {"c3": -(10 ** random.uniform(-0.5, 1.4, 12)), "rla": random.uniform(0, 360, 12)}
    cases |= {"dla": random.uniform(-60, 60, 12), "inclination": random.uniform(5, 100, 12)}
    cases |= {"apoapsis_altitude": random.uniform(500, 40_000, 12)}
    cases |= {name: random.uniform(0, 360, 12) for name in names if name not in free}
    outputs = ["dv", "min_altitude", *free, *vectors("r", "v", "v_park")]
    ds = ts.orbit_burn(**cases, altitude=185, body=EARTH, outputs=outputs)
    assert ds.feasible.sum() >= 9
    for k, status in enumerate(status_of(ds)):
        case = {name: values[k] for name, values in cases.items()}
        aim, high = direction(case["rla"], case["dla"]), RADIUS + case["apoapsis_altitude"]

        def cost(*angles, case=case, aim=aim, high=high):
            elements = case | dict(zip(free, angles, strict=True))
            elements = np.broadcast_arrays(*(elements[name] for name in names))
            r, v = on_ellipse(MU, R, high, case["inclination"], *elements)
            return dv_to_ellipse(case["c3"], aim, r, v, R - 1e-6)

        least = min_over_angles(cost, len(free), 180)
        assert status == ("ok" if least < np.inf else "c3_too_low")
        if status == "ok":
            r, v, before = (vector(ds, name)[k] for name in ("r", "v", "v_park"))
            assert ds.dv[k] < least + 1e-6 and ds.dv[k] == pytest.approx(norm(v - before))
            assert v @ v - 2 * MU / norm(r) == pytest.approx(case["c3"])
            assert norm(apoapsis_of(r, v) - aim) < 1e-9 and ds.min_altitude[k] > 185 - 1e-5


def test_a_burn_in_the_plane_is_tangential_whether_it_adds_energy_or_takes_it():
    c3, gto = np.array([3.0, -1.9, -30.0, -61.0]), RADIUS + 35_786
    given = {"c3": c3, "rla": 140, "dla": 12, "altitude": 185, "inclination": 27, "body": EARTH}
    given |= {"apoapsis_altitude": 35_786}
    expected = np.abs(np.sqrt(c3 + 2 * MU / R) - np.sqrt(2 * MU / R - 2 * MU / (R + gto)))
    for ds in (
        ts.orbit_burn(**given),
        ts.orbit_burn(**given, leg="arrival"),
        ts.orbit_burn(**given, burn_point="periapsis"),
        ts.orbit_burn(**given, burns=3, transfer_apoapsis_altitude=35_786),
    ):
        assert status_of(ds).tolist() == ["ok"] * 3 + ["apoapsis_below_periapsis"]
        assert ds.dv.values[:3] == pytest.approx(expected[:3], abs=1e-12) and ds.dv[3].isnull()
        assert ds.dv_penalty.values[:3] == pytest.approx(0, abs=1e-9)
    opposite = ts.periapsis_burn(**given, periapsis_declination=-12)
    assert status_of(opposite)[1:].tolist() == ["ok", "ok", "apoapsis_below_periapsis"]
    assert opposite.dv.values[1:3] == pytest.approx(expected[1:3], abs=1e-12)
    assert (
        status_of(ts.periapsis_burn(**given, periapsis_declination=0))[1] == "declination_off_lpip"
    )


def test_orbit_burn_matches_injection_on_a_circle_and_is_continuous_at_zero_c3():
    given = {"c3": np.array([1e-14, -1e-14, -2.0, -40.0]), "rla": 40, "dla": 35, "body": EARTH}
    given |= {"altitude": 185, "inclination": 20}
    assert ts.orbit_burn(**given).dv.values == pytest.approx(ts.injection(**given).dv.values)
    dv = ts.orbit_burn(**given, apoapsis_altitude=20_000, argp=50).dv.values
    assert dv[0] == pytest.approx(dv[1], abs=1e-6)


def test_an_entry_from_an_ellipse_has_its_periapsis_where_the_asymptote_would_point():
    given = {"c3": np.array([1e-16, -1e-16, -1.0, -60.0, -130.0]), "rla": 70, "dla": -15}
    given |= {"entry_altitude": 122, "entry_flight_path_angle": -6, "body": EARTH}
    outputs = ["entry_speed", "periapsis_altitude", "entry_latitude", *STATE]
    ds = ts.entry(**given, b_plane_angle=30, outputs=outputs)
    assert status_of(ds).tolist() == ["ok"] * 4 + ["c3_too_low"]
    r, v = vector(ds, "r")[:4], vector(ds, "v")[:4]
    assert norm(apoapsis_of(r, v) + direction(70, -15)).max() < 1e-8
    assert norm(v) ** 2 - 2 * MU / norm(r) == pytest.approx(given["c3"][:4], abs=1e-10)
    assert ds.periapsis_altitude.values[:4] == pytest.approx(lowest_radius(MU, r, v) - RADIUS)
    assert r[0] == pytest.approx(r[1], abs=1e-3)
    assert status_of(ts.entry(**given, entry_latitude=-15))[4] == "c3_too_low"
