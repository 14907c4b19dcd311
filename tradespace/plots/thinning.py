"""Fewer rows and columns of a map that has more than a page can show."""

from collections.abc import Callable, Sequence

import numpy as np
import xarray as xr

from tradespace.engine.layout import OK
from tradespace.reports import selection

_MOST_SAMPLES = 2000  # along an axis


def thinned(
    data: xr.Dataset,
    dims: Sequence[str],
    marked: str | None,
    facet: str | None,
    searched: Callable[[xr.Dataset], xr.Dataset],
) -> tuple[xr.Dataset, str]:
    """With a note of it. The best cells of a `marked` output stay, as it is once `searched`."""
    strides = {dim: -(-data.sizes[dim] // _MOST_SAMPLES) for dim in dims}
    kept = {dim: {*range(0, data.sizes[dim], n)} for dim, n in strides.items() if n > 1}
    if kept and marked:
        panels = [data.isel({facet: k}) for k in range(data.sizes[facet])] if facet else [data]
        for place in (
            p for panel in panels for p in _best(panel, next(iter(kept)), marked, searched)
        ):
            for dim, indices in kept.items():
                indices.add(place[dim])
    note = "".join(f"; one {dim} in {strides[dim]} shown" for dim in kept)
    return data.isel({dim: sorted(indices) for dim, indices in kept.items()}), note


def _best(
    data: xr.Dataset, along: str, name: str, searched: Callable[[xr.Dataset], xr.Dataset]
) -> list[dict[str, int]]:
    """The place of each transfer type's best, found a slab at a time."""
    rows = max(1, selection.SLAB_CELLS * data.sizes[along] // data["status"].size)
    sign = -1.0 if selection.more_is_better(data, name) else 1.0
    found: dict[float, tuple[float, dict[str, int]]] = {}
    for start in range(0, data.sizes[along], rows):
        slab = searched(data.isel({along: slice(start, start + rows)})).load()
        status, values = slab["status"], slab[name].values.astype(float)
        usable = (status.values == OK) & np.isfinite(values)
        types = slab["transfer_type"].values if "transfer_type" in slab else np.zeros(values.shape)
        for kind in np.unique(types[usable]):
            scores = np.where(usable & (types == kind), sign * values, np.inf)
            if scores.min() < found.get(kind, (np.inf,))[0]:
                index = np.unravel_index(scores.argmin(), scores.shape)
                place = {str(dim): int(k) for dim, k in zip(status.dims, index, strict=True)}
                found[kind] = scores.min(), place | {along: start + place[along]}
    return [place for _, place in found.values()]
