"""Transfers between a planet's moons, checked against Kepler's equation and SPICE."""

import numpy as np
import pytest
import spiceypy as spice
from oracles import direction, norm, propagate, unit
from support import cli, status_of, vector, vectors, write

import tradespace as ts

MU, EPOCH = 126686531.9003704, 31 * 365.25 * 86400
ELEMENTS = {  # a, e, i, node, peri and M
    "europa": (671100, 0.0094, 0.466, 219.106, 88.970, 171.016),
    "ganymede": (1070400, 0.0013, 0.177, 63.552, 192.417, 317.540),
}
DATE = "2031-01-01T06:00"
POLE = direction(268.0572, 64.49581)  # at J2000, to the digits of pck00011.tpc's terms
AXES = np.array([node := unit(np.cross([0, 0, 1], POLE)), np.cross(POLE, node), POLE])


def moon(name):
    keys = "a", "e", "i", "node", "peri", "M"
    return {"name": name, "epoch": DATE, **dict(zip(keys, ELEMENTS[name], strict=True))}


def state_of(name, days):
    a, e, *angles = ELEMENTS[name]
    equatorial = spice.conics([a * (1 - e), e, *np.radians(angles), 0.0, MU], days * 86400)
    return (equatorial.reshape(2, 3) @ AXES).ravel()


def transfer(origin, target, **more):
    outputs = [
        "c3",
        "arrival_v_inf",
        "departure_dv",
        "arrival_dv",
        *vectors("departure_r", "departure_v"),
    ]
    ends = {"origin": origin, "target": target, "departure": "2031-01-02T06:00"}
    return ts.porkchop(body="jupiter", **ends, time_of_flight=2.5, outputs=outputs, **more)


@pytest.fixture
def kernel():
    handle, days = spice.spkopn("moons.bsp", "moons", 0), np.linspace(-1, 9, 400)
    for naif, name in ((502, "europa"), (503, "ganymede")):
        states, times = [state_of(name, day) for day in days], EPOCH + days * 86400
        spice.spkw13(handle, naif, 599, "J2000", *times[[0, -1]], name, 7, len(days), states, times)
    spice.spkcls(handle)
    return "moons.bsp"


def test_a_transfer_from_elements_is_prograde_and_has_the_moons_gravity():
    ds = transfer(moon("ganymede"), moon("europa"), arrival_altitude=100)
    r, v = vector(ds, "departure_r"), vector(ds, "departure_v")
    start, end = state_of("ganymede", 1), state_of("europa", 3.5)
    last_r, last_v = (np.array(each, float).ravel() for each in propagate(MU, r, v, 2.5 * 86400))
    assert norm(r - start[:3]) < 0.5 and norm(last_r - end[:3]) < 0.5 and np.cross(r, v) @ POLE > 0
    assert ds.c3 == pytest.approx(norm(v - start[3:]) ** 2, rel=1e-5)
    well = 3202.712099607295 / (1562.6 + 100)
    burn = np.sqrt(norm(last_v - end[3:]) ** 2 + 2 * well) - np.sqrt(well)
    assert ds.arrival_dv == pytest.approx(burn, rel=1e-5)


def test_an_spk_places_moons_whether_given_as_a_file_or_as_the_ephemeris(kernel):
    expected = transfer(moon("ganymede"), moon("europa"))
    from_files = transfer({"name": "ganymede", "file": kernel}, {"id": 502, "file": kernel})
    for ds in (from_files, transfer("ganymede", "Europa", ephemeris=kernel)):
        for name in ("departure_dv", "arrival_dv"):
            assert ds[name] == pytest.approx(expected[name].item(), rel=1e-5)
    legs = [{"resonance": "2:1", "v_inf": 3, "crank": 10}]
    start = {"origin": {"name": "europa", "file": kernel}, "departure": DATE}
    back = ts.tour(body="jupiter", **start, legs=legs, outputs=["period_1"])
    assert back.period_1 == pytest.approx(2 * 3.551181, abs=1e-5)
    with pytest.raises(ts.StudyError, match="no one body 'io'"):
        transfer({"name": "io", "file": kernel}, moon("europa"))


@pytest.mark.parametrize(
    ("origin", "words"),
    [
        ("ganymede", r"jup365\.bsp"),
        ("titan", "no built-in moon of jupiter"),
        ("earth", "remove `body`"),
        (moon("ganymede") | {"a": 0.007}, "bare length is in km"),
        (moon("ganymede") | {"a": "5 au"}, "no orbit about it"),
    ],
)
def test_a_body_that_is_not_a_moon_of_the_planet_is_rejected(origin, words):
    with pytest.raises(ts.StudyError, match=words):
        transfer(origin, moon("europa"))


def test_a_sequence_search_uses_the_planets_defaults_and_its_best_tour_can_be_exported():
    study = {
        "model": "tour",
        "body": "jupiter",
        "inputs": {"origin": moon("ganymede"), "target": moon("europa"), "departure": DATE},
        "sequences": {"via": [moon("europa")], "max_flybys": 1, "max_resonance": 0},
        "constraints": {"time_of_flight": {"max": 9}},
        "reduce": {"minimize": "total_dv", "over": "legs"},
    }
    assert cli("run", write(study), "-o", "out").code == 0
    leg = {"to": moon("europa"), "time_of_flight": {"start": 0.1, "stop": 9, "step": 0.1}}
    leg |= {"revolutions": [0, 1], "branch": ["low", "high"]}
    start = {"origin": moon("ganymede"), "departure": DATE}
    assert ts.load("out").arrival_v_inf.min() > 1e-3
    for count, searched in enumerate(ts.load("out").total_dv.values, 1):
        explicit = {"inputs": start, "legs": [leg] * count, "sequences": None, "reduce": None}
        grid = ts.run(study | explicit)
        assert searched == pytest.approx(grid.total_dv.where(grid.feasible).min().item(), abs=1e-9)
    again = ts.run(write(cli("study", "out", "--best").out))
    assert again.total_dv == pytest.approx(ts.load("out").total_dv.min().item(), abs=1e-8)
    rows = ts.trajectory("out")
    assert rows.attrs["center"] == "jupiter"
    assert norm(rows[["r_x", "r_y", "r_z"]].to_numpy()[0] - state_of("ganymede", 0)[:3]) < 0.5


def test_a_leg_that_never_leaves_its_moon_is_no_transfer():
    start = {"origin": moon("europa"), "departure": DATE}
    legs = [{"to": moon("europa"), "time_of_flight": 2.5}]
    legs += [{"to": moon("ganymede"), "time_of_flight": 3}]
    assert status_of(ts.tour(body="jupiter", **start, legs=legs)) == "no_transfer"


def test_a_deep_space_burn_fits_a_leg_of_days():
    ends = {"origin": moon("ganymede"), "target": moon("europa"), "departure": DATE}
    days = np.arange(2.0, 6.0, 0.25)
    plain, broken = (
        ts.porkchop(body="jupiter", **ends, time_of_flight=days, deep_space_burns=n) for n in (0, 1)
    )
    assert (broken.total_dv <= plain.total_dv + 1e-9).all()
    assert (plain.total_dv - broken.total_dv).max() > 0.1
    coast = (broken.dsm_date - np.datetime64(DATE)) / np.timedelta64(1, "D")
    assert coast.min() >= 0.2 - 1e-9 and (days - coast).min() >= 0.2 - 1e-9
