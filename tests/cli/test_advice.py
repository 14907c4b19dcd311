"""Tests that following an error's advice gives an accepted study, and of unusual output paths."""

from pathlib import Path

import numpy as np
import orbit_files as files
import pytest
from support import LUNAR, SEQUENCES, cli, five_axes, mars, write

import tradespace as ts

DATES = {"departure": files.EPOCH + 1, "time_of_flight": 4}


def circular_earth_orbit(radius):
    def state(date, frame, centre):
        speed = np.sqrt(398600.4355 / radius)
        angle = (date - files.EPOCH) * files.DAY * speed / radius
        unit_state = np.array([np.cos(angle), np.sin(angle), 0, -np.sin(angle), np.cos(angle), 0])
        return unit_state * np.repeat((radius, speed), 3)

    rows = files.EPOCH + np.arange(0.0, 8.0, 0.25)
    return {"file": write(files.oem([rows], state=state, centre=399), "craft.oem")}


def porkchop(origin, target, **keys):
    inputs = {"origin": origin, "target": target} | DATES | keys.pop("inputs", {})
    return {"model": "porkchop", "inputs": inputs, **keys}


def sequence_search(via):
    about = {"via": via, "max_flybys": 5, "step": 10, "deep_space_burns": 1}
    days = {"start": "2029-01-01", "stop": "2039-01-01", "step": 10}
    inputs = SEQUENCES["inputs"] | {"departure": days}
    return SEQUENCES | {"sequences": about, "inputs": inputs}


def advice_steps(name):
    """Pairs of a refused study and the advice it gets, and last the corrected study."""
    spacecraft = circular_earth_orbit(150_000)
    fine = {"start": "2028-01-01", "stop": "2038-01-01", "step": 0.001}
    flights = {"time_of_flight": {"start": 3, "stop": 6, "num": 500_000}}
    return {
        "a file about Earth, to the Moon": [
            (porkchop(spacecraft, "mars"), "both orbit Earth, add `body: earth`"),
            porkchop(spacecraft, "moon", body="earth"),
        ],
        "a file about Earth, to Mars": [
            (
                porkchop(spacecraft, "mars", body="earth"),
                "remove `body`, and name earth in place of",
            ),
            porkchop("earth", "mars"),
        ],
        "a long lunar flight": [
            (porkchop("earth", "moon", inputs={"time_of_flight": 1e5}), "limit of 1,000 days"),
            porkchop("earth", "moon"),
        ],
        "a vast integrated map": [
            (LUNAR | {"inputs": LUNAR["inputs"] | {"departure": fine} | flights}, "Coarsen the"),
            LUNAR,
        ],
        "a vast search": [
            (
                sequence_search(["mercury", "venus", "earth", "mars", "jupiter"]),
                "bodies under `via`",
            ),
            sequence_search(["earth"])
            | {"sequences": {"via": ["earth"], "max_flybys": 1, "step": 10}},
        ],
    }[name]


@pytest.mark.parametrize(
    "name",
    [
        "a file about Earth, to the Moon",
        "a file about Earth, to Mars",
        "a long lunar flight",
        "a vast integrated map",
        "a vast search",
    ],
)
def test_following_the_advice_leads_to_a_study_that_is_accepted(name):
    *refused, accepted = advice_steps(name)
    for study, advice in refused:
        reply = cli("check", write(study))
        assert reply.code == 2 and advice in " ".join(reply.err.split())
    assert cli("check", write(accepted)).code == 0


@pytest.mark.parametrize("name", ["run-12:00", "file:x", "a%20b?c#d", "~"])
def test_any_legal_folder_name_works(name):
    assert cli("run", write(five_axes(2)), "-o", name).code == 0
    assert cli("status", name).code == cli("show", name).code == 0
    for suffix in ("csv", "parquet", "nc"):
        assert cli("export", name, f"{name}.{suffix}").code == 0
        assert Path(f"{name}.{suffix}").stat().st_size > 1000
    ts.save(ts.load(name), f"{name}-2")
    assert ts.load(f"{name}-2", chunks={}).identical(ts.run(five_axes(2)))


@pytest.mark.parametrize(
    "command",
    [
        "run study.yaml -o {}",
        "submit study.yaml --shards 2 --dry-run -o {}",
        "show {}",
        "export out {}.csv",
        "plot out -o {}.png",
        "report out -o {}.html",
        "trajectory out {}.oem",
        "period out --days 3 -o {}.csv",
    ],
)
def test_a_url_of_an_unknown_store_is_refused_and_makes_no_folder(command):
    ts.run(write(mars()), "out")
    reply = cli(*command.format("nowhere://bucket/name").split())
    assert reply.code == 2 and "cannot use a nowhere:// URL" in reply.err
    assert not Path("nowhere:").exists()
