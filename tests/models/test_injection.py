"""The `injection` model, checked against published values, Battin's formula and direct search."""

import numpy as np
import oracles
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from support import (
    CONFIGS,
    EARTH,
    MU,
    PAPER,
    RADIUS,
    angle_difference,
    rounds_to,
    status_of,
    vector,
)

import tradespace as ts
from tradespace.models import MODELS

EVERYTHING = [n for n, q in MODELS["injection"].output_by_name.items() if not q.needs]
PARK = RADIUS + PAPER["altitude"]


def injection(**inputs):
    return ts.injection(body=EARTH, outputs=EVERYTHING, **PAPER | inputs)


def test_the_papers_two_opportunities():
    """The paper's script prints 15 digits, but its own two semi-major axes differ by 1e-14."""
    ds = ts.run(CONFIGS / "earth_injection.yaml")
    printed = {
        "raan": (176.776733669308, 348.403266330692),
        "arglat": (25.0750239532179, 214.598145959694),
        "hyperbola_argp": (25.0750239532179, 214.598145959694),
        "r_x": (-6072.92196720343, -5950.84600464941),
        "r_y": (-2106.40991556664, -2122.28648103629),
        "r_z": (1327.27661753704, -1778.29668305340),
        "v_park_x": (2.94868471556370, 3.20139662999697),
        "v_park_y": (-6.37901947697516, -6.41188587565448),
        "v_park_z": (3.36802611192377, -3.06088386990660),
        "v_x": (4.32644193839255, 4.69723214840202),
        "v_y": (-9.35958234033584, -9.40780538868671),
        "v_z": (4.94171836796140, -4.49106554980788),
        "hyperbola_a": (-42952.6337823278, -42952.6337823282),
        "hyperbola_e": (1.15280692758590, 1.15280692758590),
        "park_period": (88.1980522880484 * 60, 88.1980522880484 * 60),
    }
    for name, values in printed.items():
        np.testing.assert_allclose(ds[name], values, rtol=2e-14, err_msg=name)
    burns = (
        ("1377.757223", "-2980.562863", "1573.692256"),
        ("1495.835518", "-2995.919513", "-1430.181680"),
    )
    assert all(map(rounds_to, 1000 * vector(ds, "dv").ravel(), (*burns[0], *burns[1])))
    assert all(rounds_to(1000 * dv, "3641.219200") for dv in ds.dv)
    both = injection(opportunity=[1, 2])
    assert all(map(rounds_to, both.periapsis_declination, ("11.666931137", "-15.720144960")))
    np.testing.assert_allclose(
        [both.park_speed[0], both.hyperbola_speed[0]],
        [7.79296034444086, 11.4341795446834],
        rtol=1e-14,
    )
    assert (
        (both.dv_penalty == 0).all()
        and (both.hyperbola_true_anomaly == 0).all()
        and both.coplanar.all()
    )


@pytest.mark.parametrize(
    ("offset", "dv", "lowest"),
    [
        (-40, "4.951018", "-570.03"), (-20, "4.028450", "-17.66"), (-10, "3.744249", "133.07"),
        (-1, "3.642286", "184.79"), (1, "3.642290", "185.32"), (10, "3.748726", "185.32"),
        (30, "4.544974", "185.32"),
    ],
)  # fmt: skip
def test_early_and_late_burns(offset, dv, lowest):
    ds = injection(anomaly_offset=offset)
    assert rounds_to(ds.dv, dv) and rounds_to(ds.min_altitude, lowest)
    assert status_of(ds) == ("impact" if lowest.startswith("-") else "ok")
    assert injection(ignition_delay=offset / 360 * 88.1980522880484 * 60).dv == pytest.approx(
        ds.dv.item(), rel=1e-13
    )


@pytest.mark.parametrize(
    ("change", "dv", "raan"),
    [
        ({"dla": 33.5}, "3.940130963", 262.59),
        ({"dla": 48.5}, "5.850091125", 262.59),
        ({"raan": 180}, "3.675295241", 180),
    ],
)
def test_non_coplanar_burns(change, dv, raan):
    ds = injection(**change)
    assert rounds_to(ds.dv, dv) and ds.raan == pytest.approx(raan) and not ds.coplanar


def test_tudats_escape_from_185_km():
    ds = ts.injection(
        body={"mu": 398600, "radius": 6378},
        v_inf=2.94461246668719,
        rla=0,
        dla=0,
        altitude=185,
        inclination=30,
    )
    assert ds.dv == pytest.approx(3.61464460281887, rel=1e-14)


@pytest.mark.parametrize("dla", [2.27, 48.5])
def test_the_penalty_matches_battin_and_is_continuous_all_round_the_orbit(dla):
    beta = np.degrees(np.arccos(1 / 1.15280692758590))
    offsets = np.sort([*np.arange(-180, 180, 0.05), -beta, 180 - beta])
    ds = injection(dla=dla, anomaly_offset=offsets)
    assert np.abs(np.diff(ds.dv)).max() < 0.02 and ds.dv_penalty.min() >= 0
    regular = np.abs(offsets + beta) > 0.5
    expected = oracles.battin_dv(
        MU, PARK, 9.28, oracles.direction(352.59, dla), 28.5, ds.raan[regular], ds.arglat[regular]
    )
    np.testing.assert_allclose(ds.dv[regular], expected, rtol=1e-9)
    assert angle_difference(ds.arglat - offsets, injection(dla=dla).arglat.item()).max() < 1e-11


@given(
    st.floats(1e-3, 1e4),
    st.floats(-89.9, 89.9),
    st.floats(0, 180),
    st.floats(0, 360),
    st.booleans(),
)
def test_the_best_burn_equals_a_direct_search(c3, dla, inclination, raan, fixed):
    ds = injection(c3=c3, dla=dla, inclination=inclination, raan=raan if fixed else None)
    s = oracles.direction(PAPER["rla"], dla)

    def searched(node):
        return oracles.min_over_angle(
            lambda u: oracles.battin_dv(MU, PARK, c3, s, inclination, node, u)
        )

    assert ds.dv == pytest.approx(searched(ds.raan.item()), rel=1e-9)
    assert fixed or ds.dv <= searched(raan) * (1 + 1e-9)


def check_states(ds, c3, rla, dla, inclination):
    c3, rla, dla, inclination = (
        np.asarray(x.broadcast_like(ds.dv) if hasattr(x, "dims") else x)
        for x in (c3, rla, dla, inclination)
    )
    assert [name for name in EVERYTHING if ds[name].isnull().any()] == []
    r, v, before = vector(ds, "r"), vector(ds, "v"), vector(ds, "v_park")
    assert oracles.norm(oracles.asymptote(MU, r, v, c3) - oracles.direction(rla, dla)).max() < 1e-10
    np.testing.assert_allclose(oracles.norm(v) ** 2, c3 + 2 * MU / PARK, rtol=1e-13)
    up, ahead = oracles.on_circle(inclination, ds.raan, ds.arglat)
    np.testing.assert_allclose(r / PARK, up, atol=1e-12)
    np.testing.assert_allclose(before / np.sqrt(MU / PARK), ahead, atol=1e-12)
    np.testing.assert_allclose(oracles.norm(v - before), ds.dv, rtol=1e-12)
    np.testing.assert_allclose(v - before, vector(ds, "dv"), atol=1e-12)
    np.testing.assert_allclose(
        ds.dv - ds.dv_penalty, oracles.norm(v) - oracles.norm(before), rtol=1e-12
    )
    arglat = ds.hyperbola_argp + ds.hyperbola_true_anomaly
    np.testing.assert_allclose(
        oracles.on_circle(ds.hyperbola_inclination, ds.hyperbola_raan, arglat)[0], up, atol=1e-12
    )
    assert angle_difference(arglat, ds.hyperbola_arglat).max() < 1e-10
    for name in ("raan", "arglat", "hyperbola_raan", "hyperbola_argp", "hyperbola_true_anomaly"):
        assert ds[name].min() >= 0 and ds[name].max() < 360


@pytest.mark.parametrize("extra", [(), ("anomaly_offset",), ("raan",), ("raan", "anomaly_offset")])
def test_every_state_leads_to_the_asymptote_asked_for(extra):
    random, count = np.random.default_rng(7), 20_000
    inputs = {
        "c3": 10 ** random.uniform(-6, 4, count),
        "rla": random.uniform(-720, 720, count),
        "dla": random.uniform(-90, 90, count),
        "inclination": random.uniform(0, 180, count),
    }
    more = {name: random.uniform(0, 360, count) for name in extra}
    more |= {} if "raan" in extra else {"opportunity": random.integers(1, 3, count)}
    check_states(injection(**inputs, **more), *inputs.values())


@pytest.mark.parametrize(
    "more",
    [
        {"opportunity": 1},
        {"opportunity": 2, "anomaly_offset": 0},
        {"raan": 40},
        {"anomaly_offset": 180},
    ],
)
def test_edge_cases(more):
    edges = {
        "c3": [0, 1e-6, 9.28, 1e4],
        "rla": [0, 40, 130],
        "dla": [-90, -51.6, -28.5, -1e-200, 0, 28.5, 51.6, 90 - 1e-13, 90],
        "inclination": [0, 1e-200, 1e-13, 28.5, 90, 128.4, 151.5, 180],
    }
    inputs = {name: xr.DataArray(values, dims=name) for name, values in edges.items()}
    ds = injection(**inputs, **more)
    check_states(ds, *inputs.values())
    assert ds.feasible.all() or more.get("anomaly_offset")


@pytest.mark.parametrize(
    ("inclination", "dla"), [(28.5, 28.5), (28.5, -28.5), (128.4, 51.6), (90, 90), (0, 0), (180, 0)]
)
def test_at_the_orbits_highest_declination_there_is_one_coplanar_opportunity(inclination, dla):
    ds = injection(inclination=inclination, dla=dla, opportunity=[1, 2])
    assert ds.coplanar.all() and (ds.dv_penalty == 0).all()
    np.testing.assert_array_equal(*vector(ds, "r"))


def test_a_grazing_orbit_is_no_impact_when_the_burn_is_on_time():
    assert injection(altitude=0, dla=np.linspace(-90, 90, 500), anomaly_offset=0).feasible.all()


def test_a_huge_angle_is_reduced_exactly():
    assert injection(rla=360.0 * 2**60).raan == injection(rla=0).raan
    many = ts.injection(**PAPER | {"rla": np.r_[np.zeros(300_000), 360.0 * 2**60]})
    assert many.raan[-1] == many.raan[0]
