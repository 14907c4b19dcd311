"""Colour scales that spend their range where the reader looks."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.ticker import MaxNLocator

from tradespace.engine.layout import OK
from tradespace.plots import style
from tradespace.plots.request import View
from tradespace.reports.selection import more_is_better
from tradespace.store.datasets import study_of
from tradespace.study.study import model_in


@dataclass(frozen=True)
class Scale:
    levels: np.ndarray
    extend: Any
    colors: ScalarMappable
    smooth: bool = True
    discrete: tuple[float, ...] = ()  # the few whole numbers, if those are all that it takes

    @property
    def ticks(self) -> np.ndarray:
        return np.array(self.discrete) if self.discrete else self.levels


def wraps_round(data: xr.Dataset, name: str) -> bool:
    """Whether an angle passes from 360° to 0° here, so that its contours need care."""
    model = model_in({"model": data.attrs.get("model", "")} | study_of(data))
    quantity = model.quantities.get(name) if model else None
    values = feasible_values(data, name)
    values = values[~np.isnan(values)]
    return bool(quantity and quantity.kind == "wrapping" and values.size and np.ptp(values) > 270)


def feasible_values(data: xr.Dataset, name: str) -> np.ndarray:
    values = data[name].broadcast_like(data["status"]).values.astype(float)
    return np.where((data["status"].values == OK) & np.isfinite(values), values, np.nan)


def robust_span(values: np.ndarray) -> tuple[float, float]:
    """The values' range, less a tail that would use most of it."""
    least, low, high, greatest = np.percentile(values, [0, 4, 96, 100])
    reach = 0.6 * (high - low) or np.inf
    return low if low - least > reach else least, high if greatest - high > reach else greatest


def scale_for(view: View) -> Scale:
    array, values = view.data[view.value], feasible_values(view.data, view.value)
    values = values[~np.isnan(values)] if not np.isnan(values).all() else np.zeros(1)
    if view.levels:
        levels = view.levels.among(values, robust_span(values), 14)
        return _shaded(view, levels, values, smooth=not wraps_round(view.data, view.value))
    if wraps_round(view.data, view.value):
        levels = np.arange(0.0, 361.0, 30.0)
        return Scale(
            levels, "neither", ScalarMappable(BoundaryNorm(levels, 256), "twilight"), smooth=False
        )
    if array.attrs.get("units") == "1" and np.ptp(values) < 7 and np.all(values == np.rint(values)):
        taken = np.unique(values)
        half = np.diff(taken) / 2.0 if taken.size > 1 else np.array([0.5])
        levels = np.array([taken[0] - half[0], *(taken[1:] - half), taken[-1] + half[-1]])
        colors = ScalarMappable(
            BoundaryNorm(levels, taken.size), ListedColormap(style.PALETTE[: taken.size])
        )
        return Scale(levels, "neither", colors, smooth=False, discrete=tuple(taken))
    low, high = robust_span(values)
    if view.value.endswith("_penalty") and values.min() < 0.01 * high and high > 1e-9:
        return _graded(high, values.max())
    cost = array.attrs.get("units") in ("km/s", "km^2/s^2") and values.min() > 1e-3
    if view.kind == "porkchop" and cost:  # the 180° ridge and the corners are many times the best
        low = values.min()
        high = min(high, max(np.percentile(values, 30), min(np.percentile(values, 70), 4 * low)))
    if high - low <= 1e-9 * max(1.0, abs(high)):
        low, high = low - 0.5 * (low < 0 or low > 0.5), low + 0.5
    levels = np.asarray(MaxNLocator(14, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high))
    return _shaded(view, levels, values)


def _shaded(view: View, levels: np.ndarray, values: np.ndarray, smooth: bool = True) -> Scale:
    under, over = values.min() < levels[0], values.max() > levels[-1]
    extend: Any = "both" if under and over else "min" if under else "max" if over else "neither"
    # Dark is good. The darkest end is left out, so that lines and labels show on it.
    shades = colormaps["YlGnBu"](np.linspace(0.02, 0.8, 256))
    cmap = ListedColormap(shades if more_is_better(view.data, view.value) else shades[::-1])
    colors = ScalarMappable(BoundaryNorm(levels, 256, extend=extend), cmap)
    return Scale(levels, extend, colors, smooth)


def _graded(high: float, greatest: float) -> Scale:
    """1-2-5 steps from zero: on a penalty map, the edge of the free region matters most."""
    steps = np.outer(10.0 ** (np.floor(np.log10(high)) + np.arange(-3, 2)), [1, 2, 5]).ravel()
    last = int(np.searchsorted(steps, high))
    levels = np.array([0.0, *steps[last - 6 : last + 1]])
    extend: Any = "max" if greatest > levels[-1] else "neither"
    cmap = ListedColormap(colormaps["YlOrBr"](np.linspace(0.02, 0.85, 256)))
    return Scale(levels, extend, ScalarMappable(BoundaryNorm(levels, 256, extend=extend), cmap))
