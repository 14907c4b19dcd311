"""Reads the result of a sequence search: ranks its sequences, and makes a cell an explicit tour."""

import json
from typing import Any

import numpy as np
import xarray as xr

from tradespace.analysis import selection
from tradespace.models import sequences
from tradespace.models.sequences import CHOICE, SEQUENCE, Options, is_missing
from tradespace.store.datasets import merit_of, study_of
from tradespace.study.study import model_in


def bodies_of(record: dict[str, Any], label: str) -> list[str]:
    """The flyby bodies of the sequence with this label.

    The label is looked up rather than split, since a body's name may hold a hyphen.
    """
    search = record["sequences"]
    labels = sequences.labels(record["inputs"], search["via"], search["max_flybys"])
    all_flybys = sequences.in_order(len(search["via"]), search["max_flybys"])
    flybys = dict(zip(labels, all_flybys, strict=True))[label]
    return [search["via"][k] for k in flybys]


def as_explicit(cell: xr.Dataset) -> xr.Dataset:
    """Rewrite one cell of a sequence search as the explicit tour that it stands for.

    Its record then lists its own legs. Any other cell, or one with no tour, is returned unchanged.
    """
    record = study_of(cell)
    keys, legs = Options._fields[:-1], range(1, record.get("legs", 0) + 1)
    needed = {SEQUENCE, *(f"{key}_{k}" for key in keys for k in legs)}
    if "sequences" not in record or not needed <= cell.variables.keys():
        return cell
    values = {str(name): array.values[()] for name, array in cell.variables.items()}
    if is_missing(values["time_of_flight_1"]):
        return cell
    safe_altitudes, flybys = (
        record["sequences"]["safe_altitude"],
        bodies_of(record, str(values[SEQUENCE])),
    )
    inputs = {name: value for name, value in record["inputs"].items() if name != "target"}
    for k, body in enumerate(
        [*flybys, str(values.get("target", record["inputs"].get("target")))], 1
    ):
        kind: sequences.Kind = sequences.RESONANT if values[f"resonance_{k}"] else sequences.LAMBERT
        kind = sequences.BURNING if values.get(f"deep_space_burns_{k}") else kind
        leg_inputs = {
            key: np.asarray(values.get(f"{key}_{k}", body)).item() for key in ("to", *kind)
        }
        leg_inputs |= {"safe_altitude": safe_altitudes[body]} if k <= len(flybys) else {}
        inputs |= {f"{key}_{k}": value for key, value in leg_inputs.items()}
    axes = [axis for axis in record["axes"] if not CHOICE.fullmatch(axis)]
    explicit = {key: value for key, value in record.items() if key != "sequences"}
    explicit |= {"legs": len(flybys) + 1, "axes": axes, "inputs": inputs}
    model, search_model = model_in(explicit), model_in(record)
    assert model is not None and search_model is not None
    dropped = [
        name
        for name, value in values.items()
        if CHOICE.fullmatch(name)
        or (name in search_model.quantities and name[-1].isdigit() and is_missing(value))
        or (name in search_model.quantities and name[-1].isdigit() and name not in model.quantities)
    ]
    return cell.drop_vars(dropped).assign_attrs(study=json.dumps(explicit))


def ranked(
    dataset: xr.Dataset, objective: str | None = None, dim: str = SEQUENCE
) -> list[dict[str, int]]:
    """The index of the best cell for each value along `dim`, best first.

    A value with no feasible cell is left out.
    """
    merit = (
        (objective, selection.more_is_better(dataset, objective))
        if objective
        else merit_of(dataset)
    )
    if merit is None:
        return []
    status = dataset["status"].transpose(dim, ...)
    values = dataset[merit[0]].broadcast_like(status).transpose(*status.dims).values
    scores = selection.scores_of(values, status.values, merit[1]).reshape(len(status), -1)
    order = np.argsort(least := scores.min(axis=1), kind="stable")
    order = order[least[order] < np.inf]
    places = np.unravel_index(order * scores.shape[1] + scores.argmin(axis=1)[order], status.shape)
    return [
        dict(zip(map(str, status.dims), map(int, p), strict=True))
        for p in zip(*places, strict=True)
    ]
