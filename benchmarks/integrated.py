"""Integrated paths: a lunar cell beside SciPy's DOP853, and flights alone beside heyoka."""

import json

import numba
import numpy as np
from harness import agree, best_times, cpu_time, process, report, report_cost
from scipy.integrate import solve_ivp
from tours import span

import tradespace as ts
from tradespace.bodies import series
from tradespace.bodies.epochs import to_seconds
from tradespace.dynamics import point_masses
from tradespace.dynamics.gravity import EARTH, MOON, Gravity, SolarSystem
from tradespace.dynamics.propagation import Arc, propagate

DAYS = 4.0
STATE = [f"{name}_{axis}" for name in "rv" for axis in "xyz"]
END = [f"arrival_{name}" for name in STATE]


def month(hours):
    inputs = {"origin": "earth", "target": "moon", "time_of_flight": span(3, 5.5, 0.1)}
    inputs |= {"departure": span("2028-01-01", "2028-01-31", f"{hours} h")}
    inputs |= {"inclination": 28.5, "arrival_altitude": 100, "arrival_inclination": 90}
    return {"model": "porkchop", "inputs": inputs}


@numba.njit
def compiled_rates(time, y, epoch, table, mu):
    """The peer's forces are compiled too, so that it pays only for its own steps."""
    places, rates = np.zeros((mu.size, 3)), np.zeros(6)
    for body in range(mu.size):
        entry = 4 * body
        bucket = min(max((epoch + time - table[entry]) * table[entry + 1], 0.0), table[entry + 2])
        record = int(table[int(table[entry + 3] + bucket)])
        while epoch + time >= table[record + series.STOP]:
            record += series.RECORD
        scale = table[record + series.SCALE]
        x = (epoch - table[record + series.START] + time) * scale - 1.0
        for k in range(3):
            for n in range(9, -1, -1):
                places[body, k] = places[body, k] * x + table[record + 8 * n + k]
                if body == EARTH and n:
                    rates[3 + k] = rates[3 + k] * x - n * scale * table[record + 8 * n + 3 + k]
    for body in range(mu.size):
        dx, dy, dz = places[body] - places[EARTH] - y[:3]
        pull = mu[body] / (dx * dx + dy * dy + dz * dz) ** 1.5
        rates[3], rates[4], rates[5] = (
            rates[3] + pull * dx,
            rates[4] + pull * dy,
            rates[5] + pull * dz,
        )
    rates[:3] = y[3:]
    return rates


def lunar_cell(folder):
    study = month(6)
    solved = ts.run(study | {"outputs": STATE + END})
    if not solved.feasible.all():
        raise SystemExit("some cell of the month did not converge")
    cell = solved.isel(departure=40).sel(time_of_flight=DAYS)
    epoch, seconds = float(to_seconds(cell.departure.values)), DAYS * 86400
    gravity = SolarSystem((), (epoch - 1, epoch + seconds + 1)).gravity
    first, last = (np.array([cell[name].item() for name in names]) for names in (STATE, END))
    given = epoch, gravity.table, gravity.mu.copy()

    def flight():
        return solve_ivp(
            compiled_rates, (0, seconds), first, "DOP853", rtol=1e-11, atol=1e-9, args=given
        )

    arrival = propagate(gravity, Arc(epoch, seconds, seconds, MOON, EARTH, last[:3], last[3:]))
    agree(flight().y[:3, -1], arrival.state[:3], 0.01)
    ours, theirs = cpu_time(lambda: ts.run(study), 3) / solved.status.size, cpu_time(flight, 31)
    detail = (
        f"{ours * 1e3:.2f} CPU-ms; one flight by DOP853, with compiled forces, {theirs * 1e3:.1f}"
    )
    report_cost("a lunar cell, with its four solutions", detail, ours / theirs, 0.5)


def transition_matrix(folder):
    solved = ts.run(month(12) | {"outputs": STATE}).transpose("departure", ...)
    shape, epochs = solved.status.shape, to_seconds(solved.departure.values)[:, None]
    seconds, state = solved.time_of_flight.values * 86400, [solved[n].values for n in STATE]
    gravity = SolarSystem((), (epochs.min() - 1, epochs.max() + seconds.max() + 1)).gravity
    arcs = Arc(epochs, 0.0, seconds, EARTH, MOON, state[:3], state[3:])
    sides = [lambda stm=stm: propagate(gravity, arcs, stm=stm).state for stm in (True, False)]
    agree(sides[0](), sides[1](), 0.0)
    both, alone = best_times(*sides) / np.prod(shape)
    detail = f"{both * 1e6:.0f} µs; the state alone {alone * 1e6:.0f}"
    report_cost("a lunar transfer with its state transition matrix", detail, both / alone, 4)


def lunar_growth(folder):
    small, large = month(12), month(1.5)
    cells = [ts.run(each).status.size for each in (small, large)]
    each = [
        cpu_time(lambda s=study: ts.run(s), 1) / n
        for study, n in zip((small, large), cells, strict=True)
    ]
    detail = f"{each[1] * 1e3:.2f} CPU-ms a cell, against {each[0] * 1e3:.2f} for {cells[0]:,}"
    report_cost(f"a lunar map of {cells[1]:,} cells", detail, each[1] / each[0], 1.1)
    peaks = []
    for k, study in enumerate((small, month(0.375))):
        (path := folder / f"{k}.yaml").write_text(json.dumps(study))
        peaks.append(process("-m", "tradespace", "run", path, "-o", folder / str(k)))
    detail = f"{peaks[1]:.0f} MiB, against {peaks[0]:.0f}"
    report_cost("its memory, at 32 times the cells", detail, peaks[1] / peaks[0], 1.1)


# Earth, the Moon and the Sun on circles, which both sides can state. Each has its GM, its radius
# about Earth, and its rate. Earth has J2, and goes round its barycentre with the Moon.
_EARTH_MU, _OBLATENESS = 398600.0, 44041.0
_CIRCLES = {"moon": (4902.8, 384400.0, 2.6653e-6), "sun": (1.32712e11, 1.496e8, 1.991e-7)}
_WOBBLE = _CIRCLES["moon"][0] / (_EARTH_MU + _CIRCLES["moon"][0])


def _circling():
    def about_earth(name, times):
        _, radius, rate = _CIRCLES[name]
        cosine, sine, zero = np.cos(rate * times), np.sin(rate * times), 0 * times
        return radius * np.stack([cosine, sine, zero, -rate * sine, rate * cosine, zero], -1)

    def fitted(moon, sun):
        def sample(times):
            return moon * about_earth("moon", times) + sun * about_earth("sun", times)

        return series.fitted(sample, 4 * 86400.0 * np.arange(-1, 3), (2e-7, 1e-13))

    rows = np.zeros((3, point_masses.BODY_ROW_SIZE))
    rows[:, :3] = (
        (_CIRCLES["sun"][0], 1, np.inf),
        (_EARTH_MU, 1, 9e5),
        (_CIRCLES["moon"][0], 1, 66e3),
    )
    rows[1, point_masses.OBLATENESS :] = _OBLATENESS, 0, 0, 1
    every = fitted(-_WOBBLE, 0), fitted(-_WOBBLE, -1), fitted(1 - _WOBBLE, -1)
    return Gravity(series.packed(every), rows)


def _heyoka_system(hy):
    r, v = hy.make_vars(*"xyz"), hy.make_vars(*"uvw")
    square = hy.sum([each * each for each in r])
    pull, bulge = -_EARTH_MU * square**-1.5, 1.5 * _OBLATENESS / square
    flat = pull * (1.0 + bulge * (1.0 - 5.0 * r[2] * r[2] / square))
    terms = [[flat * r[0]], [flat * r[1]], [(flat + 2.0 * pull * bulge) * r[2]]]
    for name, (mu, radius, rate) in _CIRCLES.items():
        place = [radius * hy.cos(rate * hy.time), radius * hy.sin(rate * hy.time)]
        apart = [place[0] - r[0], place[1] - r[1], -r[2]]
        direct = mu * hy.sum([each * each for each in apart]) ** -1.5
        for k in range(3):
            terms[k].append(direct * apart[k])
        for k in range(2):
            terms[k].append(-rate * rate * (_WOBBLE if name == "moon" else 1.0) * place[k])
    return [*zip(r, v, strict=True), *zip(v, map(hy.sum, terms), strict=True)]


def propagation(folder):
    import heyoka as hy

    count, seconds, width = 2048, DAYS * 86400, hy.recommended_simd_size()
    random = np.random.default_rng(0)
    angle, tilt = np.radians([random.uniform(226, 232, count), random.uniform(0, 4, count)])
    up = np.stack([np.cos(angle), np.sin(angle), 0 * angle], -1)
    on = np.stack([-up[:, 1] * np.cos(tilt), up[:, 0] * np.cos(tilt), np.sin(tilt)], -1)
    states = np.hstack([6563.0 * up, random.uniform(10.925, 10.94, (count, 1)) * on])
    system, gravity = _heyoka_system(hy), _circling()
    exact, truth = hy.taylor_adaptive(system, np.zeros(6, np.longdouble), fp_type=np.longdouble), []
    for state in states[:256]:
        exact.time, exact.state[:] = np.longdouble(0), state
        exact.propagate_until(np.longdouble(seconds))
        truth.append(exact.state[:3].astype(float))

    def error(found):
        return np.median(np.linalg.norm(found[: len(truth), :3] - truth, axis=1))

    def ours():
        return propagate(gravity, Arc(0.0, 0.0, seconds, 1, 1, states.T[:3], states.T[3:])).state

    def theirs():
        found = np.empty_like(states)
        for first in range(0, count, width):
            batch.set_time(0.0)
            batch.state[:] = states[first : first + width].T
            batch.propagate_until(seconds)
            found[first : first + width] = batch.state.T
        return found

    for tolerance in 10.0 ** -np.arange(9, 17):  # the loosest that is as good
        batch = hy.taylor_adaptive_batch(system, np.zeros((6, width)), tol=tolerance)
        if error(theirs()) <= error(ours()):
            break
    agree(np.median(np.abs(ours() - theirs())), 0.0, 1e-5)
    own, peer = best_times(ours, theirs) / count
    detail = (
        f"{own * 1e6:.1f} µs, within {error(ours()) * 1e6:.2f} mm; heyoka's batch of {width} "
        f"{peer * 1e6:.1f}, within {error(theirs()) * 1e6:.2f}"
    )
    report("four days to the Moon, flown alone", detail, f"{peer / own:.2f}×", "≥ 1×", peer >= own)
