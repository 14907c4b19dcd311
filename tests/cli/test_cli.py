"""Tests of the command line's output and exit codes."""

import json
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
from support import CONFIGS, PAPER, TRADESPACE, cli, five_axes, spawn, write

import tradespace as ts
from tradespace.models import MODELS
from tradespace.plots.kinds.scene import picture_of_cases
from tradespace.plots.output import figure_of
from tradespace.reports import case

INJECTION = [f"{name}={value}" for name, value in PAPER.items()] + [
    "body.mu=398600.4415",
    "body.radius=6378.14",
]
CASES = {
    "hyperbola": "body=mars v_inf=3 rla=10 dla=5 altitude=400 b_plane_angle=30 leg=arrival",
    "injection": " ".join(INJECTION),
    "periapsis_burn": "c3=9 rla=0 dla=0 altitude=200 inclination=40 periapsis_declination=10 "
    "apoapsis_altitude=9000",
    "orbit_burn": "c3=12 rla=40 dla=40 altitude=250 apoapsis_altitude=35786 inclination=27 "
    "raan=0 argp=180",
    "launch": "site=kourou day=2031-01-20 c3=14 rla=215 dla=2 launch_azimuth=75",
    "entry": "body=mars v_inf=3 rla=9 dla=5 entry_altitude=125 entry_flight_path_angle=-12 "
    "b_plane_angle=35",
    "conic": "radius=7000 speed=8 flight_path_angle=3",
    "flyby": "body=venus v_inf=3.7 altitude=300",
    "porkchop": "origin=earth target=mars departure=2026-10-31 time_of_flight=292",
    "tour": "origin=earth departure=2033-04-16 to_1=mars time_of_flight_1=198 stay_1=552 "
    "to_2=earth time_of_flight_2=196",
    "free_return": "departure=2026-04-02T23:51 inclination=28.4 perilune_altitude=6545 "
    "entry_flight_path_angle=-6.1 return_inclination=38",
    "libration": "site=kourou day=2021-12-25 liftoff_time=12:20 launch_azimuth=91 coast_time=1260",
    "nrho": "departure=2028-06-12 inclination=32 perilune_altitude=100 time_to_perilune=4.5 "
    "time_to_insertion=1 phase=0.2",
}


def test_run_prints_its_summary_and_keeps_progress_on_standard_error():
    process = spawn("run", write(five_axes(), "trade.yaml"))
    out, err = process.communicate()
    ds = ts.load("results/trade")
    assert process.returncode == 0 and "100%" in err and "100%" not in out
    assert re.search(rf"ok +{int(ds.feasible.sum()):,} +{float(ds.feasible.mean()):.1%}", out)
    assert re.search(rf"dv +{float(ds.dv.min()):.7g} km/s", out) and "26,460 cells in" in out
    assert out.partition("Rate")[0].partition("Cells")[2] in cli("show", "results/trade").out


def test_check_estimates_a_huge_study_without_running_it():
    reply = cli(
        "check", write(five_axes(10**6)), "--set", "inputs.rla={start: 0, stop: 359, num: 1e4}"
    )
    assert (
        "13,230,000,000,000" in reply.out
        and re.search(r"Disk .* TB", reply.out)
        and "Memory" in reply.out
    )


@pytest.mark.parametrize("name", MODELS)
def test_models_lists_every_quantity_and_case_computes_every_one(name):
    listing = cli("models", name).out
    assert name in cli("models").out and all(
        f"  {quantity}" in listing for quantity in MODELS[name].quantities
    )
    found = json.loads(cli("case", name, *CASES[name].split(), "--json").out)[0]
    assert found["status"] == "ok" and {
        q.name for q in MODELS[name].output_by_name.values() if not q.needs
    } <= {*found, *(key.replace("_1", "_k") for key in found)}


@pytest.mark.parametrize(
    ("name", "suffix", "magic"),
    [(name, "png", b"\x89PNG") for name in MODELS]
    + [
        ("injection", "svg", b"<?xml"),
        ("injection", "pdf", b"%PDF"),
        ("injection", "eps", b"%!PS"),
    ],
)
def test_a_case_is_plotted_in_each_format(name, suffix, magic):
    assert cli("case", name, *CASES[name].split(), "--plot", f"case.{suffix}").code == 0
    assert Path(f"case.{suffix}").read_bytes().startswith(magic)


def test_the_picture_is_to_equal_scale_in_body_radii():
    study = case.read_arguments(MODELS["injection"], INJECTION)
    ax = figure_of(
        picture_of_cases(study.model, study.setting, case.evaluate(study), study.dims)
    ).axes[0]
    scales = np.ptp([ax.get_xlim(), ax.get_ylim(), ax.get_zlim()], axis=1) / ax.get_box_aspect()
    np.testing.assert_allclose(scales, scales[0])
    burn = next(line for line in ax.lines if line.get_label() == "burn point")
    np.testing.assert_allclose(
        np.ravel(burn.get_data_3d()) * 6378.14, [-6072.921967, -2106.409916, 1327.276618]
    )


def test_the_injection_report_has_what_the_papers_script_prints():
    report = cli("case", "injection", *INJECTION).out
    for figure in (
        "176.7767336693",
        "348.4032663307",
        "88.19805228805 min",
        "7.792960344441",
        "-2.980562863",
        "-42952.63378233",
        "6563.46",
    ):
        assert figure in report


@pytest.mark.parametrize(
    ("change", "count"),
    [
        ("dla=2.27", 2),
        ("dla=28.5", 1),
        ("dla=40", 1),
        ("opportunity=2", 1),
        ("raan=180", 1),
        ("dla=[0, 28.5]", 3),
    ],
)
def test_json_has_one_object_for_each_distinct_opportunity(change, count):
    arguments = [argument for argument in INJECTION if argument[:4] != change[:4]]
    assert len(json.loads(cli("case", "injection", *arguments, change, "--json").out)) == count


def test_an_infeasible_case_is_strict_json():
    reply = cli(
        "case",
        "hyperbola",
        "c3=0",
        "rla=0",
        "dla=0",
        "altitude=9",
        "periapsis_declination=50",
        "--json",
    )
    (found,) = json.loads(reply.out, parse_constant=pytest.fail)
    assert (found["status"], found["r_x"], found["declination_max"]) == (
        "declination_off_lpip",
        None,
        0,
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["case", "injecton"], "Did you mean 'injection'"),
        (["case", "flyby", "v_inf"], "not name=value"),
        (["case", "flyby", "v_inf=3", "v_inf=4"], "given twice"),
        (["case", "flyby", "v_inf=3", "altitude=9", "--show"], "needs a display"),
        (["run", "absent.yaml"], "cannot read absent.yaml"),
        (["run", "."], "cannot read"),
        (["show", "."], "not a tradespace result"),
        (["example", "jupiter_fly"], "Did you mean 'jupiter_flyby'"),
    ],
)
def test_bad_input_exits_2_with_its_cause(arguments, message):
    reply = cli(*arguments)
    assert reply.code == 2 and message in reply.err, reply.err


@pytest.mark.parametrize("path", sorted(CONFIGS.glob("*.yaml")), ids=lambda path: path.stem)
@pytest.mark.usefixtures("example_plugin")
def test_every_example_runs_outside_the_checkout_and_draws_its_plots(path):
    assert path.stem in cli("example").out
    reply = cli("run", write(cli("example", path.stem).out))
    assert reply.code == 0 and re.search(r"^  ok ", reply.out, re.MULTILINE)
    assert len(list(Path("results/study").glob("_plots/*.png"))) == path.read_text("utf-8").count(
        ".png"
    )


def test_a_study_with_no_merit_prints_its_values_and_a_catalogue_its_ranking():
    flyby = {"model": "flyby", "inputs": {"v_inf": 3, "e": [2, 2**0.5]}, "outputs": ["turn_angle"]}
    assert re.search(r"turn_angle +60 +90 +deg", cli("run", write(flyby), "-o", "a").out)
    assert re.search(r"turn_angle +60 +90 +deg", cli("show", "a").out)
    ranked = cli("run", CONFIGS / "asteroid_ranking.yaml", "-o", "b").out.partition("Ranking")[2]
    ds = ts.load("b")
    assert sorted(ds.target.values, key=ranked.index) == list(ds.target.sortby(ds.total_dv).values)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no /dev/full")
def test_a_summary_that_cannot_be_written_says_so_and_keeps_the_result():
    with Path("/dev/full").open("w") as full:
        command = [*TRADESPACE, "run", write(five_axes()), "-o", "out"]
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 1 and "Errno" not in done.stderr and ts.load("out").feasible.any()
    assert "cannot write the report to standard output: No space" in done.stderr


@pytest.mark.parametrize(
    ("more", "advice"),
    [
        (
            {"inputs": PAPER | {"thrust_to_weight": 0.01, "specific_impulse": 300}},
            "Raise thrust_to",
        ),
        ({"inputs": PAPER, "constraints": {"dv": {"max": 1}}}, "Relax the constraint on dv"),
    ],
)
def test_where_nothing_is_feasible_the_advice_follows_the_status(more, advice):
    assert advice in cli("run", write({"model": "injection"} | more)).out
