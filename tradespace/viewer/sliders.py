"""Data for the viewer's sliders, which fix an axis at a value or set a constraint's bounds."""

import math
from typing import Any

import numpy as np
import xarray as xr

from tradespace.analysis import selection
from tradespace.bodies.epochs import to_dates
from tradespace.formatting import value_text, with_unit
from tradespace.plots import style
from tradespace.plots.backends.plotly.looks import Json
from tradespace.plots.request import thinning
from tradespace.plots.request.view import View
from tradespace.study.objectives.constraints import Constraint

_MOST_CELLS, _STEPS = 160_000, 100


def cut_text(whole: xr.Dataset, cut: xr.Dataset, dim: str) -> str:
    """The value at which an axis is fixed, as text. A case shows its label and then its number."""
    value = with_unit(cut[dim].values, cut[dim].attrs.get("units", ""))
    if dim != "case" or (name := selection.case_label(whole)) is None:
        return value
    text = with_unit(cut[name].values, cut[name].attrs.get("units", ""))
    return f"{text if whole[name].dtype.kind in 'OUM' else f'{name} {text}'} (no. {value})"


def span_of(cut: xr.Dataset, written: str, limits: list[Constraint]) -> Json:
    """The steps of a constraint slider: a quantity's percentiles over the slice's feasible cells.

    In "steps", a date is in milliseconds since 1970. "texts" has each step as a min and as a max,
    rounded outwards so that the cell at that step still passes. "places" has the steps at which the
    quantity's current `limits` stand.
    """
    name = selection.stored(cut, written, selection.quantities_in(cut), "input or output")
    data = thinning.sampled(cut[list(dict.fromkeys(["status", name]))], _MOST_CELLS, None)[0]
    values = View("", data.compute(), "", None, name).feasible(name)
    dated = style.is_dated(cut[name])
    span: Json = {"name": name, "unit": style.unit_of(cut[name]), "dated": dated}
    if np.isnan(values).all():
        return span
    percentiles = np.nanpercentile(values, np.linspace(0.0, 100.0, _STEPS + 1))
    steps = style.dates_of(percentiles).astype(np.int64) if dated else percentiles
    texts = {
        end: _rounded(name, steps, dated, round_off)
        for end, round_off in (("min", np.floor), ("max", np.ceil))
    }
    places: dict[str, Any] = {}
    for limit in (limit for limit in limits if limit.name == name):
        low, high = (
            style.days_of(to_dates(b)) if dated and math.isfinite(b) else b for b in limit.allowed
        )
        places = {
            "min": np.count_nonzero(percentiles < low),
            "max": np.count_nonzero(percentiles <= high) - 1,
        }
    places = {end: int(np.clip(k, 0, _STEPS)) for end, k in places.items()}
    return span | {"steps": steps.tolist(), "texts": texts, "places": places}


def _rounded(name: str, steps: np.ndarray, dated: bool, round_off: Any) -> list[str]:
    """Format steps, rounded by `round_off` to a minute, or to at most 0.1% of their range."""
    if dated:
        minutes = round_off(steps / 60_000).astype(np.int64).astype("datetime64[m]")
        return [str(step).removesuffix("T00:00") for step in minutes]
    if name == "liftoff_time":
        return ["{:02}:{:02}".format(*divmod(int(step), 60)) for step in round_off(steps / 60.0)]
    size = np.ptp(steps) or abs(steps[0]) or 1.0
    unit = 10.0 ** max(
        math.floor(math.log10(size)) - 3, math.floor(math.log10(abs(steps).max() or 1.0)) - 11
    )
    return [value_text(step * unit, 13) for step in round_off(np.round(steps / unit, 9))]
