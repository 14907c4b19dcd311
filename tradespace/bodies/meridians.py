"""The IAU models of the bodies' prime meridians, from NAIF's pck00011.tpc."""

from typing import NamedTuple

import numpy as np

from tradespace.bodies.constants import BODIES
from tradespace.bodies.epochs import SECONDS_PER_DAY


class _Meridian(NamedTuple):
    """The angle W at J2000, in degrees, and its periodic terms.

    A term holds an angle, its rate per Julian century, and the amplitude of its sine.
    """

    start: float
    periodic: tuple[tuple[float, float, float], ...] = ()


# Terms under 0.0002° are left out.
MERIDIANS = {
    "mercury": _Meridian(
        329.5988,
        ((174.7910857, 149472.535875, 0.01067257), (349.5821714, 298945.07175, -0.00112309)),
    ),
    "venus": _Meridian(160.2),
    "earth": _Meridian(190.147),
    "moon": _Meridian(
        38.3213,
        (
            (125.045, -1935.5364525, 3.561),
            (250.089, -3871.072905, 0.1208),
            (260.008, 475263.3328725, -0.0642),
            (176.625, 487269.629985, 0.0158),
            (357.529, 35999.0509575, 0.0252),
            (311.589, 964468.49931, -0.0066),
            (134.963, 477198.869325, -0.0047),
            (276.617, 12006.300765, -0.0046),
            (34.226, 63863.5132425, 0.0028),
            (15.134, -5806.6093575, 0.0052),
            (119.743, 131.84064, 0.004),
            (239.961, 6003.1503825, 0.0019),
            (25.053, 473327.79642, -0.0044),
        ),
    ),
    "mars": _Meridian(176.049863, ((95.391654, 0.5042615, 0.584542),)),
    "jupiter": _Meridian(284.95),
    "saturn": _Meridian(38.9),
    "uranus": _Meridian(203.81),
    "neptune": _Meridian(249.978, ((357.85, 52.316, -0.48),)),
    "pluto": _Meridian(302.695),
}


def body_fixed_axes(name: str, epochs: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """A body's ICRF unit vectors to its prime meridian and to its IAU north pole, as (n, 3).

    Also returns the sense of its rotation about that pole, +1 or −1.
    """
    body, (start, periodic), days = BODIES[name], MERIDIANS[name], epochs / SECONDS_PER_DAY
    assert body.spin is not None and body.rotation_rate is not None
    sense = -1.0 if body.spin.retrograde else 1.0
    angle, north = start + sense * body.rotation_rate * days, sense * body.spin.pole(epochs)
    for phase, rate, amplitude in periodic:
        angle = angle + amplitude * np.sin(np.radians(phase + rate * days / 36525.0))
    # W is measured from the node, which is 90° ahead of the pole's right ascension. Earth's pole
    # passes through ICRF's at J2000, so its own right ascension is used and not its vector's.
    ascension = np.arctan2(north[:, 1], north[:, 0])
    if name == "earth":
        ascension = np.radians(body.spin.right_ascension[1] * days / 36525.0)
    node = np.column_stack([-np.sin(ascension), np.cos(ascension), np.zeros_like(ascension)])
    angle = np.radians(angle)[:, None]
    return np.cos(angle) * node + np.sin(angle) * np.cross(north, node), north, sense
