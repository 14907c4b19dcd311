"""Tests of `pareto`, against a brute-force comparison of every pair of cells."""

import numpy as np
import pytest
from support import PAPER, cli, five_axes, mars, status_of, write

import tradespace as ts
from tradespace.engine.pareto.nondominated import front_among
from tradespace.reading import limits

PLANETS = ("venus", "earth", "mars", "jupiter")
VEHICLE = {"vehicle": {"table": [[0, 9000], [30, 4000]]}}
DRAWN = {"dla": {"uniform": [0, 60]}, "c3": {"uniform": [5, 60]}, "altitude": {"normal": [300, 20]}}
SAMPLED = {"model": "injection", "inputs": PAPER | DRAWN, "samples": 9000}


@pytest.mark.parametrize(
    ("study", "pareto"),
    [
        (mars(), {"minimize": ["total_dv", "time_of_flight"]}),
        (
            mars() | VEHICLE,
            {"maximize": ["launch_mass", "departure"], "minimize": ["arrival_dv", "arrival"]},
        ),
        (five_axes(2), {"minimize": "dv", "maximize": "periapsis_declination"}),  # with many ties
        (SAMPLED, {"minimize": ["dv"], "maximize": ["dla", "c3"]}),
        (SAMPLED, {"minimize": ["dv"], "maximize": ["dv_penalty"]}),
        (five_axes(2), {"maximize": ["dv"]}),
    ],
)
def test_the_front_is_exactly_the_non_dominated_cells(study, pareto, monkeypatch):
    monkeypatch.setattr("tradespace.engine.pareto.dominance._MAX_LEAVES", 16)
    monkeypatch.setattr("tradespace.engine.pareto.front.Front.tile_cells", 2000)
    front = ts.run(study | {"pareto": pareto})
    assert front.identical(ts.run(study | {"pareto": pareto}, chunk_cells=300))
    cells = ts.run(study).to_dataframe().reset_index()
    cells = cells[cells.feasible]
    signed = [(n, -1 if key == "maximize" else 1) for key, v in pareto.items() for n in np.ravel(v)]
    scores = np.column_stack([sign * cells[name].to_numpy().astype(float) for name, sign in signed])
    columns = np.ascontiguousarray(scores.T)
    kept = [
        not ((columns <= s).all(axis=0) & (columns < s).any(axis=0)).any()
        for s in scores[..., None]
    ]
    expected = cells[kept].iloc[np.lexsort(scores[kept].T[::-1])]
    assert dict(front.sizes) == {"design": len(expected)} and len(expected) > 1
    for name in expected:
        assert np.array_equal(front[name], expected[name]), name


@pytest.mark.parametrize("objectives", [1, 2, 3, 4])
@pytest.mark.parametrize("levels", [2, 6, 1000])
def test_front_among_matches_brute_force_with_ties(objectives, levels):
    scores = np.random.default_rng(levels).integers(0, levels, (objectives, 700)).astype(float)
    scores[-1] = scores[-1] // 4 - scores[:-1].sum(axis=0)
    no_worse = (scores[:, :, None] <= scores[:, None]).all(axis=0)
    assert np.array_equal(
        front_among(scores), np.flatnonzero(~(no_worse & ~no_worse.T).any(axis=0))
    )


def test_merging_a_front_shows_progress():
    study = write(mars() | {"pareto": {"minimize": ["total_dv", "time_of_flight", "c3"]}})
    assert "Merging" in cli("run", study, "--chunk-cells", 500).err


def test_every_enumerated_tour_study_has_the_same_cell_limit():
    legs = [{"to": to, "time_of_flight": {"start": 100, "stop": 700, "step": 1}} for to in PLANETS]
    tour = {"model": "tour", "inputs": {"origin": "earth", "departure": "2030-01-01"}, "legs": legs}
    front = {"derived": {"own": "c3 * total_dv"}, "pareto": {"minimize": ["total_dv", "own"]}}
    for question in (front, {"summarize": {}}, {}):
        refusal = cli("check", write(tour | question))
        assert refusal.code == 2 and "1.3e+11 cells are more than the 1e+11" in refusal.err


def test_a_front_with_no_feasible_cell_is_reported():
    study = five_axes(constraints={"dv": {"max": 0}}, pareto={"minimize": ["dv", "c3"]})
    assert "No cell is feasible" in cli("run", write(study), "-o", "out").out
    assert list(status_of(ts.load("out"))) == ["none_feasible"]


def test_a_front_is_shown_drawn_and_exported():
    study = write(mars() | {"pareto": {"minimize": ["total_dv", "time_of_flight", "c3"]}})
    assert "Front" in cli("run", study, "-o", "out").out and "Front" in cli("show", "out").out
    assert cli("plot", "out").code == 0
    assert all(cli("export", "out", f"front.{kind}").code == 0 for kind in ("csv", "nc"))
    ds = ts.load("out")
    points = ts.plots.scatter(ds).collections[0]
    assert np.array_equal(points.get_offsets(), np.column_stack([ds.time_of_flight, ds.total_dv]))
    assert np.array_equal(points.get_array(), ds.c3)


def test_bad_objectives_and_oversized_fronts_are_refused(monkeypatch):
    for pareto, words in [
        ({"minimize": ["dv", "c3", "dla"], "maximize": ["rla", "raan"]}, "1 to 4"),
        ({"minimize": ["dv"], "maximize": ["dv"]}, "twice"),
        ({"minimize": ["dvv"]}, r"minimize\[0\].*Did you mean"),
    ]:
        with pytest.raises(ts.StudyError, match=words):
            ts.run(five_axes(pareto=pareto))
    monkeypatch.setattr(limits, "FRONT", 3)
    with pytest.raises(ts.StudyError, match="limit of 3 designs"):
        ts.run(five_axes(pareto={"minimize": ["dv", "dla"]}))
