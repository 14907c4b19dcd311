"""Subsample a slice that has more cells than a picture can show."""

import math
from bisect import bisect_right
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from tradespace.analysis import selection
from tradespace.engine.layout import OK
from tradespace.plots import style
from tradespace.study.axes.distributions import SAMPLE

_MOST_SAMPLES = 2000  # along a map's axis


def strides_for(sizes: Mapping[Any, int], most_cells: float, is_map: bool) -> dict[str, int]:
    """The stride on each axis that must be thinned to leave at most `most_cells` cells.

    All axes are capped at one common length, so the longest are thinned first.
    """
    lengths = range(1, (_MOST_SAMPLES if is_map else max(sizes.values(), default=1)) + 1)
    most = bisect_right(
        lengths, most_cells, key=lambda n: math.prod(min(n, size) for size in sizes.values())
    )
    return {str(d): -(-size // max(most, 1)) for d, size in sizes.items() if size > max(most, 1)}


def sampled(data: xr.Dataset, most_cells: int, facet: str | None) -> tuple[xr.Dataset, str]:
    """Subsample every axis but `facet`, and return the data with a caption clause.

    Along the random-sample axis the first draws are kept, since they are as good as any others and
    far cheaper to read.
    """
    sizes = {dim: size for dim, size in data.sizes.items() if dim != facet}
    strides = strides_for(sizes, most_cells / data.sizes.get(facet, 1), is_map=False)
    kept = {dim: slice(None, None, stride) for dim, stride in strides.items()}
    if SAMPLE in strides:
        kept[SAMPLE] = slice(data.sizes[SAMPLE] // strides[SAMPLE])
    return data.isel(kept), _note(strides)


def spread_over(data: xr.Dataset, dims: Sequence[str], most_cells: int) -> xr.Dataset:
    """Subsample `dims` to at most `most_cells` combinations, evenly and with both ends of each."""
    strides = strides_for({dim: data.sizes[dim] for dim in dims}, most_cells, is_map=False)
    return data.isel(
        {
            dim: np.linspace(0, size - 1, -(-size // stride)).round().astype(int)
            for dim, stride in strides.items()
            for size in [data.sizes[dim]]
        }
    )


def thinned(
    data: xr.Dataset,
    strides: Mapping[str, int],
    marked: str | None,
    facet: str | None,
    reduce_hidden: Callable[[xr.Dataset], xr.Dataset],
) -> tuple[xr.Dataset, str]:
    """Subsample by `strides`, and return the data with a caption clause.

    If `marked` names an output, each panel keeps the best cell of each transfer type, so that a
    porkchop marks the true optimum. `reduce_hidden` optimises over the hidden axes before cells are
    compared.
    """
    kept = {dim: {*range(0, data.sizes[dim], n)} for dim, n in strides.items()}
    if kept and marked:
        panels = [data.isel({facet: k}) for k in range(data.sizes[facet])] if facet else [data]
        for place in (
            p
            for panel in panels
            for p in _best_per_type(panel, next(iter(kept)), marked, reduce_hidden)
        ):
            for dim, indices in kept.items():
                indices.add(place[dim])
    return data.isel({dim: sorted(indices) for dim, indices in kept.items()}), _note(strides)


def _note(strides: Mapping[str, int]) -> str:
    return "".join(f"; one {dim} in {stride} shown" for dim, stride in strides.items())


def _best_per_type(
    data: xr.Dataset, along: str, name: str, reduce_hidden: Callable[[xr.Dataset], xr.Dataset]
) -> list[dict[str, int]]:
    """The indices of each transfer type's best cell, read in slabs to bound the memory."""
    rows = max(1, selection.SLAB_CELLS * data.sizes[along] // data["status"].size)
    sign = -1.0 if selection.more_is_better(data, name) else 1.0
    best: dict[float, tuple[float, dict[str, int]]] = {}
    for start in range(0, data.sizes[along], rows):
        slab = reduce_hidden(data.isel({along: slice(start, start + rows)})).load()
        status, values = slab["status"], style.positions(slab[name])
        usable = (status.values == OK) & np.isfinite(values)
        types = slab["transfer_type"].values if "transfer_type" in slab else np.zeros(values.shape)
        for kind in np.unique(types[usable]):
            scores = np.where(usable & (types == kind), sign * values, np.inf)
            if scores.min() < best.get(kind, (np.inf,))[0]:
                index = np.unravel_index(scores.argmin(), scores.shape)
                place = {str(dim): int(k) for dim, k in zip(status.dims, index, strict=True)}
                best[kind] = scores.min(), place | {along: start + place[along]}
    return [place for _, place in best.values()]
