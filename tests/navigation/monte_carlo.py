"""A nonlinear Monte Carlo of navigation, which shares no code with tradespace.

Each sample is propagated, and its corrections are found by Newton's method on its own path.
"""

import numpy as np
from scipy.stats import norm, qmc


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def dot(a, b):
    return (a * b).sum(axis=-1, keepdims=True)


class Draws:
    """Standard normal vectors, from consecutive dimensions of a scrambled Sobol sequence."""

    def __init__(self, power):
        self._columns = iter(norm.ppf(qmc.Sobol(72, seed=1).random_base2(power).clip(1e-12)).T)

    def __call__(self, size):
        return np.stack([next(self._columns) for _ in range(size)], axis=-1)


def on_ellipse(mu, states, seconds):
    """Propagate elliptical states, by Kepler's equation in the change of eccentric anomaly."""
    r, v = states[..., :3], states[..., 3:]
    radius = np.sqrt(dot(r, r))
    a = 1 / (2 / radius - dot(v, v) / mu)
    motion, e_cos, e_sin = np.sqrt(mu / a**3), 1 - radius / a, dot(r, v) / np.sqrt(mu * a)
    anomaly = mean = motion * seconds
    for _ in range(30):
        sin, cos = np.sin(anomaly), np.cos(anomaly)
        ratio = 1 - e_cos * cos + e_sin * sin
        step = (anomaly - e_cos * sin + e_sin * (1 - cos) - mean) / ratio
        if abs(step).max() < 1e-13:
            break
        anomaly = anomaly - step.clip(-1, 1)
    f, g = 1 - a / radius * (1 - cos), seconds - (anomaly - sin) / motion
    f_rate, g_rate = -motion * a * sin / (ratio * radius), 1 - (1 - cos) / ratio
    return np.concatenate([f * r + g * v, f_rate * r + g_rate * v], axis=-1)


def kicked(states, dv):
    return states + np.concatenate([0 * dv, dv], axis=-1)


def executed(burn, gates, z):
    """A burn with the errors of Gates's model."""
    size, along = np.sqrt(dot(burn, burn)), unit(burn)
    magnitude, pointing = np.hypot(gates[0], gates[1] * size), np.hypot(gates[2], gates[3] * size)
    return burn + magnitude * dot(z, along) * along + pointing * (z - dot(z, along) * along)


def targeted(to_end, states, nominal, step=1e-6, iterations=8):
    """The Δv that brings each state to the position that the nominal one reaches."""
    tried = to_end(
        kicked(nominal, step * np.concatenate([np.zeros((1, 3)), np.eye(3), -np.eye(3)]))
    )[:, :3]
    inverse, dv = np.linalg.inv((tried[1:4] - tried[4:]) / (2 * step)), 0 * states[:, :3]
    for _ in range(iterations):
        dv = dv - (change := (to_end(kicked(states, dv))[:, :3] - tried[0]) @ inverse)
        if abs(change).max() < 1e-7 + 1e-4 * abs(dv).max():
            return dv
    raise AssertionError("a correction did not converge")


def periapsis_of(mu, offset, excess):
    """The periapsis state of the hyperbola whose incoming asymptote passes through `offset`."""
    c3, s = dot(excess, excess), unit(excess)
    b = offset - dot(offset, s) * s
    e = np.sqrt(1 + dot(b, b) * c3**2 / mu**2)
    radius, sine = mu / c3 * (e - 1), np.sqrt(1 - e**-2)
    r, along = s / e + sine * unit(b), sine * s - unit(b) / e
    return np.concatenate([radius * r, np.sqrt(c3 + 2 * mu / radius) * along], axis=-1)


def after_flyby(mu, offset, excess, burn):
    """The offset and v∞ after an instant flyby, with this Δv at its periapsis."""
    state = kicked(periapsis_of(mu, offset, excess), burn)
    r, v = state[..., :3], state[..., 3:]
    h, c3 = np.cross(r, v), dot(v, v) - 2 * mu / np.sqrt(dot(r, r))
    e = np.cross(v, h) / mu - unit(r)
    out = np.sqrt(c3) * unit(np.sqrt(c3) / mu * np.cross(h, e) - e)
    return np.cross(out, h) / c3 + dot(offset, excess) / dot(excess, excess) * out, out


def statistics(burns):
    """The outputs that describe these corrections' sizes."""
    sizes = np.linalg.norm(burns, axis=-1)
    found = {"tcm_dv99": np.percentile(sizes.sum(0), 99), "tcm_dv_mean": sizes.sum(0).mean()}
    for k, size in enumerate(sizes, 1):
        found |= {
            f"tcm_rms_{k}": np.sqrt(np.mean(size**2)),
            f"tcm_dv99_{k}": np.percentile(size, 99),
        }
    return found


def ellipse(kind, points, times):
    """The outputs that describe the spread of B-plane points and arrival times."""
    values, vectors = np.linalg.eigh(np.cov(points.T))
    angle = np.degrees(np.arctan2(vectors[1, 1], vectors[0, 1])) % 180
    found = {"semi_major": values[1] ** 0.5, "semi_minor": values[0] ** 0.5, "time": times.std()}
    found |= {"angle": angle} if values[1] > 2 * values[0] else {}
    return {f"{kind}_{name}": value for name, value in found.items()}


def b_axes(excess, pole):
    t = unit(np.cross(excess, pole))
    return np.stack([t, np.cross(unit(excess), t)], axis=-1)
