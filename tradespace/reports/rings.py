"""Notes on trajectories that cross the ring plane of Saturn or Uranus within the rings.

Lengths are in km. `which_cell` is a phrase such as " in the best cell", or is empty.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tradespace.analysis.cell import Cell
from tradespace.bodies.constants import RINGS, Body, planet_of
from tradespace.errors import note
from tradespace.trajectories.ends import Encounter

_ALL_B_PLANE_SINES = np.sin(np.radians(np.arange(0.25, 360.0, 0.5)))  # every half degree


class _Asymptote(NamedTuple):
    c3: float
    declination: float  # degrees

    @classmethod
    def of(cls, encounter: Encounter) -> "_Asymptote":
        return cls(float(encounter.energy.c3), float(encounter.asymptote.dla))


class _Passage(NamedTuple):
    """An inbound or outbound half of a hyperbola, and the conic that joins it at periapsis.

    `sense` is −1 for an arrival and +1 for a departure. `other_eccentricity` is that of the closed
    orbit or of the flyby's other half, which lies in the same plane, or None. `b_plane_sines` holds
    the sine of each B-plane angle that the trajectory may have, or is None if the study leaves the
    plane open.
    """

    label: str
    body: Body
    asymptote: _Asymptote
    sense: int
    altitude: float
    other_eccentricity: float | None
    b_plane_sines: np.ndarray | None


def _node_radii(periapsis: float, eccentricity: float, anomalies: np.ndarray) -> np.ndarray:
    """The radius at each true anomaly, in radians, or infinity beyond a hyperbola's asymptotes."""
    divisor = 1.0 + eccentricity * np.cos(anomalies)
    return np.where(divisor > 0.0, periapsis * (1.0 + eccentricity) / np.abs(divisor), np.inf)


def _eccentricity(body: Body, altitude: float, c3: float) -> float:
    return 1.0 + (body.radius + altitude) * c3 / body.mu


def _crossing_radii(passage: _Passage, b_plane_sines: np.ndarray) -> np.ndarray:
    """The radii at which a passage crosses the equator, of shape (nodes, B-plane angles)."""
    periapsis = passage.body.radius + passage.altitude
    e = _eccentricity(passage.body, passage.altitude, passage.asymptote.c3)
    # A departure is an arrival in reverse. `s` and `b` are the components along the pole of the
    # unit asymptote and the unit B vector.
    declination = np.radians(-passage.sense * passage.asymptote.declination)
    s, b, sine = (
        np.sin(declination),
        -np.cos(declination) * b_plane_sines,
        np.sqrt(max(1.0 - e**-2, 0.0)),
    )
    node = np.arctan2(-(s / e + b * sine), s * sine - b / e) % np.pi  # true anomaly, 0 to π
    radii = [_node_radii(periapsis, e, node - np.pi)]
    if (other := passage.other_eccentricity) is not None:
        nodes = (node, node - np.pi) if other < 1.0 else (node,)
        radii += [_node_radii(periapsis, other, each) for each in nodes]
    return np.array(radii)


def _closed_eccentricity(body: Body, altitude: float, apoapsis_altitude: float | None) -> float:
    """The eccentricity of a closed orbit, which is circular if `apoapsis_altitude` is None."""
    high = altitude if apoapsis_altitude is None else float(apoapsis_altitude)
    return (high - altitude) / (2.0 * body.radius + altitude + high)


def _end_passage(cell: Cell, sense: int) -> Iterator[_Passage]:
    """Yield the passage of the departure (`sense` +1) or the arrival (−1), if it has one."""
    arrives, inputs, values = sense < 0, cell.inputs, cell.values
    prefix, body = "arrival_" * arrives, cell.targets[cell.visited[-arrives]].body
    asymptote = _Asymptote(values["c3"], values["dla"])
    if arrives:
        c3 = values["arrival_v_inf"] ** 2
        asymptote = _Asymptote(c3, values["arrival_declination"])
    mode = (
        inputs.get("arrival_mode", "capture") if arrives else inputs.get("departure_mode", "orbit")
    )
    altitude, b_plane_sines = cell.periapsis_altitude(arrives), None
    if mode in ("capture", "orbit"):
        other = _closed_eccentricity(body, altitude, inputs.get(f"{prefix}apoapsis_altitude"))
    elif mode == "flyby" and cell.integrated:
        other = _eccentricity(body, altitude, asymptote.c3)
    else:
        return
    turning = {"arrival_periapsis_declination", "arrival_burns"} if arrives else {"raan", "argp"}
    if arrives and "b_dot_t" in inputs:
        b_plane_sines = np.sin(np.arctan2([float(inputs["b_dot_r"])], float(inputs["b_dot_t"])))
    elif arrives and cell.integrated:
        b_plane_sines = np.sin(np.radians([values["b_plane_angle"]]))
    elif f"{prefix}inclination" in inputs and turning.isdisjoint(inputs):
        angles = float(inputs[f"{prefix}inclination"]), asymptote.declination
        if (cosine := abs(np.divide(*np.cos(np.radians(angles))))) <= 1.0:
            b_plane_sines = np.sqrt(1.0 - cosine**2) * np.array([-1.0, 1.0])
    label = "The arrival" if arrives else "The departure"
    yield _Passage(label, body, asymptote, sense, altitude, other, b_plane_sines)


def _passages(cell: Cell) -> Iterator[_Passage]:
    """Yield the passage of each departure, flyby, stay and arrival at a ringed planet."""

    def has_rings(k: int) -> bool:
        return planet_of(cell.visited[k]) in RINGS

    yield from _end_passage(cell, 1) if has_rings(0) else ()
    for k in filter(has_rings, range(1, len(cell.visited) - 1)):
        body, (leg, following) = (
            cell.targets[cell.visited[k]].body,
            cell.trajectory.legs[k - 1 : k + 1],
        )
        asymptote = _Asymptote.of(leg.arriving)
        if leg.leg.stay is None:
            altitude = float(cell.values[f"altitude_{k}"])
            other = _eccentricity(body, altitude, float(following.leaving.energy.c3))
            b_plane_sines = np.sin(np.radians([cell.values[f"b_plane_angle_{k}"]]))
            yield _Passage(f"Flyby {k}", body, asymptote, -1, altitude, other, b_plane_sines)
        else:
            altitude = float(leg.leg.periapsis_altitude)
            other = _closed_eccentricity(body, altitude, leg.leg.apoapsis_altitude)
            yield _Passage(f"Stay {k}", body, asymptote, -1, altitude, other, None)
    yield from _end_passage(cell, -1) if has_rings(-1) else ()


def _note(label: str, body: Body, verdict: str) -> None:
    inner, outer = RINGS[planet_of(body.name)]
    note(
        f"{label} at {body.name} {verdict}. The rings span {inner:,.0f} to {outer:,.0f} km from "
        f"the centre, and no status checks them. A periapsis altitude above "
        f"{outer - body.radius:,.0f} km clears them in any plane."
    )


def _in_rings(body: Body, radii: np.ndarray) -> np.ndarray:
    """Mask of the radii that lie within the body's rings."""
    inner, outer = RINGS[planet_of(body.name)]
    return (inner <= radii) & (radii <= outer)


def _crosses_at(radii: np.ndarray) -> str:
    places = " or ".join(dict.fromkeys(f"{radius:,.0f}" for radius in np.sort(radii)))
    return f"the ring plane within the rings, {places} km from the centre"


def note_trajectory(cell: Cell, which_cell: str) -> None:
    """Note each encounter of a transfer or tour that crosses the rings, or may do so."""
    for passage in _passages(cell):
        body, b_plane_sines = passage.body, passage.b_plane_sines
        if body.radius + passage.altitude > RINGS[planet_of(body.name)][1]:
            continue
        radii = _crossing_radii(
            passage, _ALL_B_PLANE_SINES if b_plane_sines is None else b_plane_sines
        )
        inside = _in_rings(body, radii)
        share = float(inside.any(axis=0).mean())
        if b_plane_sines is None:
            odds = (
                f": {share:.0%} of B-plane angles do" if share else ", if its burn turns the plane"
            )
            _note(
                passage.label, body, f"may cross the ring plane within the rings{which_cell}{odds}"
            )
        elif share:
            side = "" if share == 1.0 else ", on one of its two sides of approach"
            _note(passage.label, body, f"crosses {_crosses_at(radii[inside])}{which_cell}{side}")


def note_burn(cell: Cell, which_cell: str) -> None:
    """Note a ring crossing by the hyperbola or closed orbit of a model that burns at one body."""
    assert cell.model.scene is not None
    scene = cell.model.scene(cell.setting, cell.values)
    body, radii = scene.body, []
    if planet_of(body.name) not in RINGS or scene.orbit_v is None:
        return
    closed_v = scene.orbit_v if scene.detour is None else scene.detour[1]
    for v, sense in ((scene.v, scene.senses[0]), (closed_v, 0)):
        h = np.cross(scene.r, v)
        e, p = np.cross(v, h) / body.mu - scene.r / np.linalg.norm(scene.r), h @ h / body.mu
        node_line = np.cross(scene.pole, h / np.linalg.norm(h))
        if np.linalg.norm(node_line) < 1e-9:  # The conic lies in the ring plane.
            eccentricity = float(np.linalg.norm(e))
            apses = (
                p / (1.0 + eccentricity),
                p / (1.0 - eccentricity) if eccentricity < 1.0 else np.inf,
            )
            radii.append(np.clip(RINGS[planet_of(body.name)][0], *apses))
            continue
        for node in (node_line / np.linalg.norm(node_line), -node_line / np.linalg.norm(node_line)):
            if 1.0 + e @ node > 0.0 and sense * _anomaly_difference(e, h, scene.r, node) >= 0.0:
                radii.append(p / (1.0 + e @ node))
    if (inside := _in_rings(body, crossings := np.array(radii))).any():
        _note("The path", body, f"crosses {_crosses_at(crossings[inside])}{which_cell}")


def _anomaly_difference(e: np.ndarray, h: np.ndarray, start: np.ndarray, end: np.ndarray) -> float:
    """The true anomaly of the direction `end` minus that of `start`, each taken within ±π.

    `e` is the eccentricity vector, and `h` the angular momentum.
    """
    perifocal_y = np.cross(h, e) / np.linalg.norm(h)
    return float(
        np.arctan2(end @ perifocal_y, end @ e) - np.arctan2(start @ perifocal_y, start @ e)
    )
