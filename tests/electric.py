"""Low-thrust studies with known answers, and an independent flight of an exported history."""

import numpy as np
from scipy.integrate import solve_ivp
from support import MU_SUN

G0, AU = 9.80665, 149597870.7
ARRAY = {"power": 20, "bus_power": 1, "min_power": 1, "max_power": 9, "duty_cycle": 0.9}
ARRAY |= {"efficiency": 0.55, "specific_impulse": 1800}
SMALL = {"name": "small", "table": [[0, 3303], [10, 2213]]}
MEDIUM = {"name": "medium", "table": [[0, 5909], [10, 4759], [20, 3719], [30, 2787], [40, 1966]]}
VESTA = {"name": "Vesta", "a": 2.3615413, "e": 0.0901676, "i": 7.14406, "node": 103.7023}
VESTA |= {"peri": 151.53715, "M": 26.80967, "epoch": 2461000.5}


def between_states(start, finish, days, kg, newtons, specific_impulse):
    """A rendezvous between two ecliptic states, with a constant thrust."""
    epoch = np.datetime64("2030-01-01", "us")
    arrival = epoch + np.timedelta64(round(days * 86400e6), "us")
    origin, target = (
        {"name": name, "r": state[:3], "v": state[3:], "epoch": str(date), "frame": "ecliptic"}
        for name, state, date in (("start", start, epoch), ("finish", finish, arrival))
    )
    inputs = {"origin": origin, "target": target, "departure": "2030-01-01", "time_of_flight": days}
    return {
        "model": "porkchop",
        "inputs": inputs | {"initial_mass": kg, "max_c3": 0},
        "engine": {"thrust": newtons, "specific_impulse": specific_impulse},
    }


# The first two are from Tafazzol and Taheri (arXiv:2409.01490). The third is from Jiang, Baoyin and
# Li (doi:10.2514/1.52476), as ESA's TOPS set gives it. Each has its published mass and revolutions.
PUBLISHED = {
    "mars": (
        between_states(
            [-140699693, -51614428, 980, 9.774596, -28.07828, 4.337725e-4],
            [-172682023, 176959469, 7948912, -16.427384, -14.860506, 0.0921486],
            348.795, 1000, 0.5, 2000,
        ), 603.935, 0,
    ),
    "dionysus": (
        between_states(
            [-3637871.081, 147099798.784, -2261.441, -30.265097, -0.8486854, 5.05e-5],
            [-302452014.884, 316097179.632, 82872290.0755, -4.533473, -13.110309, 0.656163],
            3534, 4000, 0.32, 3000,
        ), 2718.33, 5,
    ),
    "venus": (
        between_states(
            [145234429.927, 35542120.352, -249.986, -7.576177231, 28.831342259, 4.4766e-4],
            [-49025885.07, 95580652.674, 4137770.889, -31.278624358, -16.178908081, 1.583744725],
            1000, 1500, 0.33, 3800,
        ), 1290.5703, 3,
    ),
}  # fmt: skip


def to_mars(engine=ARRAY, vehicle=SMALL, **inputs):
    usual = {"origin": "earth", "target": "mars", "departure": "2028-10-20", "time_of_flight": 450}
    usual |= {"launch_coast": 30, "arrival_mode": "rendezvous"}
    study = {"model": "porkchop", "inputs": usual | inputs, "engine": engine}
    return study | ({"vehicle": vehicle} if vehicle else {})


def columns(frame, *names):
    return frame[[f"{name}_{axis}" for name in names for axis in "xyz"]].to_numpy()


def flown(frame, specific_impulse):
    """Fly one leg from its first row by its thrusts alone. Returns r, v and mass on every row."""
    seconds = (frame.epoch - frame.epoch.iloc[0]).dt.total_seconds().to_numpy()
    rows = [np.append(columns(frame, "r", "v")[0], frame.mass.iloc[0])]

    def rates(_, y, thrust):
        gravity = -MU_SUN * y[:3] / (y[:3] @ y[:3]) ** 1.5
        flow = np.sqrt(thrust @ thrust) / (G0 * specific_impulse)
        return np.array([*y[3:6], *(gravity + 1e-3 * thrust / y[6]), -flow])

    for step, thrust in zip(np.diff(seconds), columns(frame, "thrust"), strict=False):
        options = {"args": (thrust,), "rtol": 1e-11, "atol": 1e-12, "first_step": step}
        rows.append(solve_ivp(rates, (0.0, step), rows[-1], **options).y[:, -1])
    return np.array(rows)
