"""Choose colour scales whose range covers the values of interest rather than the outliers."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex
from matplotlib.ticker import MaxNLocator

from tradespace.analysis.selection import more_is_better
from tradespace.plots import style
from tradespace.plots.figure import Scale
from tradespace.plots.request.view import View
from tradespace.store.datasets import study_of
from tradespace.study.study import model_in


def finite(values: np.ndarray) -> np.ndarray:
    return values[np.isfinite(values)]


def wraps_at_360(view: View, name: str) -> bool:
    """Whether an angle wraps from 360° to 0° in this view, so that its contours need care."""
    model = model_in({"model": view.data.attrs.get("model", "")} | study_of(view.data))
    quantity = model.quantities.get(name) if model else None
    if not quantity or quantity.kind != "wrapping":
        return False
    values = finite(view.feasible(name))
    return bool(values.size and np.ptp(values) > 270)


def robust_span(values: np.ndarray) -> tuple[float, float]:
    """The range of the values, without the 4% tail at either end if that tail is long."""
    least, low, high, greatest = np.percentile(values, [0, 4, 96, 100])
    longest_tail = 0.6 * (high - low) or np.inf
    return (
        low if low - least > longest_tail else least,
        high if greatest - high > longest_tail else greatest,
    )


def discrete_scale(taken: np.ndarray, colors: Sequence[str]) -> Scale:
    """A discrete scale, with one colour for each of a few increasing values."""
    half = np.diff(taken) / 2.0 if taken.size > 1 else np.array([0.5])
    levels = np.array([taken[0] - half[0], *(taken[1:] - half), taken[-1] + half[-1]])
    ticks = {float(value): f"{value:g}" for value in taken}
    return Scale(levels, (colors[0], *colors, colors[-1]), ticks=ticks, discrete=True)


def _is_constant(values: np.ndarray) -> bool:
    """Whether the values are all equal, to within rounding."""
    return bool(values.size and np.ptp(values) <= 1e-9 * max(1.0, abs(values[0])))


def scale_for(view: View) -> Scale:
    """The labelled colour scale for a view's `value`."""
    array, values = view.data[view.value], finite(view.feasible(view.value))
    scale, text = _scale(view, values if values.size else np.zeros(1)), style.level_format(array)
    if _is_constant(values) and not view.levels:
        one = float(values[0])
        label = f"{text(one)} everywhere"
        scale = replace(discrete_scale(values[:1], [style.SKY]), ticks={one: label})
    ticks = scale.ticks or {float(level): text(level) for level in scale.levels}
    return replace(scale, label=style.label_of(array), ticks=ticks)


def _scale(view: View, values: np.ndarray) -> Scale:
    """Choose the levels and colour map: as requested, or else to suit the kind of quantity."""
    array, wraps = view.data[view.value], wraps_at_360(view, view.value)
    # Better values are darker. The darkest shades are left out, so that lines and labels show.
    colormap = (
        ("YlGnBu", 0.02, 0.8) if more_is_better(view.data, view.value) else ("YlGnBu", 0.8, 0.02)
    )
    if view.levels:
        levels = view.levels.for_values(values, robust_span(values), 14)
        return replace(_banded(levels, values, *colormap), smooth=not wraps)
    if wraps:
        levels = np.arange(0.0, 361.0, 30.0)
        return replace(_banded(levels, levels, "twilight", 0.0, 1.0), smooth=False)
    if array.attrs.get("units") == "1" and np.ptp(values) < 7 and np.all(values == np.rint(values)):
        taken = np.unique(values)
        return discrete_scale(taken, style.PALETTE[: taken.size])
    low, high = robust_span(values)
    if view.value.endswith("_penalty") and values.min() < 0.01 * high and high > 1e-9:
        return _banded(_penalty_levels(high), values.clip(0.0), "YlOrBr", 0.02, 0.85)
    cost = array.attrs.get("units") in ("km/s", "km^2/s^2") and values.min() > 1e-3
    if view.kind == "porkchop" and cost:
        # The 180° ridge and the corners cost many times the optimum, so the scale stops short.
        low = values.min()
        high = min(high, max(np.percentile(values, 30), min(np.percentile(values, 70), 4 * low)))
    if high - low <= 1e-9 * max(1.0, abs(high)):
        low, high = (low, low + 0.5) if _is_constant(values) else (values.min(), values.max())
    levels = np.asarray(MaxNLocator(14, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high))
    return _banded(levels, values, *colormap)


def _banded(levels: np.ndarray, values: np.ndarray, name: str, first: float, last: float) -> Scale:
    """A banded scale from the part `first` to `last` of the Matplotlib colour map `name`."""
    under, over = bool(values.min() < levels[0]), bool(values.max() > levels[-1])
    shades = colormaps[name](np.linspace(first, last, levels.size - 1 + under + over))
    colors = [to_hex(shade) for shade in shades]
    colors = colors[:1] * (not under) + colors + colors[-1:] * (not over)
    return Scale(levels, tuple(colors), extended=(under, over), smooth=True)


def _penalty_levels(high: float) -> np.ndarray:
    """Levels from zero in a 1-2-5 series, to resolve the edge of a map's zero-penalty region."""
    steps = np.outer(10.0 ** (np.floor(np.log10(high)) + np.arange(-3, 2)), [1, 2, 5]).ravel()
    last = int(np.searchsorted(steps, high))
    return np.array([0.0, *steps[last - 6 : last + 1]])
