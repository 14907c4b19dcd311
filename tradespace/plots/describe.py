"""Build the `Picture` of a loaded `View`: its panels, colour scale, title and caption."""

from dataclasses import replace

import numpy as np
import pandas as pd

from tradespace.analysis.selection import fixed_inputs
from tradespace.analysis.targets import launch_days
from tradespace.formatting import value_text
from tradespace.models.sequences import SEQUENCE
from tradespace.plots import style
from tradespace.plots.captions import caption_of, itinerary_of
from tradespace.plots.figure import Line, Look, Mark, Panel, Picture, Scale, Span, rows_and_columns
from tradespace.plots.kinds import (
    b_plane,
    curves,
    lunar,
    maps,
    overhead,
    points,
    rotating,
    sensitivity,
    sky,
    thrust,
    tisserand,
    windows,
)
from tradespace.plots.kinds.scales import scale_for
from tradespace.plots.request.view import SINGLE_CELL_KINDS, View
from tradespace.store.datasets import study_of

_PANELS_WITHOUT_SCALE = {
    "lines": curves.curves_panel,
    "feasibility": maps.feasibility_panel,
    "lpip": sky.lpip_panel,
    "histogram": points.histogram_panel,
    "sensitivity": sensitivity.sensitivity_panel,
}
_TITLES = {"feasibility": "Feasibility", "lpip": "Locus of possible injection points"}
_SUBJECTS = {
    "launch_window": "launch windows",
    "trajectory": "trajectory",
    "tisserand": "Tisserand graph",
    "b_plane": "B-plane dispersions",
    "thrust": "thrust history",
}
_HEIGHTS = {
    "lines": 5.8,
    "lpip": 5.8,
    "histogram": 5.8,
    "sensitivity": 4.5,
    "trajectory": 9.0,
    "tisserand": 8.0,
}  # inches


def describe(view: View, period: pd.DataFrame | None = None) -> Picture:
    """Build the backend-independent picture of a loaded view.

    `period` is a launch period to mark on a porkchop or on a curve.
    """
    scale, note = scale_for(view) if view.colored else None, view.note
    size = 8.5, _HEIGHTS.get(view.kind, 7.0)
    if view.kind in SINGLE_CELL_KINDS:
        cell = overhead.cell_of(view)
        if view.kind == "b_plane":
            (panels, extra_note), size = b_plane.b_plane_panels(cell), (10.0, 6.6)
        elif view.kind == "thrust":
            panels, extra_note = thrust.thrust_panels(cell)
            size = 1.0 + 4.2 * len(panels), 5.2
        elif cell.model.route:
            (panels, extra_note), size = rotating.rotating_panels(cell), (10.0, 6.6)
        elif view.kind == "trajectory" and cell.integrated and "moon" in cell.visited:
            (panels, extra_note), size = lunar.lunar_panels(view, cell), (10.0, 6.6)
        else:
            draw = (
                tisserand.tisserand_panel if view.kind == "tisserand" else overhead.trajectory_panel
            )
            panel, extra_note = draw(view, cell)
            panels = [panel]
        note += extra_note
    elif view.facet is None:
        panels = [_panel(view, scale)]
    else:
        parts = [view.part(view.facet, k) for k in range(view.data.sizes[view.facet])]
        panels = [
            replace(_panel(part, scale), title=style.entry_of(part.data[view.facet]))
            for part in parts
        ]
        rows, columns = rows_and_columns(len(panels))
        size = 1.2 + (3.7 + 0.7 * len(panels[0].twins)) * columns, 1.5 + 3.2 * rows
    if period is not None:
        mark, look = _period_mark(view, period)
        panels[0] = replace(panels[0], marks=[*panels[0].marks, mark], keys=[*panels[0].keys, look])
    if scale and np.isnan(view.feasible(view.value)).all():
        scale, note = None, f"{note}; no cell here has a value to colour"
    caption = caption_of(view.data, note)
    faceted = view.facet is not None or len(panels) > 1
    shared = view.kind not in SINGLE_CELL_KINDS or all(
        (each.x, each.y) == (panels[0].x, panels[0].y) for each in panels
    )
    return Picture(_title(view), caption, panels, size, scale, faceted, shared)


def _panel(view: View, scale: Scale | None) -> Panel:
    if view.kind == "scatter":
        return points.scatter_panel(view, scale)
    if scale is None:
        return _PANELS_WITHOUT_SCALE[view.kind](view)
    return (windows.window_panel if view.kind == "launch_window" else maps.values_panel)(
        view, scale
    )


def _title(view: View) -> str:
    if view.title is not None or view.kind in _TITLES:
        return _TITLES[view.kind] if view.title is None else view.title
    if view.kind == "scatter":
        name = " against ".join(style.name_of(view.data[axis]) for axis in (view.y, view.x))
    elif not (name := _SUBJECTS.get(view.kind, "")):
        *names, last = (
            style.name_of(view.data[output]) for output in (view.value, *view.extra_values)
        )
        name = " and ".join(filter(None, (", ".join(names), last)))
    record = study_of(view.data)
    itinerary = itinerary_of(fixed_inputs(view.data), record.get("legs", 0))
    if "sequences" in record and SEQUENCE in view.data.variables and not view.data[SEQUENCE].ndim:
        itinerary = style.entry_of(view.data[SEQUENCE])
    return f"{itinerary}: {name}" if itinerary else style.capitalised(name)


def _period_mark(view: View, targets: pd.DataFrame) -> tuple[Mark, Look]:
    """The mark and legend entry of a launch period: a band on curves, or dots on a porkchop."""
    dates = {name: style.days_of(targets[name].to_numpy()) for name in ("departure", "arrival")}
    dates["time_of_flight"] = dates["arrival"] - dates["departure"]
    days = launch_days(targets)
    first, last = (value_text(np.datetime64(day, "us")) for day in days[[0, -1]])
    label = f"launch period: {first} to {last}"
    if view.kind == "lines":
        look = Look(style.ORANGE, label, opacity=0.4, filled=True)
        start, end = style.days_of(days[[0, -1]])
        return Span("x", start - 0.5, end + 0.5, look), look
    look = Look(style.YELLOW, label, dashes="", marker="circle", size=4, edge=style.INK)
    return Line(dates[view.x], dates[view.y or ""], look), look
