"""Maps, curves, porkchops and LPIP charts, their defaults, and errors in plot requests."""

import re
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.collections import QuadMesh
from matplotlib.dates import date2num
from support import PAPER, cli, five_axes, mars

import tradespace as ts
from tradespace.store.result import Result

CUT = {"c3": 5, "inclination": 28.5}


@pytest.fixture(scope="module")
def grid():
    return ts.run(five_axes(constraints={"dv_penalty": {"max": 3}}))


def cells(ax):
    return next(c for c in ax.collections if isinstance(c, QuadMesh)).get_array().filled(np.nan)


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_a_map_shows_its_slice_with_units_labels_and_a_caption(grid):
    _, given = pyplot.subplots()
    ax = ts.plots.contour_map(grid, "dla", "periapsis_declination", at=CUT, ax=given)
    assert ax is given and ax.get_xlabel() == "DLA (deg)" and legend(ax) == ["infeasible"]
    np.testing.assert_array_equal(
        cells(ax), grid.dv_penalty.where(grid.feasible).sel(CUT).isel(rla=0).T
    )
    *labels, caption = (text for text in ax.texts if text.get_visible())
    assert "altitude 185.32 km" in caption.get_text().replace("\u00a0", " ") and len(labels) > 3
    boxes = [label.get_window_extent() for label in labels]
    assert all(box.count_overlaps(boxes) == 1 and ax.bbox.contains(*box.max) for box in boxes)


@pytest.mark.parametrize("best", ["dv", ["inclination", "periapsis_declination"]])
def test_best_searches_the_other_axes(grid, best):
    ax = ts.plots.contour_map(grid, "dla", "c3", "dv", best=best)
    expected = grid.dv.where(grid.feasible).min(["rla", "inclination", "periapsis_declination"])
    np.testing.assert_array_equal(cells(ax), expected)


def test_a_feasibility_map_lists_its_statuses(grid):
    ax = ts.plots.feasibility_map(grid, "dla", "periapsis_declination", at=CUT)
    assert legend(ax) == [
        "ok",
        "declination_off_lpip",
        "declination_above_inclination",
        "violates_dv_penalty",
    ]


def test_families_of_curves_and_small_multiples(grid):
    ax = ts.plots.lines(
        grid, "dla", "dv", "c3", at={"inclination": 28.5, "periapsis_declination": 0}
    )
    assert legend(ax)[0] == "C3 5 km²/s²"
    last = [line for line in ax.lines if line.get_label().startswith("C3 60")]
    np.testing.assert_array_equal(
        last[0].get_ydata(), grid.dv.where(grid.feasible)[-1, 0, :, 0, 10]
    )
    axes = ts.plots.small_multiples(
        grid, "dla", "periapsis_declination", facet="inclination", at={"c3": 5}
    )
    assert [ax.get_title() for ax in axes] == [f"inclination {i} deg" for i in (28.5, 90, 140)]


def test_the_lpip_chart_is_a_circle_about_the_anti_asymptote():
    ax = ts.plots.lpip(ts.injection(**PAPER))
    right_ascension, declination = ax.lines[1].get_data()
    assert (declination.min(), declination.max()) == pytest.approx(
        (-2.27 - 29.84, -2.27 + 29.84), abs=0.01
    )
    assert (right_ascension.min() + right_ascension.max()) / 2 % 360 == pytest.approx(
        172.59, abs=0.01
    )


def test_a_porkchop_marks_each_types_best_and_keeps_the_ridge_off_its_scale():
    ds = ts.run(mars())
    ax = ts.plots.porkchop(ds, "c3", period=ts.period(ds, days=5))
    for kind, name in ((1, "best type I:"), (2, "best type II:")):
        best = ds.isel(ds.c3.where(ds.transfer_type == kind).argmin(...))
        mark = next(line for line in ax.lines if line.get_label().startswith(name))
        assert mark.get_xydata().tolist() == [
            [date2num(best.departure.values), date2num(best.arrival.values)]
        ]
    assert ds.c3.max() > 500 and ax.figure.axes[1].get_ylim()[1] < 50
    assert legend(ax)[-1].startswith("launch period")


@pytest.mark.parametrize(
    "study",
    [
        five_axes(),
        five_axes(keep="feasible", outputs=["raan"]),
        five_axes(reduce={"minimize": "dv", "over": ["inclination", "periapsis_declination"]}),
        mars(target=["mars", "venus"]),
        {
            "model": "injection",
            "inputs": PAPER | {"c3": {"start": 1, "stop": 1e3, "num": 9, "log": True}},
        },
        {"model": "injection", "inputs": PAPER | {"c3": [9, 10, 11], "dla": [0, 1]}},
        {
            "model": "conic",
            "inputs": {
                "h": [8e4, 9e4],
                "e": {"start": 0, "stop": 2, "step": 0.1},
                "true_anomaly": 0,
            },
        },
        {
            "model": "flyby",
            "cases": {"n": ["$\\bad$", "_b"], "v_inf": [3, 4]},
            "inputs": {"altitude": [1, 2, 3]},
        },
    ],
)
def test_every_result_has_a_default_plot(study):
    ts.run(study, out="out")
    reply = cli("plot", "out")
    assert reply.code == 0 and Path(reply.out.strip()).read_bytes().startswith(b"\x89PNG"), (
        reply.err
    )
    assert ts.plots.plot(ts.run(study)).has_data()


def test_users_text_is_never_read_as_mathematics():
    ts.run(
        {
            "model": "flyby",
            "cases": {"$x^$": ["$\\bad$", "_b"], "v_inf": [3, 4]},
            "inputs": {"altitude": [1, 2]},
        },
        out="out",
    )
    assert (
        cli(
            "plot",
            "out",
            "--x",
            "altitude",
            "--y",
            "e",
            "--color",
            "$x^$",
            "--title",
            "$5 or $\\6",
            "-o",
            "a.svg",
        ).code
        == 0
    )
    assert all(
        text in Path("a.svg").read_text().replace("\\$", "$")
        for text in ("$5 or $\\6", "$x^$ $\\bad$")
    )


def test_a_plot_reads_only_its_slice():
    ts.run(five_axes(), out="out", chunk_cells=1323)
    with mock.patch.object(
        Result, "_read_part", autospec=True, side_effect=Result._read_part
    ) as spy:
        assert (
            cli(
                "plot",
                "out",
                "--x",
                "dla",
                "--y",
                "periapsis_declination",
                "--at",
                "c3=60",
                "--at",
                "inclination=90",
            ).code
            == 0
        )
    assert {call.args[1:3] for call in spy.call_args_list} == {(16, "dv_penalty"), (16, "status")}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--x dla --y c3 --color dvv", "Did you mean 'dv'"),
        ("--x dla --y c3", "no value is chosen for inclination or periapsis_declination"),
        ("--x dla --y c3 --at inclination=30", "such as 28.5 or 90"),
        (
            "--x dla --y c3 --at inclination=28.5 --at periapsis_declination=40",
            "no cell of this slice is feasible",
        ),
        ("--x dla --y dla", "used twice"),
        ("--x c3 --y dv --color dla", "21 values"),
        ("--at rla", "not name=value"),
        ("--kind pie", "'map'"),
        ("-o map.doc", "no picture format"),
    ],
)
def test_a_request_that_cannot_be_drawn_says_what_to_do(options, message):
    ts.run(five_axes(), out="out")
    reply = cli("plot", "out", *options.split())
    assert reply.code == 2 and message in reply.err, reply.err


@pytest.mark.parametrize(
    ("color", "label"), [("arrival", r"2027-\d\d-\d\d"), ("rla", r"\d*0"), ("transfer_type", None)]
)
def test_contour_labels_suit_dates_wrapping_angles_and_transfer_types(color, label):
    ds = ts.run(mars(arrival=None, time_of_flight={"start": 100, "stop": 400, "step": 5}))
    ds["rla"] = ds.rla.copy(data=(ds.rla.values + 220) % 360)
    *labels, _ = (text.get_text() for text in ts.plots.porkchop(ds, color, overlay="none").texts)
    assert bool(labels) == bool(label) and all(re.fullmatch(label, text) for text in labels)
    assert color != "rla" or "180" not in labels, "no angle is near 180°; only the jump crosses it"
