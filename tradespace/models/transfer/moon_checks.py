"""Warnings about the orbit planes of moons in a planet-centred transfer."""

from collections.abc import Mapping, Sequence

import numpy as np

from tradespace.bodies.conics import Conic
from tradespace.bodies.moons import is_sun, north_of
from tradespace.bodies.targets import Targets, Visit
from tradespace.errors import note

_NEAR_EQUATOR = 5.0  # degrees. Every built-in moon not listed below is inclined less than this.
# These moons' ranges of inclination to their planet's equator are in degrees, with a margin.
_INCLINED = {"moon": (17.0, 30.0), "iapetus": (5.0, 25.0), "triton": (152.0, 162.0)}


def note_orbit_planes(
    targets: Targets, visits: Sequence[Visit], inputs: Mapping[str, np.ndarray]
) -> None:
    """Note a moon whose inclination suggests a wrong frame, or that orbits against the transfer."""
    if is_sun(centre := targets.centre):
        return
    motion = np.unique(inputs.get("motion", 1.0))
    epochs = {int(index): visit.dates.first for visit in visits for index in visit.bodies}
    for index, epoch in epochs.items():
        target, normal = (
            targets.members[index],
            np.cross(*targets.state(index, epoch).reshape(2, 3)),
        )
        cosine = normal @ north_of(centre) / np.linalg.norm(normal)
        name, inclination = (
            target.body.name,
            float(np.degrees(np.arccos(np.clip(cosine, -1.0, 1.0)))),
        )
        low, high = _INCLINED.get(name, (0.0, _NEAR_EQUATOR))
        if isinstance(target.motion, Conic) and not low <= inclination <= high:
            note(
                f"The orbit of {name} lies {inclination:.1f}° from {centre.name}'s equator. "
                "Elements with no `frame` are taken on that equator. If they are on the ecliptic, "
                "as Horizons gives them by default, add `frame: ecliptic`; or `frame: icrf` for "
                "that frame."
            )
        if np.all(motion * cosine < 0.0):
            moon_sense, transfer_sense = (
                ("retrograde", "prograde") if cosine < 0.0 else ("prograde", "retrograde")
            )
            fix = (
                f"set `motion: {moon_sense}`"
                if "motion" in inputs
                else "use a porkchop and its `motion`"
            )
            note(
                f"The orbit of {name} is {moon_sense}, inclined {inclination:.1f}°, and the "
                f"transfer is {transfer_sense}, so their speeds add. To travel in the same "
                f"direction as the moon, {fix}."
            )
