"""Mass budgets against the rocket equation in NumPy, and their searches against a full grid."""

import json

import numpy as np
import pytest
from ruamel.yaml import YAML
from support import CAPTURE, PAPER, SEQUENCES, cli, mars, status_of, write

import tradespace as ts

G0 = 9.80665e-3
VEHICLE = {"table": [[0, 6000], [60, 1000]]}
ITEMS = [
    {"name": "corrections", "dv": "50 m/s"},
    {"name": "probe", "drop": "300 kg"},
    {"name": "capture", "dv": "arrival_dv", "margin": "5%"},
    {"name": "lowering", "dv": "400 m/s", "specific_impulse": 220},
]
CRUISE = {"name": "cruise", "dv": "total_dv - departure_dv - arrival_dv", "margin": 0.1}


def orbiter(items=ITEMS, **inputs):
    study = mars(**CAPTURE | {"specific_impulse": 320} | inputs)
    return study | {"vehicle": VEHICLE, "budget": items}


def mass_after_burn(mass, dv, impulse=320):
    return mass * np.exp(-dv / (G0 * impulse))


def test_each_item_follows_the_rocket_equation_in_flight_order(caplog):
    ds = ts.run(orbiter(specific_impulse=[300, 320]) | {"derived": {"spare": "final_mass - 900"}})
    corrected = mass_after_burn(ds.launch_mass, 0.05, ds.specific_impulse)
    captured = mass_after_burn(corrected - 300, 1.05 * ds.arrival_dv, ds.specific_impulse)
    final = mass_after_burn(captured, 0.4, 220)
    expected = {
        "corrections_propellant": ds.launch_mass - corrected,
        "probe_mass": corrected - 300,
        "probe_propellant": 0 * final,
        "capture_mass": captured,
        "lowering_propellant": captured - final,
        "propellant_mass": ds.launch_mass - 300 - final,
        "final_mass": final,
        "spare": final - 900,
    }
    assert ds.feasible.sum() > 5000 and not [m for m in caplog.messages if "ompiling" not in m]
    for name, value in expected.items():
        np.testing.assert_allclose(ds[name], value.transpose(*ds[name].dims), 1e-12, 1e-9)
        assert ds[name].units == "kg"


def test_a_local_model_starts_from_initial_mass_and_may_use_its_own_expressions():
    items = [
        {"name": "Escape", "dv": "2 * half", "margin": "150 %", "specific_impulse": "1 * engine"},
        {"name": "stage", "drop": "0.1 * escape_propellant"},
    ]
    derived = {"half": "dv / 2", "engine": 450}
    ds = ts.injection(**PAPER, initial_mass=[1e4, 2e4], derived=derived, budget=items)
    left = mass_after_burn(ds.initial_mass, 2.5 * ds.dv, 450)
    final = left - 0.1 * (ds.initial_mass - left)
    np.testing.assert_allclose(ds.escape_mass, left, 1e-13)
    assert (final > 0).all() and np.allclose(ds.final_mass, final, 1e-12)


def test_a_mass_that_runs_out_or_cannot_be_lifted_has_a_status_and_no_final_mass():
    one = {"departure": "2026-10-31", "arrival": "2027-08-27"}
    study = orbiter(initial_mass=[200, 2000, 9000], arrival_thrust="200 lbf", **one) | {
        "derived": {"x": "2 * final_mass"}
    }
    ds = ts.run(study)
    assert status_of(ds).tolist() == ["mass_exhausted", "ok", "above_launch_mass"]
    assert ds.final_mass[0].isnull() and ds.corrections_mass[0] > 0
    negative = [{"name": "capture", "dv": "arrival_dv - 9"}]
    assert status_of(ts.run(orbiter(negative, **one))) == "capture_undefined"
    lost = [{"name": "a", "drop": 1e5}, {"name": "b", "drop": "0.1 * a_mass"}]
    assert status_of(ts.run(orbiter(lost, **one))) == "mass_exhausted"


@pytest.mark.parametrize("more", [{}, {"deep_space_burns": 1}, {"dynamics": "integrated"}])
@pytest.mark.parametrize("budgeted", [False, True])
def test_thrust_in_newtons_is_divided_by_the_weight_at_ignition(more, budgeted):
    burn = [{"name": "deep", "dv": "dsm_dv"}] * ("deep_space_burns" in more)
    one = {"departure": "2026-11-21", "arrival": "2027-08-27"} if burn else {}
    one = {"departure": "2026-10-31", "arrival": "2027-08-27"} | one | more
    plain = orbiter([*burn, *ITEMS] if budgeted else None, **one)
    ds = ts.run(plain | {"inputs": plain["inputs"] | {"arrival_thrust": "0.9 kN"}})
    mass = ds.probe_mass if budgeted else mass_after_burn(ds.launch_mass, ds.get("dsm_dv", 0.0))
    ratio = (900 / 9.80665 / mass).item()
    assert ds.arrival_thrust_to_weight == pytest.approx(ratio, rel=1e-12)
    same = ts.run(plain | {"inputs": plain["inputs"] | {"arrival_thrust_to_weight": ratio}})
    assert ds.feasible and ds.arrival_gravity_loss > 0.005 and ds.get("dsm_dv", 1) > 0.01
    # With a thrust in newtons, deep-space burns are optimised for an impulsive capture. With a
    # ratio they are optimised for the finite burn, so the totals differ slightly.
    assert ds.total_dv == pytest.approx(same.total_dv.item(), rel=2e-3 if burn else 1e-12)


def tour(items, **more):
    def days(start, stop, step):
        return {"start": start, "stop": stop, "step": step}

    inputs = {"origin": "earth", "departure": days("2028-01-15", "2028-05-14", 15), **CAPTURE}
    legs = [
        {"to": "venus", "time_of_flight": days(110, 210, 12.5)},
        {"to": "mars", "time_of_flight": days(120, 330, 21)},
        {"to": "earth", "time_of_flight": days(150, 450, 33.3)},
    ]
    study = {"model": "tour", "inputs": inputs | {"specific_impulse": 3000}, "legs": legs}
    return study | {"vehicle": VEHICLE, "budget": items} | more


@pytest.mark.parametrize(
    ("items", "joined"),
    [
        ([*ITEMS[:2], CRUISE, *ITEMS[2:]], True),
        ([CRUISE, ITEMS[2], {"name": "stage", "drop": 2500}, ITEMS[3]], True),
        ([{"name": "adapter", "drop": 4000}, CRUISE, ITEMS[2]], True),
        ([CRUISE, {"name": "probe", "drop": 3000}, ITEMS[2] | {"specific_impulse": 900}], True),
        (
            [ITEMS[1], CRUISE, {"name": "b", "drop": 2000}, ITEMS[2], {"name": "c", "drop": 900}],
            True,
        ),
        ([CRUISE, {"name": "tank", "drop": "0.1 * cruise_propellant"}, ITEMS[2]], False),
    ],
)
def test_a_tour_search_matches_evaluating_every_cell(items, joined):
    full = ts.run(tour(items))
    each_day = full.final_mass.where(full.feasible).max(full.final_mass.dims[1:])
    for limits in ({}, {"final_mass": {"min": each_day.median().item() - 1e-3}}):
        study = tour(items, constraints=limits, reduce={"maximize": "final_mass", "over": "legs"})
        found, least = ts.run(study), limits.get("final_mass", {}).get("min", 0)
        np.testing.assert_array_equal(found.final_mass, each_day.where(each_day >= least))
        assert found.feasible.any()
        assert ("\nSearch " in cli("check", write(study)).out) == joined
    quickest = tour(items, constraints=limits, reduce={"minimize": "time_of_flight"})
    heavy = full.feasible & (full.final_mass >= least)
    assert ts.run(quickest).time_of_flight == full.time_of_flight.where(heavy).min()
    front = ts.run(tour(items, pareto={"maximize": "final_mass", "minimize": "time_of_flight"}))
    mass = full.final_mass.where(full.feasible)
    within = [
        mass.where(full.time_of_flight <= days).max() for days in np.unique(full.time_of_flight)
    ]
    assert {*front.final_mass.values} == {each.item() for each in within if each > 0}


def test_sequences_with_a_drop_between_burns_match_their_explicit_tours():
    items = [CRUISE, {"name": "probe", "drop": 2000}, ITEMS[2] | {"specific_impulse": 220}]
    study = SEQUENCES | {"vehicle": VEHICLE, "budget": items}
    study["inputs"] = study["inputs"] | {"specific_impulse": 900}
    study["sequences"] = study["sequences"] | {"max_revolutions": 0, "max_resonance": 0}
    study["reduce"] = {"maximize": "final_mass", "over": "legs"}
    found = ts.run(study).final_mass.sel(sequence="earth-venus-earth-jupiter")
    days = {"start": 30, "stop": 2190, "step": 30}
    legs = [{"to": to, "time_of_flight": days} for to in ("venus", "earth", "jupiter")]
    inputs = {name: value for name, value in study["inputs"].items() if name != "target"}
    explicit = study | {"inputs": inputs, "sequences": None, "legs": legs}
    full = ts.run(explicit | {"reduce": None, "outputs": ["final_mass"]})
    best = full.final_mass.where(full.feasible).max(full.final_mass.dims[1:])
    assert found.count() > 2
    np.testing.assert_allclose(found, best, 1e-12)
    np.testing.assert_array_equal(ts.run(explicit).final_mass, best)


def test_sequences_with_a_plain_budget_find_the_tours_of_most_delivered_mass():
    inputs = SEQUENCES["inputs"] | {"specific_impulse": 320}
    study = SEQUENCES | {"inputs": inputs, "vehicle": VEHICLE}
    plain = ts.run(
        study | {"reduce": SEQUENCES["reduce"] | {"minimize": None, "maximize": "delivered_mass"}}
    )
    items = [ITEMS[0], {"name": "all", "dv": "total_dv - departure_dv"}, {"name": "x", "drop": 9}]
    goal = SEQUENCES["reduce"] | {"minimize": None, "maximize": "final_mass"}
    found = ts.run(study | {"budget": items, "reduce": goal})
    expected = mass_after_burn(plain.delivered_mass, 0.05) - 9
    assert found.feasible.any()
    np.testing.assert_allclose(found.final_mass, expected.where(expected > 0), 1e-11)


def test_a_budget_of_sequences_may_name_burns_that_one_of_them_lacks():
    inputs = {"origin": "earth", "target": "mars", "departure": "2028-11-26", **CAPTURE}
    inputs |= {"initial_mass": 3000, "specific_impulse": 320}
    study = {"model": "tour", "inputs": inputs, "constraints": {"time_of_flight": {"max": 330}}}
    study["sequences"] = {"via": "venus", "max_flybys": 1, "step": 30, "deep_space_burns": 1}
    study["budget"] = [{"name": "cruise", "dv": "dsm_dv + powered_dv"}, ITEMS[2]]
    ts.run(study | {"reduce": {"maximize": "final_mass", "over": "legs"}}, out="out")
    direct = ts.load("out").sel(sequence="earth-mars")
    assert direct.final_mass == pytest.approx(
        mass_after_burn(3000, direct.dsm_dv + 1.05 * direct.arrival_dv).item()
    )
    assert f"{direct.final_mass.item():,.1f}" in ts.report("out").read_text("utf-8")


@pytest.mark.parametrize("model", ["injection", "periapsis_burn", "orbit_burn"])
def test_a_single_burns_thrust_to_weight_uses_the_mass_after_earlier_items(model):
    inputs = {"c3": 9, "rla": 40, "dla": 10, "altitude": 300, "inclination": 28.5}
    inputs |= {"specific_impulse": 320} | ({"periapsis_declination": 0} if "peri" in model else {})
    items = [{"name": "shroud", "drop": 500}, {"name": "escape", "dv": "finite_dv"}]
    ds = getattr(ts, model)(**inputs, thrust="12 kN", initial_mass=[2500, 4500], budget=items)
    ratios = 12e3 / 9.80665 / np.array([2000, 4000])
    same = getattr(ts, model)(**inputs, thrust_to_weight=ratios)
    assert ds.thrust_to_weight.values == pytest.approx(ratios) and (ds.gravity_loss > 0.01).all()
    assert ds.finite_dv.values == pytest.approx(same.finite_dv.values, rel=1e-12)
    flow = 12e3 / (1e3 * G0 * 320)  # kg/s
    assert ds.escape_propellant.values == pytest.approx(flow * ds.burn_time.values, rel=1e-9)


def test_a_spacecraft_that_makes_both_burns_has_a_thrust_for_each(caplog):
    items = [{"name": "escape", "dv": "departure_dv"}, *ITEMS]
    engines = {"specific_impulse": 320, "departure_specific_impulse": 450, "initial_mass": 9000}
    study = mars(**CAPTURE, **engines, departure="2026-10-31", arrival="2027-08-27")
    study |= {"budget": items}
    newtons = {"thrust": 3e4, "arrival_thrust": 900}
    assert cli("run", write(study | {"inputs": study["inputs"] | newtons}), "-o", "out").code == 0
    assert "`specific_impulse: departure_specific_impulse`" in caplog.text
    ds = ts.load("out")
    ratios = {"thrust_to_weight": 3e4 / 9.80665 / 9000}
    ratios |= {"arrival_thrust_to_weight": 900 / 9.80665 / ds.probe_mass.item()}
    same = ts.run(study | {"inputs": study["inputs"] | ratios})
    assert ds.final_mass == pytest.approx(same.final_mass.item(), rel=1e-12)
    assert ds.departure_gravity_loss > 0.01 and ds.arrival_gravity_loss > 0.005
    assert ts.run(write(cli("study", "out", "--best").out)).final_mass == ds.final_mass


def test_final_mass_ranks_cells_and_periods_and_the_printed_study_reproduces_it():
    assert cli("run", write(orbiter(arrival_thrust=2000)), "-o", "out").code == 0
    ds = ts.load("out")
    daily = ds.final_mass.where(ds.feasible).max("arrival")
    assert "Best cell, by greatest final_mass" in cli("show", "out").out
    for which in ([], ["--best"]):
        again = ts.run(YAML(typ="safe").load(cli("study", "out", *which).out))
        assert again.final_mass.where(again.feasible).max() == daily.max()
    days = {"start": "2026-10-20", "stop": "2026-11-20", "step": 1}
    ds = ts.run(orbiter(departure=days) | {"reduce": {"maximize": "final_mass", "over": "arrival"}})
    worst = ds.final_mass.rolling(departure=9).min().max()
    assert ts.period(ds, days=9).attrs["worst"] == worst


def test_a_case_lists_its_budget():
    inputs = [f"{name}={value}" for name, value in PAPER.items()]
    budget = "budget=[{name: escape, dv: dv, specific_impulse: 450}]"
    (case, _) = json.loads(
        cli("case", "injection", *inputs, "initial_mass=9 t", budget, "--json").out
    )
    assert case["final_mass"] == pytest.approx(mass_after_burn(9000, case["dv"], 450))
    assert "mass after escape" in cli("case", "injection", *inputs, "initial_mass=9e3", budget).out


@pytest.mark.parametrize(
    ("study", "message"),
    [
        (orbiter([]), "budget: a budget has from 1"),
        (orbiter() | {"vehicle": None}, "initial_mass, or a `vehicle`"),
        (mars(initial_mass=5), "initial_mass needs budget"),
        (mars(arrival_thrust=5, specific_impulse=300), "needs budget or vehicle"),
        (orbiter(arrival_thrust=5, arrival_thrust_to_weight=1), "conflict"),
        (orbiter(thrust=5), "thrust needs departure_specific_impulse"),
        (orbiter(thrust=5, departure_specific_impulse=450), "Give initial_mass"),
        (orbiter(thrust=5, departure_specific_impulse=450, initial_mass=5), "`dv: departure_dv`"),
        (orbiter([{"name": "a", "dv": 1, "margin": 1}]), "1 is not a fraction"),
        (orbiter(ITEMS[:2], arrival_thrust=5), "`dv: arrival_dv`"),
        (mars() | {"vehicle": VEHICLE, "budget": ITEMS}, "this burn has no engine"),
        (orbiter([{"name": "a", "dv": 1, "drop": 1}]), "one of `dv` and `drop`"),
        (orbiter([{"name": "a", "dv": "5 kg"}]), r"budget.*dv: .*kg"),
        (orbiter([{"name": "a", "dv": "c3"}]), "is in km.2/s.2, and not in km/s"),
        (orbiter([{"name": "a", "dv": -1}]), "impossible"),
        (orbiter([{"name": "a", "dv": [1, 2]}]), "one quantity or expression"),
        (orbiter([{"name": "a", "dv": 1, "margin": 5}]), "0.05 or 5 %"),
        (orbiter([{"name": "a", "dv": 1, "margins": 5}]), "Did you mean 'margin'"),
        (orbiter([{"name": "a", "drop": "final_mass"}]), "not known until later"),
        (orbiter([{"name": "a", "drop": 1, "specific_impulse": 9}]), "burns nothing"),
        (orbiter([{"name": "launch", "dv": 1}]), "launch_mass, which is taken"),
        (orbiter([ITEMS[0], ITEMS[0]]), "corrections_mass, which is taken"),
        (orbiter() | {"derived": {"final_mass": 3}}, "Rename or drop"),
        ({"model": "flyby", "inputs": {"v_inf": 3, "e": 2}, "budget": ITEMS}, "no use for this"),
    ],
)
def test_a_mistake_is_refused_by_name(study, message):
    with pytest.raises(ts.StudyError, match=message):
        ts.run(study)


@pytest.mark.parametrize(
    ("study", "message"),
    [
        (orbiter(ITEMS[:2]), "leaves out the capture"),
        (tour(ITEMS), "leaves out powered_dv_1, powered_dv_2"),
        (tour([CRUISE]), "leaves out the capture"),
        (orbiter([{"name": "all", "dv": "total_dv"}]), "vehicle has already paid"),
        (orbiter([ITEMS[2], {"name": "trim", "dv": 50}]), "write 50 m/s"),
    ],
)
def test_a_suspicious_budget_gets_a_note(study, message, caplog):
    assert cli("check", write(study)).code == 0 and message in caplog.text


def test_every_way_of_counting_a_tours_burns_is_accepted_without_a_note(caplog):
    for dv in ("powered_dv", "powered_dv_1 + powered_dv_2", CRUISE["dv"]):
        assert cli("check", write(tour([{"name": "flybys", "dv": dv}, ITEMS[2]]))).code == 0
    assert "budget" not in caplog.text


def test_a_budget_input_column_stays_a_label_without_a_budget():
    cases = {"departure": ["2026-10-31"], "initial_mass": [5], "arrival_thrust": [7], "thrust": [9]}
    study = {"model": "porkchop", "cases": cases}
    ds = ts.run(
        study | {"inputs": {"origin": "earth", "target": "mars", "time_of_flight": 300}}, out="out"
    )
    assert ds.complete and "initial_mass" not in cli("study", "out", "--best").out
