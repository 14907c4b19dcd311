"""The low-thrust solver's masses, against publications, limits in closed form and other methods."""

import numpy as np
import pytest
from electric import ARRAY, AU, G0, MEDIUM, PUBLISHED, SMALL, VESTA, between_states, to_mars
from support import MU_SUN, status_of

import tradespace as ts

SYNODIC = {"start": "2028-01-01", "stop": "2030-02-20", "step": 26}
CONSTANT = {"thrust": 0.5, "specific_impulse": 2000}


def span(start, stop, step):
    return {"start": start, "stop": stop, "step": step}


@pytest.mark.parametrize("name", PUBLISHED)
def test_published_benchmarks(name):
    study, kg, revolutions = PUBLISHED[name]
    cell = ts.run(study)
    assert cell.delivered_mass.item() == pytest.approx(kg, rel=1e-4)
    assert (cell.revolutions, cell.c3, cell.arrival_v_inf) == (revolutions, 0, 0)
    engine, launched = study["engine"], study["inputs"]["initial_mass"]
    exhaust = G0 * engine["specific_impulse"]
    assert cell.thrust_dv.item() == pytest.approx(1e-3 * exhaust * np.log(launched / kg), rel=5e-4)
    burnt = cell.thrust_time.item() * 86400 * engine["thrust"] / exhaust
    assert burnt == pytest.approx(launched - kg, rel=1e-3) == cell.engine_propellant.item()


def test_each_count_of_revolutions_has_its_published_optimum():
    study = PUBLISHED["venus"][0]
    found = ts.run(study | {"inputs": study["inputs"] | {"revolutions": [2, 4, 5]}})
    np.testing.assert_allclose(found.delivered_mass, [1036.3248, 1259.6879, 1006.5492], rtol=3e-4)


def test_a_strong_engine_tends_to_the_hohmann_transfer():
    inner, outer = AU, 1.5 * AU
    speeds, axis = np.sqrt(MU_SUN / np.array([inner, outer])), 0.5 * (inner + outer)
    hohmann = speeds @ np.abs(np.sqrt([outer / axis, inner / axis]) - 1.0)
    # Twenty days of each circle give the burns room on both sides of their apsides.
    lead, lag = 20 * 86400 * speeds / [inner, outer]
    start, finish = (
        [r * np.cos(a), r * np.sin(a), 0.0, -v * np.sin(a), v * np.cos(a), 0.0]
        for r, v, a in zip((inner, outer), speeds, (-lead, np.pi + lag), strict=True)
    )
    days = np.pi * np.sqrt(axis**3 / MU_SUN) / 86400 + 40
    cell = ts.run(between_states(start, finish, days, 1000, 20.0, 3000))
    assert cell.thrust_dv.item() == pytest.approx(hohmann, rel=1e-3)


_WEAK = ARRAY | {"power": 10, "bus_power": 0.6, "max_power": 2.5, "efficiency": 0.56}
_WEAK |= {"specific_impulse": 3100, "duty_cycle": 0.95, "min_power": 0.525}
_STRONG = {"power": 36, "bus_power": 1.2, "max_power": 20, "min_power": 1.5, "efficiency": 0.58}
_STRONG |= {"specific_impulse": 2000, "duty_cycle": 0.92}


# These masses are from direct collocation and multiple shooting, in another program.
@pytest.mark.parametrize(
    ("study", "kg", "launched"),
    [
        (to_mars(), 2434.217, 3138.75),
        (to_mars(_STRONG, MEDIUM, departure="2031-03-01", time_of_flight=330), 3596.996, 4605.16),
        (to_mars(ARRAY, MEDIUM, departure="2030-10-21", time_of_flight=500), 3627.122, 4784.96),
        (to_mars(_WEAK, None, departure="2028-11-01", time_of_flight=330, max_arrival_v_inf=100,
                 initial_mass=900, max_c3=4, launch_coast=20), 867.503, 900),
        (to_mars(_WEAK | {"min_power": 1.2}, None, target=VESTA, departure="2029-03-01",
                 time_of_flight=1700, initial_mass=1200, max_c3=12, launch_coast=60),
         880.311, 1200),
    ],
    ids=["vehicle", "past a corner", "under the curve", "flyby", "cut-out"],
)  # fmt: skip
def test_masses_agree_with_collocation(study, kg, launched):
    cell = ts.run(study)
    assert cell.delivered_mass.item() == pytest.approx(kg, rel=4e-4)
    assert cell.launch_mass.item() == pytest.approx(launched, rel=3e-3)


def test_the_thrust_factor_is_the_edge_of_feasibility():
    inputs = {"departure": "2028-11-20", "time_of_flight": 200, "max_c3": 10}
    cell = ts.run(to_mars(vehicle=None, initial_mass=2500, **inputs))
    assert status_of(cell) == "insufficient_thrust" and np.isnan(cell.delivered_mass)
    assert cell.thrust_factor.item() == pytest.approx(4.34, abs=0.01)  # from collocation
    masses = 2500 / cell.thrust_factor.item() * np.array([0.99, 1.01])
    both = ts.run(to_mars(vehicle=None, initial_mass=masses, **inputs))
    assert both.feasible.values.tolist() == [True, False]
    assert both.thrust_factor.values == pytest.approx([1.0, 1.01], abs=2e-3)


def test_no_thrust_reaches_an_orbit_that_lies_beyond_the_arrays_power():
    cell = ts.run(to_mars(ARRAY | {"power": 3}, time_of_flight=900))
    assert status_of(cell) == "insufficient_thrust" and cell.thrust_factor == np.inf


@pytest.mark.parametrize("more", [{}, {"vehicle": None, "initial_mass": 2500, "max_c3": 10}])
def test_a_whole_synodic_period_is_solved(more):
    found = ts.run(to_mars(departure=SYNODIC, time_of_flight=span(230, 730, 25), **more))
    assert np.isfinite(found.thrust_factor).all() and found.feasible.mean() > 0.4
    ok = found.where(found.feasible)
    assert not (ok.c3 > 10).any() and not (ok.delivered_mass > ok.launch_mass).any()
    if not more:
        assert not (ok.launch_mass > (3303 - 109 * ok.c3) * (1 + 1e-12)).any()


@pytest.mark.parametrize(
    ("engine", "key", "values"),
    [
        (CONSTANT, "thrust", [0.3, 0.4, 0.6, 1, 3, 10]),
        (ARRAY, "power", [8, 12, 16, 20, 30]),
        ({"power": 25, "thruster": "next_c"}, "thrusters", [1, 2, 3, 4]),
    ],
)
def test_more_thrust_never_delivers_less(engine, key, values):
    study = to_mars(
        engine | {key: values}, departure=SYNODIC | {"step": 60}, time_of_flight=[400, 600]
    )
    kg = ts.run(study).delivered_mass
    gains = kg.diff(f"engine_{key}") / kg
    assert (gains > -3e-4).all() and gains.max() > 0.01


def test_a_cell_has_the_same_bits_alone_and_on_any_threads():
    study = to_mars(departure=SYNODIC, time_of_flight=[300, 450, 600])
    whole = ts.run(study, threads=1)
    assert whole.identical(ts.run(study, threads=2))
    for k in (0, 11, 29):
        alone = ts.run(to_mars(departure=whole.departure.values[k], time_of_flight=450))
        assert alone.delivered_mass.item() == whole.delivered_mass[k, 1].item()


@pytest.mark.parametrize(
    ("name", "end", "limit"),
    [
        ("dla", "max", 5.0),
        ("dla", "min", 50.0),
        ("c3", "max", 0.5),
        ("c3", "min", 4.0),
        ("launch_mass", "max", 2500.0),
        ("min_sun_distance", "min", 0.97 * AU),
        ("max_sun_distance", "max", 1.45 * AU),
    ],
)
def test_a_constraint_steers_to_its_limit(name, end, limit):
    dates = {"min_sun_distance": ("2028-05-01", 520), "max_sun_distance": ("2029-01-05", 420)}
    departure, days = dates.get(name, ("2028-10-20", 450))
    study = to_mars(departure=departure, time_of_flight=days)
    free, held = ts.run(study), ts.run(study | {"constraints": {name: {end: limit}}})
    assert (free[name] > limit) == (end == "max") and held.feasible
    assert held[name].item() == pytest.approx(limit, rel=3e-3)
    assert 0.5 * free.delivered_mass < held.delivered_mass < free.delivered_mass


def test_the_chosen_c3_is_the_best_of_a_sweep_at_a_concave_corner():
    vehicle = {"name": "kinked", "table": [[0, 3000], [3, 2990], [10, 1500]]}
    best = ts.run(to_mars(vehicle=vehicle))
    swept = ts.run(to_mars(vehicle=vehicle, max_c3=span(2, 4, 0.25))).delivered_mass
    assert best.c3.item() == pytest.approx(3.0, abs=0.01)
    assert best.delivered_mass.item() == pytest.approx(swept.max().item(), rel=1e-4)


def test_the_declination_is_traded_against_the_vehicles_curves():
    rows = [(dla, c3, kg - loss) for dla, loss in ((-60, 900), (-10, 0), (10, 0), (60, 900))
            for c3, kg in SMALL["table"]]  # fmt: skip
    table = dict(zip(("dla", "c3", "mass"), map(list, zip(*rows, strict=True)), strict=True))
    best = ts.run(to_mars(vehicle={"name": "by_dla", "table": table}))
    held = ts.run(to_mars() | {"constraints": {"dla": {"max": 10}}})
    assert best.dla.item() == pytest.approx(10.0, abs=0.01)
    assert best.delivered_mass.item() == pytest.approx(held.delivered_mass.item(), rel=1e-4)


def test_a_given_mass_may_use_any_c3_at_which_the_vehicle_lifts_it():
    cell = ts.run(to_mars(initial_mass=2758))
    capped = ts.run(to_mars(vehicle=None, initial_mass=2758, max_c3=5))
    assert cell.launch_mass == 2758 and cell.c3.item() == pytest.approx(5.0, abs=2e-3)
    assert cell.delivered_mass.item() == pytest.approx(capped.delivered_mass.item(), rel=1e-4)


def test_a_chemical_capture_is_traded_against_the_arrival_speed():
    inputs = {"arrival_mode": "capture", "specific_impulse": 320, "time_of_flight": 380}
    best = ts.run(to_mars(max_arrival_v_inf=10, **inputs))
    swept = ts.run(to_mars(max_arrival_v_inf=span(0, 2, 0.1), **inputs)).delivered_mass
    assert 0.1 < best.arrival_v_inf < 2
    assert best.delivered_mass.item() == pytest.approx(swept.max().item(), rel=1e-4)
    arrived = best.launch_mass - best.engine_propellant
    left = arrived * np.exp(-1e3 * best.arrival_dv / (G0 * 320))
    assert best.delivered_mass.item() == pytest.approx(left.item(), rel=1e-12)


# EMTG's polynomials give these at each thruster's greatest power.
@pytest.mark.parametrize(
    ("name", "millinewtons", "seconds"),
    [("nstar", 93.4, 3011), ("xips", 173.5, 3527), ("bpt_4000", 281.0, 1865), ("aeps", 630.3, 2897),
     ("next_c", 234.3, 4129), ("pps_5000", 285.0, 1760)],
)  # fmt: skip
def test_a_thruster_at_full_power_is_a_constant_thrust(name, millinewtons, seconds):
    inputs = {"vehicle": None, "initial_mass": 1e5, "max_c3": 4}
    curve = ts.run(to_mars({"power": 200, "thruster": name, "thrusters": 2}, **inputs))
    plain = ts.run(to_mars({"thrust": 2e-3 * millinewtons, "specific_impulse": seconds}, **inputs))
    assert curve.thrust_factor.item() == pytest.approx(plain.thrust_factor.item(), rel=3e-3)
