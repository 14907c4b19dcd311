"""Textbook methods, sharing nothing with the kernels, from which expected values come."""

import mpmath as mp
import numpy as np
from scipy.optimize import minimize_scalar

mp.mp.dps = 90


def norm(vectors):
    return np.linalg.norm(vectors, axis=-1)


def unit(vectors):
    return vectors / norm(vectors)[..., None]


def direction(right_ascension, declination):
    a, d = np.radians(np.broadcast_arrays(right_ascension, declination))
    return np.stack([np.cos(d) * np.cos(a), np.cos(d) * np.sin(a), np.sin(d)], axis=-1)


def on_circle(inclination, raan, arglat):
    """Unit position and velocity on a circular orbit."""
    i, o, u = np.radians(np.broadcast_arrays(inclination, raan, arglat))
    node = np.stack([np.cos(o), np.sin(o), 0 * o], axis=-1)
    apex = np.stack([-np.sin(o) * np.cos(i), np.cos(o) * np.cos(i), np.sin(i)], axis=-1)
    cos, sin = np.cos(u)[..., None], np.sin(u)[..., None]
    return cos * node + sin * apex, cos * apex - sin * node


def asymptote(mu, r, v, c3, arrival=False):
    """The unit v∞ of a state, from its eccentricity vector."""
    h = np.cross(r, v)
    e = np.cross(v, h) / mu - unit(r)
    sign = np.where(arrival, 1.0, -1.0)[..., None]
    return unit(sign * e + np.sqrt(c3)[..., None] / mu * np.cross(h, e))


def battin_dv(mu, radius, c3, s, inclination, raan, arglat, orbit_speed=None):
    """The injection paper's required velocity, with the cheaper of its two roots."""
    up, ahead = on_circle(inclination, raan, arglat)
    v_inf, before = np.sqrt(c3), (orbit_speed or np.sqrt(mu / radius)) * ahead
    d = np.sqrt(mu / ((1 + up @ s) * radius) + c3 / 4)[..., None]
    return np.minimum(*(norm((x + v_inf / 2) * s + (x - v_inf / 2) * up - before) for x in (d, -d)))


def least_on_circle(function):
    angles = np.arange(0.13, 360, 0.5)
    best = angles[np.argmin(function(angles))]
    return minimize_scalar(
        function, bounds=(best - 0.6, best + 0.6), method="bounded", options={"xatol": 1e-9}
    ).fun


def rising_root(function, low, high):
    """By bisection, which needs no starting guess and cannot be misled."""
    low, high = mp.mpf(low), mp.mpf(high)
    while function(low) > 0:
        low *= 2
    while function(high) < 0:
        high *= 2
    for _ in range(220):
        middle = (low + high) / 2
        low, high = (middle, high) if function(middle) < 0 else (low, middle)
    return low


def propagate(mu, r, v, dt):
    """Universal variables with f and g (Bate, Mueller and White), in 90 digits."""
    mu, dt, r, v = mp.mpf(mu), mp.mpf(dt), mp.matrix(list(r)), mp.matrix(list(v))
    r0, root = mp.norm(r), mp.sqrt(mu)
    alpha, sigma = 2 / r0 - mp.norm(v) ** 2 / mu, mp.fdot(r, v) / root

    def stumpff(chi):
        z = alpha * chi**2
        if abs(z) < 1e-25:
            return 0.5 - z / 24, mp.mpf(1) / 6 - z / 120, z
        x = mp.sqrt(abs(z))
        if z > 0:
            return (1 - mp.cos(x)) / z, (x - mp.sin(x)) / x**3, z
        return (1 - mp.cosh(x)) / z, (mp.sinh(x) - x) / x**3, z

    def lag(chi):
        c, s, _ = stumpff(chi)
        return sigma * chi**2 * c + (1 - alpha * r0) * chi**3 * s + r0 * chi - root * dt

    chi = rising_root(lag, -1e-6, 1e-6)
    c, s, z = stumpff(chi)
    end = (1 - chi**2 * c / r0) * r + (dt - chi**3 * s / root) * v
    r1 = mp.norm(end)
    velocity = root * chi * (z * s - 1) / (r0 * r1) * r + (1 - chi**2 * c / r1) * v
    return np.array(list(end), float), np.array(list(velocity), float)
