"""Single cases in three dimensions, to equal scale in body radii."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from tradespace import kernels
from tradespace.errors import StudyError
from tradespace.models.pictures import Scene
from tradespace.plots import style
from tradespace.plots.captions import described
from tradespace.reports.case import Case
from tradespace.reports.text import with_unit
from tradespace.study.study import Study

_REACH = 3.0  # how far an open path is drawn, in units of its given point's radius
_MOST_PATHS = 6


def _scenes(study: Study, cases: Sequence[Case]) -> list[Scene]:
    if study.model.scene is None:
        raise StudyError(f"the {study.model_name} model has no picture. Leave out --plot.")
    bodies = {body.name: body for body in study.setting.bodies}
    scenes = []
    for case in cases:
        body = bodies.get(case.inputs.get("body", ""), study.setting.body)
        scenes.append(
            study.model.scene(replace(study.setting, body=body), case.inputs | case.outputs)
        )
    if len({scene.body for scene in scenes}) > 1:
        raise StudyError("a picture is of one body, and these cases have several. Draw one alone.")
    return scenes


def _arc(mu: float, r: np.ndarray, v: np.ndarray, sense: int) -> np.ndarray:
    """A whole ellipse, or an open path out to the edge of the picture."""
    radius = np.linalg.norm(r)
    if (binding := 2.0 / radius - v @ v / mu) > 0.02 / radius:
        orbit = kernels.elements(mu, r, v)
        if np.isfinite(orbit.inclination):
            return kernels.state(mu, *orbit[:5], np.linspace(0.0, 360.0, 721))[0]
        return kernels.propagate(
            mu, r, v, np.linspace(0, 2 * np.pi / np.sqrt(mu * binding**3), 721)
        )[0]
    times = sense * np.linspace(0.0, 8.0 * _REACH * radius / np.linalg.norm(v), 2000)
    points = kernels.propagate(mu, r, v, times)[0]
    return points[np.logical_and.accumulate(np.linalg.norm(points, axis=1) <= _REACH * radius)]


def draw_cases(figure: Figure, study: Study, cases: Sequence[Case]) -> None:
    drawable = [case for case in cases if case.status in ("ok", "impact")]
    if not 0 < len(drawable) <= _MOST_PATHS:
        why = f"has the status {cases[0].status}" if not drawable else f"has {len(drawable)} paths"
        raise StudyError(
            f"this cannot be drawn, since it {why}. Give 1 to {_MOST_PATHS} feasible cases."
        )
    paths = _scenes(study, drawable)
    body = paths[0].body
    ax: Any = figure.add_subplot(projection="3d", proj_type="ortho", computed_zorder=False)
    extent = [_draw_body(ax, paths[0].pole)]

    def line(points: np.ndarray, *form: str, **look: Any) -> None:
        extent.append(np.atleast_2d(points) / body.radius)
        ax.plot(*extent[-1].T, *form, **look)

    for index, (case, path) in enumerate(zip(drawable, paths, strict=True)):
        color = style.PALETTE[index]
        which = "".join(
            f", {dim} {style.literal(with_unit(case.inputs[dim], ''))}" for dim in study.dims
        ) * (len(paths) > 1)
        if path.orbit_v is not None:
            name = "capture orbit" if path.senses == (-1,) else "parking orbit"
            line(
                _arc(body.mu, path.r, path.orbit_v, 1),
                color=color,
                linewidth=1,
                linestyle="dashed",
                label=name + which,
            )
        for sense in path.senses:
            line(
                _arc(body.mu, path.r, path.v, sense),
                color=color,
                linewidth=2,
                label=path.path + which,
            )
        marker = {"markerfacecolor": "white", "markeredgecolor": style.INK}
        line(path.r, "o", **marker, zorder=6, label=path.point)
        if path.locus is not None:
            radius, ink = np.linalg.norm(path.r), style.GREEN if len(paths) < 3 else style.INK
            line(radius * path.locus.ring(), color=ink, linewidth=1.5, label="LPIP")
            asymptote = np.outer([0.0, -_REACH * radius], path.locus.centre)
            line(asymptote, color=style.PURPLE, linewidth=1.5, label="asymptote direction")
    _frame(ax, np.concatenate(extent), style.literal(body.name.replace("_", " ").capitalize()))
    _aim_camera(ax, paths)
    entries = dict(zip(*ax.get_legend_handles_labels()[::-1], strict=True))
    figure.legend(
        entries.values(),
        entries.keys(),
        loc="outside lower center",
        ncols=3,
        frameon=False,
        fontsize=9,
    )
    fixed = {n: v for n, v in drawable[0].inputs.items() if n not in study.dims}
    title = described(study.model, study.setting.legs, body.name, fixed)
    figure.suptitle(style.wrapped(title, 0.7 * figure.get_figwidth()), fontsize=10)


def _draw_body(ax: Any, pole: np.ndarray) -> np.ndarray:
    first = np.cross(pole, np.eye(3)[np.abs(pole).argmin()])
    first /= np.linalg.norm(first)
    longitude, latitude = np.meshgrid(
        np.linspace(0, 2 * np.pi, 73), np.linspace(-np.pi / 2, np.pi / 2, 37)
    )
    local = (
        np.cos(latitude) * np.cos(longitude),
        np.cos(latitude) * np.sin(longitude),
        np.sin(latitude),
    )
    globe = np.stack(local, axis=-1) @ np.array([first, np.cross(pole, first), pole])
    ax.plot_surface(
        *globe.T, color="#e3ebf3", shade=False, linewidth=0, antialiased=False, zorder=1
    )
    ax.plot_wireframe(*globe.T, rstride=6, cstride=6, color="#c3cfdb", linewidth=0.4, zorder=1)
    ax.plot(*globe[18].T, color="#8595a5", linewidth=0.8, label="equator")
    return globe.reshape(-1, 3)


def _frame(ax: Any, points: np.ndarray, name: str) -> None:
    low, high = points.min(axis=0), points.max(axis=0)
    middle, half = (low + high) / 2.0, np.maximum((high - low) / 2.0, 0.25 * (high - low).max())
    for which, centre, reach in zip("xyz", middle, half, strict=True):
        ax.set(
            **{
                f"{which}lim": (centre - reach, centre + reach),
                f"{which}label": f"{which} ({name} radii)",
            }
        )
        getattr(ax, f"{which}axis").set(pane_color="white")
        ax.locator_params(axis=which, nbins=5, prune="both")
        getattr(ax, f"{which}axis").labelpad = 10
    ax.set_box_aspect(half, zoom=0.9)


def _aim_camera(ax: Any, paths: Sequence[Scene]) -> None:
    """Of a few views that show the axes well, one that faces the points and sees no plane edge-
    on."""

    def merit(view: tuple[int, int]) -> float:
        elevation, azimuth = np.radians(view)
        sight = np.array([np.cos(azimuth), np.sin(azimuth), np.tan(elevation)]) * np.cos(elevation)
        normals = (np.cross(p.r, v) for p in paths for v in (p.v, p.orbit_v) if v is not None)
        openness = min(abs(sight @ w) / (np.linalg.norm(w) or 1.0) for w in normals)
        facing = min(sight @ path.r / np.linalg.norm(path.r) for path in paths)
        return min(openness, 0.5) + min(facing, 0.4) - 0.1 * elevation

    views = [
        (up, quarter + turn)
        for up in (20, 35, 50)
        for quarter in range(0, 360, 90)
        for turn in (25, 45, 65)
    ]
    ax.view_init(*max(views, key=merit))
