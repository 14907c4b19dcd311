"""The launch-window chart: the feasible lift-off times of each day, coloured by azimuth."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import xarray as xr

from tradespace.analysis import selection
from tradespace.analysis.windows import AZIMUTHS, SWEEPS, launches
from tradespace.bodies.epochs import SECONDS_PER_DAY
from tradespace.errors import StudyError
from tradespace.plots import style
from tradespace.plots.figure import Axis, Boxes, HitBoxes, Label, Look, Mark, Panel, Points, Scale
from tradespace.plots.kinds.scales import finite
from tradespace.plots.request.choosing import check_counts, requested_name
from tradespace.plots.request.view import View
from tradespace.reading.values.dates import parse_date
from tradespace.store.datasets import merit_of
from tradespace.study.syntax.spec import PlotSpec

_BAR_WIDTH = 0.8  # as a fraction of the smallest step between days
_OUTLINE = Look("none", width=0.5, edge=style.INK, filled=True)


def dims_of(data: xr.Dataset) -> list[str]:
    """The axes that one chart shows together: day, opportunity, and azimuth or lift-off time."""
    days = data["day"].dims if "day" in data.variables else ()
    return [str(dim) for dim in data.dims if dim in (*days, *SWEEPS, "opportunity")]


def kind_of(data: xr.Dataset, spec: PlotSpec) -> str | None:
    """Infer "launch_window" as the default plot of a `launch` over several days, or else None.

    It applies only if the request names no variable, and leaves no other axis to be fixed.
    """
    if spec.x or spec.y or spec.best or spec.color or not launches(data):
        return None
    try:
        view = window_view(data, spec)
    except StudyError:
        return None
    return view.kind if view.data[view.x].size > 1 else None


def window_view(data: xr.Dataset, spec: PlotSpec) -> View:
    if not launches(data):
        raise StudyError(
            "a launch window needs each cell's lift-off. Use a `launch` with no `summarize`."
        )
    numeric = selection.quantities_in(data)
    time = min(("liftoff_time", "liftoff_utc"), key=lambda name: name not in numeric)
    selection.stored(data, time, numeric, "output")
    azimuth = min(AZIMUTHS, key=lambda name: (name not in data.coords, name not in numeric))
    color = requested_name(data, spec, "color", numeric, "input or output")
    if not color and azimuth not in numeric and (merit := merit_of(data)):  # The azimuth is fixed.
        color = merit[0]
    color = color or selection.stored(data, azimuth, numeric, "output")
    facet = requested_name(data, spec, "facet", list(data.dims), "axis")
    if "day" not in data.variables:
        day = parse_date(selection.fixed_inputs(data)["day"])
        data = data.assign_coords(
            day=((), day, {"long_name": "day of lift-off", "time_scale": "UTC"})
        )
    shown = [*dims_of(data), facet or ""]
    outputs = [name for name in ("day", time, color) if name in data.data_vars]
    data = selection.drop_constant_axes(data, outputs, shown)
    selection.require_chosen(data, shown, ", or make one the `facet`")
    check_counts(data, None, facet)
    return View("launch_window", data, "day", time, color, facet=facet)


def window_panel(view: View, scale: Scale) -> Panel:
    """Build the chart of lift-off time against day.

    A bar joins feasible cells that are neighbours along the swept azimuth or time. An isolated
    feasible cell is a dot.
    """
    assert view.y is not None
    names = view.x, view.y, view.value
    sweep = next((dim for dim in SWEEPS if dim in view.data.dims), None)
    if sweep:
        view = replace(view, data=view.data.sortby(sweep).transpose(..., sweep))
    rows = -1, view.data.sizes.get(sweep, 1)
    days, times, values = (view.feasible(name).reshape(rows) for name in names)
    times = times / SECONDS_PER_DAY if view.y == "liftoff_time" else times - days
    times = np.where(np.isnan(values), np.nan, times)
    steps = np.diff(all_days := np.unique(finite(view.numbers(view.x))))
    half_width = 0.5 * _BAR_WIDTH * (steps.min() if steps.size else 1.0)

    joined = np.abs(np.diff(times)) < 0.5  # A step of over half a day crosses midnight.
    value_steps = np.diff(values)
    bands = scale.band(
        values[:, :-1] + np.where(np.abs(value_steps) < 180.0, 0.5 * value_steps, 0.0)
    )
    marks: list[Mark] = [
        _bars(
            days, times, joined & (bands == band), half_width, Look(scale.colors[band], filled=True)
        )
        for band in np.unique(bands[joined])
    ]
    marks.append(_bars(days, times, joined, half_width, _OUTLINE))

    before, after = (np.pad(joined, ((0, 0), sides)) for sides in ((1, 0), (0, 1)))
    known, cells = ~np.isnan(times), view.cells
    isolated = known & ~before & ~after
    dot = Look(marker="circle", size=4.7, edge=style.INK)
    marks.append(Points(days[isolated], times[isolated], dot, None, values[isolated], scale))
    if cells is not None:
        middles = np.where(joined, times[:, :-1] + 0.5 * np.diff(times), np.nan)
        ends = [
            times,
            *(np.pad(middles, ((0, 0), s), constant_values=np.nan) for s in ((1, 0), (0, 1))),
        ]
        low, high = (pick.reduce(ends)[known] for pick in (np.fmin, np.fmax))
        marks.append(
            HitBoxes(days[known], times[known], half_width, low, high, cells.reshape(rows)[known])
        )
    marks += _opportunity_labels(view, days, times, half_width)
    limits = (
        (all_days[0] - 2 * half_width, all_days[-1] + 2 * half_width) if all_days.size else None
    )
    x_axis = replace(view.axis_of(view.x), limits=limits)
    return Panel(x_axis, Axis("lift-off (UTC)", dates=True, clock=True), marks)


def _bars(
    days: np.ndarray, times: np.ndarray, steps: np.ndarray, half_width: float, look: Look
) -> Boxes:
    """Build a box for each run of consecutive true `steps`.

    `days` and `times` have the shape (rows, n), and `steps`, between neighbours, (rows, n − 1).
    """
    changes = np.diff(steps.astype(np.int8), prepend=0, append=0)
    starts, stops = np.flatnonzero(changes > 0), np.flatnonzero(changes < 0)
    flat, day = np.append(times, np.nan), days.ravel()[starts]
    bounds = np.stack([starts, stops + 1], -1).ravel()
    bottom, top = (pick.reduceat(flat, bounds)[::2] for pick in (np.minimum, np.maximum))
    return Boxes(day - half_width, day + half_width, bottom, top, look)


def _opportunity_labels(
    view: View, days: np.ndarray, times: np.ndarray, half_width: float
) -> Iterator[Label]:
    """Yield a label for each injection opportunity, above its first window."""
    if "opportunity" not in view.data.dims:
        return
    which = view.numbers("opportunity").reshape(times.shape)
    for number in np.unique(which[~np.isnan(times)]):
        mask = (which == number) & ~np.isnan(times)
        first = days[mask].min()
        label_width = min(
            8 * half_width, 0.2 * (np.nanmax(days) - first)
        )  # about the label's width
        top = times[mask & (days <= first + label_width)].max()
        yield Label(first - half_width, top, f"opportunity {number:g}", (1, 1))
