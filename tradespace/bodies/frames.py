"""Rotate between ICRF and the ecliptic of J2000, in which small bodies' elements are given."""

import math

import numpy as np

_OBLIQUITY = math.radians(84381.448 / 3600.0)  # JPL's and the MPC's elements use this value.
ECLIPTIC_POLE = (0.0, -math.sin(_OBLIQUITY), math.cos(_OBLIQUITY))


def ecliptic_to_icrf(states: np.ndarray) -> np.ndarray:
    """Rotate vectors or states to ICRF. Each three values along the last axis are one vector."""
    return _about_x(states, math.sin(_OBLIQUITY))


def icrf_to_ecliptic(states: np.ndarray) -> np.ndarray:
    return _about_x(states, -math.sin(_OBLIQUITY))


def _about_x(states: np.ndarray, sine: float) -> np.ndarray:
    """Rotate about the x axis by plus or minus the obliquity, whose signed sine is given.

    A matrix product is avoided, because its rounding would depend on the number of states.
    """
    cosine, rotated = ECLIPTIC_POLE[2], np.array(states, float)
    y, z = states[..., 1::3], states[..., 2::3]
    rotated[..., 1::3], rotated[..., 2::3] = cosine * y - sine * z, sine * y + cosine * z
    return rotated
