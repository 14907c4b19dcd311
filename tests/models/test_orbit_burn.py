"""The `orbit_burn` model with one burn or three, checked against direct Cartesian searches."""

import itertools

import numpy as np
import oracles
import pytest
from support import EARTH, MU, RADIUS, angle_difference, status_of, vector, vectors

import tradespace as ts

ANGLES = ("raan", "argp", "true_anomaly")
STATE = ["dv", "dv_penalty", "min_altitude", *ANGLES, *vectors("r", "v_park", "v")]
GTO = {"altitude": 250, "apoapsis_altitude": 35785.863, "inclination": 27}
ONE_SOL = {"altitude": 250, "apoapsis_altitude": 33812.9884, "leg": "arrival"}
MARS = {"mu": 42828.3736207, "radius": 3396.19}


def random_cells(count, seed):
    """Return random cases that include the hard ones.

    About a third are highly eccentric, and some are equatorial, polar, parabolic or nearly
    coplanar.
    """
    random = np.random.default_rng(seed)

    def mix(usual, share, rare):
        return np.where(random.random(count) < share, rare, usual)

    def between(low, high):
        return random.uniform(low, high, count)

    e, altitude = mix(between(0, 0.97), 0.3, 1 - 10 ** between(-3, -1)), between(200, 2000)
    return {
        "c3": mix(10 ** between(-1, 2.3), 0.05, 0),
        "rla": between(0, 360),
        "dla": mix(between(-90, 90), 0.2, between(-1, 1)),
        "leg": random.choice(["departure", "arrival"], count),
        "altitude": altitude,
        "apoapsis_altitude": (RADIUS + altitude) * (1 + e) / (1 - e) - RADIUS,
        "inclination": mix(between(0, 180), 0.3, random.choice([0, 90, 180], count)),
        "safe_altitude": altitude * mix(between(0, 1), 0.5, 1),
        **{name: between(0, 360) for name in ANGLES},
    }


def direct_search(cell, free, points):
    radii = RADIUS + cell["altitude"], RADIUS + cell["apoapsis_altitude"]
    sense = -1 if cell["leg"] == "arrival" else 1
    s = sense * oracles.direction(cell["rla"], cell["dla"])

    def dvs(*values):
        angles = cell | dict(zip(free, values, strict=True))
        r, v = oracles.on_ellipse(MU, *radii, cell["inclination"], *(angles[n] for n in ANGLES))
        return oracles.safe_dvs(MU, cell["c3"], s, r, sense * v, RADIUS + cell["safe_altitude"])

    return oracles.min_over_angles(dvs, len(free), points) if free else dvs().min()


def assert_valid_states(cells, ds):
    """Check that the burn is on the orbit, and reaches the asymptote above the safe altitude."""
    ok, given = ds.feasible.values, cells | {n: ds[n].values for n in ANGLES if n in ds}
    given = {name: values[ok] for name, values in given.items()}
    r, v_park, v = (vector(ds, name)[ok] for name in ("r", "v_park", "v"))
    radii = (RADIUS + given[name][:, None] for name in ("altitude", "apoapsis_altitude"))
    on_orbit = oracles.on_ellipse(MU, *radii, given["inclination"], *(given[n] for n in ANGLES))
    assert np.all(oracles.norm(r - on_orbit[0]) < 1e-10 * oracles.norm(r))
    np.testing.assert_allclose(v_park, on_orbit[1], atol=1e-10)
    np.testing.assert_allclose(oracles.norm(v - v_park), ds.dv[ok], rtol=1e-9)
    energy = oracles.norm(v) ** 2 - 2 * MU / oracles.norm(r)
    np.testing.assert_allclose(energy, given["c3"], atol=1e-9)
    arrival = given["leg"] == "arrival"
    asymptote = oracles.asymptote(MU, r, v, given["c3"], arrival)
    np.testing.assert_allclose(asymptote, oracles.direction(given["rla"], given["dla"]), atol=1e-8)
    lowest = oracles.lowest_radius(MU, r, np.where(arrival[:, None], -v, v)) - RADIUS
    np.testing.assert_allclose(ds.min_altitude[ok], np.fmin(lowest, given["altitude"]), atol=1e-4)
    assert np.all(ds.min_altitude[ok] >= given["safe_altitude"])


@pytest.mark.parametrize(
    "free", [c for n in range(4) for c in itertools.combinations(ANGLES, n)], ids="+".join
)
def test_the_burn_is_valid_and_no_direct_search_beats_it(free):
    cells = {n: v for n, v in random_cells(2000, len(free)).items() if n not in free}
    ds = ts.orbit_burn(**cells, body=EARTH, outputs=[n for n in STATE if n not in cells])
    assert_valid_states(cells, ds)
    allowed = {"ok"} if "true_anomaly" in free else {"ok", "below_safe_altitude"}
    assert set(status_of(ds)) <= allowed
    count, points = [(300, 0), (100, 3600), (25, 180), (6, 40)][len(free)]
    ours = np.where(ds.feasible, ds.dv, np.inf)[:count]
    searched = [
        direct_search({n: v[k] for n, v in cells.items()}, free, points) for k in range(count)
    ]
    assert np.all(ours <= np.multiply(searched, 1 + 1e-6))
    assert np.isclose(ours, searched, rtol=1e-3).mean() > 0.6  # The search is a meaningful check.


@pytest.mark.parametrize("name", ANGLES)
def test_optimising_an_angle_is_never_worse_than_sweeping_it(name):
    cells = {n: v[:, None] for n, v in random_cells(3000, 7).items() if n not in (name, ANGLES[2])}
    chosen = ts.orbit_burn(**cells, outputs=["dv"]).dv.values[:, 0]
    swept = ts.orbit_burn(**cells, **{name: np.arange(0.1, 360, 1.5)}, outputs=["dv"])
    assert np.all(chosen <= np.where(swept.feasible, swept.dv, np.inf).min(axis=1) * (1 + 1e-7))


# Each case is a kind of minimum that a plain scan misses.
@pytest.mark.parametrize(
    "values",
    [
        (190.594, 213.52, -4.75, "arrival", 336, 150514, 34.55, 336, 176.06, 166),
        (39.007, 256.45, 48.31, "arrival", 470, 438593, 47.74, 336, 180.26, 192.23),
        (0, 325.211, -17.4305, "departure", 303.7, 6944.4, 13.4118, 262.5, 250.2378, 296.7865),
        (0.1356, 255.379, 0.0072, "departure", 506.4, 8533678, 0.0044, 506.4, 154.317, 110.995),
        (42.6856, 189.8576, -67.1212, "departure", 333.6, 30050, 21.1197, 222.7, None, 210.7637),
        (1.104, 147.6878, 25.4263, "departure", 934.47, 423106, 155.9223, 310.4, None, 254.5024),
    ],
    ids=["dearer root", "narrow arc", "parabola", "by apoapsis", "island", "hidden dip"],
)
def test_hard_cells(values):
    names = [name for name in random_cells(1, 0) if name != "true_anomaly"]
    cell = {name: value for name, value in zip(names, values, strict=True) if value is not None}
    free = [name for name in ANGLES if name not in cell]
    searched = direct_search(cell, free, 36000 if len(free) == 1 else 400)
    dv = float(ts.orbit_burn(**cell, body=EARTH).dv)
    assert searched * (1 - 1e-3 ** (3 - len(free))) <= dv <= searched * (1 + 1e-7)


def test_tangential_burns_match_tudat():
    """The case is from Tudat's unitTestEscapeAndCapture, after Wakker (2007)."""
    common = {"rla": 0, "dla": 10, "inclination": 30}
    escape = ts.orbit_burn(
        c3=8.670742578969618,
        altitude=200,
        apoapsis_altitude=1800,
        body={"mu": 398600.0, "radius": 6378.0},
        **common,
    )
    assert float(escape.dv) == pytest.approx(3.200217850665773, rel=1e-12)
    assert escape.dv_penalty == 0 and escape.true_anomaly == 0


@pytest.mark.parametrize("more", [{}, {"raan": 77.0}, {"apoapsis_altitude": 300}])
def test_on_a_circular_orbit_it_matches_injection(more):
    cells = {n: random_cells(500, 3)[n] for n in ("c3", "rla", "dla", "inclination")}
    cells["c3"] += 0.01
    ours = ts.orbit_burn(**cells, altitude=300, **more, outputs=["dv", *ANGLES[1:], "r_x", "v_z"])
    plane = {"raan": more["raan"]} if "raan" in more else {}
    theirs = ts.injection(**cells, altitude=300, **plane, outputs=["dv", "arglat", "r_x", "v_z"])
    for name in ("dv", "r_x", "v_z"):
        np.testing.assert_allclose(ours[name], theirs[name], rtol=1e-12, atol=1e-9)
    assert not ours.argp.any() and angle_difference(ours.true_anomaly, theirs.arglat).max() < 1e-9


def test_a_declination_takes_the_cheaper_of_its_two_arguments_of_periapsis():
    cells = {"c3": 9, "rla": 130, "dla": 20, "inclination": 110, "body": MARS, **ONE_SOL}
    declination = np.arange(-75, 76.0, 5)
    ds = ts.orbit_burn(**cells, periapsis_declination=declination)
    reached = np.abs(declination) <= 70
    assert list(status_of(ds) == "declination_above_inclination") == list(~reached)
    sine = np.sin(np.radians(declination[reached])) / np.sin(np.radians(110))
    argp = np.degrees(np.arcsin(sine.clip(-1, 1)))
    both = ts.orbit_burn(**cells, argp=np.array([argp, 180 - argp])).dv.values
    np.testing.assert_allclose(ds.dv[reached], both.min(axis=0), rtol=1e-7)
    at_periapsis = ts.periapsis_burn(**cells, periapsis_declination=declination).dv
    held = ts.orbit_burn(**cells, periapsis_declination=declination, burn_point="periapsis")
    np.testing.assert_allclose(held.dv, at_periapsis, rtol=1e-12)
    assert not np.any(ds.dv > at_periapsis + 1e-12) and np.any(ds.dv < at_periapsis - 0.1)


def test_on_the_equator_a_declination_leaves_the_apse_line_free():
    cells = {"c3": 12, "rla": 40, "dla": 20, **GTO, "inclination": 0, "raan": 0}
    assert ts.orbit_burn(**cells, periapsis_declination=0).dv == ts.orbit_burn(**cells).dv


def test_a_burn_opposite_the_asymptote_stays_in_its_plane():
    ds = ts.orbit_burn(c3=12, rla=0, dla=0, **GTO, raan=0, argp=180, true_anomaly=0, body=EARTH)
    radius, apoapsis = RADIUS + 250, RADIUS + GTO["apoapsis_altitude"]
    onward = np.sqrt(2 * MU / radius) * (1 - np.sqrt(apoapsis / (radius + apoapsis)))
    assert status_of(ds) == "below_safe_altitude"
    assert float(ds.dv) == pytest.approx(np.hypot(12**0.5, onward), rel=1e-12)


def test_statuses():
    ds = ts.orbit_burn(
        c3=12,
        rla=0,
        dla=np.array([20, 20, 20, 40, 20]),
        inclination=0,
        altitude=400,
        apoapsis_altitude=np.array([400, 300, 900, 400, 400]),
        safe_altitude=np.array([400, 0, 401, 0, 0]),
        burns=3,
        transfer_apoapsis_altitude=np.array([1e5, 1e5, 1e5, 1e5, 300]),
    )
    inverted = "apoapsis_below_periapsis"
    expected = ["ok", inverted, "below_safe_altitude", "periapsis_off_lpip", inverted]
    assert list(status_of(ds)) == expected
    assert list(np.isnan(ds.dv)) == [False, True, False, True, True]


def test_three_burns_from_a_circle():
    """The expected values come from vis-viva, and from sin(plane change) = sin(DLA) / sin β."""
    low, high = RADIUS + 400, 2e5
    ds = ts.orbit_burn(
        c3=12,
        rla=0,
        dla=20,
        altitude=400,
        inclination=0,
        body=EARTH,
        burns=np.array([1, 3]),
        transfer_apoapsis_altitude=high - RADIUS,
        outputs=["dv", "dv_1", "dv_2", "dv_3", "dv_penalty", "sequence_time"],
    )
    transfer = np.sqrt(2 * MU * high / (low * (low + high)))
    turn = np.arcsin(np.sin(np.radians(20)) / np.sin(np.arccos(1 / (1 + low * 12 / MU))))
    steps = transfer - np.sqrt(MU / low), 2 * transfer * low / high * np.sin(turn / 2)
    steps += (np.sqrt(12 + 2 * MU / low) - transfer,)
    actual = np.array([ds.dv_1, ds.dv_2, ds.dv_3])
    np.testing.assert_allclose(actual.T, [(ds.dv[0], 0, 0), steps], rtol=1e-12)
    np.testing.assert_allclose(ds.dv, [5.751, 3.951], atol=5e-4)
    np.testing.assert_allclose(ds.sequence_time, [0, np.pi * ((low + high) ** 3 / 2 / MU) ** 0.5])
    assert float(ds.dv_penalty[1]) == pytest.approx(steps[1], rel=1e-12)


@pytest.mark.parametrize("given", [(), ("raan",), ("argp",), ("periapsis_declination",)])
def test_three_burn_states_are_consistent(given):
    cells = random_cells(1500, 5)
    cells["periapsis_declination"] = cells["argp"] / 4 - 45
    cells = {
        n: v for n, v in cells.items() if n in given or n not in (*ANGLES, "periapsis_declination")
    }
    names = [n for n in (*STATE, "dv_1", "dv_2", "dv_3") if n not in cells]
    ds = ts.orbit_burn(**cells, burns=3, transfer_apoapsis_altitude=3e5, body=EARTH, outputs=names)
    ok = ds.feasible.values
    assert 100 < ok.sum() < 1500
    at = {n: v[ok] for n, v in (cells | {n: ds[n].values for n in ds.data_vars}).items()}
    low, high, arrival = RADIUS + at["altitude"], RADIUS + 3e5, at["leg"] == "arrival"
    radii = low[:, None], RADIUS + at["apoapsis_altitude"][:, None]
    place, before = oracles.on_ellipse(MU, *radii, at["inclination"], *(at[n] for n in ANGLES))
    r, v_park, v = (vector(ds, name)[ok] for name in ("r", "v_park", "v"))
    np.testing.assert_allclose(r, place, atol=1e-6)
    asymptote = oracles.asymptote(MU, r, v, at["c3"], arrival)
    np.testing.assert_allclose(asymptote, oracles.direction(at["rla"], at["dla"]), atol=1e-7)
    transfer = np.sqrt(2 * MU * high / (low * (low + high)))
    raised = transfer[:, None] * oracles.unit(before)
    steps = oracles.norm(
        np.array([raised - before, (v_park - raised) * radii[0] / high, v - v_park])
    )
    actual = [at["dv_1"], at["dv_2"], at["dv_3"]]
    np.testing.assert_allclose(actual, np.where(arrival, steps[::-1], steps), atol=1e-9)
    tangential = oracles.norm(v) - oracles.norm(before)
    np.testing.assert_allclose(at["dv_penalty"], steps.sum(axis=0) - tangential, atol=1e-9)
    if "periapsis_declination" in given:
        shared = {n: v for n, v in cells.items() if n != "safe_altitude"}
        theirs = ts.periapsis_burn(**shared, body=EARTH)
        assert np.array_equal(theirs.feasible, ok)
        turn = 2 * transfer * low / high * np.sin(np.radians(theirs.plane_change[ok]) / 2)
        np.testing.assert_allclose(at["dv_2"], turn, atol=1e-9)


def test_three_burns_with_raan_and_argp_given_need_periapsis_exactly_on_the_lpip():
    cells = {"c3": 12, "rla": 40, "dla": 40, **GTO, "burns": 3, "transfer_apoapsis_altitude": 2e5}
    free = ts.orbit_burn(**cells)
    again = ts.orbit_burn(
        **cells, raan=float(free.raan), argp=float(free.argp) + np.array([0, 0.01])
    )
    assert list(status_of(again)) == ["ok", "periapsis_off_lpip"]
    assert float(again.dv[0]) == pytest.approx(float(free.dv), rel=1e-12)


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ({"burns": 2}, "1 or 3"),
        ({"burns": 3}, "transfer_apoapsis_altitude"),
        ({"burns": [1, 3], "transfer_apoapsis_altitude": 1e5, "true_anomaly": 0}, "true_anomaly"),
        ({"argp": 1, "periapsis_declination": 1}, "conflict"),
        ({"thrust_to_weight": 1}, "needs specific_impulse"),
    ],
)
def test_invalid_inputs_are_rejected(more, words):
    with pytest.raises(ts.StudyError, match=words):
        ts.orbit_burn(c3=12, rla=0, dla=0, **GTO, **more)


def test_a_minimum_between_two_samples_is_found():
    cell = {"c3": 59.99058518, "rla": 314.02914672, "dla": 27.7268583, "inclination": 27}
    cell |= {"raan": 92.87675488, "argp": 156.26196846, "altitude": 250, "apoapsis_altitude": 35786}
    scan = ts.orbit_burn(**cell, true_anomaly=np.arange(0, 360, 0.05))
    assert ts.orbit_burn(**cell).dv <= scan.dv.where(scan.feasible).min()
