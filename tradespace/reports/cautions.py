"""Notes on a finished result whose values are correct for the model but could mislead."""

from contextlib import suppress
from typing import Any

import numpy as np
import xarray as xr

from tradespace.analysis.cell import Cell, has_path
from tradespace.analysis.selection import SLAB_CELLS, best_cell, best_place, more_is_better
from tradespace.engine.inputs import pick
from tradespace.engine.layout import OK
from tradespace.engine.tiling import Tiling
from tradespace.errors import StudyError, note
from tradespace.formatting import value_text, with_unit
from tradespace.reports import burn_cautions, rings
from tradespace.search.tightest import note_tightest
from tradespace.store.computed import values_at
from tradespace.store.datasets import merit_of
from tradespace.study.recorded import swept
from tradespace.study.study import Statistics, Study
from tradespace.trajectories.deep_space.seeds import arcs_up_to
from tradespace.trajectories.deep_space.terms import most_revolutions
from tradespace.trajectories.legs import USUAL_ALTITUDE

_MOST_SCANNED = 1 << 24  # In a result with more cells, only the best cell is examined.
_C3_SAMPLES = 1 << 14  # This many random cells are evaluated to estimate the least C3.
_NEAR_FLOOR = 1e-3  # km
# The trial values of safe_altitude are all numbers of two significant digits, from 10 km.
_TRIAL_FLOORS = (np.arange(10.0, 100.0) * 10.0 ** np.arange(7)[:, None]).ravel()


def note_result(dataset: xr.Dataset, study: Study) -> None:
    """Emit every note that needs the computed values. Most describe the best cell."""
    if not study.may_need_cautions:
        return
    if isinstance(study.reduction, Statistics):
        _note_excluded_samples(dataset, study)
        return
    if study.setting.sequences:
        note_tightest(dataset, study)
    elif "max_c3" in study.inputs and not study.setting.integrated:
        _note_unmet_c3(dataset, study)
    note_best_cell(dataset, study)


def note_best_cell(dataset: xr.Dataset, study: Study) -> None:
    """Emit the notes on the best cell of a result, or of a slice of one."""
    if not study.may_need_cautions or isinstance(study.reduction, Statistics):
        return
    which_cell = " in the best cell" * (dataset["status"].size > 1)
    with suppress(StudyError):  # There may be no feasible cell, or no figure of merit.
        best = Cell(best_cell(dataset), study)
        if best.visited and not best.integrated:
            _note_conics(dataset, study, best, which_cell)
        if has_path(best.status):
            _note_encounters(study, best, which_cell)


def _note_conics(dataset: xr.Dataset, study: Study, best: Cell, which_cell: str) -> None:
    """Emit the notes on a patched-conic trajectory's revolution counts and flybys."""
    if study.setting.sequences:  # Flyby k differs between cells, so only the best is checked.
        dataset = best.data
    elif best.status != "none_feasible" and not study.setting.engine:
        _note_revolutions(best, study)
    for k in range(1, len(best.visited) - 1) if has_path(best.status) else ():
        if f"stay_{k}" not in best.inputs:
            _note_distant_flyby(dataset, study, best, k)
            _note_free_altitude(best, k, which_cell)
            _note_slow_flyby(study, best, k)


def _note_encounters(study: Study, cell: Cell, which_cell: str) -> None:
    """Emit the notes on ring crossings, long burns, low-energy transfers and stays."""
    if not cell.visited:
        rings.note_burn(cell, which_cell)
        return
    rings.note_trajectory(cell, which_cell)
    if not cell.integrated:
        burn_cautions.note_long_burns(cell, which_cell)
    if study.allows_low_energy and "moon" in cell.visited:
        burn_cautions.note_low_energy(cell, which_cell)
    for k in range(1, len(cell.visited) - 1):
        if f"stay_{k}" in cell.inputs:
            burn_cautions.note_stay(cell, k, which_cell)


def _note_excluded_samples(dataset: xr.Dataset, study: Study) -> None:
    """Note the fraction of samples that the statistics exclude as infeasible."""
    fraction, total, worst, cells = dataset["feasible_fraction"], 0.0, 0.0, 0
    for box in Tiling.of(fraction.shape, SLAB_CELLS):
        index = {str(d): np.array(side) for d, side in zip(fraction.dims, box, strict=True)}
        failed = 1.0 - np.nan_to_num(values_at(fraction, index))
        failed = failed[failed < 1.0]  # A cell with no feasible sample has no statistics.
        total, worst = total + failed.sum(), max(worst, failed.max(initial=0.0))
        cells += failed.size
    if not worst:
        return
    what = "samples" if study.draws else "cells"
    share = f"the {_percent(total / cells)} of {what} that failed"
    share += f" (up to {_percent(worst)} behind one value)" * (cells > 1)
    fix = " To include those that break a constraint, remove it." * bool(study.constraints)
    note(
        f"The statistics exclude {share}, so they describe only the feasible ones, and a "
        f"percentile or maximum can look better than it is. See feasible_fraction.{fix}"
    )


def _percent(share: float) -> str:
    return f"{100.0 * share:.{2 if share < 0.99 else 6}g}%"


def _note_unmet_c3(dataset: xr.Dataset, study: Study) -> None:
    """Note when no cell is feasible and `max_c3` is below the C3 of every cell sampled."""
    if study.setting.engine:
        return
    if dataset["status"].size > _MOST_SCANNED or (dataset["status"].values == OK).any():
        return
    first = study.inputs.get("deep_space_burns", study.inputs.get("deep_space_burns_1"))
    random, max_c3 = np.random.default_rng(0), study.inputs["max_c3"].values.max()
    places = {
        axis: random.integers(size, size=_C3_SAMPLES) for axis, size in enumerate(study.shape)
    }
    if not study.draws and (first is None or not first.values.any()):
        inputs = {n: pick(f.values, places or {0: np.zeros(1)}) for n, f in study.inputs.items()}
        inputs = {n: v for n, v in inputs.items() if not n.startswith("deep_space_burns")}
        if (
            least_c3 := np.nanmin(
                study.model.evaluate(study.setting, inputs, ["c3"])["c3"], initial=np.inf
            )
        ) > max_c3:
            note(
                f"No departure tried meets the max_c3 of {max_c3:g} km²/s²: the least C3 is "
                f"{least_c3:.4g}. Raise it, or allow deep_space_burns on the first leg."
            )


def _note_revolutions(cell: Cell, study: Study) -> None:
    """Note a leg on which another revolution count would cost far less Δv on the same dates.

    Legs that sweep their count, are resonant or have deep-space burns are skipped.
    """
    legs = study.setting.legs
    for k in range(1, max(legs, 1) + 1):
        count, branch, burns, resonance = (
            f"{name}_{k}" if legs else name
            for name in ("revolutions", "branch", "deep_space_burns", "resonance")
        )
        if cell.inputs.get(burns) or resonance in cell.inputs or count in study.dims:
            continue
        leg = cell.trajectory.legs[k - 1]
        radii = np.linalg.norm([leg.start.r, leg.end.r], axis=1)
        arcs = arcs_up_to(most_revolutions(study.setting.body.mu, radii[0], radii[1], leg.seconds))
        if len(arcs) == 1:
            continue
        axis = {count: arcs[:, 0].copy(), branch: arcs[:, 1].copy()}
        possible_statuses = (name for name in cell.model.statuses if name in study.graph.sources)
        wanted = [
            "total_dv",
            *(name for name in possible_statuses if not name.endswith("_vehicle")),
        ]
        results = swept(cell.model, cell.setting, cell.inputs, axis, wanted)
        costs = np.where(
            sum(results[name] for name in wanted[1:]) == 0, results["total_dv"], np.inf
        )
        current_dv, (revolutions, branch_sign) = _value(cell, "total_dv"), arcs[costs.argmin()]
        far_cheaper = not has_path(cell.status) or costs.min() < min(
            0.8 * current_dv, current_dv - 0.3
        )
        if far_cheaper and costs.min() < np.inf and revolutions != cell.inputs.get(count, 0):
            other = (
                f"{count}: {revolutions:g}"
                + f" and {branch}: {'low' if branch_sign < 0 else 'high'}" * bool(revolutions)
            )
            against = (
                f"{current_dv:.3f}" if has_path(cell.status) else f"a cell that is {cell.status}"
            )
            note(
                f"With {other}, the same dates cost {costs.min():.3f} km/s, against {against}. "
                f"To compare them all, sweep {count} and {branch}."
            )


def _note_slow_flyby(study: Study, cell: Cell, k: int) -> None:
    """Note if flyby `k` has a v∞ below the escape speed at the edge of the sphere of influence."""
    v_inf = min(_value(cell, f"v_inf_{side}_{k}") for side in ("in", "out"))
    mu = cell.targets[cell.visited[k]].body.mu
    escape_speed = np.sqrt(2.0 * mu / _sphere_of_influence(study, cell, k, cell.visited[k])[1])
    if v_inf < escape_speed:
        note(
            f"Flyby {k} has an excess speed of {v_inf:.2f} km/s, under the {escape_speed:.2f} that "
            f"escapes from the edge of {cell.visited[k]}'s sphere of influence. Patched conics "
            f"describe such a pass badly. To avoid it, constrain v_inf_in_{k} and v_inf_out_{k}."
        )


def _value(cell: Cell, name: str) -> float:
    """A cell's value of an output: as stored in the result, or else recomputed."""
    return float(cell.held[name] if name in cell.held else cell.values[name])


def _note_distant_flyby(dataset: xr.Dataset, study: Study, best: Cell, k: int) -> None:
    """Note if the periapsis of flyby `k` is outside the sphere of influence in feasible cells."""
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
    """The radius of the body and that of its Laplace sphere of influence at flyby `k`, in km."""
    targets = study.setting.targets
    assert targets is not None
    index = [target.body.name for target in targets.members].index(name)
    return targets.radius[index], targets.sphere(index, float(best.trajectory.legs[k - 1].end_date))


def _note_free_altitude(cell: Cell, k: int, which_cell: str) -> None:
    """Note if an optimised crank angle takes flyby `k` down to its minimum altitude.

    The note gives the extra Δv that higher values of `safe_altitude` would cost on the same dates.
    """
    chosen = [
        j for j in (k, k + 1) if f"resonance_{j}" in cell.inputs and f"crank_{j}" not in cell.inputs
    ]
    key = f"safe_altitude_{k}"
    floor = float(cell.inputs.get(key, USUAL_ALTITUDE))
    if (
        cell.allows_deep_space_burns
        or not chosen
        or not _value(cell, f"altitude_{k}") < floor + _NEAR_FLOOR
    ):
        return
    floors = np.append(floor, _TRIAL_FLOORS[floor < _TRIAL_FLOORS])
    wanted = "total_dv", "below_safe_altitude"
    results = swept(cell.model, cell.setting, cell.inputs, {key: floors}, wanted)
    if highest := int(np.cumprod(results["below_safe_altitude"][1:] == 0).sum()):
        halfway = max(1, int(np.searchsorted(floors, 0.5 * (floor + floors[highest]))))
        extra = 1e3 * (results["total_dv"] - results["total_dv"][0])
        shown = dict.fromkeys((halfway, highest))
        costs = (f"{floors[j]:,.0f} km costs {extra[j]:,.1f} m/s more" for j in shown)
        note(
            f"The altitude of flyby {k} was free, and{which_cell} the crank of leg "
            f"{chosen[0]} takes it down to the floor of {floor:,.0f} km to save Δv. On the same "
            f"dates, a floor of {', and one of '.join(costs)}; none much higher can be kept. Set "
            f"safe_altitude on leg {k}."
        )


def note_own_objective(dataset: xr.Dataset, study: Study) -> None:
    """Note if the best cell is chosen by the model's figure of merit, not the study's objective."""
    merit, names = merit_of(dataset), [n for n in study.stated_objectives if n in dataset.variables]
    if merit is None or not names or merit[0] in names or dataset["status"].size == 1:
        return
    name, maximize, comparison = names[0], more_is_better(dataset, names[0]), ""
    if dataset["status"].size <= _MOST_SCANNED:
        places = best_place(dataset), best_place(dataset, name)
        at_merit_best, at_objective_best = (
            dataset[name].isel(p, missing_dims="ignore").values for p in places
        )
        if not all(places) or at_merit_best == at_objective_best:
            return
        unit, cell = dataset[name].attrs.get("units", ""), dataset.isel(places[1])
        where = ", ".join(f"{d}={value_text(cell[d].values[()])}" for d in places[1] if d in cell)
        comparison = (
            f": {with_unit(at_merit_best[()], unit)} there, "
            f"against {with_unit(at_objective_best[()], unit)} at {where}"
        )
    note(
        f"The best cell is chosen by {merit[0]}, and not by the study's own {name}{comparison}. To "
        f"choose by that, write `reduce: {{{'maximize' if maximize else 'minimize'}: {name}}}`."
    )
