"""Limit the curves of a flyby-sequence search to the best few sequences."""

import xarray as xr

from tradespace.analysis.selection import so_far
from tradespace.analysis.sequences import ranked
from tradespace.models.sequences import SEQUENCE
from tradespace.plots import style
from tradespace.plots.request.choosing import MAX_CURVES_OR_PANELS
from tradespace.plots.request.grids import outputs_in
from tradespace.reading.text import canonical
from tradespace.store.datasets import merit_of, study_of
from tradespace.study.syntax.spec import PlotSpec


def best_sequences(data: xr.Dataset, spec: PlotSpec) -> tuple[xr.Dataset, PlotSpec, str]:
    """Keep only the best sequences, and return the data, the request and a caption clause.

    A search has too many sequences to draw a curve for each. A map, or a plot that optimises over
    the sequences, keeps them all.
    """
    merit, outputs = merit_of(data), outputs_in(data)
    if SEQUENCE not in data.dims or "sequences" not in study_of(data) or merit is None:
        return data, spec, ""
    y = spec.y if isinstance(spec.y, list) else [spec.y or ""] * bool(spec.y)
    best = set(map(canonical, spec.best))
    is_map = canonical(y[0]) not in outputs if y else spec.kind not in (None, "lines")
    if is_map or best & {SEQUENCE, *outputs} or canonical(spec.color or "") == "status":
        return data, spec, ""
    if not y and canonical(spec.color or "") in ("", SEQUENCE):
        spec = spec.model_copy(update={"y": merit[0]})
    elif not y:
        return data, spec, ""
    sequences_on_x = (
        canonical(spec.x or SEQUENCE * (data["status"].size == data.sizes[SEQUENCE])) == SEQUENCE
    )
    order = [place[SEQUENCE] for place in ranked(data)]
    kept = order[: MAX_CURVES_OR_PANELS if sequences_on_x else len(style.LINE_COLORS)] or [0]
    verdict = ("pass" if spec.constraints else "are feasible") + so_far(data)
    note = f"; the best {len(kept)} of the {len(order):,} that {verdict}" * (len(kept) < len(order))
    if not (sequences_on_x or spec.x) and "departure" in data.dims:
        spec = spec.model_copy(update={"x": "departure"})
    return data.isel({SEQUENCE: kept}), spec, note
