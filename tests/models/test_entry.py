"""The `entry` model, and a porkchop's arrival geometry."""

import numpy as np
import oracles
import pytest
from support import angle_difference, mars, status_of, vector, vectors

import tradespace as ts
from tradespace.jobs.prepare import prepare
from tradespace.models import MODELS
from tradespace.study.syntax.document import read_study

MU, RADIUS, SPIN = 42828.37362069909, 3396.19, np.radians(350.891982443297) / 86400
EVERYTHING = list(MODELS["entry"].output_by_name)
STEEP = {
    "v_inf": 3.4,
    "rla": 200,
    "dla": 18,
    "entry_radius": 3522.2,
    "entry_flight_path_angle": -45,
}


def entry(**inputs):
    return ts.entry(**{"body": "mars", "outputs": EVERYTHING} | inputs)


def test_the_state_is_on_the_asymptotes_hyperbola_and_its_latitude_leads_back_to_it():
    random = np.random.default_rng(2)
    limits = {"c3": (0.01, 60), "rla": (0, 360), "dla": (-90, 90), "entry_altitude": (0, 900)}
    limits |= {"entry_flight_path_angle": (-89, -0.1)}
    cells = {name: random.uniform(*ends, 2000) for name, ends in limits.items()}
    ds = entry(**cells, b_plane_angle=random.uniform(0, 360, 2000))
    r, v, s = vector(ds, "r"), vector(ds, "v"), oracles.direction(ds.rla, ds.dla)
    np.testing.assert_allclose(oracles.asymptote(MU, r, v, ds.c3.values, True), s, atol=1e-10)
    np.testing.assert_allclose(oracles.norm(r), RADIUS + ds.entry_altitude)
    np.testing.assert_allclose(
        oracles.lowest_radius(MU, r, v), RADIUS + ds.periapsis_altitude, atol=1e-7
    )
    up, east = oracles.unit(r), oracles.unit(np.cross([0, 0, 1], r))
    air_relative_velocity = v - np.cross([0, 0, SPIN], r)
    for kind, course in (("entry", v), ("relative", air_relative_velocity)):
        parts = [(course * axis).sum(-1) for axis in (up, east, np.cross(up, east))]
        np.testing.assert_allclose(ds[f"{kind}_speed"], oracles.norm(course))
        climb = np.degrees(np.arcsin(parts[0] / oracles.norm(course)))
        np.testing.assert_allclose(ds[f"{kind}_flight_path_angle"], climb, atol=1e-8)
        assert (
            angle_difference(np.degrees(np.arctan2(*parts[1:])), ds[f"{kind}_azimuth"].values).max()
            < 1e-8
        )
    b, t = (
        np.cross(s, np.cross(r, v)) / np.sqrt(ds.c3.values)[:, None],
        oracles.unit(np.cross(s, [0, 0, 1])),
    )
    np.testing.assert_allclose(
        [ds.b_dot_t, ds.b_dot_r], (b * [t, np.cross(s, t)]).sum(-1), atol=1e-6
    )
    motion = np.where(ds.b_dot_t > 0, "prograde", "retrograde")
    again = entry(**cells, entry_latitude=ds.entry_latitude.values, motion=motion)
    np.testing.assert_allclose(vector(again, "r"), r, atol=1e-3)


@pytest.mark.parametrize("dla", [18, 52, -80, 90])
@pytest.mark.parametrize("angle", [0, -8, -45, -90])
def test_the_latitude_limits_match_a_sweep_of_b_plane_angles(dla, angle):
    aim = STEEP | {"dla": dla, "entry_flight_path_angle": angle}
    ring = entry(**aim, b_plane_angle=np.arange(0, 360, 10.0))
    band = float(ring.entry_latitude.min()), float(ring.entry_latitude.max())
    ds = entry(**aim, entry_latitude=np.clip([band[0] - 0.1, *band, band[1] + 0.1], -90, 90))
    np.testing.assert_allclose([ds.latitude_min[0], ds.latitude_max[0]], band, atol=1e-9)
    beyond = [
        "ok" if end == pole else "latitude_out_of_reach"
        for end, pole in zip(band, (-90, 90), strict=True)
    ]
    assert ring.feasible.all() and list(status_of(ds)) == [beyond[0], "ok", "ok", beyond[1]]


def test_msls_relative_speed():
    """The inertial state is from Dutta and Braun (2014); 5.845 km/s from Way, Davis and Shidner."""
    state = {"v_inf": 3.561943, "rla": 0, "dla": -3.653194, "entry_flight_path_angle": -15.4892}
    ds = entry(**STEEP | state, entry_latitude=-3.9186)
    assert float(ds.entry_speed) == pytest.approx(6.0833, abs=1e-4)
    assert float(ds.relative_speed) == pytest.approx(5.845, abs=0.002)


def test_amats_neptune_with_its_own_pole_and_rotation_rate():
    pole = [0.356471324573, -0.633668653927, 0.686580098596]
    body = {"name": "neptune", "mu": 6836529.9, "radius": 24622, "pole": pole}
    v_inf = dict(zip(vectors("v_inf"), (17.78952518, 8.62038536, 3.15801163), strict=True))
    ds = entry(
        **v_inf,
        body=body | {"rotation_rate": "1.083382528e-4 rad/s"},
        entry_altitude=1000,
        entry_flight_path_angle=-10.502529773,
        b_plane_angle=0,
    )
    found = ds.entry_speed, ds.inclination, ds.relative_speed, ds.relative_flight_path_angle
    np.testing.assert_allclose(found, [30.5679012, 8.7554788, 27.8779685, -11.52918], atol=1e-5)


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ({"body": {"name": "titan", "mu": 8978, "radius": 2575}}, "needs the body's rotation_rate"),
        ({"body": {"name": "mars", "rotation_rate": 7.088e-5}}, "rad/s"),
        ({"entry_radius": 125}, "entry_altitude"),
        ({"entry_flight_path_angle": 12}, "-90 to 0"),
    ],
)
def test_invalid_inputs_are_rejected(more, words):
    with pytest.raises(ts.StudyError, match=words):
        entry(**STEEP | more, b_plane_angle=0)


def test_an_entry_takes_a_periods_arrival_asymptote():
    period = ts.period(ts.run(mars()), days=3)
    inputs = {"entry_altitude": 125, "entry_flight_path_angle": -12, "b_plane_angle": 0}
    ds = ts.run({"model": "entry", "body": "mars", "cases": period, "inputs": inputs})
    np.testing.assert_allclose(ds.entry_speed**2, period.arrival_v_inf**2 + 2 * MU / (RADIUS + 125))


GEOMETRY = [
    *("entry_speed", "solar_longitude", "earth_range", "sun_range", "sun_earth_probe_angle"),
    *("approach_phase_angle", "min_sun_distance"),
]


# The expected values were computed with SPICE from DE440.
@pytest.mark.parametrize(
    ("trip", "expected"),
    [
        (
            ("earth", "mars", "2026-10-31", 311, 125),
            (
                5.561637273,
                157.955921,
                295324097.64,
                227154256.948,
                49.064636,
                86.414512,
                148443485.351,
            ),
        ),
        (
            ("earth", "venus", "2029-10-25", 177, 200),
            (
                11.631379565,
                214.741295,
                139663661.86,
                108775107.65,
                43.880903,
                27.807655,
                101546336.039,
            ),
        ),
        (
            ("mars", "earth", "2033-01-28", 219, 125),
            (11.768708047, 161.327117, 0.0, 150878526.201, 120.092529, 120.092529, 150878526.201),
        ),
    ],
)
def test_arrival_geometry(trip, expected):
    names = "origin", "target", "departure", "time_of_flight", "entry_altitude"
    ds = ts.porkchop(**dict(zip(names, trip, strict=True)), outputs=GEOMETRY)
    np.testing.assert_allclose([ds[name] for name in GEOMETRY], expected, rtol=1e-10, atol=1e-6)


def test_mars24s_season():
    """The reference is NASA GISS's worked example, from a fitted series good to 0.01°."""
    dates = {"departure": "1999-03-01", "arrival": "2000-01-06T00:00Z"}
    ds = ts.porkchop(origin="earth", target="mars", **dates, outputs=["solar_longitude"])
    assert float(ds.solar_longitude) == pytest.approx(277.18758, abs=0.01)


def test_min_sun_distance_matches_the_propagated_path():
    trip = {"origin": "earth", "target": "venus", "departure": "2029-10-25"}
    flights = np.array([60, 120, 177, 300, 500, 520.0])
    names = ["min_sun_distance", *vectors("departure_r", "departure_v")]
    ds = ts.porkchop(**trip, time_of_flight=flights, revolutions=1 * (flights > 400), outputs=names)
    times, (r, v) = (
        np.linspace(0, 86400, 100_001)[:, None] * flights,
        (vector(ds, n) for n in ("departure_r", "departure_v")),
    )
    path = ts.kernels.propagate(132712440041.27942, r, v, times)[0]
    assert ds.feasible.all()
    np.testing.assert_allclose(ds.min_sun_distance, oracles.norm(path).min(axis=0), rtol=3e-5)


def test_solar_longitude_needs_a_pole_and_unrequested_geometry_is_not_computed():
    rock = {"e": 0.2, "a": 1.4, "i": 3.1, "node": 10.1, "peri": 5.1, "tp": 2461300.51234}
    asked = {"constraints": {"solar_longitude": {"max": 360}}}
    with pytest.raises(ts.StudyError, match="solar_longitude needs the pole of a target"):
        ts.run(mars(target=["mars", rock]) | asked)
    assert ts.run(mars(origin=rock) | asked).feasible.all()
    stages = [s for g in prepare(read_study(mars())).schedule.groups for s in g.stages]
    assert not any("viewing" in s.function.__module__ for s in stages)
    assert sum("series_at(motions" in str(stage) for stage in stages) == 2
