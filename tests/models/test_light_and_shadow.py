"""The light at a landing site, against SPICE, and eclipses, against a scan of an exported path."""

import nbody
import numpy as np
import pytest
import spiceypy as spice
from support import CAPTURE, JUNO, cli, mars, write

import tradespace as ts
from tradespace.dynamics import events
from tradespace.dynamics.gravity import Gravity
from tradespace.dynamics.propagation import Arc, propagate

# The IAU's pole, prime meridian and periodic terms, as SPICE's kernel pool takes them.
_MOON_ANGLES = [
    125.045, -1935.5364525, 250.089, -3871.072905, 260.008, 475263.3328725, 176.625, 487269.629985,
    357.529, 35999.0509575, 311.589, 964468.49931, 134.963, 477198.869325, 276.617, 12006.300765,
    34.226, 63863.5132425, 15.134, -5806.6093575, 119.743, 131.84064, 239.961, 6003.1503825,
    25.053, 473327.79642,
]  # fmt: skip
POOL = {
    "BODY3_NUT_PREC_ANGLES": _MOON_ANGLES,
    "BODY301_POLE_RA": [269.9949, 0.0031, 0], "BODY301_POLE_DEC": [66.5392, 0.013, 0],
    "BODY301_PM": [38.3213, 13.17635815, -1.4e-12],
    "BODY301_NUT_PREC_RA": [-3.8787, -0.1204, 0.07, -0.0172, 0, 0.0072, 0, 0, 0, -0.0052, 0, 0,
                            0.0043],
    "BODY301_NUT_PREC_DEC": [1.5419, 0.0239, -0.0278, 0.0068, 0, -0.0029, 0.0009, 0, 0, 0.0008, 0,
                             0, -0.0009],
    "BODY301_NUT_PREC_PM": [3.561, 0.1208, -0.0642, 0.0158, 0.0252, -0.0066, -0.0047, -0.0046,
                            0.0028, 0.0052, 0.004, 0.0019, -0.0044],
    "BODY299_POLE_RA": [272.76, 0, 0], "BODY299_POLE_DEC": [67.16, 0, 0],
    "BODY299_PM": [160.2, -1.4813688, 0],
    "BODY399_POLE_RA": [0, -0.641, 0], "BODY399_POLE_DEC": [90, -0.557, 0],
    "BODY399_PM": [190.147, 360.9856235, 0],
    # Mars has the IAU's model of 2009 here, which agrees with ours to about 0.003°.
    "BODY499_POLE_RA": [317.68143, -0.1061, 0], "BODY499_POLE_DEC": [52.8865, -0.0609, 0],
    "BODY499_PM": [176.63, 350.89198226, 0],
}  # fmt: skip
RADII = {"sun": 695700.0, "earth": 6378.1366, "moon": 1737.4, "mars": 3396.19, "venus": 6051.8}
SITE = {"landing_latitude": -86, "landing_longitude": 3}


@pytest.mark.parametrize(
    ("origin", "target", "days", "tolerance"),
    [("earth", "moon", 4, 3e-4), ("earth", "venus", 150, 1e-5), ("earth", "mars", 250, 0.01),
     ("mars", "earth", 250, 1e-5)],
)  # fmt: skip
@pytest.mark.parametrize(("latitude", "longitude"), [(-86, 3), (18.4, 77.5), (45, -120)])
def test_the_light_agrees_with_spice(origin, target, days, tolerance, latitude, longitude):
    dates = {"start": "2028-01-01", "stop": "2028-12-31", "step": 33.3}
    site = {"landing_latitude": latitude, "landing_longitude": longitude, "landing_delay": 1.25}
    inputs = {"origin": origin, "target": target, "departure": dates, "time_of_flight": days}
    found = ts.run({"model": "porkchop", "inputs": inputs | site})
    up = spice.latrec(1.0, *np.radians([longitude, latitude]))
    assert ("earth_elevation" in found) == (target != "earth")
    for k, departure in enumerate(found.departure.values):
        epoch = nbody.seconds(departure) + (days + 1.25) * 86400
        places = {name: nbody.body_state(name, target, epoch)[:3] for name in ("sun", "earth")}
        for name, values in POOL.items():
            spice.pdpool(name, np.array(values, float))
        rotation = spice.pxform("J2000", f"IAU_{target}", epoch)
        for name in places.keys() - {target}:
            zenith = spice.vsep(rotation @ places[name] - RADII[target] * up, up)
            expected = 90 - np.degrees(zenith)
            assert found[f"{name}_elevation"][k].item() == pytest.approx(expected, abs=tolerance)
        noon = np.degrees(spice.reclat(rotation @ places["sun"])[1])
        hours = 12 + (longitude - noon) / 15 * (-1 if target == "venus" else 1)
        assert abs((found.local_solar_time[k].item() - hours + 12) % 24 - 12) < tolerance


def test_perseverance_landed_in_the_afternoon():
    # NASA gives 15:53 local mean solar time. True solar time was then about 38 minutes behind it.
    site = {"landing_latitude": 18.4447, "landing_longitude": 77.4508}
    cell = ts.run(mars(departure="2020-07-30", arrival="2021-02-18T20:45", **site))
    assert cell.local_solar_time.item() == pytest.approx(15 + 15 / 60, abs=0.05)


@pytest.mark.parametrize(
    ("inputs", "words"),
    [
        ({"landing_latitude": 3}, "needs landing_longitude"),
        ({"landing_delay": 3}, "needs landing_latitude"),
        (SITE | {"target": "mars_barycenter"}, "rotation of mars_barycenter is not known"),
    ],
)
def test_a_site_is_refused_by_name(inputs, words):
    reply = cli("check", write(mars(**inputs)))
    assert reply.code == 2 and words in reply.err


def scanned(cell, bodies, step):
    """The total and the longest time in shadow, from the discs' angles on every exported row."""
    frame = ts.trajectory(cell, step=step).drop_duplicates("epoch")
    epochs = np.array([nbody.seconds(date) for date in frame.epoch.values])
    centres = frame["center"] if "center" in frame else [frame.attrs["center"]] * len(frame)
    angles, lines = {}, {}
    for name in ("sun", *bodies):
        places = [nbody.body_state(name, c, t)[:3] for c, t in zip(centres, epochs, strict=True)]
        lines[name] = places - frame[["r_x", "r_y", "r_z"]].to_numpy()
        lines[name] /= (distance := np.linalg.norm(lines[name], axis=1))[:, None]
        angles[name] = np.arcsin(RADII[name] / distance)
    margin = np.min(
        [np.arccos((lines[n] * lines["sun"]).sum(1)) - angles[n] - angles["sun"] for n in bodies], 0
    )
    k = np.flatnonzero(np.diff(margin < 0))
    edges = epochs[k] + np.diff(epochs)[k] * margin[k] / (margin[k] - margin[k + 1])
    edges = [*epochs[:1][margin[:1] < 0], *edges, *epochs[-1:][margin[-1:] < 0]]
    lengths = np.diff(edges)[::2]
    return lengths.sum(), lengths.max(initial=0)


SHADOWS = ["shadow_time", "longest_shadow"]


@pytest.mark.parametrize(("origin", "target"), [("earth", "moon"), ("moon", "earth")])
def test_a_month_of_lunar_eclipses_agrees_with_a_scan(origin, target):
    dates = {"start": "2028-01-01", "stop": "2028-01-29", "step": 1}
    inputs = {"origin": origin, "target": target, "departure": dates, "time_of_flight": 3.5}
    inputs |= {"inclination": 40, "arrival_inclination": 150}
    found = ts.run({"model": "porkchop", "inputs": inputs, "outputs": SHADOWS})
    assert (
        found.feasible.all() and (found.shadow_time == 0).any() and found.shadow_time.max() > 3000
    )
    for k in np.argsort(found.shadow_time.values)[[0, 14, 20, 28]]:
        cell = found.isel(departure=k)
        expected = scanned(cell, ("earth", "moon"), "10 s")
        assert [cell[name].item() for name in SHADOWS] == pytest.approx(expected, abs=2.0)


def test_an_event_is_found_between_two_nodes():
    mu, periapsis, apoapsis = 398600.0, 7000.0, 42000.0
    axis = 0.5 * (periapsis + apoapsis)
    period, speed = 2 * np.pi * np.sqrt(axis**3 / mu), np.sqrt(mu * (2 / periapsis - 1 / axis))
    arc = Arc(0.0, 0.0, period, 0, 0, (periapsis, 0, 0), (0, speed, 0))
    # The orbit is beyond this radius for under ten seconds.
    beyond = events.distance(0, apoapsis - 1e-3, events.RISING)
    found = propagate(Gravity.of_one_body(mu), arc, events=[beyond])
    assert found.event == 0 and 0 < period / 2 - found.time < 5


def test_a_planetary_path_counts_the_shadow_at_each_end():
    inputs = CAPTURE | {"dynamics": "integrated", "inclination": 35, "arrival_inclination": 160}
    cell = ts.run(
        mars(departure="2026-11-01", arrival="2027-09-02", **inputs) | {"outputs": SHADOWS}
    )
    assert 0 < cell.longest_shadow <= cell.shadow_time < 7200


def test_junos_flyby_is_in_shadow_and_a_constraint_only_checks_it(caplog):
    # NASA reported 19 to 20 minutes in Earth's shadow during the flyby of 2013.
    study = JUNO | {"inputs": JUNO["inputs"] | {"dynamics": "integrated"}, "outputs": SHADOWS}
    cell = ts.run(study | {"constraints": {"shadow_time": {"max": "1 d"}}})
    assert cell.feasible and cell.longest_shadow.item() == pytest.approx(19.5 * 60, rel=0.25)
    assert "does not steer" in caplog.text
