"""Draw paths about a body on Matplotlib's 3-D axes, which do no hidden-line removal."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from mpl_toolkits.mplot3d.art3d import Line3D

from tradespace.plots import style
from tradespace.plots.backends.matplotlib.looks import (
    LEGEND,
    escaped,
    legend_of,
    stroke_of,
    wrapped,
)
from tradespace.plots.figure import Picture3D, camera_direction


class _Occulted(Line3D):
    """A line without the points that the unit sphere hides, recomputed on every redraw."""

    def __init__(self, points: np.ndarray, **stroke: Any) -> None:
        super().__init__(*points.T, **stroke)
        self._points = points

    def draw(self, renderer: Any) -> None:
        points = self._points
        depth = points @ camera_direction(self.axes.elev, self.axes.azim)
        inside_limb = 1.0 - (np.sum(points**2, axis=1) - depth**2)
        hidden = (inside_limb > -1e-9) & (depth < np.sqrt(inside_limb.clip(0.0)) - 1e-6)
        self.set_data_3d(*np.where(hidden, np.nan, points.T))
        super().draw(renderer)


def draw_picture_3d(figure: Figure, space: Picture3D) -> Any:
    ax: Any = figure.add_subplot(projection="3d", proj_type="ortho", computed_zorder=False)
    flat = {"shade": False, "linewidth": 0, "antialiased": False}
    ax.plot_surface(*space.globe.T, color=style.GLOBE, zorder=1, **flat)
    for points, look in space.paths:
        ax.add_line(_Occulted(points, zorder=6 if look.marker else 2, **stroke_of(look)))
    for which, limits in zip("xyz", space.box, strict=True):
        ax.set(**{f"{which}lim": limits, f"{which}label": escaped(f"{which} ({space.unit})")})
        getattr(ax, f"{which}axis").set(pane_color="white")
        getattr(ax, f"{which}axis").labelpad = 10
        ax.locator_params(axis=which, nbins=5, prune="both")
    ax.set_box_aspect(np.ptp(space.box, axis=1), zoom=0.9)
    ax.view_init(*space.camera)
    figure.legend(*legend_of(space.keys), loc="outside lower center", ncols=3, **LEGEND)
    figure.suptitle(wrapped(space.title, 0.7 * figure.get_figwidth()), fontsize=10)
    return ax
