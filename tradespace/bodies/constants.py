"""Physical constants of the Sun, the planets, the Moon and Pluto.

GM is from NAIF's gm_de440.tpc, and radii and IAU poles are from its pck00011.tpc.
"""

from dataclasses import dataclass, replace

import numpy as np

from tradespace.bodies.epochs import SECONDS_PER_DAY
from tradespace.native.equations import Vector

AU = 149597870.7  # km
_SECONDS_PER_CENTURY = 36525.0 * SECONDS_PER_DAY


@dataclass(frozen=True)
class Spin:
    """The IAU model of a body's north pole in ICRF.

    `right_ascension` and `declination` each hold degrees at J2000 and degrees per Julian century. A
    periodic term holds an angle, its rate, the amplitude of its sine in right ascension, and the
    amplitude of its cosine in declination. The IAU north pole of a `retrograde` rotator is opposite
    its right-handed spin pole.
    """

    right_ascension: tuple[float, float]
    declination: tuple[float, float]
    periodic: tuple[tuple[float, float, float, float], ...] = ()
    retrograde: bool = False

    def pole(self, epoch: np.ndarray) -> np.ndarray:
        """The right-handed unit spin pole at TDB seconds from J2000, with a new last axis of 3."""
        centuries = epoch / _SECONDS_PER_CENTURY
        ra = self.right_ascension[0] + self.right_ascension[1] * centuries
        dec = self.declination[0] + self.declination[1] * centuries
        for start, rate, in_ra, in_dec in self.periodic:
            angle = np.radians(start + rate * centuries)
            ra, dec = ra + in_ra * np.sin(angle), dec + in_dec * np.cos(angle)
        ra, polar = np.radians(ra), np.radians(90.0 - dec)
        north = np.sin(polar) * np.cos(ra), np.sin(polar) * np.sin(ra), np.cos(polar)
        return np.stack(north, axis=-1) * (-1.0 if self.retrograde else 1.0)


@dataclass(frozen=True)
class Body:
    """A body's constants: GM in km³/s², equatorial radius in km, and optional others.

    `j2_radius` is the reference radius with which `j2` was published. `pole` is given by the user,
    in the user's frame, and overrides `spin`.
    """

    name: str
    mu: float
    radius: float
    naif: int | None = None
    spin: Spin | None = None
    pole: Vector | None = None
    j2: float | None = None
    j2_radius: float = 0.0
    rotation_rate: float | None = None  # degrees per day, about the right-handed pole


_ALL = (
    Body("sun", 132712440041.27942, 695700.0, 10, Spin((286.13, 0.0), (63.87, 0.0))),
    Body(
        "mercury", 22031.868551400003, 2440.53, 199, Spin((281.0103, -0.0328), (61.4155, -0.0049))
    ),
    Body("venus", 324858.592, 6051.8, 299, Spin((272.76, 0.0), (67.16, 0.0), retrograde=True)),
    Body("earth", 398600.43550702266, 6378.1366, 399, Spin((0.0, -0.641), (90.0, -0.557))),
    Body(
        "moon",
        4902.80011845755,
        1737.4,
        301,
        Spin(
            (269.9949, 0.0031),
            (66.5392, 0.013),
            (
                (125.045, -1935.5364525, -3.8787, 1.5419),
                (250.089, -3871.072905, -0.1204, 0.0239),
                (260.008, 475263.3328725, 0.07, -0.0278),
                (176.625, 487269.629985, -0.0172, 0.0068),
                (311.589, 964468.49931, 0.0072, -0.0029),
                (134.963, 477198.869325, 0.0, 0.0009),
                (15.134, -5806.6093575, -0.0052, 0.0008),
                (25.053, 473327.79642, 0.0043, -0.0009),
            ),
        ),
    ),
    Body(
        "mars",
        42828.37362069909,
        3396.19,
        499,
        Spin(
            (317.269202, -0.10927547),
            (54.432516, -0.05827105),
            (
                (198.991226, 19139.4819985, 6.8e-05, 0.0),
                (226.292679, 38280.8511281, 0.000238, 0.0),
                (249.663391, 57420.7251593, 5.2e-05, 0.0),
                (266.18351, 76560.636795, 9e-06, 0.0),
                (79.398797, 0.5042615, 0.419057, 0.0),
                (122.433576, 19139.9407476, 0.0, 5.1e-05),
                (43.058401, 38280.8753272, 0.0, 0.000141),
                (57.663379, 57420.7517205, 0.0, 3.1e-05),
                (79.476401, 76560.6495004, 0.0, 5e-06),
                (166.325722, 0.5042615, 0.0, 1.591274),
            ),
        ),
    ),
    Body(
        "jupiter",
        126686531.9003704,
        71492.0,
        599,
        Spin(
            (268.056595, -0.006499),
            (64.495303, 0.002413),
            (
                (99.360714, 4850.4046, 0.000117, 5e-05),
                (175.895369, 1191.9605, 0.000938, 0.000404),
                (300.323162, 262.5475, 0.001432, 0.000617),
                (114.012305, 6070.2476, 3e-05, -1.3e-05),
                (49.511251, 64.3, 0.00215, 0.000926),
            ),
        ),
    ),
    Body("saturn", 37931206.23436167, 60268.0, 699, Spin((40.589, -0.036), (83.537, -0.004))),
    Body(
        "uranus",
        5793951.256527211,
        25559.0,
        799,
        Spin((257.311, 0.0), (-15.175, 0.0), retrograde=True),
    ),
    Body(
        "neptune",
        6835103.145462294,
        24764.0,
        899,
        Spin((299.36, 0.0), (43.46, 0.0), ((357.85, 52.316, 0.7, -0.51),)),
    ),
    Body("pluto", 869.6138177608748, 1188.3, 999, Spin((132.993, 0.0), (-6.163, 0.0))),
)
_J2 = {
    "mercury": (5.03e-5, 2440.0),  # MESSENGER: Smith et al. (2012)
    "venus": (4.40444e-6, 6051.0),  # MGNP180U: Konopliv et al. (1999)
    "earth": (1.08262668e-3, 6378.1363),  # EGM96
    "moon": (2.0321568e-4, 1738.0),  # GRAIL, as in DE430: Folkner et al. (2014)
    "mars": (1.956609e-3, 3396.0),  # MRO120D: Konopliv et al. (2016)
    "jupiter": (14696.572e-6, 71492.0),  # Iess et al. (2018)
    "saturn": (16290.573e-6, 60330.0),  # Iess et al. (2019)
    "uranus": (3510.68e-6, 25559.0),  # Jacobson (2014)
    "neptune": (3408.43e-6, 25225.0),  # Jacobson (2009)
}
_ROTATION_RATES = {  # from pck00011.tpc; System III for Jupiter and Saturn
    "sun": 14.1844,
    "mercury": 6.1385108,
    "venus": 1.4813688,
    "earth": 360.9856235,
    "moon": 13.17635815,
    "mars": 350.891982443297,
    "jupiter": 870.536,
    "saturn": 810.7939024,
    "uranus": 501.1600928,
    "neptune": 541.1397757,
    "pluto": 56.3625225,
}
BODIES = {body.name: replace(body, rotation_rate=_ROTATION_RATES[body.name]) for body in _ALL}
BODIES |= {name: replace(BODIES[name], j2=j2, j2_radius=size) for name, (j2, size) in _J2.items()}

# The dense rings' inner and outer radii in km, from NASA's ring fact sheets: Saturn's D ring to
# its F ring, and Uranus's ring 6 to its ε ring.
RINGS = {"saturn": (66_900.0, 140_220.0), "uranus": (41_837.0, 51_149.0)}

# Mean sidereal years, in days. An osculating period will not do: the Moon moves Earth's by a day.
YEARS = {
    "mercury": 87.96926,
    "venus": 224.7008,
    "earth": 365.25636,
    "mars": 686.97985,
    "jupiter": 4332.589,
    "saturn": 10759.23,
    "uranus": 30688.5,
    "neptune": 60182.3,
    "pluto": 90560.0,
}


def mean_distance(planet: str) -> float:
    """A planet's mean distance from the Sun in km, from its year by Kepler's third law."""
    return AU * (YEARS[planet] / YEARS["earth"]) ** (2.0 / 3.0)


def planet_of(name: object) -> str:
    """The planet's name for a barycentre's name. Any other name is returned unchanged."""
    return str(name).removesuffix("_moon_barycenter").removesuffix("_barycenter")
