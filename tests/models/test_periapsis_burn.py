"""The `periapsis_burn` model, checked against published values and spherical trigonometry."""

import itertools

import numpy as np
import oracles
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from support import (
    EARTH,
    MU,
    PAPER,
    RADIUS,
    angle_difference,
    rounds_to,
    status_of,
    vector,
    vectors,
)

import tradespace as ts
from tradespace.models import MODELS

EVERYTHING = [n for n, q in MODELS["periapsis_burn"].output_by_name.items() if not q.needs]
PARK = RADIUS + PAPER["altitude"]


def burn(**inputs):
    return ts.periapsis_burn(body=EARTH, outputs=EVERYTHING, **PAPER | inputs)


def test_the_published_dv_values():
    ds = burn(periapsis_declination=[0, 20, 28])
    assert rounds_to(ds.dv[0], "5.346222591") and rounds_to(ds.dv[1], "5.504539189")
    assert list(status_of(ds)) == ["ok", "ok", "declination_off_lpip"]
    assert np.isnan(ds.dv[2]) and ds.declination_max[2] == ds.declination_max[0]


def test_emtgs_capture_at_mars():
    inputs = {"c3": 5.49435, "rla": 0, "dla": 0, "inclination": 0, "periapsis_declination": 0}
    ds = ts.periapsis_burn(
        body="mars",
        leg="arrival",
        altitude=7000 - 3396.19,
        apoapsis_altitude=13000 - 3396.19,
        **inputs,
    )
    assert rounds_to(ds.dv, "1.39057")


def least_dv_of_four(c3, rla, dla, inclination, declination, sign, apoapsis):
    """Return the least Δv over both LPIP points and both headings, by spherical trigonometry."""
    center, beta = sign * oracles.direction(rla, dla), np.arccos(1 / (1 + PARK * c3 / MU))
    d, i = np.radians([declination, inclination])
    cos_ra_offset = (np.cos(beta) - center[2] * np.sin(d)) / (np.hypot(*center[:2]) * np.cos(d))
    sin_azimuth = np.cos(i) / np.cos(d)
    if max(abs(cos_ra_offset), abs(sin_azimuth)) > 1:
        return np.nan
    costs = []
    for side, north in itertools.product((1, -1), repeat=2):
        p = oracles.direction(
            np.degrees(np.arctan2(center[1], center[0]) + side * np.arccos(cos_ra_offset)),
            declination,
        )
        q = np.cross(oracles.unit(np.cross(p, center)) * sign, p)
        east = oracles.unit(np.cross([0, 0, 1], p))
        heading = sin_azimuth * east + north * np.sqrt(1 - sin_azimuth**2) * np.cross(p, east)
        costs.append(
            oracles.norm(
                np.sqrt(c3 + 2 * MU / PARK) * q
                - np.sqrt(2 * MU * (1 / PARK - 1 / (PARK + apoapsis))) * heading
            )
        )
    return min(costs)


@given(st.integers(0, 2**32))
def test_dv_is_the_least_over_both_lpip_points_and_both_headings(seed):
    c3, rla, dla, inclination, declination, sign, height = np.random.default_rng(seed).uniform(
        (1, 0, -70, 0, -50, -1, 200), (200, 360, 70, 180, 50, 1, 1e5)
    )
    leg = "arrival" if sign > 0 else "departure"
    ds = burn(
        c3=c3,
        rla=rla,
        dla=dla,
        inclination=inclination,
        periapsis_declination=declination,
        leg=leg,
        apoapsis_altitude=height,
    )
    np.testing.assert_allclose(
        ds.dv,
        least_dv_of_four(c3, rla, dla, inclination, declination, np.sign(sign), RADIUS + height),
        rtol=1e-10,
    )


def check_states(ds):
    ds = ds.stack(cell=list(ds.dims)).reset_index("cell")
    assert np.array_equal(ds.dv.notnull(), ds.feasible)
    ds = ds.isel(cell=ds.feasible.values)
    assert [name for name in EVERYTHING if ds[name].isnull().any()] == []
    arrival, r, v = ds.leg.values == "arrival", vector(ds, "r"), vector(ds, "v")
    found = oracles.asymptote(MU, r, v, ds.c3.values, arrival)
    assert oracles.norm(found - oracles.direction(ds.rla, ds.dla)).max() < 1e-10
    np.testing.assert_allclose(
        r[:, 2] / PARK, np.sin(np.radians(ds.periapsis_declination)), atol=1e-12
    )
    orbit = v + np.where(arrival, 1, -1)[:, None] * vector(ds, "dv")
    normal = np.cross(*oracles.on_circle(ds.inclination, ds.raan, 0))
    np.testing.assert_allclose(np.cross(r, orbit) / np.sqrt(MU * PARK), normal, atol=1e-9)
    np.testing.assert_allclose(oracles.norm(vector(ds, "dv")), ds.dv, rtol=1e-10)
    turn = np.degrees(np.arctan2(oracles.norm(np.cross(v, orbit)), np.sum(v * orbit, axis=1)))
    np.testing.assert_allclose(ds.plane_change, turn, atol=1e-9)
    assert ds.dv_penalty.min() >= 0
    return ds.sizes["cell"]


def test_every_state_leads_to_the_asymptote_and_joins_the_orbit():
    random, count = np.random.default_rng(8), 60_000
    ds = burn(
        c3=10 ** random.uniform(-2, 4, count),
        rla=random.uniform(0, 360, count),
        dla=random.uniform(-90, 90, count),
        inclination=random.uniform(0, 180, count),
        periapsis_declination=random.uniform(-90, 90, count),
        leg=random.choice(["departure", "arrival"], count),
    )
    assert check_states(ds) > 5000


def test_edge_cases():
    beta = np.degrees(np.arccos(1 / (1 + PARK * 9.28 / MU)))
    angles = [-90, beta - 90, -51.6, -28.5, 0, beta, 28.5, 51.6, 90 - beta, 90 - 1e-9, 90]
    edges = {
        "c3": [0, 1e-6, 9.28, 1e4],
        "rla": [0, 200],
        "dla": angles,
        "inclination": [0, 28.5, 90, 128.4, 151.5, 180],
        "periapsis_declination": angles,
        "leg": ["departure", "arrival"],
    }
    ds = burn(**{name: xr.DataArray(values, dims=name) for name, values in edges.items()})
    assert check_states(ds) > 1000
    cut = ds.sel(c3=9.28, rla=0, leg="departure")
    assert cut.sel(dla=-90, periapsis_declination=90 - beta, inclination=90).dv_penalty < 1e-15
    assert cut.sel(dla=beta - 90, periapsis_declination=90, inclination=90).dv_penalty == 0
    assert cut.sel(dla=-51.6, periapsis_declination=51.6, inclination=128.4).feasible
    assert (
        status_of(cut.sel(dla=-51.6, periapsis_declination=51.6, inclination=28.5))
        == "declination_above_inclination"
    )


def test_the_three_models_agree_at_injections_burn_points():
    random, count = np.random.default_rng(9), 5000
    inclination = random.choice([0, 28.5, 51.6, 90, 97, 151.5, 180], count)
    inputs = {
        "c3": 10 ** random.uniform(-2, 4, count),
        "rla": random.uniform(0, 360, count),
        "dla": np.minimum(inclination, 180 - inclination)
        * np.clip(random.uniform(-1.1, 1.1, count), -1, 1),
        "altitude": 185.32,
    }
    wanted = ["periapsis_declination", "raan", "dv", *vectors("r", "v")]
    inputs["dla"] = np.clip(inputs["dla"], -89, 89)  # At a pole, δ_P selects no single point.
    first = ts.injection(
        body=EARTH,
        **inputs,
        inclination=inclination,
        opportunity=random.integers(1, 3, count),
        outputs=wanted,
    )
    inputs["periapsis_declination"] = first.periapsis_declination.values
    second = burn(**inputs, inclination=inclination)
    motion = np.where(inclination <= 90, "prograde", "retrograde")
    third = ts.hyperbola(body=EARTH, **inputs, motion=motion, outputs=vectors("r", "v"))
    assert (
        second.dv_penalty.max(skipna=False) < 1e-14
        and angle_difference(first.raan, second.raan).max() < 1e-6
    )
    for other, name in itertools.product((second, third), "rv"):
        assert (
            oracles.norm(vector(other, name) - vector(first, name))
            / oracles.norm(vector(first, name))
        ).max() < 1e-10


def test_a_parabola_takes_the_orbits_own_plane():
    ds = burn(c3=0, periapsis_declination=-PAPER["dla"])
    assert ds.dv_penalty == 0 and ds.hyperbola_inclination == pytest.approx(28.5)


def test_an_apoapsis_below_the_periapsis_has_a_status():
    ds = burn(periapsis_declination=0, apoapsis_altitude=[100, 185.32])
    assert list(status_of(ds)) == ["apoapsis_below_periapsis", "ok"] and np.isnan(ds.dv[0])
