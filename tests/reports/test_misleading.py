"""Notes on orbits, rings, burns and statistics, with each size checked by another method."""

import re
from pathlib import Path

import numpy as np
import pytest
from matplotlib.text import Text
from oracles import direction, norm, on_ellipse, safe_dvs, unit
from support import CAPTURE, LUNAR, PAPER, cli, vector, vectors, write

import tradespace as ts

MARS = {"origin": "earth", "target": "mars", "departure": "2026-10-31", "time_of_flight": 301}
SATURN = MARS | {"target": "saturn", "departure": "2030-04-01", "time_of_flight": 2200}
MU_MARS, MU_SATURN = 42828.37362069909, 37931206.23436167


def numbers_in(pattern, text):
    return [float(each.replace(",", "")) for each in re.search(pattern, text).groups()]


def moon(name, a, **more):
    elements = {"a": a, "e": 0.001, "i": 0.1, "node": 0, "peri": 0, "M": a % 360}
    return {"name": name, "epoch": "2032-06-01"} | elements | more


def test_statistics_say_what_share_they_exclude_on_the_review_page_too(caplog):
    inputs = PAPER | {"ignition_delay": {"normal": [0, 60]}}
    study = {"model": "injection", "inputs": inputs, "samples": 4000}
    failed = (ts.run(study).dv_penalty > 0.02).mean().item()
    study |= {"summarize": {"statistics": ["p99"]}}
    ts.run(study)
    assert "exclude" not in caplog.text
    ts.run(study | {"constraints": {"dv_penalty": {"max": "20 m/s"}}}, "out")
    said = f"exclude the {100 * failed:.0f}% of samples"
    assert said in caplog.text and said in ts.report("out").read_text("utf-8")


@pytest.mark.parametrize(
    ("model", "inputs", "keys", "sphere"),
    [
        ("porkchop", LUNAR["inputs"] | {"arrival_apoapsis_altitude": 5e5}, {}, 66_183),
        ("porkchop", MARS | {"apoapsis_altitude": [1e3, 1e6]}, {}, 924_647),
        ("orbit_burn", PAPER | {"apoapsis_altitude": 6e5}, {"body": ["earth", "mars"]}, 577_227),
        (
            "porkchop",
            {"origin": moon("deimos", 23_463), "target": moon("phobos", 9_376)}
            | {"departure": "2032-06-01", "time_of_flight": 0.3, "departure_mode": "v_inf"},
            {"body": "mars"},
            9_376 * (7.0875e-4 / MU_MARS) ** 0.4,
        ),
        (
            "tour",
            {"origin": "earth", "departure": "2026-10-31", "to_1": "mars", "to_2": "earth"}
            | {"time_of_flight_1": 300, "time_of_flight_2": 330}
            | {"stay_1": 340, "apoapsis_altitude_1": 7e5},
            {},
            577_227,
        ),
    ],
)
def test_an_orbit_beyond_the_sphere_of_influence_is_noted(model, inputs, keys, sphere, caplog):
    assert cli("check", write({"model": model, "inputs": inputs, **keys})).code == 0
    assert caplog.text.count("sphere of influence") == 1
    assert numbers_in(r"sphere of influence of (\S+) km", caplog.text) == pytest.approx(
        [sphere], 2e-3
    )


def test_an_unused_capture_orbit_gets_no_note(caplog):
    ts.porkchop(**MARS, arrival_mode="flyby", arrival_altitude=1e6)
    assert "sphere of influence" not in caplog.text


@pytest.mark.parametrize(
    ("tilt", "motion", "tilted", "against"),
    [
        (0.1, "prograde", 0, 0),
        (98, "prograde", 1, 1),
        (20, "prograde", 1, 0),
        (1, "retrograde", 0, 2),
    ],
)
def test_a_highly_inclined_or_counter_rotating_moon_is_noted(tilt, motion, tilted, against, caplog):
    ends = {"origin": moon("ariel", 190_929), "target": moon("titania", 436_298, i=tilt)}
    ts.porkchop(**ends, body="uranus", departure="2032-06-02", time_of_flight=2.7, motion=motion)
    assert caplog.text.count(f"lies {tilt:.1f}° from uranus's equator") == tilted
    assert caplog.text.count("so their speeds add") == against


def nodes_by_sampling(r, v):
    """The radius of each equator crossing on a conic, before this state or on a closed orbit."""
    h = np.cross(r, v)
    e = np.cross(v, h) / MU_SATURN - unit(r)
    angles = np.radians(np.linspace(-360 if norm(e) < 1 else -179, 0, 400_001))[:, None]
    up = np.cos(angles) * unit(r) + np.sin(angles) * unit(np.cross(h, r))
    radii = h @ h / MU_SATURN / (1 + up @ e)
    return radii[:-1][np.diff(np.sign(up[:, 2])) != 0]


@pytest.mark.parametrize("inclination", [30, 60, 85])
def test_a_capture_at_saturn_names_where_it_crosses_the_rings(inclination, caplog):
    orbit = {"altitude": 20_000, "apoapsis_altitude": 9e6, "inclination": inclination}
    trip = ts.porkchop(**SATURN, **{f"arrival_{name}": value for name, value in orbit.items()})
    noted = re.search(r"within the rings, (.*?) km from the centre", caplog.text)[1]
    noted = [float(each.replace(",", "")) for each in noted.split(" or ")]
    aim = {"v_inf": "v_inf", "rla": "right_ascension", "dla": "declination"}
    aim = {name: trip[f"arrival_{output}"].item() for name, output in aim.items()}
    caplog.clear()
    burn = ts.orbit_burn(
        **aim, **orbit, body="saturn", leg="arrival", outputs=["dv", *vectors("r", "v", "v_park")]
    )
    found = np.hstack(
        [nodes_by_sampling(vector(burn, "r"), vector(burn, v)) for v in ("v", "v_park")]
    )
    inside = found[(found > 66_900) & (found < 140_220)]
    assert inside.size and all(np.abs(np.subtract(noted, each)).min() < 5 for each in inside)
    assert numbers_in(r"within the rings, (\S+) ", caplog.text) == pytest.approx(
        [inside.min()], abs=5
    )


def test_a_capture_in_an_unknown_plane_may_cross_the_rings_and_a_high_one_cannot(caplog):
    ts.porkchop(**SATURN, arrival_altitude=80_000)
    assert "rings" not in caplog.text
    ts.porkchop(**SATURN, arrival_altitude=20_000)  # a circle within the rings
    assert "may cross the ring plane within the rings: 100% of B-plane angles do" in caplog.text


def test_a_long_lunar_flight_is_compared_with_a_low_energy_capture(caplog):
    inputs = {
        "origin": "earth",
        "target": "moon",
        "departure": "2027-09-01",
        "arrival_altitude": 100,
    }
    ts.porkchop(**inputs, time_of_flight=5)
    assert "low-energy" not in caplog.text
    ds, circular = ts.porkchop(**inputs, time_of_flight=134), np.sqrt(4902.8 / 1837.4)
    expected = [1e3 * (np.sqrt(2) - 1) * circular, 1e3 * ds.arrival_dv.item()]
    said = numbers_in(r"about (\S+) m/s for this orbit, against (\S+) m/s", caplog.text)
    assert said == pytest.approx(expected, abs=0.51)


def test_a_stays_departure_cost_is_noted_for_the_orbits_that_its_arrival_can_enter(caplog):
    red = {"name": "mars", "j2": 0}
    stay = {"to": red, "time_of_flight": 301, "stay": 340, "altitude": 400}
    legs = [stay | {"apoapsis_altitude": 33_800}, {"to": "earth", "time_of_flight": 330}]
    ts.tour(origin="earth", departure="2026-10-31", legs=legs)
    (least,) = numbers_in(r"at least (\S+) m/s", caplog.text)
    there = ts.porkchop(**MARS)
    back = ts.porkchop(origin="mars", target="earth", departure="2028-08-02", time_of_flight=330)
    aim = {"rla": there.arrival_right_ascension.item(), "dla": there.arrival_declination.item()}
    planes = ts.hyperbola(
        **aim,
        v_inf=there.arrival_v_inf.item(),
        altitude=400,
        body="mars",
        leg="arrival",
        b_plane_angle=np.arange(0.0, 360, 2),
        outputs=["inclination", "raan", "argp"],
    )
    s, low, high = direction(back.rla.item(), back.dla.item()), 3796.19, 37_196.19

    def from_orbit(*angles):
        def cost(anomaly):
            r, v = on_ellipse(MU_MARS, low, high, *angles, np.asarray(anomaly))
            return safe_dvs(MU_MARS, back.c3.item(), s, r, v, low).min(axis=0)

        return cost(np.arange(0.0, 360, 0.1)).min()

    costs = map(from_orbit, planes.inclination.values, planes.raan.values, planes.argp.values)
    assert least == pytest.approx(1e3 * min(costs), abs=3)


@pytest.mark.parametrize("target", ["mars", "rock"])
def test_a_rendezvous_has_its_burn_time_and_a_note_if_that_is_long(target, caplog):
    rock = {"name": "rock", "a": 1.4, "e": 0.2, "i": 3, "node": 1, "peri": 5, "tp": "2027-03-01"}
    inputs = MARS | ({"arrival_mode": "rendezvous"} if target == "mars" else {"target": rock})
    inputs |= {"initial_mass": 4000, "specific_impulse": 320, "arrival_thrust": 0.1}
    study = {"model": "porkchop", "inputs": inputs, "outputs": ["arrival_dv", "arrival_burn_time"]}
    ds = ts.run(study | {"budget": [{"name": "match", "dv": "arrival_dv"}]})
    exhaust = 320 * 9.80665
    seconds = 4000 * -np.expm1(-1e3 * ds.arrival_dv.item() / exhaust) * exhaust / 0.1
    assert ds.arrival_burn_time == pytest.approx(seconds) and "arrival_thrust" not in caplog.text
    said = numbers_in(r"needs (\S+) days for it, in a flight of (\S+) days", caplog.text)
    assert said == pytest.approx([seconds / 86400, 301], abs=0.51)


def test_a_derived_output_is_marked_and_advised_only_if_it_declares_its_best(caplog):
    dates = {"departure": {"start": "2026-10-01", "stop": "2026-12-01", "step": 5}}
    dates |= {"time_of_flight": {"start": 280, "stop": 330, "step": 5}}
    stage = {"expression": "1040 * (exp(arrival_dv / (320 * g0)) - 1)", "units": "kg"}
    for best in (None, "least", "greatest"):
        caplog.clear()
        derived = {"ratio": "arrival_dv / 3", "stage": stage | ({"best": best} if best else {})}
        study = {"model": "porkchop", "inputs": MARS | CAPTURE | dates, "derived": derived}
        ts.run(study, str(best))
        ds = ts.load(str(best))
        drawn = ts.plots.porkchop(ds, color="stage").figure.findobj(Text)
        labels = " ".join(text.get_text() for text in drawn)
        assert "ratio" not in caplog.text
        if best is None:
            assert "best" not in labels and "reduce" not in caplog.text
            continue
        value = (ds.stage.min() if best == "least" else ds.stage.max()).item()
        assert f"{value:.4g} kg" in labels
        assert f"{'minimize' if best == 'least' else 'maximize'}: stage" in caplog.text
        assert f"best: {best}" in cli("study", best).out
        assert f"is best when {best}" in ts.report(best).read_text("utf-8")


def test_an_oem_states_a_replaced_gm_a_barycentre_and_a_name_in_another_script():
    jupiter = {"name": "jupiter", "mu": 1.25e8}
    trip = MARS | {"target": jupiter, "departure": "2029-01-01", "time_of_flight": 900}
    ts.trajectory(ts.porkchop(**trip, arrival_altitude=4000), "a.oem", dynamics="integrated")
    text = Path("a.oem").read_text()
    assert "Jupiter has the study's GM, 125000000.0" in text and "Earth has the study" not in text
    assert "CENTER_NAME = JUPITER BARYCENTER" in text and "CENTER_NAME = EARTH\n" in text
    rock = {"a": 1.4, "e": 0.2, "i": 3, "node": 1, "peri": 5, "tp": "2027-03-01"}
    for name, label in (("竜宮", "U+7ADC U+5BAE"), ("Łódź ø", "LODZ O")):
        ts.trajectory(
            ts.porkchop(**MARS | {"target": rock | {"name": name}}), "b.opm", overwrite=True
        )
        assert f"OBJECT_NAME = EARTH TO {label}\n" in Path("b.opm").read_text()


def test_an_integrated_capture_at_saturn_is_checked_against_the_rings(caplog):
    orbit = {
        "arrival_altitude": 20_000,
        "arrival_apoapsis_altitude": 9e6,
        "arrival_inclination": 60,
    }
    ds = ts.porkchop(**SATURN, **orbit, dynamics="integrated", outputs=vectors("arrival_r"))
    assert ds.feasible
    conic = re.search(r"within the rings, (\S+) km from the centre", caplog.text)[1]
    caplog.clear()
    ts.porkchop(**SATURN, **orbit)
    either = re.search(r"within the rings, (.*?) km from the centre", caplog.text)[1].split(" or ")
    radius = float(conic.replace(",", ""))
    assert min(abs(float(each.replace(",", "")) - radius) for each in either) < 0.01 * radius
