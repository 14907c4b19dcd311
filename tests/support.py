"""Sample studies, command-line drivers and comparison helpers that test files share."""

import contextlib
import io
import json
import re
import signal
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import numpy as np

from tradespace.cli import main

ROOT = Path(__file__).parent.parent
CONFIGS = ROOT / "configs"
TRADESPACE = [sys.executable, "-m", "tradespace"]

MU, RADIUS = 398600.4415, 6378.14
EARTH = {"name": "earth", "mu": MU, "radius": RADIUS}
PAPER = {"c3": 9.28, "rla": 352.59, "dla": 2.27, "altitude": 185.32, "inclination": 28.5}


MU_SUN = 132712440041.27942
CAPTURE = {"arrival_altitude": 400, "arrival_apoapsis_altitude": 33800}
JUNO = {  # The dates are the mission's actual ones, from NASA's PDS.
    "model": "tour",
    "inputs": {"origin": "earth", "departure": "2011-08-05T16:25", "max_c3": 31.1}
    | {"departure_mode": "launcher", "arrival_mode": "flyby"},
    "legs": [
        {"to": "earth", "date": "2013-10-09T19:21", "deep_space_burns": 1, "safe_altitude": 559},
        {"to": "jupiter", "date": "2016-07-05", "deep_space_burns": 1},
    ],
}


def five_axes(c3_values=5, **more):
    """Return a study of 5,292 cells for each C3, which between them have every common status."""
    inputs = {
        "c3": {"start": 5, "stop": 60, "num": c3_values},
        "rla": [0, 100, 200, 300],
        "dla": {"start": -50, "stop": 50, "step": 5},
        "inclination": [28.5, 90, 140],
        "periapsis_declination": {"start": -40, "stop": 40, "step": 4},
        "altitude": 185.32,
    }
    return {"model": "periapsis_burn", "inputs": inputs, **more}


def mars(**inputs):
    """Return an Earth-Mars porkchop study for 2026. An input given as None is left out."""
    dates = {
        "departure": {"start": "2026-10-01", "stop": "2026-12-10", "step": 1},
        "arrival": {"start": "2027-05-01", "stop": "2027-11-01", "step": 4},
    }
    merged = {"origin": "earth", "target": "mars", **dates, **inputs}
    return {"model": "porkchop", "inputs": {k: v for k, v in merged.items() if v is not None}}


_DRAWN = {"dla": {"normal": [27, 2]}, "c3": {"normal": [3, 2]}, "inclination": [20, 28.5, 50]}
_SAMPLED = {
    "model": "injection",
    "body": ["earth", "mars"],
    "inputs": PAPER | _DRAWN,
    "samples": 20_000,
}
_COST = {
    "derived": {"cost": "total_dv + 0.002 * time_of_flight"},
    "constraints": {"c3": {"max": 14}},
}
SEQUENCES = {
    "model": "tour",
    "inputs": {"origin": "earth", "target": "jupiter", "arrival_apoapsis_altitude": 8e6}
    | {"departure": {"start": "2029-04-11", "stop": "2029-12-07", "step": 30}},
    "sequences": {"via": ["venus", "earth"], "max_flybys": 2, "step": 30},
    "constraints": {"time_of_flight": {"max": "6 yr"}, "total_dv": {"max": 9}},
    "reduce": {"minimize": "total_dv", "over": "legs"},
}
LUNAR = {
    "model": "porkchop",
    "inputs": {"origin": "earth", "target": "moon", "time_of_flight": [3.5, 4, 4.5, 5]}
    | {"departure": {"start": "2028-01-01", "stop": "2028-01-12", "step": 1}}
    | {"inclination": 28.5, "arrival_altitude": 100, "arrival_inclination": 90},
}
OPEN_STUDIES = {
    "lunar": LUNAR | {"reduce": {"minimize": "total_dv", "over": "time_of_flight", "refine": True}},
    "refine": mars(inclination=[10, 28.5])
    | _COST
    | {"reduce": {"minimize": "cost", "over": ["departure", "arrival"], "refine": True}},
    "pareto": mars() | _COST | {"pareto": {"minimize": ["cost", "c3"], "maximize": ["departure"]}},
    "tour": {
        "model": "tour",
        "inputs": {"origin": "earth", "departure": ["2028-02-14", "2028-03-15", "2028-03-30"]},
        "legs": [
            {"to": to, "time_of_flight": {"start": 110, "stop": 330, "step": 5}}
            for to in ("venus", "mars")
        ],
        "reduce": {"minimize": "total_dv"},
    },
    "sequences": SEQUENCES,
    "front of sequences": SEQUENCES
    | {"reduce": None, "pareto": {"minimize": ["total_dv", "time_of_flight"]}},
    "limited sequences": SEQUENCES
    | {"constraints": SEQUENCES["constraints"] | {"flybys": {"min": 2}}}
    | {
        "inputs": SEQUENCES["inputs"]
        | {"initial_mass": 3000, "specific_impulse": 320, "arrival_thrust": 900}
    }
    | {"budget": [{"name": "capture", "dv": "arrival_dv"}]},
    "integrated tour": JUNO
    | {
        "inputs": JUNO["inputs"]
        | {"departure": ["2011-08-05", "2011-08-10", "2011-08-15"], "dynamics": "integrated"}
    }
    | {"constraints": {"altitude_1": {"min": 1500}}},
    "burns": mars(deep_space_burns=1, **CAPTURE),
    "budget": mars(initial_mass=[900, 3000], specific_impulse=320, arrival_thrust=900, **CAPTURE)
    | {"budget": [{"name": "probe", "drop": 1000}, {"name": "capture", "dv": "arrival_dv"}]}
    | {"reduce": {"maximize": "final_mass", "over": "arrival"}},
    "samples": _SAMPLED | {"keep": "feasible"},
    "summarize": _SAMPLED | {"summarize": {"statistics": ["mean", "std", "min", "p1", "p99"]}},
}


def write(study, name="study.yaml"):
    """Write a study, given as text or a dict, to a file, and return the file's name."""
    Path(name).write_text(study if isinstance(study, str) else json.dumps(study), encoding="utf-8")
    return name


def blocks(page):
    """Return the language and text of each fenced code block in a page of the docs."""
    text = (ROOT / "docs" / page).read_text("utf-8")
    return re.findall(r"^```(\w+)\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


def cli(*arguments):
    """Run the command line in this process, and return its exit code, stdout and stderr."""
    out, err, code = io.StringIO(), io.StringIO(), 0
    with (
        mock.patch.object(sys, "argv", ["tradespace", *map(str, arguments)]),
        mock.patch.object(signal, "signal"),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
    ):
        try:
            main()
        except SystemExit as end:
            code = end.code
    return SimpleNamespace(code=code, out=out.getvalue(), err=err.getvalue())


def spawn(*arguments, **options):
    """Start the command line in a subprocess, with its output piped."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([*TRADESPACE, *map(str, arguments)], **pipes, **options)


def vector(dataset, name):
    return np.stack([dataset[f"{name}_{axis}"].values for axis in "xyz"], axis=-1)


def vectors(*names):
    return [f"{name}_{axis}" for name in names for axis in "xyz"]


def status_of(dataset):
    """Return each cell's status by name."""
    return np.array(dataset.status.flag_meanings.split())[dataset.status.values]


def rounds_to(value, printed):
    """Whether `value` rounds to the decimal string `printed`, to its last digit."""
    decimals = len(printed.partition(".")[2])
    return abs(float(value) - float(printed)) <= 0.5000001 * 10.0**-decimals


def angle_difference(first, second):
    """Return the absolute difference of two angles in degrees, allowing for wrap-round."""
    return np.abs((np.asarray(first) - second + 180.0) % 360.0 - 180.0)
