"""Free returns, libration orbits and the NRHO, against flown missions, a catalogue and DOP853."""

from pathlib import Path

import nbody
import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support import cli, status_of, vector, vectors, write

import tradespace as ts
from tradespace.trajectories.cislunar import halo
from tradespace.viewer.cases import case_of
from tradespace.viewer.session import Session

DAY, STATE = 86400.0, vectors("r", "v")
# These inputs and flown values are from JPL Horizons' ephemerides of the two spacecraft.
ARTEMIS_2 = {"departure": "2026-04-02T23:51:16", "altitude": 195.7, "inclination": 28.363}
ARTEMIS_2 |= {"perilune_altitude": 6545, "entry_flight_path_angle": -6.12}
ARTEMIS_2 |= {"return_inclination": 38.17, "opportunity": 1, "return_plane": 1}
JWST = {"departure": "2021-12-25T12:39:38", "altitude": 316.7, "inclination": 4.173}
JWST |= {"raan": 89.121, "argument_of_latitude": 191.699}
GATEWAY = {"departure": "2028-06-12", "altitude": 200, "inclination": 32, "perilune_altitude": 100}
GATEWAY |= {"time_to_perilune": 4.6, "time_to_insertion": 0.7, "phase": 0.12}
KOUROU = {"site": "kourou", "day": "2027-06-20", "liftoff_time": "11:00", "launch_azimuth": 91}
KOUROU |= {"coast_time": 1260}
STUDIES = {"free_return": ARTEMIS_2, "libration": JWST, "nrho": GATEWAY}
MONTH = {"start": "2027-03-01", "stop": "2027-03-29", "step": 1}


def run(model, inputs, *outputs, **more):
    listed = {"outputs": list(outputs)} if outputs else {}
    return ts.run({"model": model, "inputs": inputs} | listed | more)


def first_state(cell):
    return np.append(vector(cell, "r"), vector(cell, "v"))


def test_artemis_2():
    cell = ts.free_return(**ARTEMIS_2)
    assert cell.c3.item() == pytest.approx(-1.736, abs=0.001)
    assert cell.departure_raan.item() == pytest.approx(357.866, abs=0.01)
    assert cell.time_to_perilune.item() == pytest.approx(3.9658, abs=0.003)
    assert cell.time_to_entry.item() == pytest.approx(8.002, abs=0.002)
    assert cell.entry_speed.item() == pytest.approx(10.995, abs=0.001)
    # Orion entered over the Pacific, south-west of its splashdown off San Diego.
    assert 15 < cell.entry_latitude < 25 and 205 < cell.entry_longitude < 230


def test_all_four_free_returns_exist_all_month_and_fly_from_their_first_states():
    inputs = {"departure": MONTH, "perilune_altitude": [100, 2000, 10000], "inclination": 31}
    inputs |= {"entry_flight_path_angle": -6.5, "return_inclination": 40}
    planes = {"opportunity": [1, 2], "return_plane": [1, 2]}
    found = run("free_return", inputs | planes, *STATE, "c3", "time_to_perilune", "time_to_entry")
    assert found.feasible.all()
    cheapest = run("free_return", inputs, "c3").c3
    np.testing.assert_array_equal(cheapest, found.c3.min(list(planes)))
    for k in range(4):
        cell = found.isel(
            departure=7 * k + 2, perilune_altitude=k % 3, opportunity=k // 2, return_plane=k % 2
        )
        epoch, state = nbody.seconds(cell.departure.values), first_state(cell)
        flyby, entry = DAY * cell.time_to_perilune.item(), DAY * cell.time_to_entry.item()
        wanted = cell.perilune_altitude.item()
        near = nbody.propagate(state, "earth", epoch, flyby, "moon", rtol=1e-13)
        assert np.linalg.norm(near[:3]) - 1737.4 == pytest.approx(wanted, abs=0.05)
        r, v = nbody.propagate(near, "moon", epoch + flyby, entry - flyby, "earth").reshape(2, 3)
        normal = np.cross(r, v)
        assert np.degrees(np.arctan2(r @ v, np.linalg.norm(normal))) == pytest.approx(
            -6.5, abs=0.05
        )
        assert np.degrees(np.arccos(normal[2] / np.linalg.norm(normal))) == pytest.approx(
            40, abs=0.05
        )
        # Plane 1 is southbound at apogee, and so northbound at perigee.
        assert (state[5] > 0) == (cell.opportunity == 1)


def test_a_plane_under_the_moons_declination_is_out_of_reach():
    inputs = ARTEMIS_2 | {"departure": MONTH, "inclination": 15, "return_plane": [1, 2]}
    found = run("free_return", inputs)
    assert {status_of(found.isel(departure=k, return_plane=0)) for k in range(29)} == {
        "ok", "declination_above_inclination",
    }  # fmt: skip
    assert 12 < abs(found.dla).max() <= 15


def test_jwst():
    cell = ts.libration(**JWST)
    assert cell.point == 2 and cell.shadow_time == 0 == cell.moon_shadow_time
    assert cell.c3.item() == pytest.approx(-0.6837, abs=0.003)
    assert cell.y_amplitude.item() == pytest.approx(761361, rel=0.02)
    assert cell.z_amplitude.item() == pytest.approx(477441, rel=0.02)
    assert cell.max_earth_distance.item() == pytest.approx(1751057, rel=0.005)
    assert cell.max_sun_earth_angle.item() == pytest.approx(31.54, abs=0.5)


def test_a_libration_path_stays_while_its_neighbours_part():
    cell = run("libration", JWST, *STATE)
    state, epoch = first_state(cell), nbody.seconds(np.datetime64(JWST["departure"]))
    distances = []
    for change in (-1e-5, 0.0, 1e-5):
        nudged = state * np.repeat([1.0, 1.0 + change], 3)
        path = []
        for k in range(24):
            nudged = nbody.propagate(nudged, "earth", epoch + 10 * k * DAY, 10 * DAY, "earth")
            path.append(np.linalg.norm(nudged[:3]))
        distances.append(np.array(path[6:]))
    slower, nominal, faster = distances
    assert slower.min() < 0.8e6 and faster.max() > 2.5e6
    assert (nominal > 1.1e6).all() and (nominal < 1.8e6).all()


# These values are from bisection with DOP853, in another program.
@pytest.mark.parametrize(
    ("date", "altitude", "inclination", "raan", "place", "expected"),
    [
        ("2026-09-24T12:00", 185, 28.5, 15, 0, {"point": 1, "c3": -0.712422, "shadow_time": 513.6}),
        ("2028-11-05", 200, 24, 3, 235, {"z_amplitude": 7661.5, "shadow_time": 541772.2}),
        ("2027-04-18T06:00", 185, 28.5, 5, 34, {"c3": -0.6621089, "min_moon_distance": 29034.0}),
        ("2027-04-20", 185, 28.5, 177, 180, {}),
    ],
)
def test_libration_cases(date, altitude, inclination, raan, place, expected):
    cell = ts.libration(
        departure=date,
        altitude=altitude,
        inclination=inclination,
        raan=raan,
        argument_of_latitude=place,
    )
    assert status_of(cell) == ("ok" if expected else "no_orbit")
    assert {name: cell[name].item() for name in expected} == pytest.approx(expected, rel=2e-4)


def test_a_lift_off_gives_the_burn_that_the_launch_model_does():
    cell = run(
        "libration",
        KOUROU | {"ascent_angle": 20, "ascent_time": 500},
        *STATE,
        "c3",
        "rla",
        "dla",
        "departure",
    )
    ascent = {name: KOUROU[name] for name in ("site", "day", "liftoff_time")}
    ascent |= {name: cell[name].item() for name in ("c3", "rla", "dla")}
    other = run(
        "launch",
        ascent | {"ascent_angle": 20, "ascent_time": 500},
        *STATE,
        "coast_time",
        "launch_azimuth",
        "injection_utc",
    )
    assert (other.coast_time.item(), other.launch_azimuth.item()) == pytest.approx(
        (1260, 91), abs=1e-5
    )
    np.testing.assert_allclose(first_state(cell), first_state(other), atol=1e-4)
    lag = (cell.departure.values - other.injection_utc.values) / np.timedelta64(1, "s")
    assert lag == pytest.approx(69.184, abs=0.002)


# These are two rows of JPL's catalogue of periodic orbits: the period, and x, z and ẏ at apolune.
@pytest.mark.parametrize(
    ("period", "apolune"),
    [
        (1.511105462873046, (1.022021083434163, -0.1820964877979059, -0.10325542020688042)),
        (3.041733593790891, (1.1330762870097433, -0.17292956742558357, -0.22515496051905026)),
    ],
)
def test_the_halo_family_passes_through_the_catalogue(period, apolune):
    np.testing.assert_allclose(halo.apolune_of(period)[[0, 2, 4]], apolune, atol=1e-9)


def test_a_halo_state_follows_the_rotating_equations_of_motion():
    mu, period = halo.MASS_RATIO, halo.SYNODIC_MONTH * 2 / 9

    def rates(_, y):
        moon, earth = y[:3], np.add(y[:3], [1, 0, 0])
        pull = -mu * moon / (moon @ moon) ** 1.5 - (1 - mu) * earth / (earth @ earth) ** 1.5
        return [*y[3:], *np.add(pull, [y[0] + 1 - mu + 2 * y[4], y[1] - 2 * y[3], 0])]

    start, end = halo.states_on(period, np.array([0.8, 0.12])).T
    flown = solve_ivp(rates, (0, 0.32 * period), start, "DOP853", rtol=1e-13, atol=1e-13)
    np.testing.assert_allclose(flown.y[:, -1], end, atol=1e-8)


def test_the_nrho_transfer_agrees_with_another_program_and_flies():
    both = run("nrho", GATEWAY | {"opportunity": [1, 2]})
    np.testing.assert_allclose(both.flyby_dv, [0.3216532, 0.1812393], atol=1e-5)
    np.testing.assert_allclose(both.total_dv, [3.7208842, 3.5806981], atol=1e-6)
    cell = run("nrho", GATEWAY, *STATE, "opportunity")
    _, flyby, insertion = ts.trajectory(cell).attrs["events"]
    epoch = nbody.seconds(np.datetime64(GATEWAY["departure"]))
    state = nbody.propagate(first_state(cell), "earth", epoch, 4.6 * DAY, "moon")
    state[3:] += [flyby[f"dv_{axis}"] for axis in "xyz"]
    state = nbody.propagate(state, "moon", epoch + 4.6 * DAY, 0.7 * DAY, "moon")
    state[3:] += [insertion[f"dv_{axis}"] for axis in "xyz"]
    assert cell.opportunity == 2 and insertion["event"] == "insertion"
    np.testing.assert_allclose(state[:3], [2234.085, 31303.397, -24852.134], atol=1.0)
    np.testing.assert_allclose(state[3:], [0.0523442, 0.1784305, -0.3165444], atol=2e-5)


def test_refine_improves_the_nrhos_times_and_phase():
    ranges = {"time_to_insertion": [0.5, 1.5], "phase": [0.08, 0.3]}
    search = {"minimize": "total_dv", "over": list(ranges), "refine": True}
    best = run("nrho", GATEWAY | {"opportunity": 2} | ranges, reduce=search)
    near = {name: best[name].item() * np.array([0.95, 1.0, 1.05]) for name in ranges}
    around = run("nrho", GATEWAY | {"opportunity": 2} | near).total_dv
    assert best.total_dv.item() == pytest.approx(around.min().item(), abs=1e-6)


@pytest.mark.parametrize(
    ("model", "inputs", "words"),
    [
        ("libration", JWST | {"site": "kourou"}, "parking orbit is already given"),
        (
            "libration",
            {"day": "2027-06-20", "liftoff_time": 9, "coast_time": 9},
            "also needs a site",
        ),
        ("free_return", ARTEMIS_2 | {"departure": "2650-01-10"}, "gravity of"),
        ("nrho", GATEWAY | {"resonance": "8:2"}, "9:2"),
    ],
)
def test_refusals(model, inputs, words):
    reply = cli("check", write({"model": model, "inputs": inputs}))
    assert reply.code == 2 and words in reply.err


@pytest.mark.parametrize("day", [-1, 200])
def test_station_keeping_is_refused(day):
    with pytest.raises(ts.StudyError, match="station-keeping"):
        run("libration", JWST, navigation={"injection": {"c3": 1e-3}, "corrections": [1, day]})


@pytest.mark.parametrize("model", STUDIES)
def test_a_correction_restores_the_position_at_the_first_legs_end(model):
    navigation = {"injection": {"c3": 1e-3}, "corrections": [1.0]}
    cell = run(model, STUDIES[model], *STATE, "tcm_rms_1", "arrival", navigation=navigation)
    if model == "libration":
        # The Δv that removes an energy error is about ΔC3 / 2v, at the speed of the first day.
        assert cell.tcm_rms_1.item() == pytest.approx(1e-3 / (2 * 1.6), rel=0.5)
        return
    epoch, state = nbody.seconds(np.datetime64(STUDIES[model]["departure"])), first_state(cell)
    days = run(model, STUDIES[model]).get("time_to_perilune", GATEWAY["time_to_perilune"])
    # A hundredth of the error keeps the flyby linear.
    nudged = state * np.repeat([1.0, np.sqrt(1 + 1e-5 / (state[3:] @ state[3:]))], 3)
    nominal, off = (nbody.propagate(each, "earth", epoch, DAY, "earth") for each in (state, nudged))
    ends = [
        nbody.propagate(each, "earth", epoch + DAY, (float(days) - 1) * DAY, "moon")[:3]
        for each in (nominal, off, *(nominal + 1e-6 * np.eye(6)[3:]))
    ]
    needed = np.linalg.solve(np.transpose(ends[2:] - ends[0]) / 1e-6, ends[1] - ends[0])
    assert cell.tcm_rms_1.item() == pytest.approx(100 * np.linalg.norm(needed), rel=0.01)


@pytest.mark.parametrize("model", STUDIES)
def test_every_feature_takes_the_model(model):
    first = np.datetime64(STUDIES[model]["departure"], "s")
    inputs = STUDIES[model] | {"departure": [str(first + np.timedelta64(k, "D")) for k in range(3)]}
    vehicle = {"name": "any", "table": [[-4, 3650], [0, 3320]]}
    budget = [
        {"name": "burns", "dv": "total_dv - departure_dv + tcm_dv99", "specific_impulse": 300}
    ]
    study = {"model": model, "inputs": inputs, "vehicle": vehicle, "budget": budget}
    last = 30 if model == "libration" else -1
    study["navigation"] = {"injection": {"c3": 0.002, "rla": 0.002}, "corrections": [1, last]}
    for k in range(2):
        assert cli("run", write(study), "-o", "out", "--shard", f"{k}/2").code == 0
    found = ts.load("out")
    assert found.feasible.all() and (found.final_mass < found.launch_mass).all()
    np.testing.assert_allclose(found.launch_mass, 3320 - 82.5 * found.c3)
    assert ts.run(write(cli("study", "out", "--best").out)).c3.item() in found.c3.values
    assert len(ts.period("out", days=2)) == 2 and len(ts.opportunities("out")) == 1
    for name in ("path.oem", "path.opm", "path.csv"):
        assert cli("trajectory", "out", name).code == 0
    page = ts.report("out").read_text("utf-8")
    assert "Paths are integrated" in page and "on −x" in page and "cannot be listed" not in page
    pictures = case_of(Session(Path("out")).cell({}, 0))["pictures"]
    assert sum("figure" in each for each in pictures) >= 3
    words = (f"{name}={value}" for name, value in STUDIES[model].items())
    assert "Status: ok" in cli("case", model, *words).out


def test_lift_offs_give_each_days_window_and_a_period():
    days = {"start": "2027-06-20", "stop": "2027-06-23", "step": 1}
    times = {"start": "10:00", "stop": "12:30", "step": "30 min"}
    study = {"model": "libration", "inputs": KOUROU | {"day": days, "liftoff_time": times}}
    study["constraints"] = {"max_sun_earth_angle": {"max": 33}}
    assert "Windows  4" in cli("run", write(study), "-o", "out").out
    period = ts.period("out", days=3)
    lag = (period.departure - period.day).dt.total_seconds() - period.liftoff_time
    np.testing.assert_allclose(lag, 1260 + 69.184, atol=0.01)
    assert cli("period", "out", "--days", 3).code == 0 and cli("report", "out").code == 0
