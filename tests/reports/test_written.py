"""The `tradespace study` command prints a study that runs and reproduces the result."""

import numpy as np
import pytest
import xarray as xr
from support import CONFIGS, OPEN_STUDIES, PAPER, ROOT, SEQUENCES, cli, mars, write

import tradespace as ts
from tradespace.export import written
from tradespace.jobs.prepare import prepare
from tradespace.study.syntax.document import parse, read_study

ROCK = {"name": "rock", "a": 1.4, "e": 0.2, "i": 3, "node": 1, "peri": 5, "tp": "2030-01-01"}


def printed(*arguments):
    done = cli("study", *arguments)
    assert done.code == 0, done.err
    return write(done.out, "printed.yaml")


def outline(source):
    """A result's coordinates and record, with nothing computed."""
    layout = prepare(source).layout
    blanks = {n: np.zeros([1] * len(layout.dims), v.dtype) for n, v in layout.variables.items()}
    return layout.dataset(blanks)


@pytest.mark.parametrize("path", sorted(CONFIGS.glob("*.yaml")), ids=lambda path: path.stem)
@pytest.mark.usefixtures("example_plugin")
def test_every_example_is_printed_as_the_same_study(path):
    before = outline(read_study(path))
    after = outline(parse(written.as_yaml(written.whole_study(before, None)), "printed"))
    xr.testing.assert_equal(before, after)
    one, other = (written.study_of(each) for each in (before, after))
    for key in one.keys() - {"orbit_files", "targets", "cases"}:
        assert one[key] == other[key], key


@pytest.mark.parametrize("name", sorted(OPEN_STUDIES.keys() - {"burns"}))
def test_a_printed_study_reproduces_its_result(name):
    ts.run(OPEN_STUDIES[name], "first")
    xr.testing.assert_equal(ts.run(printed("first")), ts.load("first"))


@pytest.mark.parametrize(
    "name", ["refine", "pareto", "tour", "samples", "sequences", "front of sequences"]
)
def test_the_printed_best_cell_reproduces_itself(name):
    ts.run(OPEN_STUDIES[name], "first")
    again, whole = ts.run(printed("first", "--best")), ts.load("first")
    merit = "dv" if name == "samples" else "cost" if "cost" in whole else "total_dv"
    cell = whole.isel(whole[merit].where(whole.feasible).argmin(...))
    assert again.status.size == 1 and again.feasible and again[merit] == cell[merit]


def test_each_printed_tour_of_a_search_reproduces_itself_with_its_safe_altitudes():
    about = SEQUENCES["sequences"] | {"safe_altitude": {"earth": "0.5 radii"}}
    ts.run(SEQUENCES | {"sequences": about}, "first")
    whole = ts.load("first").sel(departure="2029-06-10")
    for label in whole.sequence.values[whole.feasible.values]:
        again = ts.run(
            printed("first", "--at", f"sequence={label}", "--at", "departure=2029-06-10")
        )
        for name in again.data_vars.keys() - {"status"}:
            np.testing.assert_array_equal(again[name], whole[name].sel(sequence=label), name)
    lost = cli("study", "first", "--at", "sequence=earth-venus-jupiter")
    assert lost.code == 2 and "no cell here is feasible" in lost.err


def test_around_searches_near_a_design_for_one_that_is_no_worse():
    ts.run(OPEN_STUDIES["front of sequences"], "front")
    design = ts.load("front").isel(design=2)
    near = ts.run(printed("front", "--at", "design=2", "--around", 4))
    assert near.sizes == {"departure": 9} and near.total_dv.min() < design.total_dv
    assert near.time_of_flight.max() <= design.time_of_flight


def test_overridden_bodies_and_elements_are_spelt_out():
    origin = {"name": "earth", "mu": 398601.0, "pole": [0, 0.1, 1]}
    ts.run(mars(origin=origin, target=ROCK | {"mu": 30, "radius": 300}, inclination=20), "first")
    again = ts.run(printed("first"))
    np.testing.assert_allclose(again.total_dv, ts.load("first").total_dv, rtol=1e-9)


def test_a_body_from_an_spk_needs_its_study():
    from tradespace.bodies.spk import DE440, open_spk

    target = {"file": str(open_spk(DE440).path), "id": 4}
    ts.run(study := write(mars(target=target)), "first")
    assert "--study FILE" in cli("study", "first", "--best").err
    best = ts.run(printed("first", "--best", "--study", study))
    assert best.total_dv == ts.load("first").total_dv.min()
    xr.testing.assert_equal(ts.run(printed("first", "--study", study)), ts.load("first"))


def test_a_study_whose_axis_was_not_stored_can_print_only_one_cell():
    long = {"model": "injection", "inputs": PAPER | {"c3": list(range(300))}}
    ts.run(long | {"reduce": {"minimize": "dv"}}, "first")
    assert "does not hold every value of c3" in cli("study", "first").err
    assert ts.run(printed("first", "--best")).dv == ts.load("first").dv


@pytest.mark.parametrize(
    "folder", sorted((ROOT / "tests/results/format-1").glob("*/")), ids=lambda path: path.name
)
def test_a_released_result_prints_a_study_that_checks(folder):
    if "saved without" not in (done := cli("study", folder)).err:
        one_cell = ["--best"] * ("does not hold its cases" in done.err)
        assert cli("check", printed(folder, *one_cell)).code == 0
