"""Detect bodies that are bound to a planet, and so cannot start or end a heliocentric transfer."""

import math
from collections.abc import Sequence

import numpy as np

from tradespace.bodies.conics import Conic
from tradespace.bodies.constants import BODIES, YEARS, Body, mean_distance
from tradespace.bodies.ephemeris import Ephemeris
from tradespace.bodies.epochs import SECONDS_PER_DAY, epoch_text
from tradespace.bodies.needs import NeededEpochs
from tradespace.bodies.spheres import soi_radius
from tradespace.errors import StudyError, note

_MAX_HILL_RADII = 1.25  # Hill radii, enough to include the halo orbits about L1 and L2
_MAX_BARYCENTRE_OFFSET = 3000.0  # km. Pluto's centre is 2,100 km from its barycentre.
# A body is tested against a planet only if its distance from the Sun is within this fraction of
# the planet's mean distance.
_DISTANCE_BAND = 0.3


def among(names: Sequence[str], motions: Sequence[object], sun_mu: float) -> dict[int, str]:
    """Find the conics that are bound to a planet at their epochs, as error messages by index."""
    dated = [k for k, m in enumerate(motions) if isinstance(m, Conic) and m.epoch == m.epoch]
    if not dated:
        return {}
    conics = Conic(*np.array([motions[k] for k in dated]).T)
    states = np.hstack(conics.states(sun_mu, conics.epoch))
    messages = bound([names[k] for k in dated], states, conics.epoch, fitted=True)
    return {dated[row]: message for row, message in messages.items()}


def _hill_radius(planet: Body) -> float:
    return mean_distance(planet.name) * (planet.mu / BODIES["sun"].mu / 3.0) ** (1.0 / 3.0)


def require_within(planet: Body, name: str, distance: float) -> None:
    """Refuse a distance, in km, that is inside a planet or too far away for one of its moons."""
    if not planet.radius < distance < _MAX_HILL_RADII * _hill_radius(planet):
        raise StudyError(
            f"{name} is {distance:,.6g} km from the centre of {planet.name}, which is no orbit "
            "about it. Give one of its moons; a bare length is in km."
        )


def probes(needed: NeededEpochs, most: int) -> np.ndarray:
    """Sample roughly `most` of the needed epochs, always including the first and the last."""
    few, many = sorted((np.unique(needed.epochs), np.unique(needed.delays)), key=len)
    few = _subsample(few, max(2, int(most**0.5) // 4))
    return np.unique(few[:, None] + _subsample(many, max(2, most // few.size)))


def _subsample(values: np.ndarray, most: int) -> np.ndarray:
    """Pick at most `most` values at evenly spaced indices, including both ends."""
    return values[np.linspace(0, values.size - 1, min(most, values.size)).round().astype(int)]


@np.errstate(over="ignore")  # A damaged file can hold any number.
def bound(
    names: Sequence[str], states: np.ndarray, epochs: np.ndarray, fitted: bool
) -> dict[int, str]:
    """Map the row of each heliocentric state that is bound to a planet to an error message.

    `states` has shape (n, 6), in ICRF, km and km/s. Each of the `names` has an equal number of
    consecutive rows.

    A state inside the planet is taken to be the planet's own. If the states were computed from
    elements (`fitted`), so is one that only drifts beside the planet, as the planet's rounded
    elements do. A bound state outside the sphere of influence, as at L1 or L2, gives a note and no
    error.
    """
    messages, distances = {}, np.linalg.norm(states[:, :3], axis=1)
    for name in YEARS:
        planet, planet_distance = BODIES[name], mean_distance(name)
        rows = np.flatnonzero(
            np.abs(distances - planet_distance) < _DISTANCE_BAND * planet_distance
        )
        if not rows.size:
            continue
        dates, inverse = np.unique(epochs[rows], return_inverse=True)
        relative = states[rows] - Ephemeris(planet.naif or 0).states(dates)[inverse]
        r, v = relative[:, :3], relative[:, 3:]
        separation, speed_squared = np.linalg.norm(r, axis=1), (v * v).sum(axis=1)
        is_bound = (separation > max(planet.radius, _MAX_BARYCENTRE_OFFSET)) & (
            separation < _MAX_HILL_RADII * _hill_radius(planet)
        )
        is_bound &= speed_squared * separation < 2.0 * planet.mu
        if fitted:
            drift = 3.0 * separation * math.tau / (YEARS[name] * SECONDS_PER_DAY)
            circular = np.sqrt(planet.mu / np.maximum(separation, 1.0))
            is_bound &= speed_squared > np.clip(drift, 0.1 * circular, 0.5 * circular) ** 2
        inside = is_bound & (separation < soi_radius(planet))
        for row, distance in zip(rows[inside], separation[inside], strict=True):
            messages[int(row)] = (
                f"it is bound to {name.title()} on {epoch_text(epochs[row])[:10]}, "
                f"{distance:,.0f} km away, as a moon is, and a heliocentric transfer cannot start "
                f"or end there. For a transfer to another planet, name {name} in its place. For a "
                f"transfer between two bodies that both orbit {name.title()}, add `body: {name}`."
            )
        name_indices = rows * len(names) // len(states)
        for name_index in np.setdiff1d(name_indices[is_bound], name_indices[inside]):
            _note_nearby(
                names[name_index],
                planet,
                float(separation[is_bound & (name_indices == name_index)].min()),
            )
    return messages


def _note_nearby(name: str, planet: Body, distance: float) -> None:
    escape = math.sqrt(2.0 * planet.mu / distance)
    note(
        f"{name} is {distance:,.0f} km from {planet.name.title()}, just outside its sphere of "
        "influence, and a conic about the Sun ignores the planet's gravity. The excess speed there "
        f"can be wrong by about {1e3 * (math.hypot(3.0, escape) - 3.0):,.0f} m/s in 3 km/s, and "
        f"by {1e3 * escape:,.0f} m/s when it is near 0; more if the path passes the planet."
    )
