"""Notes on results that are correct for the model but could mislead, and the figures they quote."""

import re

import pytest
from support import PAPER, cli, mars, write

import tradespace as ts

START = {"origin": "earth", "departure": "2029-12-10T20:24:00"}
VEEGA = [
    {"to": "venus", "time_of_flight": 158.06},
    {"to": "earth", "time_of_flight": 339.23},
    {"to": "earth", "resonance": "2:1"},
    {"to": "jupiter", "time_of_flight": 1095.96},
]
REDUCED = {"reduce": {"minimize": "c3", "over": ["arrival"]}}


def number(text):
    return float(text.replace(",", ""))


@pytest.mark.parametrize("way", ["in memory", "folder", "case", "not stored"])
def test_a_flyby_outside_the_sphere_of_influence_is_noted(way, caplog):
    start = {
        "origin": "earth",
        "departure": "2030-01-01",
        "resonance_1": "1:1",
        "resonance_2": "1:1",
    }
    inputs = start | {"v_inf_1": 3, "crank_1": 325, "v_inf_2": 3, "crank_2": 326}
    study = {"model": "tour", "inputs": inputs}
    radius = float(ts.run(study).altitude_1) + 6378.1366
    caplog.clear()
    if way == "case":
        cli("case", "tour", *(f"{name}={value}" for name, value in inputs.items()))
    else:
        ts.run(
            study | ({"outputs": ["c3"]} if way == "not stored" else {}),
            "out" if way == "folder" else None,
        )
    sphere, at = re.search(
        r"earth's sphere of influence, of (\S+) km, at (\S+) km", caplog.text
    ).groups()
    assert number(sphere) == pytest.approx(924_600, abs=200) and number(at) == round(radius)


def test_the_note_counts_the_flybys_outside_the_sphere_of_influence(caplog):
    ds = ts.tour(
        origin="earth", departure="2030-01-01", resonance_1="1:1", resonance_2="1:1",
        v_inf_1=3, crank_1=325, v_inf_2=3, crank_2=[326, 327, 345],
    )  # fmt: skip
    assert (ds.altitude_1 > 1e6).sum() == 2 and "in 2 of 3 feasible cells" in caplog.text


def test_the_default_safe_altitude_at_a_giant_planet_is_noted(caplog):
    legs = [{"to": "jupiter", "time_of_flight": 700}, {"to": "saturn", "time_of_flight": 1500}]
    ts.tour(**START, legs=[legs[0] | {"safe_altitude": 300}, legs[1]])
    assert "300 km at Jupiter" not in caplog.text
    ts.tour(**START, legs=legs)
    assert re.search("300 km at Jupiter.*58,000 km.*safe_altitude", caplog.text)


def test_a_free_flyby_altitude_notes_the_cost_of_a_higher_safe_altitude(caplog):
    free = ts.tour(**START, legs=VEEGA)
    (k,) = re.findall(r"altitude of flyby (\d) was free", caplog.text)
    offers, k = re.findall(r"(\S+) km costs (\S+) m/s", caplog.text), int(k)
    assert free[f"altitude_{k}"] == 300 and len(offers) == 2

    def with_floor(floor):
        return ts.tour(**START, legs=VEEGA, **{f"safe_altitude_{k}": floor})

    for floor, cost in offers:
        higher = with_floor(number(floor))
        assert higher.feasible
        assert 1e3 * float(higher.total_dv - free.total_dv) == pytest.approx(number(cost), abs=0.05)
    assert not with_floor(1.1 * number(floor)).feasible


def test_the_sun_earth_probe_angle_at_earth_is_noted_as_undefined(caplog):
    trip = {"origin": "mars", "departure": "2028-09-01", "time_of_flight": 300}
    (
        ts.porkchop(**trip, target="earth"),
        ts.porkchop(**trip, target="venus", outputs=["sun_earth_probe_angle"]),
    )
    assert "undefined" not in caplog.text
    ts.porkchop(**trip, target="earth", outputs=["sun_earth_probe_angle"])
    assert "sun_earth_probe_angle is undefined" in caplog.text


def test_a_summary_says_that_it_did_not_use_the_studys_own_objective(caplog):
    cost = {"expression": "total_dv + 0.01 * time_of_flight", "best": "least"}
    study = mars() | {"derived": {"cost": cost}}
    cli("run", write(study | {"reduce": {"minimize": "cost"}}), "-o", "reduced")
    assert "own" not in caplog.text
    cli("run", write(study), "-o", "out")
    there, least = re.search(
        r"own cost: (\S+) km/s there, against (\S+) km/s at departure", caplog.text
    ).groups()
    ds = ts.load("out")
    assert number(least) == pytest.approx(float(ds.cost.min()), rel=1e-5)
    assert number(there) == pytest.approx(
        ds.cost.values.flat[ds.total_dv.values.argmin()], rel=1e-5
    )


@pytest.mark.parametrize("report", [lambda ds, **k: ts.period(ds, days=20, **k), ts.opportunities])
def test_periods_and_opportunities_warn_of_an_already_reduced_result(report, caplog):
    reduced = ts.run(mars() | REDUCED)
    report(reduced)
    assert "already reduced" not in caplog.text
    report(reduced, minimize="total_dv")
    assert re.search("already reduced over arrival.*least c3.*minimize: total_dv", caplog.text)
    for question, cause in (
        ({"pareto": {"minimize": ["c3", "total_dv"]}}, "front's designs.*without `pareto`"),
        ({"reduce": {"minimize": "c3"}}, "reduced over `departure`"),
    ):
        with pytest.raises(ts.StudyError, match=cause):
            report(ts.run(mars() | question), at={"departure": "2026-10-31"})


def test_a_fixed_arrival_period_is_refused_after_reducing_over_arrival():
    with pytest.raises(ts.StudyError, match=r"already reduced over arrival.*without `reduce`"):
        ts.period(ts.run(mars() | REDUCED), days=60, fixed_arrival=True)


def test_files_that_other_tools_cannot_use_are_noted(caplog):
    legs = [
        {"to": "mars", "time_of_flight": 198, "stay": 552},
        {"to": "earth", "time_of_flight": 196},
    ]
    dated = {"epoch": "2030-01-01"}
    for result, name, timing, words in (
        (ts.tour(**START, legs=legs), "a.oem", {}, "gap of 552 days"),
        (ts.tour(**START, legs=legs), "a.opm", {}, "at the centre of earth"),
        (ts.flyby(v_inf=3, altitude=300), "b.oem", dated, "PERIFOCAL is not a CCSDS frame"),
        (
            ts.injection(**PAPER, opportunity=1, body={"pole": [0, 1, 1]}),
            "b.opm",
            dated,
            "STUDY is not",
        ),
    ):
        ts.trajectory(result, "plain.csv", overwrite=True, **timing)
        assert words not in caplog.text
        ts.trajectory(result, name, **timing)
        assert words in caplog.text
