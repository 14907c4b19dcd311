"""Notes on a finished result: what is right by the model, and yet would mislead."""

from contextlib import suppress
from typing import Any

import numpy as np
import xarray as xr

from tradespace.bodies.constants import YEARS, mean_distance, planet_of
from tradespace.errors import StudyError, note
from tradespace.models.transfer.legs import USUAL_ALTITUDE
from tradespace.reports.case import has_path
from tradespace.reports.cell import Cell
from tradespace.reports.selection import best_cell, best_place, more_is_better
from tradespace.reports.text import value_text, with_unit
from tradespace.store.datasets import merit_of
from tradespace.study.recorded import swept
from tradespace.study.study import Statistics, Study

_MOST_SCANNED = 1 << 24  # cells; of a larger result, only the best is looked at
_NEAR_FLOOR = 1e-3  # km
# Every altitude of two digits, from 10 km.
_FLOORS = (np.arange(10.0, 100.0) * 10.0 ** np.arange(7)[:, None]).ravel()


def note_flybys(dataset: xr.Dataset, study: Study) -> None:
    """Of a tour."""
    if study.setting.legs < 2 or isinstance(study.reduction, Statistics):
        return
    with suppress(StudyError):  # no cell is feasible, or none is the best
        best = Cell(best_cell(dataset), study)
        for k in range(1, study.setting.legs) if has_path(best.status) else ():
            if f"stay_{k}" not in best.inputs:
                _note_distant(dataset, study, best, k)
                _note_free_altitude(best, k)


def _value(cell: Cell, name: str) -> float:
    return float(cell.held[name] if name in cell.held else cell.values[name])


def _note_distant(dataset: xr.Dataset, study: Study, best: Cell, k: int) -> None:
    name, altitudes = f"altitude_{k}", np.array([_value(best, f"altitude_{k}")])
    bodies: Any = np.array([best.visited[k]])
    if name in dataset and 1 < dataset["status"].size <= _MOST_SCANNED:
        feasible = dataset["status"].values == 0
        key = next((f"to_{j}" for j in range(k, 0, -1) if f"to_{j}" in best.inputs), "origin")
        altitudes, bodies = (
            dataset[n].broadcast_like(dataset["status"]).values[feasible]
            if n in dataset
            else bodies
            for n in (name, key)
        )
    for body in dict.fromkeys(bodies.tolist()):
        radius, sphere = _sphere_of_influence(study, best, k, body)
        if (outside := altitudes[(bodies == body) & (altitudes + radius > sphere)]).size:
            share = f", in {outside.size:,} of {altitudes.size:,} feasible cells"
            note(
                f"Flyby {k} is outside {body}'s sphere of influence, of {sphere:,.0f} km, at "
                f"{'up to ' * (outside.size > 1)}{outside.max() + radius:,.0f} km from its centre"
                f"{share * (altitudes.size > 1)}. Patched conics describe such a pass badly. To "
                f"leave it out, constrain {name}."
            )


def _sphere_of_influence(study: Study, best: Cell, k: int, name: str) -> tuple[float, float]:
    """The body's radius, and that of Laplace's sphere."""
    targets = study.setting.targets
    assert targets is not None
    index = [target.body.name for target in targets.members].index(name)
    if planet_of(name) in YEARS:
        distance = mean_distance(planet_of(name))
    else:
        distance = float(np.linalg.norm(best.route.legs[k - 1].end.r))
    return targets.radius[index], distance * (targets.mu[index] / study.setting.body.mu) ** 0.4


def _note_free_altitude(cell: Cell, k: int) -> None:
    chosen = [
        j for j in (k, k + 1) if f"resonance_{j}" in cell.inputs and f"crank_{j}" not in cell.inputs
    ]
    key = f"safe_altitude_{k}"
    floor = float(cell.inputs.get(key, USUAL_ALTITUDE))
    if not chosen or not _value(cell, f"altitude_{k}") < floor + _NEAR_FLOOR:
        return
    floors = np.append(floor, _FLOORS[floor < _FLOORS])
    wanted = "total_dv", "below_safe_altitude"
    found = swept(cell.model, cell.setting, cell.inputs, {key: floors}, wanted)
    if highest := int(np.cumprod(found["below_safe_altitude"][1:] == 0).sum()):
        halfway = max(1, int(np.searchsorted(floors, 0.5 * (floor + floors[highest]))))
        extra = 1e3 * (found["total_dv"] - found["total_dv"][0])
        shown = dict.fromkeys((halfway, highest))
        costs = (f"{floors[j]:,.0f} km costs {extra[j]:,.1f} m/s more" for j in shown)
        note(
            f"The altitude of flyby {k} was free, and in the best tour the crank of leg "
            f"{chosen[0]} takes it down to the floor of {floor:,.0f} km to save Δv. On the same "
            f"dates, a floor of {', and one of '.join(costs)}; none much higher can be kept. Set "
            f"safe_altitude on leg {k}."
        )


def note_own_objective(dataset: xr.Dataset, study: Study) -> None:
    """Where a summary's best cell is by the model's measure, and the study has one of its own."""
    merit, names = merit_of(dataset), [n for n in study.own_objectives if n in dataset.variables]
    if merit is None or not names or merit[0] in names or dataset["status"].size == 1:
        return
    name, upward, size = names[0], more_is_better(dataset, names[0]), ""
    if dataset["status"].size <= _MOST_SCANNED:
        places = best_place(dataset), best_place(dataset, name)
        usual, own = (dataset[name].isel(p, missing_dims="ignore").values for p in places)
        if not all(places) or usual == own:
            return
        unit, cell = dataset[name].attrs.get("units", ""), dataset.isel(places[1])
        where = ", ".join(f"{d}={value_text(cell[d].values[()])}" for d in places[1] if d in cell)
        size = (
            f": {with_unit(usual[()], unit)} there, against {with_unit(own[()], unit)} at {where}"
        )
    note(
        f"The best cell is chosen by {merit[0]}, and not by the study's own {name}{size}. To "
        f"choose by that, write `reduce: {{{'maximize' if upward else 'minimize'}: {name}}}`."
    )
