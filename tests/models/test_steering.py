"""Constraints that steer deep-space manoeuvres, and legs with two, against SciPy's searches."""

import numpy as np
import pytest
from oracles import norm
from scipy.optimize import minimize
from support import CAPTURE, JUNO, MU_SUN, status_of
from test_deep_space import planet, propagate_rows

import tradespace as ts

MARS = {"origin": "earth", "target": "mars", "departure": "2026-11-10", "time_of_flight": 276}
MARS |= CAPTURE | {"deep_space_burns": 1}
LONG = {"departure": "2030-01-01", "time_of_flight": 900}
WINDOW = {
    "departure": {"start": "2026-09-01", "stop": "2027-01-15", "step": 9},
    "time_of_flight": {"start": 170, "stop": 370, "step": 13},
}


def porkchop(constraints=None, keys=None, **inputs):
    keys = (keys or {}) | ({"constraints": constraints} if constraints else {})
    return ts.run({"model": "porkchop", "inputs": MARS | inputs} | keys)


def end_burns(leaving, arriving):
    """The Δv to leave a 185 km orbit at Earth and enter a 400 by 33,800 km orbit at Mars."""
    earth, mars = 398600.4355 / 6563.1366, 42828.37 / 3796.19
    launch = np.sqrt(leaving**2 + 2 * earth) - np.sqrt(earth)
    return launch + np.sqrt(arriving**2 + 2 * mars) - np.sqrt(2 * mars * 37196.19 / 40992.38)


def test_a_constraint_on_c3_gives_the_cells_that_max_c3_does():
    steered, capped = porkchop({"c3": {"max": 9}}, **WINDOW), porkchop(max_c3=9, **WINDOW)
    assert steered.feasible.all() and (steered.c3 <= 9).all()
    assert np.abs(steered.total_dv - capped.total_dv).max(skipna=False) < 1e-4


@pytest.mark.parametrize(
    ("name", "bound"),
    [
        ("arrival_v_inf", {"max": 2.2}),
        ("dsm_sun_distance", {"max": 1.7e8}),
        ("dla", {"min": -5, "max": 5}),
        ("speeds", {"max": 5.2}),
    ],
)
def test_a_steered_cell_is_the_constrained_optimum_that_slsqp_finds(name, bound):
    keys = {"derived": {"speeds": "sqrt(c3) + arrival_v_inf"}, "frame": "icrf"}
    free = porkchop(None, keys, altitude=185, time_of_flight=270)
    ds = porkchop({name: bound}, keys, altitude=185, time_of_flight=270)
    low, high = bound.get("min", -np.inf), bound["max"]
    assert not low <= free[name] <= high and low <= ds[name] <= high and ds.feasible
    start, end = planet(399, "2026-11-10"), planet(4, "2027-08-07")

    def cost_and_value(x):
        coast = x[3] * 8.64e6
        r, v = ts.kernels.propagate(MU_SUN, start[:3], start[3:] + x[:3], coast)
        after, last = ts.kernels.lambert(MU_SUN, r, end[:3], 270 * 86400 - coast)
        leaving, arriving = norm(x[:3]), norm(last - end[3:])
        values = {"arrival_v_inf": arriving, "dsm_sun_distance": norm(r)}
        values |= {"dla": np.degrees(np.arcsin(x[2] / leaving)), "speeds": leaving + arriving}
        return end_burns(leaving, arriving) + norm(after - v), values[name] / high

    limits = [{"type": "ineq", "fun": lambda x: 1 - cost_and_value(x)[1]}]
    limits += [{"type": "ineq", "fun": lambda x: cost_and_value(x)[1] - max(low / high, -1e3)}]
    options = {"bounds": [(-9, 9)] * 3 + [(0.1, 2.6)], "constraints": limits, "tol": 1e-10}
    along = 3 * start[3:] / norm(start[3:])
    found = [
        minimize(lambda x: cost_and_value(x)[0], [*along, day], **options)
        for day in (0.3, 1.2, 2.5)
    ]
    assert ds.total_dv == pytest.approx(min(f.fun for f in found if f.success), abs=2e-4)


def test_allowing_a_manoeuvre_loses_no_feasible_cell_and_raises_no_cost():
    limits = {"arrival_v_inf": {"max": 3}, "dla": {"max": 30}, "dsm_dv": {"max": 0.3}}
    ds = porkchop(limits, deep_space_burns=[0, 1, 2], **WINDOW)
    cost = ds.total_dv.where(ds.feasible, np.inf)
    counts = ds.feasible.sum(["departure", "time_of_flight"]).values
    assert 0 < counts[0] < counts[1] <= counts[2]
    for more in (1, 2):
        assert (cost.sel(deep_space_burns=more) <= cost.sel(deep_space_burns=more - 1)).all()


def test_a_constraint_that_no_manoeuvre_can_meet_leaves_the_cell_as_it_was():
    ds = porkchop({"c3": {"max": 4}, "dsm_dv": {"max": 0.01}})
    assert status_of(ds) == "violates_c3" and ds.total_dv == porkchop().total_dv


def test_a_constraint_on_a_flybys_altitude_gives_the_tour_that_its_floor_does():
    legs = [JUNO["legs"][0] | {"safe_altitude": 1500}, JUNO["legs"][1]]
    steered = ts.run(JUNO | {"constraints": {"altitude_1": {"min": 1500}}})
    assert steered.feasible and 1500 <= steered.altitude_1 < 1501
    assert abs(steered.total_dv - ts.run(JUNO | {"legs": legs}).total_dv) < 1e-4


def test_a_smaller_margin_never_raises_a_long_flights_cost():
    ds = porkchop(**LONG, dsm_margin=[10, 1, 0.01])
    assert (ds.total_dv < 7.4371).all()


def test_two_manoeuvres_give_a_continuous_trajectory_and_a_local_optimum():
    one, two = (porkchop(**LONG, altitude=185, deep_space_burns=count) for count in (1, 2))
    assert two.total_dv < one.total_dv - 0.05 and two.dsm_date < two.second_dsm_date
    rows = ts.trajectory(two, step=200)
    (_, first_date, _, first), (_, second_date, at, second), (*_, last, _) = propagate_rows(rows)
    start, end = planet(399, "2030-01-01"), planet(4, "2032-06-19")
    assert (first_date, second_date) == (two.dsm_date, two.second_dsm_date)
    assert norm(last[:3] - end[:3]) < 1
    assert two.second_dsm_sun_distance == pytest.approx(norm(at[:3]))
    assert [two.dsm_dv, two.second_dsm_dv] == pytest.approx(
        [norm(first) + norm(second), norm(second)]
    )
    velocity = rows[["v_x", "v_y", "v_z"]].to_numpy()[0]
    days = [
        (date - rows.epoch.to_numpy()[0]) / np.timedelta64(1, "D")
        for date in (first_date, second_date)
    ]

    def cost(x):
        r, v = ts.kernels.propagate(MU_SUN, start[:3], x[:3], x[6] * 86400)
        r, v = ts.kernels.propagate(MU_SUN, r, v + x[3:6], (x[7] - x[6]) * 86400)
        after, final = ts.kernels.lambert(MU_SUN, r, end[:3], (900 - x[7]) * 86400)
        ends = end_burns(norm(x[:3] - start[3:]), norm(final - end[3:]))
        return ends + norm(x[3:6]) + norm(after - v)

    found = np.array([*velocity, *first, *days])
    assert cost(found) == pytest.approx(two.total_dv.item(), abs=2e-5)
    bounds = [(None, None)] * 6 + [(10, 890)] * 2
    assert minimize(cost, found, method="SLSQP", bounds=bounds, tol=1e-12).fun > cost(found) - 2e-4


def test_a_second_manoeuvre_that_saves_nothing_is_not_made():
    ds = porkchop(deep_space_burns=[1, 2], time_of_flight=[270, 295])
    assert (ds.second_dsm_dv == 0).all() and ds.second_dsm_date.isnull().all()
    assert np.abs(ds.total_dv.diff("deep_space_burns")).max(skipna=False) < 1e-7


@pytest.mark.parametrize("dynamics", ["conic", "integrated"])
def test_a_manoeuvre_keeps_a_b_plane_targets_periapsis_above_the_surface(dynamics):
    """A slower arrival is cheaper, until this aim point meets Mars."""
    inputs = {name: MARS[name] for name in ("origin", "target", "deep_space_burns")} | LONG
    ds = ts.porkchop(**inputs, b_dot_t=5000, b_dot_r=6000, dynamics=dynamics)
    grazing = np.sqrt(2 * 42828.37 * 3396.19 / (5000**2 + 6000**2 - 3396.19**2))
    assert ds.feasible and ds.total_dv < 9.5 and 0 <= ds.arrival_periapsis_altitude < 5
    assert ds.arrival_v_inf == pytest.approx(grazing, abs=2e-3)
