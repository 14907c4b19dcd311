"""Reference solutions for the tests, by textbook methods that share no code with the kernels."""

import mpmath as mp
import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import minimize, minimize_scalar, newton

mp.mp.dps = 90


def norm(vectors):
    return np.linalg.norm(vectors, axis=-1)


def unit(vectors):
    return vectors / norm(vectors)[..., None]


def direction(right_ascension, declination):
    a, d = np.radians(np.broadcast_arrays(right_ascension, declination))
    return np.stack([np.cos(d) * np.cos(a), np.cos(d) * np.sin(a), np.sin(d)], axis=-1)


def on_circle(inclination, raan, arglat):
    """The unit position and velocity vectors on a circular orbit, from angles in degrees."""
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


def battin_dv(mu, radius, c3, s, inclination, raan, arglat):
    """The Δv from a circular orbit to the unit asymptote `s`, by Battin's cheaper root."""
    up, transverse = on_circle(inclination, raan, arglat)
    v_inf, before = np.sqrt(c3), np.sqrt(mu / radius) * transverse
    d = np.sqrt(mu / ((1 + up @ s) * radius) + c3 / 4)[..., None]
    return np.minimum(*(norm((x + v_inf / 2) * s + (x - v_inf / 2) * up - before) for x in (d, -d)))


def min_over_angle(function):
    """The minimum of a function of one angle in degrees, by a scan and a bounded refinement."""
    angles = np.arange(0.13, 360, 0.5)
    best = angles[np.argmin(function(angles))]
    return minimize_scalar(
        function, bounds=(best - 0.6, best + 0.6), method="bounded", options={"xatol": 1e-9}
    ).fun


def bisect_increasing(function, low, high):
    """The root of an increasing function, by bisection, after widening the bracket as needed."""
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
    """Propagate a state by universal variables (Bate, Mueller and White), in 90 digits."""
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

    def residual(chi):
        c, s, _ = stumpff(chi)
        return sigma * chi**2 * c + (1 - alpha * r0) * chi**3 * s + r0 * chi - root * dt

    chi = bisect_increasing(residual, -1e-6, 1e-6)
    c, s, z = stumpff(chi)
    end = (1 - chi**2 * c / r0) * r + (dt - chi**3 * s / root) * v
    r1 = mp.norm(end)
    velocity = root * chi * (z * s - 1) / (r0 * r1) * r + (1 - chi**2 * c / r1) * v
    return np.array(list(end), float), np.array(list(velocity), float)


def propagate_many(r, v, dt):
    """Propagate (n, 3) states with μ = 1, by bisection on Kepler's equation and then f and g."""
    r0, radial = norm(r), (r * v).sum(axis=-1)
    a = 1 / (2 / r0 - norm(v) ** 2)
    size, sign = np.sqrt(np.abs(a)), np.sign(a)

    def parts(x):
        return np.where(a > 0, np.sin(x), np.sinh(x)), np.where(a > 0, np.cos(x), np.cosh(x))

    low, high = np.zeros_like(dt), np.full_like(dt, 100.0)
    for _ in range(70):
        sine, cosine = parts(x := (low + high) / 2)
        early = sign * size**3 * (x - sine) + a * radial * (1 - cosine) + r0 * size * sine < dt
        low, high = np.where(early, x, low), np.where(early, high, x)
    f, g = 1 - a / r0 * (1 - cosine), dt - sign * size**3 * (x - sine)
    end = f[:, None] * r + g[:, None] * v
    f_rate, g_rate = -size * sine / (r0 * norm(end)), 1 - a / norm(end) * (1 - cosine)
    return end, f_rate[:, None] * r + g_rate[:, None] * v


def on_ellipse(mu, periapsis, apoapsis, inclination, raan, argp, anomaly):
    """The position and velocity on an ellipse, from its apse radii and angles in degrees."""
    e = (apoapsis - periapsis) / (apoapsis + periapsis)
    p, nu = periapsis * (1 + e), np.radians(anomaly + 0.0 * (raan + argp))[..., None]
    up, transverse = on_circle(inclination, raan, argp + anomaly)
    v = np.sqrt(mu / p) * (e * np.sin(nu) * up + (1 + e * np.cos(nu)) * transverse)
    return p / (1 + e * np.cos(nu)) * up, v


def lowest_radius(mu, r, v):
    """The lowest radius after a departure: periapsis if it is inbound, and otherwise its own."""
    h = np.cross(r, v)
    periapsis = norm(h) ** 2 / mu / (1 + norm(np.cross(v, h) / mu - unit(r)))
    return np.where(np.sum(r * v, -1) < 0, periapsis, norm(r))


def safe_dvs(mu, c3, s, r, v, floor):
    """The Δv to each of Battin's two hyperbolas; infinite if it passes below the radius `floor`."""
    d = np.sqrt(mu / ((1 + unit(r) @ s) * norm(r)) + c3 / 4)[..., None]
    after = np.array([(x + c3**0.5 / 2) * s + (x - c3**0.5 / 2) * unit(r) for x in (d, -d)])
    return np.where(lowest_radius(mu, r, after) >= floor, norm(after - v), np.inf)


def min_over_angles(function, rank, points):
    """The minimum of a function of `rank` angles, by a grid search with repeated refinement.

    The function returns one row of values for each branch, and each row is refined separately.
    """
    grid = np.meshgrid(*[np.arange(points) * 360 / points + 0.0137] * rank, indexing="ij")
    near = np.meshgrid(*[np.linspace(-1, 1, 9)] * rank, indexing="ij")
    least = np.inf
    for row, values in enumerate(function(*grid)):
        angles, width = grid, 360 / points
        for _ in range(24):
            centre = [angle.flat[values.argmin()] for angle in angles]
            angles = [x + width * offset for x, offset in zip(centre, near, strict=True)]
            values, width = function(*angles)[row], 0.6 * width
        least = min(least, values.min())
    return least


def finite_dv(
    mu, radius, speed, c3, thrust_to_weight, isp, arrival=False, fixed=False, start=(-0.3, 0)
):
    """The minimum finite-burn Δv between a periapsis `speed` and a C3, by integrating in time."""
    exhaust, e = 9.80665e-3 * isp, speed**2 * radius / mu - 1

    def final_c3(dv, ignition, aim):
        time = isp / thrust_to_weight * -np.expm1(-dv / exhaust)

        def rates(t, state):
            mass = 1 - thrust_to_weight / isp * (time - t if arrival else t)
            along = np.array([-np.sin(aim), np.cos(aim)]) if fixed else unit(state[2:])
            thrust = 9.80665e-3 * thrust_to_weight / mass * along
            return [*state[2:], *(thrust - mu * state[:2] / norm(state[:2]) ** 3)]

        apoapsis = radius * (1 + e) / (1 - e)
        r, v = on_ellipse(mu, radius, apoapsis, 0, 0, 0, np.degrees(ignition))
        end = solve_ivp(rates, (0, time), [*r[:2], *v[:2]], "DOP853", rtol=1e-9).y[:, -1]
        return norm(end[2:]) ** 2 - 2 * mu / norm(end[:2])

    def excess(dv):
        return -minimize(lambda x: -final_c3(dv, *x), start, tol=1e-4).fun - c3

    impulse = np.sqrt(c3 + 2 * mu / radius) - speed
    return newton(excess, impulse, x1=1.05 * impulse, tol=1e-7)
