"""A porkchop's departure and arrival: elliptical orbits, J2, three burns, engines and flybys."""

import numpy as np
import pytest
from support import angle_difference, cli, status_of

import tradespace as ts

DATES = np.datetime64("2026-10-20") + np.arange(0, 40, 5)
TRIP = {"origin": "earth", "target": "mars", "departure": DATES, "time_of_flight": 300}
GTO = {"altitude": 250, "apoapsis_altitude": 35786, "inclination": 27}
ROCK = {"e": 0.2, "a": 1.4, "i": 3.1, "node": 10.1, "peri": 5.1, "tp": 2461300.51234}


def departure_asymptote(ds):
    return {name: ds[name].values for name in ("c3", "rla", "dla")}


def arrival_asymptote(ds):
    names = {"v_inf": "v_inf", "rla": "right_ascension", "dla": "declination"}
    return {n: ds[f"arrival_{output}"].values for n, output in names.items()} | {"leg": "arrival"}


@pytest.mark.parametrize(("floor", "expected"), [(None, 2.912373407), (300, 2.911286932)])
def test_an_elliptical_capture_is_the_best_single_burn(floor, expected):
    """The expected values are from a direct search. A burn at periapsis would cost 6.497 km/s."""
    ds = ts.porkchop(
        origin="earth",
        target="venus",
        departure="2031-05-24",
        time_of_flight=154,
        arrival_altitude=500,
        arrival_apoapsis_altitude=60000,
        arrival_inclination=0,
        arrival_safe_altitude=floor,
    )
    assert float(ds.arrival_dv) == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize(
    ("body", "orbit", "rates", "digits"),
    [
        # Curtis, Orbital Mechanics for Engineering Students, example 4.8
        ((398600.0, 6378.0, 0.00108263, 6378.0), (280, 400, 51.43), (-5.181, 3.920), 5e-4),
        # These rates are from the formula, for a J2 whose reference radius is not the body's.
        (
            (37931206.2, 60268.0, 0.016291, 60330.0),
            (2e4, 4e5, 116),
            (0.45276535, -0.02021966),
            1e-8,
        ),
        ((), (280, 400, 51.43), (-5.181, 3.920), 1e-3),
    ],
)
def test_j2_precesses_the_parking_orbit_forwards_and_backwards_in_time(body, orbit, rates, digits):
    body = dict(zip(("mu", "radius", "j2", "j2_radius"), body, strict=False))
    body["name"] = "saturn" if body.get("mu", 0) > 1e6 else "earth"
    orbit = dict(zip(GTO, orbit, strict=True))
    ds = ts.porkchop(
        **TRIP | {"origin": body}, **orbit, raan=10, argp=350, orbit_epoch="2026-11-01"
    )
    days = (DATES - np.datetime64("2026-11-01")).astype(float)
    for name, start, rate in zip(("raan", "argp"), (10, 350), rates, strict=True):
        assert np.all(
            angle_difference(ds[f"departure_{name}"], start + rate * days) < digits * abs(days)
        )
    angles = {"raan": ds.departure_raan.values, "argp": ds.departure_argp.values}
    size = {n: v for n, v in body.items() if not n.startswith("j2")}
    expected = ts.orbit_burn(**departure_asymptote(ds), **orbit, **angles, body=size)
    np.testing.assert_allclose(ds.departure_dv, expected.dv, rtol=1e-12)


def test_three_burns_and_gravity_losses_count_in_total_dv_and_delivered_mass():
    far, engine = 1e5, {"thrust_to_weight": 0.3, "specific_impulse": 320}
    capture = {"altitude": 300, "apoapsis_altitude": 20000, "inclination": 15}
    ds = ts.porkchop(
        **TRIP,
        inclination=17,
        departure_burns=3,
        transfer_apoapsis_altitude=far,
        thrust_to_weight=0.3,
        departure_specific_impulse=320,
        specific_impulse=320,
        **{f"arrival_{name}": value for name, value in capture.items()},
        arrival_burns=3,
        arrival_transfer_apoapsis_altitude=far,
        arrival_thrust_to_weight=0.3,
        vehicle={"table": [[0, 5000], [100, 0]]},
    )
    three = {"burns": 3, "transfer_apoapsis_altitude": far, **engine}
    out = ts.orbit_burn(**departure_asymptote(ds), altitude=185, inclination=17, **three)
    into = ts.orbit_burn(**arrival_asymptote(ds), **capture, **three, body="mars")
    assert ds.feasible.all()
    np.testing.assert_allclose(ds.total_dv, out.finite_dv + into.finite_dv, rtol=1e-10)
    mass = (5000 - 50 * ds.c3) * np.exp(-into.finite_dv / (9.80665e-3 * 320))
    np.testing.assert_allclose(ds.delivered_mass, mass, rtol=1e-10)


def test_a_declination_keeps_the_burn_at_periapsis_unless_burns_are_given():
    orbit = {
        "altitude": 300,
        "apoapsis_altitude": 3e4,
        "inclination": 75,
        "periapsis_declination": 9,
    }
    capture = {f"arrival_{name}": value for name, value in orbit.items()}
    for burns, model in ((None, ts.periapsis_burn), (1, ts.orbit_burn)):
        ds = ts.porkchop(**TRIP, **capture, arrival_burns=burns)
        expected = model(**arrival_asymptote(ds), **orbit, body="mars").dv
        np.testing.assert_allclose(ds.arrival_dv, expected, rtol=1e-9)


def test_without_capture_there_is_no_arrival_dv_and_no_orbit_status():
    modes = np.array(["capture", "flyby", "entry"])[:, None]
    ds = ts.porkchop(**TRIP, arrival_mode=modes, arrival_periapsis_declination=-89)
    assert [set(row) for row in status_of(ds)] == [{"declination_off_lpip"}, {"ok"}, {"ok"}]
    assert not ds.arrival_dv[1:].any() and np.array_equal(ds.total_dv[1:], ds.departure_dv[1:])


def test_a_body_with_no_gravity_has_no_gravity_loss():
    plain = ts.porkchop(**TRIP | {"target": ROCK})
    ds = ts.porkchop(**TRIP | {"target": ROCK}, arrival_thrust_to_weight=0.01, specific_impulse=300)
    assert ds.feasible.all() and np.array_equal(ds.arrival_dv, plain.arrival_dv)


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ({"raan": 5}, "raan needs inclination"),
        ({"inclination": 5, "orbit_epoch": "2026-01-01"}, "needs raan or argp"),
        ({"origin": "pluto", **GTO, "raan": 5, "orbit_epoch": "2026-01-01"}, "J2 of pluto"),
        ({"origin": {"name": "earth", "j2": 1082.63}}, "no planet's J2"),
        ({"origin": {"name": "earth", "j2_radius": 6378137}}, "Check its unit"),
        ({"thrust_to_weight": 1, "specific_impulse": 300}, "departure_specific_impulse"),
        ({"arrival_thrust_to_weight": 1}, "needs specific_impulse"),
        ({"arrival_burns": 1, "arrival_periapsis_declination": 5}, "needs arrival_inclination"),
        ({"target": ROCK, "arrival_transfer_apoapsis_altitude": 1e4}, "no gravity"),
    ],
)
def test_invalid_inputs_are_rejected(more, words):
    with pytest.raises(ts.StudyError, match=words):
        ts.porkchop(**TRIP | more)


def test_an_unused_j2_is_noted(caplog):
    ts.porkchop(**TRIP | {"target": {"name": "mars", "j2": 0.002, "j2_radius": 3400}})
    assert "j2_radius of mars change nothing" in caplog.text


def test_the_picture_is_of_the_parking_ellipse(tmp_path):
    inputs = TRIP | GTO | {"departure": "2026-10-31", "raan": 0, "argp": 180}
    picture = tmp_path / "burn.png"
    ran = cli("case", "porkchop", *(f"{n}={v}" for n, v in inputs.items()), "--plot", picture)
    assert ran.code == 0 and picture.stat().st_size > 10_000
