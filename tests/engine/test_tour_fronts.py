"""Tests a tour's Pareto front against an exhaustive evaluation and comparison of its cells."""

import numpy as np
import pytest
from support import cli, write
from test_routes import CURVE, HOME, LIMITS, MARS, SPRING, TOURS, VENUS, span, tour

import tradespace as ts
from tradespace.search.labelling import labels, pairs
from tradespace.search.tours import front, labelled, work


def undominated(scores):
    """The indices of the undominated columns, straight from the definition of dominance."""
    order, kept = np.lexsort(scores[::-1]), []
    for k in order:
        rivals, column = scores[:, kept], scores[:, [k]]
        if not ((rivals <= column).all(axis=0) & (rivals < column).any(axis=0)).any():
            kept.append(k)
    return np.array(kept, int)


def assert_exact(study, minimize=(), maximize=(), **options):
    pareto = {"minimize": list(minimize), "maximize": list(maximize)}
    found = ts.run(study | {"pareto": pareto}, **options)
    full = ts.run(study | {"outputs": [*minimize, *maximize]})
    cells = np.flatnonzero(full.feasible.values)

    def at_cells(name):
        return full[name].broadcast_like(full.status).values.ravel()[cells]

    signs = [(name, 1) for name in minimize] + [(name, -1) for name in maximize]
    best = undominated(np.array([sign * at_cells(name).astype(float) for name, sign in signs]))
    assert best.size and found.feasible.all()
    for name in (*full.dims, *minimize, *maximize):
        np.testing.assert_array_equal(found[name], at_cells(name)[best])


@pytest.fixture(autouse=True)
def always_search_coarsely_first(monkeypatch):
    monkeypatch.setattr(front, "_FEW_ARCS", 0)
    monkeypatch.setattr(front, "_LONG_AXIS", 4)


@pytest.mark.parametrize("limits", ["none", "window", "parts"])
@pytest.mark.parametrize("name", TOURS)
def test_delta_v_against_time_lists_every_design_and_every_tie(name, limits):
    study = TOURS[name] | {"constraints": LIMITS[limits](ts.run(TOURS[name]))}
    assert_exact(study, ["total_dv", "time_of_flight"])


@pytest.mark.parametrize(
    ("minimize", "maximize"),
    [
        (["time_of_flight"], ["delivered_mass"]),
        (["c3", "time_of_flight"], []),
        (["total_dv", "c3", "arrival"], ["departure"]),
        (["total_dv"], ["delivered_mass", "time_of_flight"]),
        (["powered_dv", "arrival_v_inf", "time_of_flight"], []),
        (["total_dv"], ["altitude_2"]),
        (["cost"], []),
    ],
    ids=str,
)
def test_other_objectives_under_a_cap(minimize, maximize):
    study = tour(SPRING, VENUS, MARS, HOME, specific_impulse=[300, 900]) | {
        "vehicle": CURVE,
        "derived": {"cost": "total_dv + 0.001 * time_of_flight"},
        "constraints": {"total_dv": {"max": 22}, "min_sun_distance": {"min": "0.6 au"}},
    }
    assert_exact(study, minimize, maximize)


def test_little_memory_and_many_tasks_change_nothing(monkeypatch):
    for module, name, size in (
        (work, "_HELD_ARCS", 900),
        (pairs, "_BATCH_PAIRS", 40),
        (labels, "_MIN_CAPACITY", 3),
        (labelled, "_BATCH_PAIRS", 5),
    ):
        monkeypatch.setattr(module, name, size)
    assert_exact(TOURS["flybys"], ["total_dv", "time_of_flight"], chunk_cells=4000)


def test_a_front_of_more_cells_than_an_integer_can_count():
    legs = [{"to": to, "time_of_flight": span(100, 890, 10)} for to in ["venus", "earth"] * 5]
    study = tour(SPRING, *legs, arrival_mode="flyby")
    path = write(study | {"pareto": {"minimize": ["total_dv", "time_of_flight"]}})
    assert "leg by leg" in cli("check", path).out and cli("run", path).code == 0
    front = ts.load("results/study")
    middle = front.isel(design=front.sizes["design"] // 2)
    study["constraints"] = {"time_of_flight": {"max": float(middle.time_of_flight)}}
    assert ts.run(study | {"reduce": {"minimize": "total_dv"}}).total_dv == middle.total_dv


def test_a_front_of_nothing_says_so():
    study = TOURS["flybys"] | {"constraints": {"total_dv": {"max": 1}}}
    assert not ts.run(study | {"pareto": {"minimize": ["total_dv", "c3"]}}).feasible.any()


def test_cases_that_set_several_legs_and_a_tour_of_one_link():
    cases = {"time_of_flight_1": [150, 180, 200], "time_of_flight_3": [400, 250, 300]}
    study = tour(SPRING, {"to": "venus"}, MARS, {"to": "earth"}) | {"cases": cases}
    assert_exact(study, ["total_dv", "time_of_flight"])
    assert_exact(tour(SPRING, VENUS, {"resonance": ["1:1", "3:4"]}), ["total_dv", "inclination_2"])
