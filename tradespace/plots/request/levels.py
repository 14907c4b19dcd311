"""Contour levels that a plot requests: a count or a list, a range, and linear or log spacing."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.ticker import MaxNLocator

from tradespace.analysis.selection import value_for
from tradespace.errors import StudyError, at
from tradespace.plots import style
from tradespace.study.syntax.spec import LevelsSpec

_MAX_LEVELS = 100


class Levels(NamedTuple):
    """A request for contour levels, any part of which may be unset.

    Values are in the output's unit, and dates are Matplotlib's day numbers.
    """

    listed: tuple[float, ...] = ()
    number: int | None = None
    span: tuple[float, ...] = ()
    log: bool = False

    def for_values(
        self, values: np.ndarray, default_span: tuple[float, float], number: int
    ) -> np.ndarray:
        """Compute the levels for these finite values.

        `default_span` and `number` apply where the request gives no range or no count.
        """
        if self.listed:
            return np.array(self.listed)
        if not self.log:
            low, high = self.span or (
                default_span
                if default_span[0] < default_span[1]
                else (default_span[0], default_span[0] + 1.0)
            )
            if self.span and self.number:
                return np.linspace(low, high, self.number)
            locator = MaxNLocator(self.number or number, steps=[1, 2, 2.5, 5, 10])
            ticks = np.asarray(locator.tick_values(low, high))
            return _with_ends(ticks, low, high) if self.span else ticks
        if not (self.span or (values > 0.0).any()):
            raise StudyError("no value here is above 0, so `log` cannot show any. Remove it.")
        positive = values[values > 0.0]
        low, high = self.span or (max(positive.min(), 1e-6 * positive.max()), positive.max())
        high = high if low < high else 10.0 * low
        decades = np.arange(np.floor(np.log10(low)), np.ceil(np.log10(high)) + 1.0)
        steps = [1] if decades.size > 7 else [1, 2, 5] if decades.size > 3 else [1, 1.5, 2, 3, 5, 7]
        rounded = _with_ends(np.outer(10.0**decades, steps).ravel(), low, high)
        if self.number or rounded.size < 4:
            return np.geomspace(low, high, self.number or number)
        return rounded


def _with_ends(levels: np.ndarray, low: float, high: float) -> np.ndarray:
    """The levels strictly between `low` and `high`, with those two added as the ends."""
    inside = (levels > low) & (levels < high) & ~np.isclose(levels, low, rtol=1e-9, atol=0.0)
    return np.array([low, *levels[inside & ~np.isclose(levels, high, rtol=1e-9, atol=0.0)], high])


def read_levels(spec: LevelsSpec, array: xr.DataArray, fewest: int) -> Levels | None:
    """Validate the `levels`, `range` and `log` of a request. Return None if all are unset.

    `fewest` is the shortest list of levels allowed.
    """
    if spec.levels is None and spec.range is None and not spec.log:
        return None
    listed, number = (), None
    with at("levels"):
        if isinstance(spec.levels, list):
            listed = _increasing(spec.levels, array)
            if spec.range is not None or spec.log:
                raise StudyError(
                    "a list of levels cannot be combined with `range` or `log`. Give a count."
                )
        elif spec.levels is not None:
            number = spec.levels
        count = len(listed) if number is None else number
        least = fewest if number is None else 2
        if spec.levels is not None and not (
            isinstance(count, int) and least <= count <= _MAX_LEVELS
        ):
            raise StudyError(
                f"give a count of levels, or a list of them: {least} to {_MAX_LEVELS}."
            )
    with at("range"):
        span = () if spec.range is None else _increasing(spec.range, array)
        if spec.log and span and span[0] <= 0.0:
            raise StudyError("with `log`, a range must start above 0. Raise its start.")
    if spec.log and style.is_dated(array):
        raise StudyError("a date has no logarithm. Remove this.", ("log",))
    return Levels(listed, number, span, spec.log)


def _increasing(written: Any, array: xr.DataArray) -> tuple[Any, ...]:
    """Parse values in the variable's unit, and check that they increase strictly."""
    values = [value_for(array, value) for value in written]
    values = [float(style.days_of(v)) for v in values] if style.is_dated(array) else values
    if np.any(np.diff(values) <= 0.0):
        raise StudyError("these must rise. Write the lowest first, and each once.")
    return tuple(values)
