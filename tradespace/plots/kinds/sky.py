"""Chart the locus of possible injection points (LPIP) in right ascension and declination.

The LPIP is the circle of directions on which a hyperbola's periapsis can lie. Angles refer to the
body's equator.
"""

from dataclasses import replace

import numpy as np
import xarray as xr

from tradespace.analysis import selection
from tradespace.errors import StudyError
from tradespace.models import MODELS
from tradespace.models.pictures import CHART_INPUTS, Cone
from tradespace.plots import style
from tradespace.plots.figure import Axis, Line, Look, Mark, Marker, Panel, Span
from tradespace.plots.kinds.curves import members
from tradespace.plots.request.choosing import check_counts, requested_name
from tradespace.plots.request.view import View
from tradespace.store.datasets import study_of
from tradespace.study.environment.setting import setting_in
from tradespace.study.syntax.spec import PlotSpec

_ORBIT = Look(style.VERMILION, "parking orbit", 1.0)
_UNREACHABLE = Look("#ececec", "beyond the orbit's reach", filled=True)


def lpip_view(data: xr.Dataset, spec: PlotSpec) -> View:
    """Resolve a request for an LPIP chart, with one locus for each value of at most one axis."""
    charted = [name for name, model in MODELS.items() if model.chart]
    if study_of(data).get("model") not in charted:
        raise StudyError(f"an LPIP chart needs a result of one of: {', '.join(charted)}.")
    if searched := [
        name for name in CHART_INPUTS if name in study_of(data).get("reduce", {}).get("over", ())
    ]:
        raise StudyError(
            f"{searched[0]} was reduced away, so there is no one LPIP. Plot the full result."
        )
    family = requested_name(data, spec, "color", list(data.dims), "axis")
    locus_dims = {
        str(d)
        for name in CHART_INPUTS
        if name in data.coords
        for d in data[name].dims
        if data.sizes[d] > 1
    }
    family = family or (min(locus_dims, key=lambda dim: data.sizes[dim]) if locus_dims else None)
    data = data.isel({dim: 0 for dim, size in data.sizes.items() if size == 1 and dim != family})
    data = data.isel({dim: 0 for dim in data.dims if dim not in {*locus_dims, family}}, drop=True)
    selection.require_chosen(data, [family] if family else [])
    check_counts(data, family, None)
    return View("lpip", data, "", family, "lpip")


def lpip_panel(view: View) -> Panel:
    record, reaches = study_of(view.data), set()
    chart_of = MODELS[record["model"]].chart
    assert chart_of is not None
    marks: list[Mark] = []
    loci, others = [], []
    for member, look in members(view):
        inputs = selection.fixed_inputs(member.data)
        chart = chart_of(setting_in(record, inputs.get("body")), inputs)
        loci.append(replace(look, label=look.label or "LPIP", width=2.0))
        marks += _wrapped_tracks(chart.locus, loci[-1])
        reaches.add(chart.reach)
        for label, where in {"centre": chart.locus.centre, **chart.points}.items():
            marker: Marker = "cross" if label == "centre" else "circle"
            others.append(Look("white", label, dashes="", marker=marker, edge=style.INK))
            colored = replace(others[-1], color=look.color)
            marks.append(Line(*_ra_and_dec(np.atleast_2d(where)), colored, front=True))
        for normal in chart.orbits if view.y is None else ():
            marks += _wrapped_tracks(Cone(normal / np.linalg.norm(normal), 90.0), _ORBIT)
            others.append(_ORBIT)
    if len(reaches) == 1 and (reach := reaches.pop()) is not None:
        marks += [Span("y", -90.0, -reach, _UNREACHABLE), Span("y", reach, 90.0, _UNREACHABLE)]
        others.append(_UNREACHABLE)
    axes = _degrees("right ascension", 0, 360), _degrees("declination", -90, 90)
    return Panel(*axes, marks, [*loci, *others])


def _degrees(name: str, low: int, high: int) -> Axis:
    ticks = {float(at): str(at).replace("-", "−") for at in range(low, high + 1, 30)}
    return Axis(f"{name} (deg)", ticks=ticks, limits=(low, high))


def _ra_and_dec(vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The right ascension and declination of vectors, (..., 3), in degrees."""
    x, y, z = np.moveaxis(vectors, -1, 0)
    return np.degrees(np.arctan2(y, x)) % 360.0, np.degrees(np.arctan2(z, np.hypot(x, y)))


def _wrapped_tracks(circle: Cone, look: Look) -> list[Line]:
    """Three copies of a circle, 360° apart, so that it wraps across the chart's edges."""
    right_ascension, declination = _ra_and_dec(circle.ring())
    unwrapped = np.unwrap(right_ascension, period=360.0)
    return [Line(unwrapped + turn, declination, look) for turn in (-360, 0, 360)]
