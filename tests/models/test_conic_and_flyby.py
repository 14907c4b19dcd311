"""The `conic` and `flyby` models, checked against worked examples and independent propagation."""

import numpy as np
import oracles
import pytest
from support import CONFIGS, EARTH, MU, rounds_to, status_of

import tradespace as ts
from tradespace.models import MODELS

SIZES = ["altitude", "periapsis_radius", "e", "turn_angle", "aiming_radius"]
PUBLISHED = {
    "conic_from_state": {
        "h": "80708.41", "e": "1.339257", "true_anomaly": "84.8893", "periapsis_radius": "6985.90",
        "a": "-20591.76", "c3": "19.35726", "turn_angle": "96.6077", "aiming_radius": "18344.12",
    },
    "conic_perifocal": {
        "r_x": "-5312.712", "r_y": "9201.887", "v_x": "-5.753295", "v_y": "-1.328667",
    },
    "conic_from_vectors": {"h": "94000.5", "true_anomaly": "52.125", "e": "1.5380"},
    "jupiter_flyby": {"zone_anomaly": "38.6295", "time_in_zone": "2386.92", "a": "-1267000"},
}  # fmt: skip


def conic(**inputs):
    return ts.conic(body=EARTH, outputs=list(MODELS["conic"].output_by_name), **inputs)


@pytest.mark.parametrize("name", PUBLISHED)
def test_the_worked_examples(name):
    ds = ts.run(CONFIGS / f"{name}.yaml")
    assert ds.feasible
    assert {
        key: ds[key].item() for key, text in PUBLISHED[name].items() if not rounds_to(ds[key], text)
    } == {}


@pytest.mark.parametrize("e", [0, 0.4, 1 - 1e-12, 1, 1 + 1e-12, 2.5])
@pytest.mark.parametrize("elapsed", [0, -700, 90_000])
def test_both_input_forms_match_independent_propagation(e, elapsed):
    h, true = 80_000, np.radians(-50)
    r = h**2 / MU / (1 + e * np.cos(true)) * np.array([np.cos(true), np.sin(true), 0])
    v = MU / h * np.array([-np.sin(true), e + np.cos(true), 0])
    end, velocity = oracles.propagate(MU, r, v, elapsed)
    first = conic(h=h, e=e, true_anomaly=310, elapsed=elapsed)
    np.testing.assert_allclose(
        [first.r_x, first.r_y, first.v_x, first.v_y], [*end[:2], *velocity[:2]], rtol=1e-11
    )
    assert first.true_anomaly == 310
    assert first.final_true_anomaly == pytest.approx(np.degrees(np.arctan2(end[1], end[0])) % 360)
    climb = np.degrees(np.arcsin(oracles.unit(r) @ oracles.unit(v)))
    second = conic(
        radius=oracles.norm(r), speed=oracles.norm(v), flight_path_angle=climb, elapsed=elapsed
    )
    np.testing.assert_allclose(
        [second.final_radius, second.final_speed], oracles.norm([end, velocity]), rtol=1e-11
    )


def test_outputs_that_are_undefined_for_some_conics():
    ds = conic(h=90_000, e=[0.5, 1, 2, 2], true_anomaly=[180, 0, 0, 130])
    assert list(status_of(ds)) == ["ok", "ok", "ok", "anomaly_beyond_asymptote"]
    assert (
        np.isnan(ds.turn_angle[0])
        and ds.turn_angle[1] == 180
        and ds.asymptote_anomaly[2] == pytest.approx(120)
    )
    assert ds.time_from_periapsis[0] == pytest.approx(ds.period[0] / 2) and ds.period[2] == np.inf


def test_only_the_propagated_arc_can_hit_the_body():
    ds = conic(radius=7000, speed=6, flight_path_angle=0, elapsed=[0, 60, 1500, 3600, -1500])
    assert list(status_of(ds)) == ["ok", "ok", "impact", "impact", "impact"]


def test_a_vertical_throw():
    ds = conic(radius=7000, speed=2, flight_path_angle=90, elapsed=100)
    assert ds.h == 0 and ds.final_flight_path_angle == 90
    assert ds.final_radius == pytest.approx(
        oracles.propagate(MU, [7000, 0, 0], [2, 0, 0], 100)[0][0], rel=1e-13
    )


def test_curtis_example_8_6_at_venus():
    ds = ts.flyby(body="venus", v_inf=np.hypot(37.51 - 35.02, 2.782), altitude=300)
    assert rounds_to(ds.turn_angle, "103.6")
    assert ds.flyby_dv == pytest.approx(np.hypot(37.51 - 31.73, 2.782 - 1.766), abs=0.01)


@pytest.mark.parametrize("size", SIZES)
def test_any_one_size_gives_the_other_four(size):
    v_inf, radius = np.geomspace(0.5, 300, 30), 7000
    e = 1 + radius * v_inf**2 / MU
    known = [
        radius - EARTH["radius"],
        radius,
        e,
        2 * np.degrees(np.arcsin(1 / e)),
        MU / v_inf**2 * np.sqrt(e**2 - 1),
    ]
    ds = ts.flyby(body=EARTH, v_inf=v_inf, **{size: known[SIZES.index(size)]})
    for name, expected in zip(SIZES, known, strict=True):
        np.testing.assert_allclose(ds[name], expected, rtol=1e-11)


def test_flyby_edge_cases():
    zone = ts.flyby(
        c3=[9, 9, 0], periapsis_radius=7000, zone_radius=[6900, 7000, 14000], body=EARTH
    )
    barker = np.sqrt(14000**3 / MU) * (1 / 2 + 1 / 6)
    np.testing.assert_allclose(zone.time_in_zone, [0, 0, 2 * barker], rtol=1e-14)
    assert list(status_of(ts.flyby(c3=[0, 9], turn_angle=170))) == ["periapsis_undefined", "impact"]
