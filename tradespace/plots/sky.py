"""The LPIP on a chart of right ascension and declination, in the body's equator."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from tradespace.models import MODELS
from tradespace.models.pictures import Chart, Cone
from tradespace.plots import style
from tradespace.plots.curves import members
from tradespace.plots.request import View
from tradespace.reports.selection import fixed_inputs
from tradespace.store.datasets import study_of
from tradespace.study.setting import setting_in


def _on_sky(vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    x, y, z = np.moveaxis(vectors, -1, 0)
    return np.degrees(np.arctan2(y, x)) % 360.0, np.degrees(np.arctan2(z, np.hypot(x, y)))


def _track(ax: Axes, circle: Cone, **look: Any) -> Line2D:
    """Drawn three times, a turn apart, so that it runs off one edge and on at the other."""
    right_ascension, declination = _on_sky(circle.ring())
    unwrapped = np.unwrap(right_ascension, period=360.0)
    return [ax.plot(unwrapped + turn, declination, **look)[0] for turn in (-360, 0, 360)][1]


def draw_lpip(ax: Axes, view: View) -> list[Any]:
    record, handles, reaches = study_of(view.data), [], set()
    chart_of = MODELS[record["model"]].chart
    assert chart_of is not None
    extras: dict[str, Any] = {}
    for member, look in members(view):
        inputs = fixed_inputs(member)
        chart = chart_of(setting_in(record, inputs.get("body")), inputs)
        look["label"] = look["label"] or "LPIP"
        handles.append(_track(ax, chart.locus, linewidth=2, **look))
        reaches.add(chart.reach)
        for mark in _marks(ax, chart, look["color"], alone=view.y is None):
            extras[str(mark.get_label())] = mark
    if len(reaches) == 1 and (reach := reaches.pop()) is not None:
        for side in (-1, 1):
            ax.axhspan(side * reach, side * 90.0, color="#ececec", zorder=0)
        extras["reach"] = Patch(color="#ececec", label="beyond the orbit's reach")
    ax.set(xlim=(0, 360), ylim=(-90, 90), xticks=range(0, 361, 30), yticks=range(-90, 91, 30))
    ax.set(xlabel="right ascension (deg)", ylabel="declination (deg)")
    ax.grid(color="#d8d8d8", linewidth=0.5)
    return [*handles, *extras.values()]


def _marks(ax: Axes, chart: Chart, color: str, alone: bool) -> list[Line2D]:
    """The LPIP's centre, and the points and orbits that the inputs pick out."""

    def mark(where: np.ndarray, marker: str, label: str) -> Line2D:
        edged: dict[str, Any] = {"marker": marker, "markeredgecolor": style.INK, "linestyle": ""}
        ax.plot(*_on_sky(where), color=color, zorder=4, **edged)
        return Line2D([], [], color="white", label=label, **edged)

    marks = [mark(chart.locus.centre, "P", "centre")]
    marks += [mark(where, "o", label) for label, where in chart.points.items()]
    for normal in chart.orbits if alone else ():
        orbit = Cone(normal / np.linalg.norm(normal), 90.0)
        marks.append(_track(ax, orbit, color=style.VERMILION, linewidth=1, label="parking orbit"))
    return marks
