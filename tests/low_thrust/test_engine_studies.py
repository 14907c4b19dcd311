"""`engine` in a study: its files, its refusals and notes, and the other features."""

import json
from pathlib import Path

import jsonschema
import numpy as np
import pytest
import yaml
from electric import ARRAY, G0, SMALL, VESTA, to_mars
from support import CONFIGS, SEQUENCES, cli, status_of, write

import tradespace as ts
from tradespace.viewer.cases import case_of
from tradespace.viewer.session import Session

CONSTANT = {"thrust": 0.5, "specific_impulse": 2000}
TOUR = {"model": "tour", "engine": ARRAY, "vehicle": SMALL}
TOUR["inputs"] = {"origin": "earth", "departure": "2028-10-20"}
DAYS = {"start": "2028-10-10", "stop": "2028-10-30", "step": 1}


@pytest.mark.parametrize(
    ("study", "words"),
    [
        (to_mars({}), "give thrust and specific_impulse; or power"),
        (to_mars({"thrust": 1}), "also needs specific_impulse"),
        (to_mars({"power": 9, "specific_impulse": 1800}), "also needs efficiency"),
        (to_mars({"thruster": "nstar"}), "also needs power"),
        (to_mars(CONSTANT | {"power": 9}), "engine.power: a constant `thrust` does not"),
        (to_mars(ARRAY | {"thruster": "nstar"}), "engine.efficiency: the thruster's own curve"),
        (to_mars(ARRAY | {"thrusters": 2}), "engine.thrusters: this counts the units"),
        (to_mars({"power": 9, "thruster": "nsta"}), "nstar"),
        (to_mars({"power": 9, "thruster": "aeps", "max_power": 2}), "at least 2.7 kW"),
        (to_mars(ARRAY | {"min_power": 10}), "engine.min_power: this is above max_power"),
        (to_mars(ARRAY | {"bus_power": 800}), "leaves the engine no power"),
        (to_mars(ARRAY | {"efficiency": 55}), "engine.efficiency"),
        (to_mars(ARRAY | {"array_coefficients": [1, 0]}), "five coefficients"),
        (to_mars(vehicle=None), "needs a mass to push"),
        (to_mars(initial_mass=4000), "launches at most 3,303 kg"),
        (to_mars(engine_power=5), "give this under `engine`"),
        (to_mars(deep_space_burns=1), "no use with an `engine`"),
        (to_mars(motion="retrograde"), "sense of its origin's orbit"),
        (to_mars(dynamics="integrated"), "Sun's gravity alone"),
        (to_mars(target="moon", time_of_flight=90), "planet-centred spiral"),
        (to_mars() | {"navigation": {"injection": {"c3": 0.1}, "corrections": [9]}}, "navigation"),
        (SEQUENCES | {"engine": ARRAY}, "cannot be combined with `sequences`"),
        (TOUR | {"legs": [{"to": "mars", "time_of_flight": 450, "stay": 9},
                          {"to": "earth", "time_of_flight": 450}]}, "a stay at mars needs"),
        (TOUR | {"legs": [{"resonance": "2:1"}]}, "resonance"),
        (to_mars(None), "launch_coast needs engine"),
        ({"model": "injection", "engine": ARRAY}, "no use for this"),
    ],
)  # fmt: skip
def test_refusals(study, words):
    reply = cli("check", write(study))
    assert reply.code == 2 and words in reply.err


@pytest.mark.parametrize(
    ("study", "words"),
    [
        (to_mars(vehicle=None, initial_mass=900), "has a C3 of 0"),
        (to_mars(arrival_mode="capture"), "does not pay for arrival_dv"),
        (to_mars(arrival_mode="flyby"), "give max_arrival_v_inf"),
        (to_mars() | {"constraints": {"thrust_time": {"max": 200}}}, "does not steer"),
        (to_mars() | {"budget": [{"name": "probe", "drop": 50}]}, "drop: engine_propellant"),
    ],
)
def test_notes(study, words, caplog):
    assert cli("check", write(to_mars())).code == 0 and not caplog.text
    assert cli("check", write(study)).code == 0 and words in caplog.text


def test_a_throttle_table_in_its_own_units_matches_the_formula():
    power = np.array([1000.0, 5000.0, 9000.0])
    rows = (f"{k},{p},{2e3 * 0.55 * p / (G0 * 1800)},1800\n" for k, p in enumerate(power))
    Path("throttle.csv").write_text("level,Power (W),Thrust (mN),Isp (s)\n" + "".join(rows))
    engine = {"power": 20, "bus_power": 1, "duty_cycle": 0.9, "thruster": {"file": "throttle.csv"}}
    assert cli("run", write(to_mars(engine)), "-o", "out").code == 0
    kg = ts.load("out").delivered_mass.item()
    assert kg == pytest.approx(ts.run(to_mars()).delivered_mass.item(), rel=1e-5)
    assert "not used" in cli("check", "study.yaml").out
    Path("throttle.csv").unlink()
    assert ts.trajectory("out").mass.iloc[-1] == pytest.approx(kg, rel=1e-3)
    assert ts.run(write(cli("study", "out").out)).delivered_mass.item() == pytest.approx(kg)


def test_a_throttle_table_with_no_units_is_checked_by_its_efficiency():
    Path("throttle.csv").write_text("power,thrust,isp\n2.5,150,1595\n5,285,1760\n")
    reply = cli("check", write(to_mars({"power": 9, "thruster": "throttle.csv"})))
    assert reply.code == 2 and "row 2" in reply.err and "thrust (mN)" in reply.err


def test_an_arrival_before_departure_is_no_transfer():
    study = to_mars(departure=["2028-10-20", "2030-06-01"], arrival="2030-01-13")
    del study["inputs"]["time_of_flight"]
    found = ts.run(study)
    assert [status_of(found.isel(departure=k)) for k in range(2)] == ["ok", "no_transfer"]


def test_a_budget_can_pay_for_the_cruise_by_mass_or_by_speed():
    for item in ({"drop": "engine_propellant"}, {"dv": "thrust_dv", "specific_impulse": 1800}):
        cell = ts.run(to_mars() | {"budget": [{"name": "cruise"} | item]})
        assert cell.final_mass.item() == pytest.approx(cell.delivered_mass.item(), rel=1e-4)
        assert cell.propellant_mass.item() == pytest.approx(cell.engine_propellant.item(), rel=1e-3)


def test_cases_samples_vehicles_and_fronts():
    engine = {key: value for key, value in ARRAY.items() if key != "power"}
    swept = ts.run(to_mars(ARRAY | {"power": [12, "20000 W"]})).delivered_mass
    by_case = ts.run(to_mars(engine) | {"cases": {"engine_power": [12, 20]}}).delivered_mass
    np.testing.assert_array_equal(by_case, swept)
    drawn = to_mars(ARRAY | {"power": 12}) | {"dispersions": {"engine_power": {"normal": 0.2}}}
    samples = ts.run(drawn | {"samples": 40}).delivered_mass
    assert samples.min() < swept[0] < samples.max()
    other = {"name": "other", "polynomial": [3303, -109], "c3_range": [0, 10]}
    first, second = ts.run(to_mars(vehicle=[SMALL, other])).delivered_mass
    assert first.item() == pytest.approx(second.item(), rel=1e-5)
    study = to_mars(departure=DAYS, time_of_flight=[350, 400, 450])
    front = ts.run(study | {"pareto": {"maximize": "delivered_mass", "minimize": "time_of_flight"}})
    assert set(front.delivered_mass.values) == set(
        ts.run(study).delivered_mass.max("departure").values
    )


def test_refine_finds_the_best_flyby_date():
    study = yaml.safe_load((CONFIGS / "psyche.yaml").read_text("utf-8")) | {"plots": []}
    study["legs"][0]["time_of_flight"] = {"start": 960, "stop": 1000, "step": 20}
    best = ts.run(study)
    study["legs"][0]["time_of_flight"] = {"start": 970, "stop": 980, "step": 2}
    swept = ts.run(study | {"reduce": None}).delivered_mass
    assert best.delivered_mass.item() == pytest.approx(swept.max().item(), rel=3e-5)


def test_a_catalogue_is_ranked_by_delivered_mass():
    target = {"file": str(CONFIGS / "asteroids.csv")}
    study = to_mars(target=target, departure=DAYS | {"step": 10}, time_of_flight=[700, 1000])
    study["reduce"] = {"maximize": "delivered_mass", "over": ["departure", "time_of_flight"]}
    reply = cli("run", write(study), "-o", "out")
    kg = ts.load("out").delivered_mass
    assert reply.code == 0 and str(kg.idxmax().item()) in reply.out


def test_shards_reach_the_period_the_review_page_and_the_viewer():
    study = to_mars(departure=DAYS, time_of_flight={"start": 400, "stop": 460, "step": 10})
    study["constraints"] = {"dla": {"max": 20}}
    for k in range(2):
        assert cli("run", write(study), "-o", "out", "--shard", f"{k}/2").code == 0
    kg = ts.load("out").delivered_mass
    np.testing.assert_array_equal(kg, ts.run(study).delivered_mass)
    days = ts.period("out", days=10)
    assert set(days.delivered_mass) <= set(kg.max("time_of_flight").values)
    assert {"c3", "rla", "dla", "launch_mass", "engine_propellant"} <= set(days)
    page = ts.report("out").read_text("utf-8")
    assert (
        "days at full throttle" in page
        and "thrust history" in page
        and "the search is not exact" in page
    )
    pictures = case_of(Session(Path("out")).cell({}, 80))["pictures"]
    assert [each["name"] for each in pictures if "figure" in each] == [
        "Trajectory", "Departure", "Thrust", "Power", "Mass",
    ]  # fmt: skip
    assert ts.run(write(cli("study", "out", "--best").out)).delivered_mass == kg.max()
    for name in ("path.oem", "path.opm", "path.csv"):
        assert cli("trajectory", "out", name).code == 0
    assert "Sun alone" in cli("trajectory", "out", "x.oem", "--dynamics", "integrated").err


def test_a_printed_study_keeps_a_count_of_revolutions_and_the_engines_axes():
    study = to_mars(ARRAY | {"power": [15, 20]}, target=VESTA, time_of_flight=1500, revolutions=0)
    cli("run", write(study), "-o", "out")
    assert yaml.safe_load(cli("study", "out").out)["engine"]["power"] == [15, 20]
    assert "revolutions: 0" in cli("study", "out", "--at", "engine_power=15").out


def test_the_schema_the_case_command_and_the_function_take_an_engine():
    jsonschema.validate(to_mars(), json.loads(cli("schema").out))
    inputs = to_mars(vehicle=None, initial_mass=2000, max_c3=4)["inputs"]
    words = [f"{name}={value}" for name, value in inputs.items()]
    reply = cli(
        "case", "porkchop", *words, "engine.thrust=0.5", "engine.specific_impulse=2000", "--json"
    )
    kg = ts.porkchop(**inputs, engine=CONSTANT).delivered_mass.item()
    assert reply.code == 0 and repr(kg) in reply.out
