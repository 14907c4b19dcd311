"""Twin axes, scatters, histograms, launch windows, and the options that every kind shares."""

import inspect
from pathlib import Path

import jsonschema
import numpy as np
import pytest
import typer
from matplotlib.collections import PolyCollection
from matplotlib.dates import date2num
from ruamel.yaml import YAML
from support import CONFIGS, PAPER, cli, mars, status_of, write

import tradespace as ts
from tradespace.cli import app
from tradespace.plots.request.resolve import resolve_view
from tradespace.study.syntax.spec import PlotSpec

LAUNCH = {
    "c3": 9,
    "rla": 182,
    "dla": 20,
    "site": "cape_canaveral",
    "ascent_angle": 25,
    "ascent_time": 720,
    "day": ["2028-11-10", "2028-11-11", "2028-11-14"],
    "opportunity": [1, 2],
    "launch_azimuth": {"start": 72, "stop": 114, "step": 0.5},
}


@pytest.fixture(scope="module")
def dates():
    return ts.run(mars())


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_each_unit_has_its_own_axis(dates):
    names = ["total_dv", "c3", "arrival_v_inf", "dla"]
    speeds, energy, angle = ts.plots.lines(dates, "departure", names, best="c3").figure.axes
    best = dates.isel(arrival=dates.c3.argmin("arrival"))
    drawn = [line.get_ydata() for ax in (speeds, energy, angle) for line in ax.lines]
    np.testing.assert_array_equal(drawn, [best.total_dv, best.arrival_v_inf, best.c3, best.dla])
    assert "km/s" in speeds.get_ylabel() and "km²/s²" in energy.get_ylabel()
    assert len(legend(speeds)) == 4


def test_a_scatter_shows_each_feasible_cell_and_defaults_to_pareto_objectives(dates):
    ax = ts.plots.scatter(dates, "c3", "total_dv", "dla", constraints={"c3": {"max": 12}})
    kept = (dates.feasible & (dates.c3 <= 12)).values
    expected = np.stack([dates.c3.values[kept], dates.total_dv.values[kept]], -1)
    np.testing.assert_array_equal(ax.collections[0].get_offsets(), expected)
    np.testing.assert_array_equal(ax.collections[0].get_array(), dates.dla.values[kept])

    front = ts.run(mars() | {"pareto": {"minimize": ["total_dv", "time_of_flight"]}})
    x, y = ts.plots.plot(front).collections[0].get_offsets().T
    assert (x.tolist(), y.tolist()) == (list(front.time_of_flight), list(front.total_dv))


def test_a_scatter_of_many_names_gives_each_its_own_colour_and_shape():
    bodies = ["mercury", "venus", "mars", "jupiter", "saturn", "uranus", "neptune", "pluto"]
    ds = ts.porkchop(origin="earth", target=bodies, departure="2030-01-01", time_of_flight=900)
    groups = ts.plots.scatter(ds, "c3", "total_dv", "target").collections
    looks = {(len(g.get_paths()[0].vertices), tuple(g.get_facecolor()[0])) for g in groups}
    assert len(looks) == len(groups) == ds.feasible.sum() > 6


def test_a_histogram_marks_the_distributions_percentiles():
    inputs = PAPER | {"c3": {"uniform": [10, 20]}}
    samples = ts.run({"model": "injection", "inputs": inputs, "samples": 20_000})
    ax = ts.plots.histogram(samples, "c3")
    assert [line.get_xdata()[0] for line in ax.lines] == pytest.approx([10.1, 15, 19.9], abs=0.1)
    assert [text.partition(":")[0] for text in legend(ax)] == ["p1", "p50", "p99"]
    assert sum(bar.vertices[:, 1].max() for bar in ax.collections[0].get_paths()) == 20_000


@pytest.mark.parametrize("rla", [182, 100, 280])
def test_a_launch_window_covers_the_feasible_lift_offs_and_no_others(rla):
    limits = {"coast_time": {"max": "55 min"}}
    result = ts.run({"model": "launch", "inputs": LAUNCH | {"rla": rla}, "constraints": limits})
    ax = ts.plots.plot(result)
    outlines = [c for c in ax.collections if isinstance(c, PolyCollection)][-1]
    boxes = np.array([path.get_extents().extents for path in outlines.get_paths()])
    left, bottom, right, top = boxes.T[..., None]
    cells = result.stack(cell=result.status.dims)
    day = date2num(cells.day.values)
    time = date2num(cells.liftoff_utc.values) - day
    inside = (left < day) & (day < right) & (bottom - 1e-8 < time) & (time < top + 1e-8)
    assert 0 < cells.feasible.mean() < 1 and (top - bottom).max() < 0.3
    np.testing.assert_array_equal(inside.any(0), cells.feasible)


def test_a_plots_constraints_give_the_same_statuses_as_a_studys(dates):
    limits = {"c3": {"max": 12}, "arrival": {"min": "2027-08-20"}, "total_dv": {"max": "6.2 km/s"}}
    constrained = resolve_view(dates, PlotSpec(color="status", constraints=limits)).whole
    expected = status_of(ts.run(mars() | {"constraints": limits}))
    assert len(set(expected.flat)) == 4
    np.testing.assert_array_equal(status_of(constrained), expected)


def test_a_time_in_utc_is_not_shifted_where_the_result_is_in_utc():
    result = ts.run({"model": "launch", "inputs": LAUNCH})
    time = result.liftoff_utc.sel(day="2028-11-11", opportunity=1, launch_azimuth=90).values
    limits = {"liftoff_utc": {"max": f"{time - np.timedelta64(1, 's')} UTC"}}
    view = resolve_view(result, PlotSpec(at={"day": "2028-11-11T00:00Z"}, constraints=limits))
    np.testing.assert_array_equal(view.whole.feasible, result.liftoff_utc < time)
    assert view.data.day == np.datetime64("2028-11-11")


def test_a_subset_is_sliced_through_its_own_best_cell():
    ts.run(mars(altitude=[300, 200, 1000]), out="out")
    whole = ts.load("out", chunks={})
    for part in (whole, whole.isel(altitude=[2, 0, 1]), whole.isel(altitude=[1, 0])):
        best = part.total_dv.min(["departure", "arrival"]).idxmin().compute()
        assert resolve_view(part, PlotSpec()).data.altitude == best


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"y": ["c3", "dla", "total_dv", "time_of_flight"], "best": "c3"}, "at most 3 units"),
        ({"kind": "scatter", "x": "c3"}, "Give x and y"),
        ({"kind": "histogram", "y": "c3"}, "no use for this"),
        ({"kind": "launch_window"}, "Use a `launch`"),
        ({"kind": "trajectory", "color": "c3"}, "no use for this"),
        ({"constraints": {"c3": {"min": 12, "max": 9}}}, "`min`"),
        ({"constraints": {"c3": {"max": 1}}}, "most are violates_c3"),
        ({"colour": "c3"}, "color"),
    ],
)
def test_an_unusable_option_raises_a_clear_error(dates, options, message):
    with pytest.raises(ts.StudyError, match=message):
        ts.plots.plot(dates, **options)


def test_every_option_has_one_name_in_yaml_on_the_command_line_and_in_python():
    options = typer.main.get_command(app).commands["plot"].params
    flags = {flag for option in options for flag in option.opts}
    keys = set(PlotSpec.model_fields)
    assert {f"--{key.replace('_', '-')}" for key in keys} <= flags
    assert keys <= {*inspect.signature(ts.plots.plot).parameters, *ts.plots.Options.__annotations__}


def test_yaml_cli_and_python_draw_the_same_picture():
    plot = {"x": "departure", "y": ["c3", "dla"], "best": "c3", "title": "T"}
    plot |= {"constraints": {"dla": {"max": 25}}}
    assert cli("run", write(mars() | {"plots": [plot | {"file": "a.png"}]}), "-o", "out").code == 0
    flags = "--x departure --y c3,dla --best c3 --title T --file b.png --constraints"
    assert cli("plot", "out", *flags.split(), "{dla: {max: 25}}").code == 0
    ts.plots.plot("out", **plot, file="c.png")
    assert len({Path(name).read_bytes() for name in ("out/_plots/a.png", "b.png", "c.png")}) == 1


def test_the_schema_accepts_the_plots_of_every_example():
    schema = YAML(typ="safe").load(cli("schema").out)
    plots = [{"y": ["c3", "dla"], "constraints": {"c3": {"max": "12 km^2/s^2"}}}]
    for path in CONFIGS.glob("*.yaml"):
        plots += YAML(typ="safe").load(path).get("plots", [])
    jsonschema.validate(mars() | {"plots": plots}, schema)
