"""Free returns and libration orbits, beside flights of the same paths by SciPy's DOP853."""

import json
import time

import numpy as np
from harness import agree, cpu_time, process, report, report_cost
from integrated import STATE, compiled_rates
from scipy.integrate import solve_ivp
from tours import span

import tradespace as ts
from tradespace.bodies.epochs import to_seconds
from tradespace.dynamics.gravity import SolarSystem


def _flight(cell, days):
    """A function that flies a cell's first state, and returns its distances from Earth."""
    epoch, seconds = float(to_seconds(cell.departure.values)), days * 86400
    gravity = SolarSystem((), (epoch - 1, epoch + seconds + 1)).gravity
    first = [cell[name].item() for name in STATE]
    options = {"rtol": 1e-11, "atol": 1e-9, "args": (epoch, gravity.table, gravity.mu.copy())}
    return lambda: np.linalg.norm(
        solve_ivp(compiled_rates, (0, seconds), first, "DOP853", **options).y[:3], axis=0
    )


def _compare(work, study, flight, target):
    cells = ts.run(study).status.size
    ours, theirs = cpu_time(lambda: ts.run(study), 2) / cells, cpu_time(flight, 15)
    detail = f"{ours * 1e3:.2f} CPU-ms; one flight by DOP853 {theirs * 1e3:.1f}"
    report_cost(work, detail, ours / theirs, target)


def free_return_cell(folder):
    inputs = {"departure": span("2027-03-01", "2027-03-31", "12 h"), "inclination": 31}
    inputs |= {"perilune_altitude": span(1000, 10000, 1000), "return_inclination": 40}
    study = {"model": "free_return", "inputs": inputs | {"entry_flight_path_angle": -6.1}}
    solved = ts.run(study | {"outputs": [*STATE, "time_to_entry"]})
    if not solved.feasible.all():
        raise SystemExit("some cell of the month did not converge")
    cell = solved.isel(departure=20, perilune_altitude=5)
    flight = _flight(cell, cell.time_to_entry.item())
    agree(flight()[-1], 6378.137 + 121.92, 5.0)
    _compare("a free-return cell, with its four solutions", study, flight, 1)


def _launches(step):
    inputs = {"site": "kourou", "launch_azimuth": 91, "coast_time": 1260, "altitude": 320}
    inputs |= {"day": span("2027-01-01", "2027-12-27", step)}
    inputs |= {"liftoff_time": span("00:00", "23:30", "30 min")}
    return {"model": "libration", "inputs": inputs}


def libration_cell(folder):
    study = _launches(30)
    study["inputs"]["liftoff_time"] = span("10:00", "12:30", "10 min")
    solved = ts.run(study | {"outputs": [*STATE, "departure", "max_earth_distance"]})
    cell = solved.isel(day=6, liftoff_time=6)
    flight = _flight(cell, 365)
    agree(flight().max() / cell.max_earth_distance.item(), 1.0, 0.01)
    _compare("a libration cell, in the daily window", study, flight, 2)


def libration_year(folder):
    peaks = []
    for step in (10, 1):
        (path := folder / f"{step}.yaml").write_text(json.dumps(_launches(step)))
        began = time.perf_counter()
        peaks.append(process("-m", "tradespace", "run", path, "-o", folder / str(step)))
    seconds = time.perf_counter() - began
    work = "a year of L2 launches, 48 a day"
    report(work, "whole process", f"{seconds:.0f} s", "minutes", seconds < 600)
    detail = f"{peaks[1]:.0f} MiB; a tenth of the cells {peaks[0]:.0f}"
    report_cost("its memory", detail, peaks[1] / peaks[0], 1.1)
