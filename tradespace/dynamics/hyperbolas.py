"""The states at which a tour passes each body, from its excess velocities there. On arrays."""

from typing import NamedTuple

import numpy as np

from tradespace.astro.flyby.gravity_assist import assist
from tradespace.kernels.ufunc import Ufunc
from tradespace.native.equations import Vector
from tradespace.numerics import vectors


class Terminal(NamedTuple):
    """A departure, whose `sense` is +1, or an arrival. Its plane has the `inclination`, on the
    side of `aim`; or with NaN for that, has `aim` as its B-plane angle. Angles are in radians."""

    sense: float
    mu: float
    radius: float
    flight_path_angle: float
    pole: np.ndarray
    inclination: float
    aim: float

    def shortfall(self, excess: np.ndarray) -> np.ndarray:
        """How far the asymptote's declination is beyond the inclination's reach."""
        declination = np.arcsin(np.abs(unit(excess) @ self.pole))
        return declination - np.fmin(np.arcsin(np.sin(self.inclination)), np.pi)

    def states(self, excess: np.ndarray) -> np.ndarray:
        s, aim = unit(excess), np.array(self.aim)
        t = np.cross(s, self.pole)
        if self.inclination == self.inclination:
            aim = np.copysign(np.arccos(np.clip(np.cos(self.inclination) / size(t), -1, 1)), aim)
        b = np.cos(aim) * unit(t) + np.sin(aim) * np.cross(s, unit(t))
        speed = np.sqrt(size(excess) ** 2 + 2.0 * self.mu / self.radius)
        climb, level = np.sin(self.flight_path_angle), np.cos(self.flight_path_angle)
        along = self.radius * speed * speed * level / self.mu
        e_cos, e_sin = along * level - 1.0, along * climb
        # To here, from the direction in which the path is far from the body.
        angle = np.arctan2(e_sin, e_cos) - self.sense * np.arccos(-1.0 / np.hypot(e_cos, e_sin))
        up = self.sense * (np.cos(angle) * s - np.sin(angle) * b)
        onward = np.cross(np.cross(b, s), up)
        return np.concatenate([self.radius * up, speed * (climb * up + level * onward)], axis=-1)


def size(vector: np.ndarray) -> np.ndarray:
    return np.linalg.norm(vector, axis=-1, keepdims=True)


def unit(vector: np.ndarray) -> np.ndarray:
    return vector / size(vector)


def _periapsis_radius(mu: float, before: Vector, after: Vector) -> float:
    return assist(mu, before, vectors.norm(before), after, vectors.norm(after)).periapsis_radius


_radius = Ufunc(_periapsis_radius)


def flyby_states(mu: float, before: np.ndarray, after: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """At the periapsis that two hyperbolas share: before its tangential burn, and after."""
    radius, s = _radius(mu, before, after, cores=1)[..., None], unit(before)
    normal, cosine = unit(np.cross(before, after)), 1.0 / (1.0 + radius * size(before) ** 2 / mu)
    up = cosine * s + np.sqrt(1.0 - cosine * cosine) * np.cross(s, normal)
    first, second = (
        np.concatenate([radius * up, speed * np.cross(normal, up)], axis=-1)
        for speed in (np.sqrt(size(each) ** 2 + 2.0 * mu / radius) for each in (before, after))
    )
    return first, second
