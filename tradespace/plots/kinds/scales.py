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
    sample = view.slices if name == view.value else None
    values = finite(view.feasible(name) if sample is None else sample)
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
    """The labelled colour scale for a view's `value`, from its own slice or from all of them."""
    array, own = view.data[view.value], finite(view.feasible(view.value))
    rows = map(finite, [own] if view.slices is None else view.slices)
    slices = [values for values in rows if values.size] or [np.zeros(1)]
    scale, text = _scale(view, slices), style.level_format(array)
    if scale.discrete and not np.isin(own, [*scale.ticks]).all():  # The sample missed a value.
        scale = _scale(view, [*slices, own])
    if own.size and not scale.discrete and view.slices is not None:
        beyond = own.min() < scale.levels[0] - 1e-9, own.max() > scale.levels[-1]
        scale = replace(scale, extended=tuple(np.logical_or(scale.extended, beyond).tolist()))
    if own.size and _is_constant(np.concatenate([own, *slices])) and not view.levels:
        one = float(own[0])
        scale = replace(
            discrete_scale(own[:1], [style.SKY]), ticks={one: f"{text(one)} everywhere"}
        )
    ticks = scale.ticks or {float(level): text(level) for level in scale.levels}
    return replace(scale, label=style.label_of(array), ticks=ticks)


def _colormap(view: View) -> tuple[str, float, float]:
    """The colour map of a view's `value`, and the part of it to use.

    These depend on the quantity alone, so that a colour means the same in every plot of it. No
    penalty is pale, and otherwise better values are darker. The darkest shades are left out, so
    that lines and labels show.
    """
    if view.value.endswith("_penalty"):
        return "YlOrBr", 0.02, 0.85
    return ("YlGnBu", 0.02, 0.8) if more_is_better(view.data, view.value) else ("YlGnBu", 0.8, 0.02)


def _span_of_interest(view: View, values: np.ndarray) -> tuple[float, float]:
    """The part of one slice's range that its colours should resolve."""
    low, high = robust_span(values)
    is_cost = view.data[view.value].attrs.get("units") in ("km/s", "km^2/s^2")
    if view.kind == "porkchop" and is_cost and values.min() > 1e-3 and not view.levels:
        # The 180° ridge and the corners cost many times the optimum, so the scale stops short.
        low = values.min()
        high = min(high, max(np.percentile(values, 30), min(np.percentile(values, 70), 4 * low)))
    return low, high


def _scale(view: View, slices: Sequence[np.ndarray]) -> Scale:
    """Choose the levels: as requested, or else to suit the quantity's values in these slices."""
    array, wraps, colormap = view.data[view.value], wraps_at_360(view, view.value), _colormap(view)
    values, spans = np.concatenate(slices), [_span_of_interest(view, each) for each in slices]
    low, high = np.min(spans), np.max(spans)
    if view.levels:
        levels = view.levels.for_values(values, (low, high), 14)
        return replace(_banded(levels, values, *colormap), smooth=not wraps)
    if wraps:
        levels = np.arange(0.0, 361.0, 30.0)
        return replace(_banded(levels, levels, "twilight", 0.0, 1.0), smooth=False)
    if array.attrs.get("units") == "1" and np.ptp(values) < 7 and np.all(values == np.rint(values)):
        taken = np.unique(values)
        return discrete_scale(taken, style.PALETTE[: taken.size])
    if view.value.endswith("_penalty") and values.min() < 0.01 * high and high > 1e-9:
        return _banded(_penalty_levels(high), values.clip(0.0), *colormap)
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
