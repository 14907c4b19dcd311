"""Ranks a result's alternatives by merit: its sequences, bodies, vehicles, cases or designs."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from tradespace.analysis.selection import best_place, gathered
from tradespace.analysis.sequences import ranked
from tradespace.engine.layout import DESIGN
from tradespace.formatting import HEADLINES, Table, brief_text, unit_text
from tradespace.models.sequences import SEQUENCE
from tradespace.store.datasets import merit_of, study_of
from tradespace.study.environment.targets import recorded_target
from tradespace.study.study import Study, fixed_in

_MOST_CELLS, _MOST_TARGETS = 1 << 23, 1000
_RANKABLE_DIMS = (SEQUENCE, DESIGN, "target", "origin", "vehicle", "body", "case")


class Ranking(NamedTuple):
    """A ranking of the `size` alternatives along `dim`, of which `feasible_count` have a feasible
    cell.

    `places` holds the index of the cell behind each row of the table.
    """

    dim: str
    size: int
    feasible_count: int
    places: list[dict[str, int]]
    table: Table


def names_along(dataset: xr.Dataset, dim: str) -> list[str]:
    """The text variables that label the alternatives along `dim`, the most suitable first."""
    known = (n for n in (dim, *_RANKABLE_DIMS, *dataset.coords) if n in dataset.variables)
    return [str(n) for n in known if dataset[n].dims == (dim,) and dataset[n].dtype.kind in "OU"]


def rankable_dim(dataset: xr.Dataset) -> str | None:
    """The axis whose alternatives can be ranked, or None."""
    if merit_of(dataset) is None or dataset["status"].size > _MOST_CELLS:
        return None
    dims = (dim for dim in _RANKABLE_DIMS if dataset.sizes.get(dim, 0) > (dim != SEQUENCE))
    return next((dim for dim in dims if dim == DESIGN or names_along(dataset, dim)), None)


def ranking_of(dataset: xr.Dataset, most: int, also: Sequence[str] = ()) -> Ranking | None:
    """Rank the alternatives by their best cells, in at most `most` rows.

    A Pareto front is sampled evenly. Any other ranking is cut off after its best rows. The
    columns have the objectives, then the quantities in `also`, then the axes and the usual figures.
    """
    if (dim := rankable_dim(dataset)) is None:
        return None
    merit, all_places = merit_of(dataset), ranked(dataset, dim=dim)
    assert merit is not None
    places = all_places[:most]
    if dim == DESIGN and len(all_places) > most:
        places = [
            all_places[k] for k in np.linspace(0, len(all_places) - 1, most).round().astype(int)
        ]
    goals = (name for _, name in study_of(dataset).get("pareto", ()))
    words = [*[DESIGN] * (dim == DESIGN), *names_along(dataset, dim)[:1]]
    names = dict.fromkeys((*words, merit[0], *goals, *also, *map(str, dataset.dims), *HEADLINES))
    present = [name for name in names if name in dataset.variables or name == dim]
    index = _index_of(dataset, places)
    columns = (_at(dataset[name], index) if places else () for name in present)
    rows = [[*map(brief_text, row)] for row in zip(*columns, strict=True)]
    units = [unit_text(dataset[name].attrs.get("units", "")) for name in present]
    return Ranking(
        dim, dataset.sizes[dim], len(all_places), places, Table(present, units, rows, len(words))
    )


def best_targets(dataset: xr.Dataset, study: Study) -> dict[str, Any]:
    """The record entries of the bodies that rank first, with which their cells can be drawn."""
    assert study.setting.targets is not None
    members = {target.body.name: target for target in study.setting.targets.members}
    dim = rankable_dim(dataset)
    places = (
        ranked(dataset, dim=dim)[:_MOST_TARGETS] if dim else [*filter(None, [best_place(dataset)])]
    )
    index = _index_of(dataset, places)
    model, fixed, names = study.model, fixed_in(study.record), []
    for role in (name for name, each in model.input_by_name.items() if each.kind == "target"):
        swept = role in dataset.variables and places and index
        names += [*_at(dataset[role], index)] if swept else [fixed.get(role)]
    return {name: recorded_target(members[name]) for name in names if name in members}


def _index_of(dataset: xr.Dataset, places: list[dict[str, int]]) -> dict[str, np.ndarray]:
    """Convert a list of cells' places to an array of indices for each axis."""
    return {d: np.array([place[d] for place in places], int) for d in map(str, dataset.dims)}


def _at(array: xr.DataArray, index: dict[str, np.ndarray]) -> np.ndarray:
    return np.broadcast_to(gathered(array, index), next(iter(index.values())).shape)
