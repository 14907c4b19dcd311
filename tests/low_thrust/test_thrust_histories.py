"""Exported thrust histories, flown again by SciPy from their first rows."""

import numpy as np
import pytest
import yaml
from electric import ARRAY, AU, G0, PUBLISHED, VESTA, columns, flown, to_mars
from support import CONFIGS, vector

import tradespace as ts

SAUER = [1.32077, -0.10848, -0.11665, 0.10843, -0.01279]


def available(engine, r, years):
    """The greatest mean thrust in N, at r au."""
    if "thrust" in engine:
        return engine["thrust"]
    g = engine.get("array_coefficients", [1, 0, 0, 0, 0])
    array = engine["power"] / r**2 * (g[0] + g[1] / r + g[2] / r**2) / (1 + g[3] * r + g[4] * r**2)
    power = array * (1 - engine.get("degradation", 0)) ** years - engine["bus_power"]
    power = np.minimum(power, engine["max_power"]) * (power >= engine["min_power"])
    return (
        engine["duty_cycle"]
        * 2e3
        * engine["efficiency"]
        * power
        / (G0 * engine["specific_impulse"])
    )


def state_of(body, epoch):
    """A body's state, from the start of a Lambert arc that leaves it."""
    inputs = {"origin": body, "target": "jupiter", "departure": epoch, "time_of_flight": 900}
    names = [f"departure_{name}_{axis}" for name in "rv" for axis in "xyz"]
    arc = ts.run(
        {
            "model": "porkchop",
            "frame": "icrf",
            "inputs": inputs,
            "outputs": [*names, "v_inf", "rla", "dla"],
        }
    )
    rla, dla = np.radians([arc.rla, arc.dla])
    excess = arc.v_inf.item() * np.array(
        [np.cos(dla) * np.cos(rla), np.cos(dla) * np.sin(rla), np.sin(dla)]
    )
    return np.append(vector(arc, "departure_r"), vector(arc, "departure_v") - excess)


def check_leg(frame, engine, target, speed, launch):
    rows = flown(frame, engine["specific_impulse"])
    miss = rows[-1, :6] - state_of(target, frame.epoch.iloc[-1].to_datetime64())
    assert np.linalg.norm(miss[:3]) < 1e4 and abs(np.linalg.norm(miss[3:]) - speed) < 5e-3
    np.testing.assert_allclose(rows[:, :3], columns(frame, "r"), atol=50, rtol=0)
    np.testing.assert_allclose(rows[:, 6], frame.mass, rtol=1e-8)
    years = (frame.epoch - launch).dt.total_seconds().to_numpy() / (365.25 * 86400)
    limit = available(engine, np.linalg.norm(rows[:, :3], axis=1) / AU, years) + 0 * years
    used = np.linalg.norm(columns(frame, "thrust"), axis=1)
    assert (used[:-1] <= np.minimum(limit[:-1], limit[1:]) * (1 + 1e-9)).all()
    assert (used[:-1] > 0.99 * limit[:-1]).any()
    return rows, 365.25 * years[used > 0].min()


@pytest.mark.parametrize(
    "study",
    [
        PUBLISHED["mars"][0],
        to_mars(ARRAY | {"power": 12, "degradation": 0.05, "array_coefficients": SAUER}),
        to_mars(max_arrival_v_inf=1.0, departure="2029-01-10", time_of_flight=330),
        to_mars(
            ARRAY | {"min_power": 2.7}, target=VESTA, departure="2029-03-01", time_of_flight=1500
        ),
    ],
    ids=["benchmark", "ageing array", "capped arrival", "cut-out"],
)
def test_a_history_flies_to_its_target_within_its_thrust(study):
    cell, inputs = ts.run(study), study["inputs"]
    frame = ts.trajectory(cell)
    rows, first_thrust = check_leg(
        frame, study["engine"], inputs["target"], cell.arrival_v_inf.item(), frame.epoch[0]
    )
    assert rows[-1, 6] == pytest.approx(cell.delivered_mass.item(), rel=1e-3)
    assert first_thrust >= inputs.get("launch_coast", 0)
    start = state_of(inputs["origin"], frame.epoch[0].to_datetime64())
    assert np.square(rows[0, 3:6] - start[3:]).sum() == pytest.approx(cell.c3.item(), abs=1e-6)
    radii = np.linalg.norm(rows[:, :3], axis=1)
    extremes = cell.min_sun_distance.item(), cell.max_sun_distance.item()
    assert (radii.min(), radii.max()) == pytest.approx(extremes, rel=3e-3)


@pytest.mark.parametrize("floor", [500, 8000])
def test_a_tour_flies_through_a_safe_unpowered_flyby(floor):
    study = yaml.safe_load((CONFIGS / "psyche.yaml").read_text("utf-8"))
    del study["reduce"], study["plots"]
    study["legs"][0] |= {"time_of_flight": 945, "safe_altitude": floor}
    cell = ts.run(study)
    if floor == 500:
        assert cell.delivered_mass.item() == pytest.approx(1982.103, rel=2e-4)  # from collocation
    else:
        assert floor <= cell.altitude_1 < floor + 1 and cell.delivered_mass < 1982
    frame = ts.trajectory(cell)
    first, second = (leg for _, leg in frame.groupby("leg"))
    launch, speed = frame.epoch[0], cell.v_inf_in_1.item()
    inbound, _ = check_leg(first, study["engine"], "mars", speed, launch)
    outbound, _ = check_leg(second, study["engine"], study["legs"][1]["to"], 0.0, launch)
    mars = state_of("mars", second.epoch.iloc[0].to_datetime64())[3:]
    a, b = inbound[-1, 3:6] - mars, outbound[0, 3:6] - mars
    assert np.linalg.norm(a) == pytest.approx(np.linalg.norm(b), abs=5e-3)
    turn = np.arccos(a @ b / np.linalg.norm(a) / np.linalg.norm(b))
    assert 42828.37 / (b @ b) * (1 / np.sin(turn / 2) - 1) > 0.999 * (3396.19 + floor)
    assert outbound[0, 6] == pytest.approx(inbound[-1, 6], rel=1e-8)


def test_a_stay_at_a_small_body_is_a_rendezvous():
    legs = [
        {"to": VESTA, "time_of_flight": 1300, "stay": 100},
        {"to": "mars", "time_of_flight": 900},
    ]
    inputs = {"origin": "earth", "departure": "2029-11-01", "initial_mass": 1200, "max_c3": 6}
    tour = ts.run({"model": "tour", "inputs": inputs, "legs": legs, "engine": ARRAY})
    out = ts.run(to_mars(vehicle=None, **inputs, target=VESTA, time_of_flight=1300, launch_coast=0))
    back = to_mars(vehicle=None, origin=VESTA, time_of_flight=900, launch_coast=0, max_c3=0)
    back["inputs"] |= {
        "departure": out.arrival.values + np.timedelta64(100, "D"),
        "initial_mass": out.delivered_mass.item(),
    }
    assert tour.v_inf_in_1 == 0 == tour.v_inf_out_1
    assert tour.delivered_mass.item() == pytest.approx(ts.run(back).delivered_mass.item(), rel=3e-4)


def test_a_step_adds_rows_and_keeps_every_change_of_thrust():
    cell = ts.run(to_mars())
    usual, coarse = ts.trajectory(cell), ts.trajectory(cell, step="30 d")
    assert len(coarse) < len(usual)
    np.testing.assert_allclose(
        flown(coarse, 1800)[-1, :3], columns(usual, "r")[-1], atol=50, rtol=0
    )
