"""Draw single cases about a body in three dimensions, to equal scale in body radii."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from tradespace.errors import StudyError
from tradespace.formatting import with_unit
from tradespace.models.declaration import Model, Setting
from tradespace.models.pictures import Scene
from tradespace.plots import style
from tradespace.plots.captions import study_description
from tradespace.plots.figure import Look, Picture3D, camera_direction, joined
from tradespace.plots.kinds.conics import outward, path_of, period_of
from tradespace.reports.case import Case

_OPEN_CONIC_EXTENT = 3.0  # An open conic is drawn to this multiple of the marked point's radius.
_MOST_PATHS = 6
_POINT = Look("white", dashes="", marker="circle", edge=style.INK)
Path = tuple[np.ndarray, Look]


def picture_of_cases(
    model: Model, setting: Setting, cases: Sequence[Case], dims: Sequence[str] = ()
) -> Picture3D:
    """Build the 3-D picture of a few cases about one body.

    The cases must hold all of the model's outputs. `dims` are the inputs in which they differ.
    """
    if model.scene is None:
        raise StudyError(f"the {model.name} model has no picture. Leave out --plot.")
    drawable = [case for case in cases if case.has_path]
    if not 0 < len(drawable) <= _MOST_PATHS:
        why = f"has the status {cases[0].status}" if not drawable else f"has {len(drawable)} paths"
        raise StudyError(
            f"this cannot be drawn, since it {why}. Give 1 to {_MOST_PATHS} feasible cases."
        )
    scenes = _scenes(model, setting, drawable)
    body, globe = scenes[0].body, _globe(scenes[0].pole)
    graticule = joined([*globe[6:-1:6], *globe.swapaxes(0, 1)[:-1:6]], 3)
    paths = [(graticule, Look("#c3cfdb", width=0.4))]
    paths.append((globe[len(globe) // 2], Look("#8595a5", "equator", 0.8)))
    for case, scene, color in zip(drawable, scenes, style.PALETTE, strict=False):
        suffix = "".join(f", {dim} {with_unit(case.inputs[dim], '')}" for dim in dims)
        ink = style.GREEN if len(scenes) < 3 else style.INK
        scene_paths = _paths(scene, color, ink, suffix * (len(scenes) > 1))
        paths += [(np.atleast_2d(points) / body.radius, look) for points, look in scene_paths]
    fixed = {name: value for name, value in drawable[0].inputs.items() if name not in dims}
    title = study_description(model, setting.legs, body.name, fixed)
    unit = f"{style.proper(body.name)} radii"
    return Picture3D(title, unit, paths, globe, _box(paths), _camera(scenes))


def _scenes(model: Model, setting: Setting, cases: Sequence[Case]) -> list[Scene]:
    assert model.scene is not None
    bodies, scenes = {body.name: body for body in setting.bodies}, []
    for case in cases:
        body = bodies.get(case.inputs.get("body", ""), setting.body)
        scenes.append(model.scene(replace(setting, body=body), case.inputs | case.outputs))
    if len({scene.body for scene in scenes}) > 1:
        raise StudyError("a picture shows one body, and these cases have several. Draw one alone.")
    return scenes


def _paths(scene: Scene, color: str, ink: str, suffix: str) -> Iterator[Path]:
    """Yield a scene's curves and points, in km, with their styles. `suffix` ends orbits' labels."""
    mu, r, radius = scene.body.mu, scene.r, float(np.linalg.norm(scene.r))
    arriving, closed = scene.senses == (-1,), scene.orbit_v
    if scene.detour is not None and closed is not None:
        # The two halves of a three-burn transfer lie in different planes, and meet at apoapsis.
        half = (0.5 if arriving else -0.5) * period_of(mu, r, closed)
        near, far = path_of(mu, r, closed, half), path_of(mu, r, scene.detour[0], -half)
        yield np.concatenate([near, far[::-1]]), Look(color, "transfer orbits" + suffix, 1.2)
        yield near[-1], replace(_POINT, label="plane change", marker="diamond")
        closed = scene.detour[1]
    if closed is not None:
        name = "capture orbit" if arriving else "parking orbit"
        yield (
            path_of(mu, r, closed, period_of(mu, r, closed)),
            Look(color, name + suffix, 1, "dashed"),
        )
    # An ellipse is drawn whole, unless it is so long that the body would vanish.
    whole = period_of(mu, r, scene.v) < 2.0 * np.pi * np.sqrt((50.0 * radius) ** 3 / mu)
    bound = scene.path == "hyperbola" and period_of(mu, r, scene.v) < np.inf
    # A departure or arrival with a negative C3 is an ellipse, but is drawn like a hyperbola.
    whole &= not bound
    for sense in (-1, 1) if whole else scene.senses:
        path = outward(mu, r, scene.v, sense, (100.0 if whole else _OPEN_CONIC_EXTENT) * radius)
        yield path, Look(color, ("ellipse" if bound else scene.path) + suffix, 2.0)
    if scene.locus is not None:
        yield radius * scene.locus.ring(), Look(ink, "LPIP")
        asymptote = np.outer(
            np.linspace(0.0, -_OPEN_CONIC_EXTENT * radius, 300), scene.locus.centre
        )
        yield asymptote, Look(style.PURPLE, f"{'apoapsis' if bound else 'asymptote'} direction")
    yield r, replace(_POINT, label=scene.point)


def _globe(pole: np.ndarray) -> np.ndarray:
    """A unit sphere about `pole`, on a 5° grid of shape (latitudes, longitudes, 3)."""
    first = np.cross(pole, np.eye(3)[np.abs(pole).argmin()])
    first /= np.linalg.norm(first)
    longitude, latitude = np.meshgrid(
        np.linspace(0, 2 * np.pi, 73), np.linspace(-np.pi / 2, np.pi / 2, 37)
    )
    ring = np.cos(latitude)
    local = np.stack([ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)], -1)
    return local @ np.array([first, np.cross(pole, first), pole])


def _box(paths: Sequence[Path]) -> np.ndarray:
    """Axis limits, of shape (3, 2), that hold every path, with no side under half the longest."""
    points = np.concatenate([points for points, _ in paths])
    low, high = np.nanmin(points, axis=0), np.nanmax(points, axis=0)
    middle, half = (low + high) / 2.0, np.maximum((high - low) / 2.0, 0.25 * (high - low).max())
    return np.stack([middle - half, middle + half], -1)


def _camera(scenes: Sequence[Scene]) -> tuple[int, int]:
    """Choose the camera's elevation and azimuth, in degrees, from a few that show the axes well.

    The best viewpoint faces the marked points, and sees no orbit plane edge-on.
    """
    velocities = [(s.r, v) for s in scenes for v in (s.v, s.orbit_v, *(s.detour or ()))]
    normals = [np.cross(r, v) for r, v in velocities if v is not None]

    def merit(view: tuple[int, int]) -> float:
        direction = camera_direction(*view)
        openness = min(abs(direction @ w) / (np.linalg.norm(w) or 1.0) for w in normals)
        facing = min(direction @ scene.r / np.linalg.norm(scene.r) for scene in scenes)
        return min(openness, 0.5) + min(facing, 0.4) - 0.1 * np.radians(abs(view[0]))

    azimuths = [quarter + turn for quarter in range(0, 360, 90) for turn in (25, 45, 65)]
    return max(
        ((elevation, turn) for elevation in (20, 35, 50, -20, -35) for turn in azimuths), key=merit
    )
