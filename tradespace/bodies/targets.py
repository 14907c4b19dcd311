"""The ends of a heliocentric transfer, and where they are at given epochs."""

import math
from dataclasses import dataclass, replace

import numpy as np

from tradespace.bodies.constants import BODIES, Body
from tradespace.bodies.spk import open_ephemeris
from tradespace.kernels import conics, kepler, vectors
from tradespace.kernels.ufunc import Ufunc
from tradespace.native.stages import use

AU = 149597870.7
_OBLIQUITY = math.radians(84381.448 / 3600.0)  # the one that JPL's ecliptic J2000 elements use
ECLIPTIC_POLE = (0.0, -math.sin(_OBLIQUITY), math.cos(_OBLIQUITY))
STATE_WIDTH = 9  # position, velocity, pole

PLANETS = {name: body for name, body in BODIES.items() if name not in ("sun", "moon")} | {
    "earth_moon_barycenter": replace(BODIES["earth"], name="earth_moon_barycenter", naif=3)
}


@dataclass(frozen=True)
class SmallBody:
    """A massless point on a fixed conic: ecliptic J2000 elements in km, degrees and seconds."""

    name: str
    periapsis_radius: float
    e: float
    inclination: float
    raan: float
    argp: float
    periapsis_epoch: float

    mu = 0.0
    radius = 1.0  # any size will do: without mass, every burn is the rendezvous Δv


Target = Body | SmallBody

_ON_CONIC = Ufunc(
    [
        use(kepler.advance, start_tau=0.0),
        use(kepler.within_one_period),
        *kepler.solve(),
        use(kepler.perifocal_state),
        use(conics.orbit_axes),
        use(vectors.combine, a="x", u="p", b="y", v="q", combined="ecliptic_r"),
        use(vectors.combine, a="x_rate", u="p", b="y_rate", v="q", combined="ecliptic_v"),
        use(vectors.out_of_frame, vector="ecliptic_r", outside="r"),
        use(vectors.out_of_frame, vector="ecliptic_v", outside="v"),
    ],
    "mu periapsis_radius e alpha inclination raan argp elapsed equinox[] pole[]",
    "r[] v[]",
)


def states(target: Target, epochs: np.ndarray, mu: float, ephemeris: str | None) -> np.ndarray:
    """A row of position, velocity and pole in ICRF for each epoch.

    Earth's equator is EME2000's, in which launch targets are quoted, and so is a small body's.
    """
    table = np.empty((epochs.size, STATE_WIDTH))
    table[:, 6:] = (0.0, 0.0, 1.0)
    if isinstance(target, SmallBody):
        size, e = target.periapsis_radius, target.e
        angles = target.inclination, target.raan, target.argp
        elapsed = epochs - target.periapsis_epoch
        table[:, :3], table[:, 3:6] = _ON_CONIC(
            mu, size, e, (1.0 - e) / size, *angles, elapsed, (1.0, 0.0, 0.0), ECLIPTIC_POLE
        )
        return table
    assert target.naif is not None and target.spin is not None
    table[:, :6] = open_ephemeris(ephemeris).states(target.naif, epochs)
    if target.pole is not None:
        table[:, 6:] = target.pole
    elif not target.name.startswith("earth"):
        table[:, 6:] = target.spin.pole(epochs)
    return table
