"""Constants of the large moons, and defaults for trajectories about a planet instead of the Sun.

GM is from NAIF's gm_de440.tpc. The radius, which is the longest of the three axes, and the rotation
rate are from its pck00011.tpc. Each moon rotates synchronously, so that rate gives its orbital
period.
"""

from typing import NamedTuple

import numpy as np

from tradespace.bodies.constants import BODIES, Body
from tradespace.bodies.frames import ECLIPTIC_POLE
from tradespace.native.equations import Vector

_TABLE = {  # NAIF ID, GM (km³/s²), radius (km) and rotation rate (degrees per day)
    "phobos": (401, 7.087546066894452e-4, 13.0, 1128.84475928),
    "deimos": (402, 9.615569648120313e-5, 7.8, 285.16188899),
    "io": (501, 5959.915466180539, 1829.4, 203.4889538),
    "europa": (502, 3202.712099607295, 1562.6, 101.3747235),
    "ganymede": (503, 9887.832752719638, 2631.2, 50.3176081),
    "callisto": (504, 7179.283402579837, 2410.3, 21.5710715),
    "mimas": (601, 2.503488768152587, 207.8, 381.994555),
    "enceladus": (602, 7.210366688598896, 256.6, 262.7318996),
    "tethys": (603, 41.21352885489587, 538.4, 190.6979085),
    "dione": (604, 73.11607172482067, 563.4, 131.5349316),
    "rhea": (605, 153.9417519146563, 765.0, 79.6900478),
    "titan": (606, 8978.137095521046, 2575.15, 22.5769768),
    "iapetus": (608, 120.5151060137642, 745.7, 4.5379572),
    "ariel": (701, 83.46344431770477, 581.1, 142.8356681),
    "umbriel": (702, 85.09338094489388, 584.7, 86.8688923),
    "titania": (703, 226.9437003741248, 788.9, 41.3514316),
    "oberon": (704, 205.3234302535623, 761.4, 26.7394932),
    "miranda": (705, 4.3195168992321, 240.4, 254.6906892),
    "triton": (801, 1428.495462910464, 1352.6, 61.2572637),
}
MOONS = {"moon": BODIES["moon"]}
MOONS |= {name: Body(name, mu, radius, naif) for name, (naif, mu, radius, _) in _TABLE.items()}
MOON_PERIODS = {name: 360.0 / row[3] for name, row in _TABLE.items()}  # orbital periods, in days
MOON_PERIODS["moon"] = 360.0 / (BODIES["moon"].rotation_rate or 0.0)


class System(NamedTuple):
    """The defaults for trajectories about one central body.

    `pace` multiplies any default duration that was chosen for heliocentric trajectories. `kernel`
    is the name of NAIF's SPK for the body's moons.
    """

    pace: float
    kernel: str = ""


SYSTEMS = {
    "sun": System(1.0),
    "earth": System(0.1),
    "mars": System(0.002, "mar099"),
    "jupiter": System(0.02, "jup365"),
    "saturn": System(0.02, "sat441"),
    "uranus": System(0.02, "ura111"),
    "neptune": System(0.02, "nep097"),
}


def is_sun(centre: Body) -> bool:
    return centre.name == "sun"


def duration_scale_of(centre: Body) -> float:
    """The factor that scales a heliocentric default duration to this central body."""
    return SYSTEMS[centre.name].pace


def moons_of(planet: Body) -> dict[str, Body]:
    system = (planet.naif or 0) // 100
    return {name: moon for name, moon in MOONS.items() if (moon.naif or 0) // 100 == system}


def parent_planet(moon: str) -> str:
    """The name of the planet that a moon orbits."""
    return next(name for name in SYSTEMS if moon in moons_of(BODIES[name]))


def north_of(centre: Body) -> Vector:
    """The ICRF pole that defines prograde: the ecliptic's for the Sun, or a planet's at J2000."""
    if is_sun(centre):
        return ECLIPTIC_POLE
    assert centre.spin is not None
    x, y, z = centre.pole or centre.spin.pole(np.array(0.0)).tolist()
    return x + 0.0, y + 0.0, z


def axes_of(centre: Body) -> np.ndarray:
    """The axes of a central body's reference frame, as the rows of a 3×3 matrix in ICRF.

    z is `north_of(centre)`, and x is the reference plane's ascending node on the ICRF equator.
    """
    x, y, _ = north = north_of(centre)
    node = np.array([-y, x, 0.0]) / np.hypot(x, y) if x or y else np.array([1.0, 0.0, 0.0])
    return np.array([node, np.cross(north, node), north])
