"""The `hyperbola` model, checked against published examples and Cartesian vector algebra."""

import numpy as np
import oracles
import pytest
import xarray as xr
from support import (
    CONFIGS,
    EARTH,
    MU,
    RADIUS,
    angle_difference,
    rounds_to,
    status_of,
    vector,
    vectors,
)

import tradespace as ts
from tradespace.models import MODELS

EVERYTHING = list(MODELS["hyperbola"].output_by_name)
MARS_POLE = np.array([0.446129, -0.406574, 0.797287])


def hyperbola(body=EARTH, **inputs):
    return ts.hyperbola(body=body, outputs=EVERYTHING, **inputs)


def random_inputs(count=20_000):
    random = np.random.default_rng(4)
    return {
        "c3": 10 ** random.uniform(-6, 4, count),
        "rla": random.uniform(-720, 720, count),
        "dla": np.clip(random.uniform(-95, 95, count), -90, 90),
        "altitude": 10 ** random.uniform(1, 5, count),
        "leg": random.choice(["departure", "arrival"], count),
    }


def test_the_lpip_papers_mars_arrival_to_every_printed_digit():
    ds = ts.run(CONFIGS / "mars_arrival.yaml")
    printed = {
        "aiming_radius": "6196.699", "beta": "62.686", "center_declination": "-20.047",
        "phi": "166.071", "v_periapsis": "6.006581", "e": "2.179258",
        "semi_latus_rectum": "11998.518", "inclination": "24.24612",
        "p_x": "0.790041", "p_y": "0.608170", "p_z": "-0.077230",
        "w_x": "0.190543", "w_y": "-0.123860", "w_z": "0.973834",
        "q_x": "-0.582691", "q_y": "0.784084", "q_z": "0.213737",
        "r_x": "5832.233", "r_y": "-4398.095", "r_z": "-1700.535",
        "v_x": "-1.267121", "v_y": "4.740654", "v_z": "0.850881",
    }  # fmt: skip
    assert {
        name: ds[name].item() for name, text in printed.items() if not rounds_to(ds[name], text)
    } == {}
    r, v, p, q = (vector(ds, name) for name in "rvpq")
    derived = (
        (np.sin(np.radians(ds.phi)), "0.240713"),
        (r @ p / 7500, "0.275232"),
        (r @ q / 7500, "-0.961378"),
        (r @ p, "2064.243"),
        (r @ q, "-7210.333"),
        (v @ p, "1.816334"),
        (v @ q, "4.637275"),
    )
    assert all(rounds_to(*pair) for pair in derived)


@pytest.mark.parametrize("pole", [(0, 0, 1), MARS_POLE, (0, 0, -1)])
def test_every_state_leads_to_the_asymptote_asked_for(pole):
    body, inputs, random = (
        EARTH | {"pole": list(map(float, pole))},
        random_inputs(),
        np.random.default_rng(5),
    )
    limits = hyperbola(body, **inputs, periapsis_declination=0)
    share = np.clip(random.uniform(-0.1, 1.1, limits.e.size), 0, 1)
    declination = np.clip(
        limits.declination_min + share * (limits.declination_max - limits.declination_min), -90, 90
    ).values
    motion, radius = (
        random.choice(["prograde", "retrograde"], share.size),
        RADIUS + inputs["altitude"],
    )
    ds = hyperbola(
        body, **inputs, periapsis_declination=declination, motion=motion, sample_radius=3 * radius
    )
    assert ds.feasible.all()
    r, v, north, arrival = (
        vector(ds, "r"),
        vector(ds, "v"),
        oracles.unit(np.array(pole, float)),
        inputs["leg"] == "arrival",
    )
    found = oracles.asymptote(MU, r, v, inputs["c3"], arrival)
    assert oracles.norm(found - oracles.direction(inputs["rla"], inputs["dla"])).max() < 1e-10
    np.testing.assert_allclose(
        oracles.norm(v) ** 2, inputs["c3"] + 2 * MU / (3 * radius), rtol=1e-13
    )
    np.testing.assert_allclose(vector(ds, "p") @ north, np.sin(np.radians(declination)), atol=1e-13)
    assert np.all(
        (oracles.unit(np.cross(r, v)) @ north) * np.where(motion == "prograde", 1, -1) > -1e-12
    )
    assert np.all((np.sum(r * v, axis=1) < 0) == arrival)


def test_the_elements_describe_the_axes():
    inputs = random_inputs()
    ds = hyperbola(**inputs, b_plane_angle=np.round(np.linspace(0, 360, inputs["c3"].size), -1))
    p, q = oracles.on_circle(ds.inclination, ds.raan, ds.argp)
    np.testing.assert_allclose(p, vector(ds, "p"), atol=1e-13)
    np.testing.assert_allclose(q, vector(ds, "q"), atol=1e-13)


@pytest.mark.parametrize("motion", ["prograde", "retrograde"])
def test_an_equatorial_hyperbola_counts_from_the_equinox(motion):
    ds = hyperbola(c3=9, rla=70, dla=0, altitude=200, periapsis_declination=0, motion=motion)
    assert (ds.raan, ds.inclination) == (0, 0 if motion == "prograde" else 180)
    np.testing.assert_allclose(
        oracles.on_circle(ds.inclination, 0, ds.argp)[0], vector(ds, "p"), atol=1e-15
    )


def test_declination_limits_are_the_lpips_extremes_even_when_it_encloses_a_pole():
    dla = xr.DataArray([-90, -80, -45, 0, 70, 90], dims="dla")
    ds = hyperbola(
        c3=30,
        rla=0,
        dla=dla,
        altitude=200,
        b_plane_angle=xr.DataArray(np.arange(360.0), dims="angle"),
    )
    sampled = np.degrees(np.arcsin(ds.p_z))
    np.testing.assert_allclose(sampled.max("angle"), ds.declination_max[:, 0], atol=1e-12)
    np.testing.assert_allclose(sampled.min("angle"), ds.declination_min[:, 0], atol=1e-12)


def test_at_a_declination_limit_the_orbit_is_polar_and_just_past_it_there_is_none():
    given = {"c3": 9.28, "rla": 10, "dla": np.linspace(-55, 55, 221), "altitude": 200}
    limits = hyperbola(**given, periapsis_declination=0)
    for limit, outward in ((limits.declination_min.values, -1), (limits.declination_max.values, 1)):
        assert np.all(hyperbola(**given, periapsis_declination=limit).inclination == 90)
        past = hyperbola(**given, periapsis_declination=limit + outward * 1e-9)
        assert set(status_of(past)) == {"declination_off_lpip"}
        assert past.p_x.isnull().all() and past.declination_max.equals(
            limits.declination_max.assign_coords(past.coords)
        )


def test_a_parabola_is_the_limit_of_a_hyperbola():
    given = {
        "rla": 30,
        "dla": 20,
        "altitude": 200,
        "periapsis_declination": -20,
        "sample_time": 5000,
    }
    parabola, near = hyperbola(c3=0, **given), hyperbola(c3=1e-18, **given)
    assert parabola.feasible and parabola.a == -np.inf and parabola.aiming_radius == np.inf
    assert not any(parabola[name].isnull() for name in EVERYTHING)
    np.testing.assert_allclose(vector(parabola, "r"), vector(near, "r"), rtol=1e-7)


@pytest.mark.parametrize(
    ("change", "status"),
    [
        ({"sample_radius": 6500}, "radius_below_periapsis"),
        ({"sample_radius": RADIUS + 200}, "ok"),
        ({"altitude": -50}, "impact"),
        (
            {"c3": None, "rla": None, "dla": None, "v_inf_x": 0, "v_inf_y": 0, "v_inf_z": 0},
            "asymptote_undefined",
        ),
    ],
)
def test_statuses(change, status):
    given = {"c3": 9, "rla": 0, "dla": 0, "altitude": 200, "periapsis_declination": 5}
    assert status_of(hyperbola(**given | change)) == status


def test_sampling_by_time_matches_propagation_and_sampling_by_radius():
    given = {
        "c3": 12.0,
        "rla": 40,
        "dla": -15,
        "altitude": 300,
        "periapsis_declination": -9,
        "leg": "arrival",
    }
    start, sample = hyperbola(**given), hyperbola(**given, sample_time=-40_000)
    r, v = oracles.propagate(MU, vector(start, "r"), vector(start, "v"), -40_000)
    np.testing.assert_allclose([vector(sample, "r"), vector(sample, "v")], [r, v], rtol=1e-12)
    assert sample.flight_path_angle == pytest.approx(
        np.degrees(np.arcsin(oracles.unit(r) @ oracles.unit(v)))
    )
    assert hyperbola(**given, sample_radius=oracles.norm(r)).time_from_periapsis == pytest.approx(
        -40_000, rel=1e-12
    )


def test_daviss_b_plane_at_earth():
    mu = 398600.433
    r = np.array([546507.344255845, -527978.380486028, 531109.066836708])
    v = np.array([-4.9220589268733, 5.36316523097915, -5.22166308425181])
    c3, h = v @ v - 2 * mu / oracles.norm(r), np.cross(r, v)
    e = np.cross(v, h) / mu - oracles.unit(r)
    v_inf = np.sqrt(c3) * oracles.asymptote(mu, r, v, np.array(c3), arrival=True)
    ds = hyperbola(
        {"mu": mu},
        **dict(zip(vectors("v_inf"), v_inf, strict=True)),
        periapsis_radius=h @ h / mu / (1 + oracles.norm(e)),
        periapsis_declination=np.degrees(np.arcsin(oracles.unit(e)[2])),
        leg="arrival",
        motion="prograde" if h[2] > 0 else "retrograde",
    )
    assert rounds_to(ds.b_dot_t, "45892.32379") and rounds_to(ds.b_dot_r, "10606.210428")


def test_a_b_plane_target_goes_to_a_periapsis_target_and_back():
    inputs = random_inputs(2000)
    inputs["dla"] *= 0.9
    angle = np.random.default_rng(6).uniform(0, 360, 2000)
    aimed = hyperbola(**inputs, b_plane_angle=angle)
    s = oracles.direction(inputs["rla"], inputs["dla"])
    t = oracles.unit(np.cross(s, [0, 0, 1]))
    b = np.cross(s, vector(aimed, "w"))
    np.testing.assert_allclose(
        aimed.b_dot_t / aimed.aiming_radius, np.sum(b * t, axis=1), atol=1e-13
    )
    np.testing.assert_allclose(
        aimed.b_dot_r / aimed.aiming_radius, np.sum(b * np.cross(s, t), axis=1), atol=1e-13
    )
    motion = np.where(aimed.inclination < 90, "prograde", "retrograde")
    back = hyperbola(
        **inputs, periapsis_declination=aimed.periapsis_declination.values, motion=motion
    )
    assert angle_difference(back.b_plane_angle, angle).max() < 1e-5


@pytest.mark.parametrize(
    ("body", "pole"),
    [
        ("mars", (317.68085, 52.88644)),
        ("moon", (266.85773, 65.6411)),
        ("jupiter", (268.0572, 64.49581)),
        ("neptune", (299.33374, 42.95036)),
        ("pluto", (132.993, -6.163)),
        ("venus", (272.76 - 180, -67.16)),  # Venus and Uranus spin against their IAU north.
        ("uranus", (257.311 - 180, 15.175)),
        ("earth", (0, 90)),
    ],
)
def test_in_icrf_an_asymptote_along_the_spin_pole_is_polar(body, pole):
    ds = hyperbola(
        body,
        frame="icrf",
        c3=9,
        rla=pole[0],
        dla=pole[1],
        altitude=500,
        b_plane_angle=0,
        leg="arrival",
    )
    assert ds.center_declination == pytest.approx(90, abs=1e-4)


def test_earths_pole_precesses_without_moving_the_origin_of_raan():
    given = {
        "frame": "icrf",
        "c3": 9,
        "rla": 0,
        "dla": 0,
        "altitude": 500,
        "b_plane_angle": 40,
        "leg": "arrival",
    }
    now, later = hyperbola(**given), hyperbola(**given, epoch="2100-01-01T12:00")
    assert later.center_declination == pytest.approx(0.557, abs=1e-4)
    assert angle_difference(later.raan, now.raan) < 1.5
