"""Apply a zoom made in the browser to a picture, so that a saved image matches the screen."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from tradespace.errors import StudyError
from tradespace.plots import style
from tradespace.plots.figure import Axis, Label, Line, Mark, Picture


def zoomed(picture: Picture, ranges: Mapping[str, Any]) -> Picture:
    """A copy of a one-panel picture, with its axes limited to `ranges`.

    The keys of `ranges` are Plotly's axis names, such as `yaxis2`.
    """
    if not ranges:
        return picture
    (panel,) = picture.panels
    x, y, *twins = (
        _limited_to(axis, ranges.get(name))
        for name, axis in zip(
            ("xaxis", "yaxis", "yaxis2", "yaxis3"), (panel.x, panel.y, *panel.twins), strict=False
        )
    )

    def is_visible(mark: Mark) -> bool:
        """Whether to keep a mark. Labels and `front` lines are unclipped, so must be in range."""
        if not (isinstance(mark, Label) or (isinstance(mark, Line) and mark.front)):
            return True
        ends = ((axis.limits or (-np.inf, np.inf), at) for axis, at in ((x, mark.x), (y, mark.y)))
        return all(np.all((min(limits) <= at) & (at <= max(limits))) for limits, at in ends)

    panel = replace(panel, x=x, y=y, twins=twins, marks=[*filter(is_visible, panel.marks)])
    return replace(picture, panels=[panel])


def _limited_to(axis: Axis, ends: Any) -> Axis:
    """Limit an axis to a Plotly range, which is text for dates and log10 for a log axis."""
    if ends is None:
        return axis
    try:
        bounds = (
            style.days_of(np.array(ends, "datetime64[us]")) if axis.dates else np.array(ends, float)
        )
        low, high = (10.0 ** bounds.clip(-300.0, 300.0) if axis.log else bounds).tolist()
        if np.isfinite(high - low) and low != high:
            return replace(axis, limits=(low, high))
    except (ValueError, TypeError):
        pass
    raise StudyError("the zoom is malformed. Double-click the plot to undo it.")
