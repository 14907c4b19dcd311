"""`navigation` in a study: its reference values, its files, its refusals and the other features."""

from pathlib import Path

import nbody
import numpy as np
import pandas as pd
import pytest
from support import CAPTURE, CONFIGS, JUNO, SEQUENCES, cli, mars, status_of, vector, vectors, write

import tradespace as ts
from tradespace.analysis.cell import Cell
from tradespace.viewer.cases import case_of
from tradespace.viewer.session import Session

SIGMAS = {"c3": 0.03, "rla": 0.02, "dla": 0.015}
ICM = np.diag(np.square([1.5, 4, 2, 5e-3, 2e-3, 3e-3]))
ICM[0, 4] = ICM[4, 0] = -1.8e-3
RTN = {"covariance": ICM.tolist(), "frame": "rtn"}
ONE = {"departure": "2026-11-01", "arrival": None, "time_of_flight": 305}
INTEGRATED = (
    ONE | CAPTURE | {"dynamics": "integrated", "inclination": 35, "arrival_inclination": 75}
)
EXECUTION = {"proportional_magnitude": 0.02, "proportional_pointing": 0.5}


def navigated(injection=SIGMAS, corrections=(15,), inputs=ONE, **more):
    navigation = {"injection": injection, "corrections": list(corrections), **more}
    return mars(**inputs) | {"navigation": navigation}


@pytest.mark.parametrize(
    ("target", "departure", "days", "sigmas", "day", "rms", "dv99"),
    [  # These come from central differences of two-body flights by SciPy's DOP853.
        ("mars", "2026-11-01", 310, (0.03, 0.02, 0.015), 15, 6.460067, 15.690028),
        ("mars", "2026-11-01", 310, (0.03, 0.02, 0.015), 60, 10.886005, 27.965974),
        ("mars", "2028-12-10", 222, (0.05, 0, 0), 10, 8.800841, 22.669463),
        ("venus", "2031-05-21", 158, (0.02, 0.03, 0.03), 7, 4.738731, 10.942268),
    ],
)
def test_one_correction_on_a_conic(target, departure, days, sigmas, day, rms, dv99):
    inputs = ONE | {"target": target, "departure": departure, "time_of_flight": days}
    result = ts.run(navigated(dict(zip(SIGMAS, sigmas, strict=True)), [day], inputs))
    found = [1e3 * result[name].item() for name in ("tcm_rms_1", "tcm_dv99", "tcm_dv99_1")]
    assert found == pytest.approx([rms, dv99, dv99], rel=5e-3) and result.feasible


def rotation_of(state):
    radial, normal = (v / np.linalg.norm(v) for v in (state[:3], np.cross(state[:3], state[3:])))
    return np.kron(np.eye(2), [radial, np.cross(normal, radial), normal]).T


def test_an_integrated_path_matches_the_variational_equations_and_its_conic():
    outputs = {"outputs": [*vectors("r", "v"), "tcm_rms_1", "opportunity"]}
    result = ts.run(navigated(RTN, inputs=INTEGRATED) | outputs)
    start, epoch = np.append(vector(result, "r"), vector(result, "v")), nbody.seconds("2026-11-01")
    state, before = nbody.transition(start, "earth", epoch, 15 * 86400)
    after = nbody.transition(state, "earth", epoch + 15 * 86400, 290 * 86400)[1]
    gain = np.linalg.solve(after[:3, 3:], after[:3]) @ before @ rotation_of(start)
    assert result.tcm_rms_1 == pytest.approx(np.trace(gain @ ICM @ gain.T) ** 0.5, rel=1e-5)
    icrf = {"covariance": rotation_of(start) @ ICM @ rotation_of(start).T, "frame": "icrf"}
    assert ts.run(navigated(icrf, inputs=INTEGRATED)).tcm_rms_1 == pytest.approx(result.tcm_rms_1)
    plane = {"inclination": 35, "opportunity": result.opportunity.item()}
    for injection in (RTN, RTN | {"after": "20 min"}, icrf, SIGMAS):
        path, conic = (
            ts.run(navigated(injection, [60], each)) for each in (INTEGRATED, ONE | plane)
        )
        for name in ("tcm_rms_1", "miss_semi_major"):
            assert conic[name].item() == pytest.approx(path[name].item(), rel=0.1), name


@pytest.mark.parametrize("target", ["mars", "moon"])
def test_each_error_of_an_integrated_injection_changes_one_launch_target(target):
    inputs = INTEGRATED | ({"target": "moon", "time_of_flight": 4} if target == "moon" else {})
    inputs["arrival_apoapsis_altitude"] = 400
    cell = Cell(ts.run(navigated({n: s / 1000 for n, s in SIGMAS.items()}, [1], inputs)))
    start, mu = np.ravel(cell.trajectory.legs[0].path.first[1:]), nbody.GM[399]

    def targets(state):
        r, v = state.reshape(2, 3)
        c3, h = v @ v - 2 * mu / np.linalg.norm(r), np.cross(r, v)
        e = np.cross(v, h) / mu - r / np.linalg.norm(r)
        x, y, z = np.sqrt(max(c3, 0)) / mu * np.cross(h, e) - e
        return np.array([c3, *np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])])

    changes = [
        targets(start + np.ravel(e)) - targets(start) for e in cell.trajectory.injection_errors
    ]
    np.testing.assert_allclose(changes, np.diag([*SIGMAS.values()]) / 1000, atol=1e-9)


def test_a_limit_that_is_met_needs_no_bias():
    free, limited = (ts.run(navigated(max_impact_probability=each)) for each in (None, 0.5))
    assert limited.bias_dv == 0 and limited.biased_c3 == limited.c3
    assert (
        limited.tcm_dv99 == free.tcm_dv99 and limited.impact_probability == free.impact_probability
    )


def test_an_integrated_tour_is_close_to_its_conics():
    navigation = {
        "injection": SIGMAS,
        "corrections": [20, 450, 700, 786, 826],
        "execution": EXECUTION,
    }
    conic, path = (
        ts.run(JUNO | {"inputs": JUNO["inputs"] | {"dynamics": each}, "navigation": navigation})
        for each in ("conic", "integrated")
    )
    assert conic.feasible and path.feasible
    for name in ("tcm_dv99", *(f"tcm_rms_{k}" for k in range(1, 6)), "delivery_time"):
        assert path[name].item() == pytest.approx(conic[name].item(), rel=0.15), name


def test_a_synodic_period_has_a_number_or_a_status_in_every_cell_in_any_division():
    dates = {"departure": {"start": "2026-01-01", "stop": "2028-03-01", "step": 20}}
    dates |= {"arrival": None, "time_of_flight": {"start": 20, "stop": 500, "step": 20}}
    study = navigated(RTN, [15, 90, -30], dates, execution=EXECUTION, max_impact_probability=1e-4)
    result = ts.run(study)
    short = (result.time_of_flight <= 120).broadcast_like(result.status).values
    outside = status_of(result) == "correction_outside_flight"
    assert np.array_equal(outside, short & (status_of(result) != "impact"))
    assert (
        np.isnan(result.tcm_dv99.values[short]).all()
        and result.feasible.values[~short].mean() > 0.9
    )
    ok = result.where(result.feasible)
    for name in (n for n in result if n.startswith(("tcm", "miss", "deliv", "bias", "impact"))):
        assert ok[name].count() == result.feasible.sum(), name
    assert ok.impact_probability.max() <= 1e-4 and (ok.tcm_dv99 - ok.tcm_dv99_1).min() > 0
    assert (ok.tcm_dv99_1 - ok.bias_dv).min() > 0
    assert result.identical(ts.run(study, threads=1, chunk_cells=77))


def test_a_month_of_lunar_transfers_is_linear():
    inputs = {"target": "moon", "arrival": None, "time_of_flight": 4, "inclination": 30}
    inputs["departure"] = {"start": "2027-03-01", "stop": "2027-03-29", "step": 1}
    result = ts.run(
        navigated(RTN, [1, -1], inputs, execution=EXECUTION, max_impact_probability=1e-3)
    )
    assert result.feasible.all() and (result.impact_probability <= 1e-3).all()
    assert result.tcm_dv99.min() > 0.02 and result.tcm_dv99.max() < 0.06


def test_every_number_can_be_an_axis_and_sigmas_divides():
    injection = SIGMAS | {"c3": [0.03, 0.06], "sigmas": [1, 3]}
    result = ts.run(navigated(injection, [[10, 15], -30], knowledge={"velocity": [0, "1 cm/s"]}))
    assert list(result.sizes) == [
        "injection_c3",
        "injection_sigmas",
        "correction_1",
        "knowledge_velocity",
    ]
    plain = result.sel(injection_c3=0.03, correction_1=15, knowledge_velocity=0)
    expected = ts.run(navigated()).tcm_dv99.item() / np.array([1, 3])
    np.testing.assert_allclose(plain.tcm_dv99, expected, rtol=1e-7)
    direct = ts.porkchop(**navigated()["inputs"], navigation=navigated()["navigation"])
    assert direct.tcm_dv99 == expected[0]


def test_errors_differ_by_day_as_columns_of_cases():
    days, inputs = ["2026-11-01", "2026-11-02"], ONE | {"departure": None}
    for k in (1, 2):
        np.savetxt(f"day{k}.txt", k * k * ICM)
    table = write(
        f"departure,sigma (m2/s2),icm\n{days[0]},3e4,day1.txt\n{days[1]},6e4,day2.txt\n", "c.csv"
    )
    for injection, last in (
        ({"c3": "sigma"}, {"c3": 0.06}),
        ({"covariance": "icm", "frame": "rtn"}, RTN | {"covariance": 4 * ICM}),
    ):
        ts.run(navigated(injection, inputs=inputs) | {"cases": table}, "out", overwrite=True)
        alone = ts.run(navigated(last, inputs=ONE | {"departure": days[1]}))
        assert ts.load("out").tcm_dv99[1] == pytest.approx(alone.tcm_dv99.item(), rel=1e-12)
        again = ts.run(write(cli("study", "out").out))
        np.testing.assert_array_equal(again.tcm_dv99, ts.load("out").tcm_dv99)
    source = write(
        navigated({"covariance": "icm", "frame": "rtn"}, inputs=inputs) | {"cases": table}
    )
    assert cli("submit", source, "-o", "job", "--shards", 1, "--dry-run").code == 0
    for k in (1, 2):
        Path(f"day{k}.txt").unlink()
    assert cli("run", "job/_job/study.yaml", "-o", "job").code == 0


@pytest.mark.parametrize("form", ["bare", "labelled", "metres", "xlsx", "triangle"])
def test_a_covariance_is_read_from_any_table(form):
    names = ["r", "t", "n", "vr", "vt", "vn"]
    frame, source = pd.DataFrame(ICM, names, names), {"covariance": "icm.csv"}
    if form == "bare":
        frame.to_csv("icm.csv", header=False, index=False)
        source["frame"] = "rtn"
    elif form == "labelled":
        frame.to_csv("icm.csv")
    elif form == "metres":
        headings = [f"{name} (m{'/s' * ('v' in name)})" for name in names]
        (1e6 * frame).to_csv("icm.csv", header=headings, index=False)
    elif form == "xlsx":
        frame.to_excel("icm.xlsx")
        source["covariance"] = "icm.xlsx"
    else:
        source = RTN | {"covariance": [row[: k + 1] for k, row in enumerate(ICM.tolist())]}
    expected = ts.run(navigated(RTN)).tcm_dv99.item()
    assert ts.run(navigated(source)).tcm_dv99.item() == pytest.approx(expected, rel=1e-12)


def test_an_exported_opm_carries_the_covariance_and_reads_back(caplog):
    study = navigated(RTN, inputs=INTEGRATED)
    ts.trajectory(result := ts.run(study), "ours.opm")
    text = Path("ours.opm").read_text()
    assert text.index("MASS =") < text.index("CX_X") < text.index("MAN_EPOCH")
    keywords = dict(line.split(" = ") for line in text.splitlines() if " = " in line)
    axes = ("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
    state = np.array([keywords[axis].split()[0] for axis in axes], float)
    lower = [
        keywords[f"C{axes[i]}_{axes[j]}"].split()[0]
        for i, j in zip(*np.tril_indices(6), strict=True)
    ]
    expected = (rotation_of(state) @ ICM @ rotation_of(state).T)[np.tril_indices(6)]
    np.testing.assert_allclose(np.array(lower, float), expected, rtol=1e-9)
    again = ts.run(navigated({"covariance": "ours.opm"}, inputs=INTEGRATED))
    assert again.tcm_dv99.item() == pytest.approx(result.tcm_dv99.item(), rel=1e-9)

    later = np.concatenate(ts.kernels.propagate(nbody.GM[399], state[:3], state[3:], 900.0))
    for axis, value in zip(axes, later, strict=True):
        text = text.replace(f"\n{axis} = {keywords[axis]}", f"\n{axis} = {value}")
    ts.run(navigated({"covariance": write(text, "later.opm")}))
    assert "900 s past its periapsis" in caplog.text
    ts.trajectory(ts.run(navigated()), "conic.opm")
    with pytest.raises(ts.StudyError, match="not about the origin"):
        ts.run(navigated({"covariance": "conic.opm"}))


def changed(row, column, value):
    (matrix := ICM.copy())[row, column] = value
    return matrix


@pytest.mark.parametrize(
    ("study", "words"),
    [
        (navigated(RTN | {"covariance": changed(0, 1, 1.0)}), "not symmetric: row 1, column 2"),
        (navigated(RTN | {"covariance": changed([0, 1], [1, 0], 7.0)}), "not positive semi-def"),
        (navigated(RTN | {"covariance": changed(2, 2, -1.0)}), "negative variance"),
        (navigated(RTN | {"covariance": 1e6 * ICM}), "seems to be in metres"),
        (navigated(RTN | {"covariance": ICM[:5]}), "six rows"),
        (navigated({"covariance": ICM}), "frame is not given"),
        (navigated(RTN | {"c3": 0.1}), "one or the other"),
        (navigated({"frame": "rtn"}), "lacks cx_x"),
        (navigated({}), "no error is given"),
        (navigated(SIGMAS | {"after": 60}), "only a covariance"),
        (navigated({"c3": -0.1}), r"navigation\.injection\.c3"),
        (navigated(corrections=[305]), r"corrections\[0\]: this correction is outside the flight"),
        (navigated(corrections=[-400]), "outside the flight"),
        (navigated(corrections=[0]), "outside the flight"),
        (navigated(RTN | {"after": "2 d"}, [1]), "outside the flight"),
        (navigated(corrections=[90, 15]), "in order"),
        (navigated(corrections=[290, -30]), "in order"),
        (navigated(corrections=[]), "1 to 12"),
        (navigated(execution={"proportional_magnitude": 2}), "0 to 0.3"),
        (navigated(execution={"magnitude": 2}), "fixed_magnitude"),
        (navigated(inputs=ONE | {"correction_1": 3}), "under `navigation`"),
        (SEQUENCES | {"navigation": navigated()["navigation"]}, "cannot be combined"),
        ({"model": "injection", "navigation": navigated()["navigation"]}, "no use for this"),
        (
            JUNO
            | {
                "legs": [{"to": "mars", "time_of_flight": 300, "stay": 9}, JUNO["legs"][1]],
                "navigation": navigated()["navigation"],
            },
            "stay",
        ),
    ],
)
def test_bad_navigation_is_refused_with_its_cause(study, words):
    with pytest.raises(ts.StudyError, match=words):
        ts.run(study)


def test_a_flyby_with_no_correction_before_it_has_a_status():
    navigation = {"injection": SIGMAS, "corrections": [20, 410, 700, 786], "execution": EXECUTION}
    result = ts.run(JUNO | {"navigation": navigation | {"corrections": [[20, 800]]}})
    assert set(status_of(result)) == {"uncorrected_flyby"}
    assert ts.run(JUNO | {"navigation": navigation}).feasible


def test_tcm_dv99_serves_a_budget_a_constraint_a_search_and_a_derivative(caplog):
    inputs = CAPTURE | {"initial_mass": 1000, "specific_impulse": 300}
    study = navigated(inputs=inputs) | {"budget": [{"name": "tcm", "dv": "tcm_dv99"}]}
    study |= {"constraints": {"tcm_dv99": {"max": "14 m/s"}}}
    whole = ts.run(study)
    np.testing.assert_allclose(whole.final_mass, 1000 * np.exp(-whole.tcm_dv99 / 2.941995))
    assert (
        whole.feasible.equals(whole.feasible & (whole.tcm_dv99 <= 0.014)) and whole.feasible.any()
    )
    search = {"minimize": "total_dv", "refine": True}
    best = ts.run(study | {"reduce": search})
    assert (
        best.tcm_dv99 <= 0.014 * (1 + 1e-9)
        and best.total_dv <= whole.total_dv.where(whole.feasible).min()
    )
    slope = ts.run(
        navigated({"c3": 0.03}) | {"derived": {"s": "derivative(tcm_rms_1, injection_c3)"}}
    )
    assert slope.s.item() == pytest.approx(slope.tcm_rms_1.item() / 0.03)
    burns = study | {"inputs": study["inputs"] | mars(**ONE, deep_space_burns=1)["inputs"]}
    del burns["inputs"]["arrival"]
    result = ts.run(burns | {"constraints": {"final_mass": {"min": 900}, "c3": {"max": 8.5}}})
    assert (
        result.feasible and result.dsm_dv > 0 and "final_mass depends on navigation" in caplog.text
    )


def test_a_tours_dates_are_searched_under_navigation():
    legs = [
        {"to": to, "time_of_flight": {"start": 150, "stop": 220, "step": 5}}
        for to in ("venus", "mars")
    ]
    study = {
        "model": "tour",
        "inputs": {"origin": "earth", "departure": "2028-03-25"},
        "legs": legs,
    }
    study["navigation"] = {
        "injection": SIGMAS,
        "corrections": [12, 140, 230],
        "execution": EXECUTION,
    }
    whole = ts.run(study)
    for name in ("total_dv", "tcm_dv99"):
        best = ts.run(study | {"reduce": {"minimize": name}})
        assert best[name] == whole[name].where(whole.feasible).min()


def test_the_example_reaches_the_period_the_review_page_and_the_viewer():
    coarse = "inputs.time_of_flight={start: 290, stop: 320, step: 10}"
    for k in range(2):
        reply = cli(
            "run",
            CONFIGS / "mars_navigation.yaml",
            "-o",
            "out",
            "--set",
            coarse,
            "--shard",
            f"{k}/2",
        )
    assert reply.code == 0 and "cx_x" not in cli("show", "out").out
    targets = ts.period("out", days=10)
    assert {"tcm_dv99", "biased_c3", "biased_rla", "biased_dla"} <= set(targets)
    assert cli("period", "out", "--days", 10, "--minimize", "tcm_dv99", "-o", "days.csv").code == 0
    parking = {
        "model": "injection",
        "cases": "days.csv",
        "inputs": {"altitude": 185, "inclination": 35},
    }
    np.testing.assert_allclose(ts.run(parking).c3, pd.read_csv("days.csv").c3)
    page = ts.report("out").read_text("utf-8")
    assert "TCM-4" in page and "biased launch targets" in page and "B-plane dispersions" in page
    pictures = case_of(Session(Path("out")).cell({}, 80))["pictures"]
    assert [each["name"] for each in pictures if "figure" in each][-2:] == [
        "Launch miss",
        "Delivery",
    ]
    best = ts.run(write(cli("study", "out", "--best").out))
    assert best.tcm_dv99.item() in ts.load("out").tcm_dv99.values
    reply = cli("case", "porkchop", *(f"{n}={v}" for n, v in navigated()["inputs"].items()),
                "navigation={injection: {c3: 0.03}, corrections: [15]}")  # fmt: skip
    assert reply.code == 0 and "tcm_dv99" in reply.out
