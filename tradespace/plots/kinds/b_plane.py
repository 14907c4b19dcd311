"""The miss and delivery ellipses of one cell, against the impact disc in the B-plane."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from tradespace.analysis.cell import Cell
from tradespace.errors import StudyError
from tradespace.plots import style
from tradespace.plots.figure import Axis, Line, Look, Panel
from tradespace.plots.kinds.overhead import trajectory_view
from tradespace.plots.request.view import View
from tradespace.store.datasets import study_of
from tradespace.study.syntax.spec import PlotSpec

_CIRCLE = np.exp(1j * np.linspace(0.0, 2.0 * np.pi, 1441))
_AIM = Look(style.INK, "aim point", dashes="", marker="cross", size=7)


def b_plane_view(data: xr.Dataset, spec: PlotSpec) -> View:
    if "navigation" not in study_of(data):
        raise StudyError("a b_plane shows navigation errors. Add `navigation` to the study.")
    return trajectory_view(data, spec)


def b_plane_panels(cell: Cell) -> tuple[list[Panel], str]:
    """Build a panel for each ellipse, and return them with a caption clause."""
    values = cell.values
    if not np.isfinite([values["miss_semi_major"], values["delivery_semi_major"]]).all():
        cause = "its arrival is on an ellipse" if cell.status == "ok" else f"it is {cell.status}"
        raise StudyError(f"this cell has no B-plane dispersion, since {cause}. Choose another.")
    first, last = (style.proper(cell.visited[k]) for k in (1, -1))
    panels = [
        _panel(values, "miss", f"No correction, at {first}"),
        _panel(values, "delivery", f"Delivery at {last}"),
    ]
    note = f"; impact probability {values['impact_probability']:.3g}"
    return panels, note + f"; this cell is {cell.status}" * (cell.status != "ok")


def _panel(values: Mapping[str, Any], kind: str, title: str) -> Panel:
    """Draw an ellipse and impact disc. Points are complex numbers, B·T + i·B·R, in km."""
    names = "semi_major", "semi_minor", "angle", "b_dot_t", "b_dot_r", "impact_radius"
    major, minor, angle, t, r, radius = (values[f"{kind}_{name}"] for name in names)
    centre = complex(t, r)
    ellipse = (major * _CIRCLE.real + 1j * minor * _CIRCLE.imag) * np.exp(1j * np.radians(angle))
    curves = [
        (radius * _CIRCLE, Look(style.ORANGE, "impact disc", 2.0)),
        (centre + ellipse, Look(style.BLUE, "1σ")),
        (centre + 3.0 * ellipse, Look(style.BLUE, "3σ", 1.0, "dashed")),
        (np.array([centre]), _AIM),
    ]
    if kind == "miss" and values.get("bias_dv"):
        nominal = centre - complex(values["bias_b_dot_t"], values["bias_b_dot_r"])
        curves.append((np.array([nominal]), replace(_AIM, label="aim with no bias", marker="x")))
    shown, edge = centre + 3.0 * ellipse, radius * centre / abs(centre) if centre else 0j
    if kind == "miss" or major < 1e-3:
        # A launch's ellipse can be a hundred discs long, so its ends are cut off.
        reach = 3.0 * (abs(centre) + radius + 3.0 * minor)
        shown = shown / np.maximum(1.0, np.abs(shown) / (reach or np.inf))
        shown = np.append(shown, radius * _CIRCLE)
    elif abs(centre - edge) < 60.0 * major:  # Any further, and the ellipse would be too small.
        shown = np.append(shown, edge)
    corners = np.array([[shown.real.min(), shown.imag.min()], [shown.real.max(), shown.imag.max()]])
    middle, half = corners.mean(axis=0), max(0.58 * np.ptp(corners, axis=0).max(), 1.0)
    unit, label = (1e3, "1,000 km") if half > 5e3 else (1.0, "km")
    lines = [Line(points.real / unit, points.imag / unit, look) for points, look in curves]
    # R points south, so its axis runs downwards.
    x, y = (
        Axis(f"{name} ({label})", limits=((mid - sign * half) / unit, (mid + sign * half) / unit))
        for name, mid, sign in zip(("B·T", "B·R"), middle, (1.0, -1.0), strict=True)
    )
    size = " × ".join(f"{each:,.{1 if major < 100.0 else 0}f}" for each in (major, minor))
    return Panel(
        x, y, lines, [line.look for line in lines], title=f"{title}: {size} km (1σ)", equal=True
    )
