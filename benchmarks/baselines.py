"""The departure equations as a good NumPy programmer would write them.

Every term is formed at the smallest shape that it has, nothing is computed twice, there is no
edge-case handling to pay for, and the quartic is solved only where it is needed.
"""

import numpy as np

MU, EARTH_RADIUS = 398600.43550702266, 6378.1366


def periapsis_burn(c3, rla, dla, inclination, periapsis_declination, altitude, outputs):
    radius = EARTH_RADIUS + altitude
    orbit_speed, speed = np.sqrt(MU / radius), np.sqrt(c3 + 2 * MU / radius)
    cos_beta = 1 / (1 + radius / MU * c3)
    sin_beta = np.sqrt(1 - cos_beta**2)
    sin_c, sin_p = -np.sin(np.radians(dla)), np.sin(np.radians(periapsis_declination))
    cos_c, cos_p2 = np.sqrt(1 - sin_c**2), 1 - sin_p**2
    cos_i = np.cos(np.radians(inclination))
    with np.errstate(invalid="ignore"):
        sin_phi = (sin_p - sin_c * cos_beta) / (cos_c * sin_beta)
        cos_phi = np.sqrt(1 - sin_phi**2)
        orbit_north = np.sqrt(cos_p2 - cos_i**2)
    east, north = cos_phi * cos_c, cos_beta * cos_c * sin_phi - sin_beta * sin_c
    cos_change = np.minimum((east * np.abs(cos_i) + np.abs(north) * orbit_north) / cos_p2, 1)
    dv = np.sqrt((speed**2 + orbit_speed**2) - (2 * speed * orbit_speed) * cos_change)
    result = {"dv": dv}
    if "dv_penalty" in outputs:
        result["dv_penalty"] = dv - (speed - orbit_speed)
    if "plane_change" in outputs:
        result["plane_change"] = np.degrees(np.arccos(cos_change))
    if "raan" in outputs:
        sideways = np.copysign(1, cos_i) * cos_phi * sin_beta
        periapsis = np.arctan2(sideways, cos_c * cos_beta - sin_c * sin_beta * sin_phi)
        past_node = np.arctan2(sin_p * cos_i, np.copysign(orbit_north, north))
        raan = np.degrees(periapsis - past_node) + (rla + 180)
        result["raan"] = np.mod(raan, 360, out=raan)
    return result


def injection(c3, rla, dla, inclination, altitude):
    """Opportunity 1, with the model's default outputs."""
    speed = np.sqrt(MU / (EARTH_RADIUS + altitude))
    k2 = c3 / speed**2
    tangential = speed * (np.sqrt(k2 + 2) - 1)
    i = np.radians(inclination)
    sin_d, sin_i, cos_i = np.sin(np.radians(dla)), np.sin(i), np.cos(i)
    reach = np.clip(sin_d / sin_i, -1, 1)
    swing = np.clip(sin_d * cos_i / (np.sqrt(1 - sin_d**2) * sin_i), -1, 1)
    miss = np.abs(dla) - np.minimum(inclination, 180 - inclination)
    dv, cos_lead = tangential.copy(), -1 / (1 + k2)

    skew = np.flatnonzero(miss > 0)
    s, k = np.sin(np.radians(miss[skew])), np.sqrt(k2[skew])
    s2, w = s * s, 0.5 * k + np.sqrt(0.25 * k * k + s)
    for _ in range(6):  # Newton's method, to rounding
        w2 = w * w
        w -= (w2 * w * (w - k) - s2 * (1 + k * w)) / (w2 * (4 * w - 3 * k) - s2 * k)
    dv[skew] = speed * np.sqrt(k * k + 3 - 2 * np.sqrt((1 + k * w - w * w) * (2 + k * w)))
    cos_lead[skew] = -np.sqrt(1 - s2) / (1 + w * w)
    return {
        "dv": dv,
        "dv_penalty": dv - tangential,
        "coplanar": miss <= 0,
        "raan": np.mod(180 + rla + np.degrees(np.arcsin(swing)), 360),
        "arglat": np.mod(90 + np.degrees(np.arccos(reach) - np.arccos(cos_lead)), 360),
    }


def best_departure(axes, altitude):
    """The least Δv over RLA, inclination and δ_P for each C3 and DLA, a cache-sized chunk at a
    time.

    Δv does not depend on RLA, and broadcasting never repeats it along that axis.
    """
    c3, dla, inclination, declination = (
        axes[name] for name in ("c3", "dla", "inclination", "periapsis_declination")
    )
    points = inclination.size * declination.size
    rows = max(1, (1 << 17) // points)
    best = {name: np.empty((c3.size, dla.size)) for name in ("dv", "index", "feasible_fraction")}
    for row, energy in enumerate(c3):
        for start in range(0, dla.size, rows):
            chunk = slice(start, start + rows)
            grid = np.ix_(dla[chunk], inclination, declination)
            dv = periapsis_burn(energy, 0.0, *grid, altitude, ["dv"])["dv"].reshape(-1, points)
            blocked = np.isnan(dv)
            dv[blocked] = np.inf
            best["index"][row, chunk] = index = dv.argmin(axis=1)
            best["dv"][row, chunk] = dv[np.arange(len(dv)), index]
            best["feasible_fraction"][row, chunk] = 1 - blocked.mean(axis=1)
    best["dv"][np.isinf(best["dv"])] = np.nan
    return best


def orbit_burn(c3, rla, dla, raan, argp, altitude, apoapsis_altitude, inclination):
    """A scan of 360 true anomalies, masked by the floor, and four finer ones round the best."""
    radius = EARTH_RADIUS + altitude
    e = (apoapsis_altitude - altitude) / (2 * EARTH_RADIUS + altitude + apoapsis_altitude)
    swing, dla, argp, i = map(np.radians, (rla - raan, dla, argp, inclination))
    x = np.cos(dla) * np.cos(swing)
    y = np.cos(dla) * np.sin(swing) * np.cos(i) + np.sin(dla) * np.sin(i)
    p, q = x * np.cos(argp) + y * np.sin(argp), y * np.cos(argp) - x * np.sin(argp)
    k = np.sqrt(c3 * radius / MU)

    def squares(anomaly, p, q, k):
        cos, sin = np.cos(anomaly), np.sin(anomaly)
        u, v_r = (1 + e * cos) / (1 + e), e / np.sqrt(1 + e) * sin
        v_t, near = np.sqrt(1 + e) * u, 1 + p * cos + q * sin
        d = np.sqrt(k * k / 4 + u / near)
        along = v_r * near + v_t * (q * cos - p * sin)
        energy = k * k + 2 * u
        rest = energy + (v_r * v_r + v_t * v_t) + 2 * k * v_r
        steepest = -np.sqrt(np.maximum(energy - (k * k + 2) * (u * u), 0))
        short, long = (
            np.where(gain * near - k >= steepest, rest - 2 * gain * along, np.inf)
            for gain in (k / 2 + d, k / 2 - d)
        )
        return np.minimum(short, long)

    least, scan, zoom = np.empty(c3.size), np.radians(np.arange(360.0)), np.linspace(-1, 1, 9)
    for start in range(0, c3.size, 64):  # so that the temporaries stay in the cache
        rows = slice(start, start + 64)
        cell = p[rows, None], q[rows, None], k[rows, None]
        best, width = scan[squares(scan, *cell).argmin(axis=1)], scan[1]
        for _ in range(4):
            found = squares(best[:, None] + width * zoom, *cell)
            best, width = best + width * zoom[found.argmin(axis=1)], width / 4
        least[rows] = found.min(axis=1)
    return np.sqrt(least * MU / radius)


def launch(day, launch_azimuth, c3, rla, dla, latitude, longitude, altitude):
    """Opportunity 1, with Earth's orientation taken once a day."""
    import erfa

    days = (day - np.datetime64("2000-01-01T12")) / np.timedelta64(1, "D")
    turned, greenwich = erfa.c2i00b(2451545.0, days + 0.5008), erfa.era00(2451545.0, days)
    rate, radius = 2 * np.pi * 1.00273781191135448 / 86400, EARTH_RADIUS + altitude
    x, _, z = erfa.gd2gc(1, 0.0, np.radians(latitude), 0.0) / 1e3
    sin_site, cos_site, speed = z / np.hypot(x, z), x / np.hypot(x, z), np.sqrt(MU / radius)
    east, north = np.sin(np.radians(launch_azimuth)), np.cos(np.radians(launch_azimuth))
    cos_i = cos_site * east
    sin_i = np.sqrt(1 - cos_i**2)
    ra, dec = erfa.c2s(erfa.rxp(turned, erfa.s2c(np.radians(rla), np.radians(dla))))
    with np.errstate(invalid="ignore"):
        node = ra + np.pi + np.arcsin(np.tan(dec) * (cos_i / sin_i))
        arglat = np.arccos(1 / (1 + radius * c3 / MU)) - np.arcsin(np.sin(dec) / sin_i)
    past_node, site_arglat = (
        np.arctan2(sin_site * east, north),
        np.arctan2(sin_site, cos_site * north),
    )
    time = (node + past_node - (greenwich + np.radians(longitude))) % (2 * np.pi) / rate
    coast = (arglat - site_arglat) % (2 * np.pi)
    coast_time = coast * (radius / speed)
    normal = np.sin(node) * sin_i, np.cos(node) * -sin_i, cos_i
    wx, wy, wz = (sum(turned[..., j, k] * normal[j] for j in range(3)) for k in range(3))
    sin_u, cos_u = np.sin(arglat), np.cos(arglat)
    height = sin_u * sin_i
    flat, squash = np.sqrt(1 - height * height), 1 - 1 / 298.257223563
    slope, lift = np.hypot(squash * flat, height), (1 - squash**2) * 6378.137 / radius
    sine, cosine = height / slope, squash * flat / slope
    beneath = np.arctan2(
        height + lift / squash * (sine * sine * sine), flat - lift * (cosine * cosine * cosine)
    )
    past = node + np.arctan2(sin_u * cos_i, cos_u) - greenwich - rate * (time + coast_time)
    with np.errstate(invalid="ignore"):
        dates = [day + (t * 1e6).astype("timedelta64[us]") for t in (time, time + coast_time)]
    return {
        "liftoff_utc": dates[0],
        "liftoff_time": time,
        "relative_azimuth": np.degrees(np.arctan2(speed * east - rate * x, speed * north)) % 360,
        "inclination": np.degrees(np.arccos(wz)),
        "raan": np.degrees(np.arctan2(wx, -wy)) % 360,
        "coast_angle": np.degrees(coast),
        "coast_time": coast_time,
        "injection_utc": dates[1],
        "injection_latitude": np.degrees(beneath),
        "injection_longitude": np.degrees(past) % 360,
        "dv": np.sqrt(c3 + 2 * MU / radius) - speed,
    }


def entry(v_inf, rla, dla, entry_flight_path_angle, b_plane_angle, entry_altitude):
    """The entry model's outputs, for Earth."""
    radius = EARTH_RADIUS + entry_altitude
    speed = np.sqrt(v_inf * v_inf + 2 * MU / radius)
    sqp = -speed * np.sin(np.radians(entry_flight_path_angle))
    level = np.sqrt(speed * speed - sqp * sqp)
    scale = (v_inf + sqp) / (v_inf * (v_inf + sqp) + MU / radius)
    cos_reach, sin_reach = 1 - (v_inf + sqp) * scale, level * scale
    sin_d, angle = np.sin(np.radians(dla)), np.radians(b_plane_angle)
    cos_d, sin_b, cos_b = np.sqrt(1 - sin_d * sin_d), np.sin(angle), np.cos(angle)
    east, rise = cos_b * cos_d, sin_b * cos_d
    north, spin = sin_reach * sin_d + cos_reach * rise, np.radians(360.9856235) / 86400 * radius
    through = (level - spin * east) ** 2 + (spin * north) ** 2
    reach, aim, parameter = (
        np.degrees(np.arccos(cos_reach)),
        radius * level / v_inf,
        (radius * level) ** 2 / MU,
    )
    relative_east = level * east - spin * (east * east + north * north)
    return {
        "entry_speed": speed,
        "entry_azimuth": np.degrees(np.arctan2(east, north)) % 360,
        "relative_speed": np.sqrt(through + sqp * sqp),
        "relative_flight_path_angle": -np.degrees(np.arctan(sqp / np.sqrt(through))),
        "relative_azimuth": np.degrees(np.arctan2(relative_east, level * north)) % 360,
        "entry_latitude": np.degrees(np.arcsin(cos_reach * sin_d - sin_reach * rise)),
        "latitude_min": np.abs(dla - reach + 90) - 90,
        "latitude_max": 90 - np.abs(dla + reach - 90),
        "periapsis_altitude": parameter / (1 + np.sqrt(1 + v_inf * v_inf * parameter / MU))
        - EARTH_RADIUS,
        "inclination": np.degrees(np.arccos(east)),
        "b_dot_t": aim * cos_b,
        "b_dot_r": aim * sin_b,
    }
