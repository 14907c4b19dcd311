"""Tests a search of sequences against every cell of every explicit tour that it covers."""

import math
from itertools import pairwise, product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support import SEQUENCES, cli, status_of, write
from test_routes import CURVE, span
from test_tour_fronts import undominated

import tradespace as ts
from tradespace.native.runtime import schedule
from tradespace.search.sequences import backward, evaluation, exact, forward

COMPARED = ["total_dv", "time_of_flight", "c3"]


def explicit_tours(study):
    """Yield each sequence's label with each of its lists of legs, built from the study alone."""
    settings, inputs = study["sequences"], study["inputs"]
    step, longest = settings["step"], study["constraints"]["time_of_flight"]["max"]
    years = range(1, settings.get("max_resonance", 3) + 1)
    resonances = [f"{n}:{m}" for n in years for m in range(1, 11) if math.gcd(n, m) == 1]
    arc = {"time_of_flight": span(step * math.ceil(30 / step), longest, step)}
    if settings.get("max_revolutions", 1):
        arc |= {"revolutions": [0, 1], "branch": ["low", "high"]}
    for count in range(settings["max_flybys"] + 1):
        for flybys in product(settings["via"], repeat=count):
            bodies, options = [inputs["origin"], *flybys, inputs["target"]], []
            for k, (here, there) in enumerate(pairwise(bodies), 1):
                altitude = settings.get("safe_altitude", {}).get(there, 300)
                altitude = {"safe_altitude": altitude} if k <= count else {}
                returns = [{"resonance": resonances} | altitude] * (here == there and bool(years))
                options.append([{"to": there} | arc | altitude, *returns])
            for legs in product(*options):
                if any("to" in leg for leg in legs):
                    yield "-".join(bodies), list(legs)


def every_tour(study, names):
    """Tabulate the sequence, the departure and the named outputs of every feasible tour."""
    shared = {key: study[key] for key in study.keys() - {"sequences", "reduce", "pareto"}}
    shared["inputs"] = {name: v for name, v in study["inputs"].items() if name != "target"}
    rows = {name: [] for name in ("sequence", "departure", *names)}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(schedule, "_FEW_CELLS", 10**9)  # This avoids compiling each tour.
        for label, legs in explicit_tours(study):
            full = ts.run(shared | {"legs": legs, "outputs": names})
            for name in rows:
                values = full.get(name, xr.DataArray(label)).broadcast_like(full.status).values
                rows[name].append(values[full.feasible.values])
    return {name: np.concatenate(values) for name, values in rows.items()}


def assert_best_of_each(study, name, sign, tours):
    reduce = {"minimize" if sign > 0 else "maximize": name, "over": "legs"}
    found = ts.run(study | {"reduce": reduce})
    expected = xr.full_like(found[name], np.inf).copy(deep=True)
    places = [found.indexes[dim].get_indexer(tours[dim]) for dim in expected.dims]
    np.minimum.at(expected.values, tuple(places), sign * tours[name])
    np.testing.assert_array_equal(found.feasible, expected < np.inf)
    np.testing.assert_allclose(sign * found[name].fillna(sign * np.inf), expected, rtol=1e-13)
    best = ts.run(study | {"reduce": reduce | {"over": None}})
    assert sign * float(best[name]) == pytest.approx(float(expected.min()), rel=1e-13)
    return found


def assert_front(study, minimize, maximize, tours):
    found = ts.run(study | {"pareto": {"minimize": minimize, "maximize": maximize}})
    signs = [(name, 1) for name in minimize] + [(name, -1) for name in maximize]
    ours, every = (
        np.array([sign * np.asarray(each[name]).astype(float) for name, sign in signs])
        for each in (found, tours)
    )
    every = np.unique(every.round(9), axis=1)
    expected = every[:, np.sort(undominated(every))]
    np.testing.assert_allclose(np.unique(ours.round(9), axis=1), expected, rtol=1e-12)


def random_study(seed):
    """A small study with binding limits. The seeds put resonances first, last and in a row."""
    random = np.random.default_rng(seed)
    target, via, flybys, days = [
        ("mars", ["venus", "earth"], 2, 1300),
        ("venus", ["earth", "venus"], 2, 1100),
        ("mars", ["earth"], 3, 1500),
        ("earth", ["earth", "mars"], 2, 1300),
    ][seed % 4]
    first = np.datetime64("2028-01-01") + random.integers(3000)
    step = int(random.integers(170, 200) if flybys > 2 else random.integers(110, 150))
    inputs = {"origin": "earth", "target": target, "specific_impulse": 450}
    inputs |= {"departure": [str(first + days) for days in (0, step, 200 + seed)]}
    inputs |= {"arrival_apoapsis_altitude": 1e5} | ({"inclination": 20} if seed % 2 else {})
    settings = {"via": via, "max_flybys": flybys, "step": step, "max_resonance": 1 + seed // 3 % 2}
    settings |= {"max_revolutions": int(flybys < 3), "safe_altitude": {"earth": 200 + 900 * seed}}
    limits = {"time_of_flight": {"max": days}, "total_dv": {"max": random.uniform(13, 19)}}
    return {"model": "tour", "inputs": inputs, "sequences": settings, "constraints": limits}


@pytest.mark.parametrize("seed", range(4))
def test_each_sequence_and_date_has_the_best_of_its_explicit_tours(seed):
    study = random_study(seed)
    tours = every_tour(study, COMPARED)
    found = assert_best_of_each(study, "total_dv", 1, tours)
    assert found.feasible.sum() > 3
    assert any(found[f"resonance_{k}"].values.astype(bool).any() for k in (1, 2, 3))
    assert_best_of_each(study, "time_of_flight", 1, tours)
    assert_front(study, ["total_dv", "time_of_flight"], [], tours)
    assert_front(study, ["c3", "total_dv"], ["departure"], tours)


def test_mass_and_weighted_sums_under_every_kind_of_limit(monkeypatch):
    for module, name, size in (
        (forward, "_BATCH_SOLVED", 50),
        (forward, "_BATCH", 30),
        (backward, "_BATCH_ARCS", 50),
        (evaluation, "_TILE", 40),
    ):
        monkeypatch.setattr(module, name, size)
    study = random_study(0) | {"vehicle": CURVE}
    study["derived"] = {"cost": "total_dv + 0.002 * time_of_flight"}
    study["constraints"] = {
        "time_of_flight": {"min": 600, "max": 1300},
        "delivered_mass": {"min": 30},
        "powered_dv": {"max": 7},
        "dla": {"min": -25},
        "arrival_v_inf": {"max": 14},
        "min_sun_distance": {"min": "0.55 au"},
    }
    tours = every_tour(study, [*COMPARED, "delivered_mass", "cost", "arrival_v_inf"])
    assert assert_best_of_each(study, "delivered_mass", -1, tours).feasible.sum() > 3
    assert_best_of_each(study, "cost", 1, tours)
    assert_best_of_each(study, "arrival_v_inf", 1, tours)
    assert_front(study, ["time_of_flight"], ["delivered_mass"], tours)


@pytest.mark.parametrize("bound", [{"max": 1}, {"min": 2}, {"min": 1, "max": 1}])
def test_a_limit_on_flybys_keeps_the_best_of_the_sequences_within_it(bound):
    study = random_study(0)
    tours = every_tour(study, COMPARED)
    count = np.char.count(tours["sequence"].astype(str), "-") - 1
    within = (bound.get("min", 0) <= count) & (count <= bound.get("max", 9))
    assert 0 < within.sum() < within.size
    tours = {name: values[within] for name, values in tours.items()}
    study["constraints"] |= {"flybys": bound}
    ts.save(assert_best_of_each(study, "total_dv", 1, tours), "out")
    assert_front(study, ["total_dv", "time_of_flight"], [], tours)
    printed = ts.run(write(cli("study", "out", "--best").out))
    assert printed.total_dv == pytest.approx(tours["total_dv"].min(), rel=1e-12)


@pytest.mark.parametrize("own_departure", [False, True])
def test_thrust_in_newtons_gives_the_best_of_the_explicit_tours(own_departure):
    study, mass = random_study(0), "final_mass" if own_departure else "delivered_mass"
    study["inputs"] |= {"arrival_thrust": 900}
    study["sequences"] |= {"max_flybys": 1, "step": 60}
    if own_departure:
        study["inputs"] |= {"thrust": 2e4, "initial_mass": 9000, "departure_specific_impulse": 450}
        burns = "departure_dv", "powered_dv", "arrival_dv"
        study["budget"] = [{"name": name[:-3], "dv": name} for name in burns]
    else:
        study["vehicle"] = CURVE
    tours = every_tour(study, [*COMPARED, mass, "arrival_gravity_loss"])
    assert tours["arrival_gravity_loss"].max() > 0.1
    assert assert_best_of_each(study, mass, -1, tours).feasible.sum() > 3
    assert_best_of_each(study, "total_dv", 1, tours)
    assert_front(study, ["time_of_flight"], [mass], tours)


def test_a_front_with_manoeuvres_beats_the_plain_front_and_holds_real_tours():
    inputs = {"origin": "earth", "target": "jupiter", "max_c3": 40, "arrival_mode": "flyby"}
    inputs |= {"departure": span("2011-07-01", "2011-09-29", 30), "departure_mode": "launcher"}
    settings = {"via": ["earth"], "max_flybys": 1, "step": 30}
    study = {"model": "tour", "inputs": inputs, "constraints": {"time_of_flight": {"max": 1900}}}
    front = {"pareto": {"minimize": ["time_of_flight", "total_dv"]}}
    ballistic = ts.run(study | front | {"sequences": settings})
    study["sequences"] = settings | {"deep_space_burns": 1}
    ts.save(found := ts.run(study | front), "front")
    assert found.feasible.all() and (found.dsm_dv > 0.5).sum() > 5
    for cost, days in zip(ballistic.total_dv.values, ballistic.time_of_flight.values, strict=True):
        assert ((found.total_dv <= cost) & (found.time_of_flight <= days)).any()
    for days in (1400, 1900):
        limit = {"constraints": {"time_of_flight": {"max": days}}}
        best = ts.run(study | limit | {"reduce": {"minimize": "total_dv"}})
        assert found.total_dv.where(found.time_of_flight <= days).min() < best.total_dv + 0.03
    last = found.isel(design=-1)
    alone = ts.run(write(cli("study", "front", "--at", f"design={found.total_dv.size - 1}").out))
    assert (alone.total_dv, alone.revolutions_1) == (last.total_dv, last.revolutions_1)


def test_the_search_finds_galileos_sequence_and_dates():
    """The dates are from NASA's PDS."""
    inputs = SEQUENCES["inputs"] | {"departure": span("1989-09-01", "1989-12-30", 10)}
    study = SEQUENCES | {"inputs": inputs, "reduce": {"minimize": "total_dv", "refine": True}}
    study["sequences"] = {"via": ["venus", "earth", "mars"], "max_flybys": 3, "step": 10}
    study["constraints"] = {"time_of_flight": {"max": 2250}, "total_dv": {"max": 5.5}}
    best = ts.run(study)
    assert (best.sequence, best.resonance_3) == ("earth-venus-earth-earth-jupiter", "2:1")
    flown = {"departure": "1989-10-18", "date_1": "1990-02-10", "date_3": "1992-12-08"}
    for name, date in flown.items():
        assert abs(best[name] - np.datetime64(date)) < np.timedelta64(25, "D")
    assert best.total_dv < ts.run(study | {"reduce": {"minimize": "total_dv"}}).total_dv - 0.01


@pytest.mark.parametrize("objective", [{"minimize": "total_dv"}, {"maximize": "delivered_mass"}])
@pytest.mark.parametrize("longest", [500, 900])
def test_a_cap_from_coarse_passes_loses_no_tour(objective, longest, monkeypatch):
    inputs = {"origin": "earth", "target": "mars", "specific_impulse": 320}
    study = {
        "model": "tour",
        "inputs": inputs | {"departure": span("2030-01-01", "2031-12-31", 10)},
        "vehicle": CURVE,
        "sequences": {"via": ["venus", "earth"], "max_flybys": 2, "step": 10},
        "constraints": {"time_of_flight": {"max": longest}, "flybys": {"min": 1}},
        "reduce": objective,
    }
    monkeypatch.setattr(exact, "_WORTH_A_COARSE_PASS", np.inf)
    uncapped, bounds, coarse_best = ts.run(study), [], exact.ExactSearch._coarse_best
    monkeypatch.setattr(exact, "_WORTH_A_COARSE_PASS", 0)
    monkeypatch.setattr(
        exact.ExactSearch, "_coarse_best", lambda *a: bounds.append(coarse_best(*a)) or bounds[-1]
    )
    assert uncapped.feasible and ts.run(study, threads=3).identical(uncapped)
    assert np.isfinite(bounds).all() and bounds


def test_other_axes_are_each_searched_alone():
    inputs = SEQUENCES["inputs"] | {"target": ["jupiter", "mars"], "arrival_altitude": [300, 9000]}
    found = ts.run(
        SEQUENCES
        | {"inputs": inputs, "reduce": {"minimize": "total_dv", "over": ["departure", "legs"]}}
    )
    assert found.sequence.values[1] == "earth-venus-target"
    alone = ts.run(SEQUENCES | {"inputs": inputs | {"target": "mars", "arrival_altitude": 9000}})
    own = found.sel(target="mars", arrival_altitude=9000)
    np.testing.assert_array_equal(own.total_dv, alone.total_dv.min("departure"))
    path = ts.trajectory(found, at={"target": "mars", "sequence": "earth-venus-target"})
    assert path.leg.max() == 2


def test_an_axis_after_the_dates_keeps_the_stored_rows_in_order():
    study = SEQUENCES | changed("inputs", arrival_altitude=[300, 9000])
    assert cli("run", write(study), "--chunk-cells", 4 * 10**8).code == 0
    rows = pd.read_parquet("results/study")
    np.testing.assert_array_equal(rows.total_dv, ts.run(study).total_dv.values.ravel())
    assert len(list(Path("results/study").glob("*.parquet"))) > 1


def test_a_file_among_the_bodies_goes_with_a_submitted_job():
    write("name,a,e,i,node,peri,tp\nrock,2.4,0.2,3,1,5,2030-01-01\n", "rock.csv")
    rock = {"file": "rock.csv", "name": "rock", "mu": 60, "radius": 470}
    tour = {"model": "tour", "inputs": {"origin": "earth", "departure": "2030-01-01"}}
    tour["legs"] = [{"to": rock, "time_of_flight": 500}]
    for name, study in (("a", tour), ("b", SEQUENCES | changed("sequences", via=["earth", rock]))):
        assert cli("submit", write(study), "-o", name, "--shards", 2, "--dry-run").code == 0
    Path("rock.csv").unlink()
    for name in "ab":
        assert cli("check", next(Path(name, "_job").glob("study*"))).code == 0


def test_choices_past_the_last_leg_are_missing():
    found = ts.run(SEQUENCES).sel(departure="2029-06-10")
    two, three = (found.sel(sequence=f"earth-{via}-jupiter") for via in ("earth", "venus-earth"))
    assert (two.flybys, three.flybys) == (1, 2)
    assert np.isnan([two.time_of_flight_3, two.revolutions_3, two.altitude_2]).all()
    assert two.branch_3 == "" and three.branch_3 == "low" and three.time_of_flight_3 % 30 == 0
    assert status_of(found.sel(sequence="earth-venus-jupiter")) == "none_feasible"


def test_the_search_with_burns_finds_junos_sequence():
    """Juno burnt 0.73 km/s near aphelion, and passed Earth on 2013-10-09."""
    inputs = {"origin": "earth", "target": "jupiter", "max_c3": 31.1, "arrival_mode": "flyby"}
    inputs |= {"departure": span("2011-07-01", "2011-09-29", 10), "departure_mode": "launcher"}
    settings = {"via": ["venus", "earth"], "max_flybys": 1, "step": 10, "deep_space_burns": 1}
    study = {"model": "tour", "inputs": inputs, "sequences": settings}
    study |= {"constraints": {"time_of_flight": {"max": 1800}}}
    study |= {"reduce": {"minimize": "total_dv", "over": ["departure", "legs"]}}
    found = ts.run(study)
    juno = found.isel(sequence=int(found.total_dv.argmin("sequence")))
    assert juno.sequence == "earth-earth-jupiter" and 0.5 < juno.dsm_dv_1 < 0.8
    assert abs(juno.date_1 - np.datetime64("2013-10-09")) < np.timedelta64(20, "D")
    ballistic = ts.run(study | {"sequences": settings | {"deep_space_burns": 0}})
    # A tour that is feasible with no burn must stay feasible when one is allowed.
    feasible = ballistic.feasible.values
    assert (
        feasible.any()
        and (found.total_dv.values[feasible] <= ballistic.total_dv.values[feasible]).all()
    )
    assert juno.revolutions_1 == 1
    ts.save(found, "juno")
    assert ts.run(write(cli("study", "juno", "--best").out)).total_dv == juno.total_dv


def test_check_counts_the_sequences_and_the_summary_ranks_them():
    path = write(SEQUENCES)
    assert "7 sequences, with up to about" in cli("check", path).out
    ranking = cli("run", path).out.partition("Ranking of the")[2].splitlines()[3:-1]
    least = ts.load("results/study").total_dv.min("departure").to_series().dropna().sort_values()
    assert [line.split()[0] for line in ranking] == list(least.index) and len(least) > 2


def test_a_launch_period_needs_one_sequence():
    inputs = SEQUENCES["inputs"] | {"departure": span("2029-06-05", "2029-06-15", 1)}
    found, label = ts.run(SEQUENCES | {"inputs": inputs}), "earth-venus-earth-jupiter"
    days = ts.period(found, days=3, at={"sequence": label})
    worst = found.total_dv.sel(sequence=label).rolling(departure=3).max().min()
    assert days.total_dv.max() == worst and "branch_2" in days and "resonance_2" not in days
    with pytest.raises(ts.StudyError, match="no value is chosen for sequence"):
        ts.period(found, days=3)


@pytest.mark.parametrize(
    ("change", "tightest"),
    [
        ({"total_dv": {"max": 3.5}}, "the max of total_dv, 3.5 km/s"),
        (
            {"time_of_flight": {"max": 1900}, "c3": {"max": 30}, "powered_dv": {"max": 0.6}},
            "the max of time_of_flight",
        ),
        # Both are out of reach, but a tour misses the second by a far smaller fraction.
        ({"c3": {"max": 0.5}, "powered_dv": {"max": 1}}, "the max of powered_dv, 1 km/s"),
        ({"flybys": {"max": 0}, "c3": {"max": 20}}, "the max of flybys, 0"),
    ],
)
def test_the_tightest_limit_is_named_if_no_tour_is_feasible(change, tightest, caplog):
    done = cli("run", write(SEQUENCES | {"constraints": SEQUENCES["constraints"] | change}))
    assert done.code == 0 and f"The tightest limit is {tightest}" in caplog.text


ROCK = {"name": "rock", "a": 1.4, "e": 0.2, "i": 3, "node": 1, "peri": 5, "tp": "2030-01-01"}


def changed(key, **changes):
    return {key: SEQUENCES[key] | changes}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"constraints": {"total_dv": {"max": 7}}}, "needs a limit on flight time"),
        ({"reduce": None}, "too many tours to list"),
        ({"legs": [{"to": "mars"}]}, "chooses the legs"),
        ({"model": "porkchop"}, "no use for this"),
        ({"sequences": None}, "add `sequences`"),
        (changed("reduce", over="departure"), "chooses every leg"),
        (changed("reduce", minimize="altitude_1"), "something different in each sequence"),
        (changed("reduce", minimize="flybys"), "can be bounded under `constraints`"),
        (changed("constraints", flybys={"min": 3}), "no sequence of 0 to 2 flybys"),
        (changed("inputs", time_of_flight_1=100), "the search chooses this"),
        (changed("inputs", arrival="2035-01-01"), "Bound it under `constraints`"),
        (changed("inputs", departure="2648-01-01"), "covers only"),
        (changed("sequences", max_flybys=7), "max_flybys a whole number, 0 to 6"),
        (changed("sequences", step=[5, 10]), "one value for the whole search"),
        (changed("sequences", step=9000), "no multiple of this"),
        (changed("sequences", via=["venus", "Venus"]), "listed twice"),
        (changed("sequences", via=[ROCK]), "rock has no gravity"),
        (changed("sequences", safe_altitude={"mars": 9}), "unknown body of `via` 'mars'"),
        (changed("sequences", step=0.11, max_flybys=6), "Lengthen `step`"),
        (
            {"derived": {"own": "c3 * arrival_v_inf"}} | changed("reduce", minimize="own"),
            "cannot be searched leg by leg",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_invalid_study_is_refused_with_its_cause(change, message):
    with pytest.raises(ts.StudyError, match=message):
        ts.run(SEQUENCES | change)
