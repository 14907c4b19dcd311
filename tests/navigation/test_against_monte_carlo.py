"""The linear results beside nonlinear Monte Carlo runs, to 2%."""

from functools import partial

import monte_carlo as mc
import nbody
import numpy as np
import pytest
import spiceypy as spice
from scipy.integrate import solve_ivp
from support import JUNO, MU_SUN, status_of, vector, vectors

import tradespace as ts

DAY = 86400.0
GATES = 6e-6, 0.02, 4e-6, np.radians(0.5)
ERRORS = {
    "execution": {"fixed_magnitude": "6 mm/s", "proportional_magnitude": "2 %"}
    | {"fixed_pointing": "4 mm/s", "proportional_pointing": 0.5},
    "knowledge": {"position": 5, "velocity": "20 mm/s"},
}
KNOWLEDGE = np.repeat([5.0, 2e-5], 3)
SIGMAS = {"c3": 0.03, "rla": 0.02, "dla": 0.015}
MARS = {"origin": "earth", "target": "mars", "departure": "2026-11-01", "time_of_flight": 310}
MARS_POLE = spice.radrec(1.0, *np.radians([317.652, 52.870]))  # IAU 2015, in 2027
ICM = np.diag(np.square([1.5, 4, 2, 5e-3, 2e-3, 3e-3]))
ICM[0, 4] = ICM[4, 0] = -1.8e-3
RADII = {"earth": 6378.1366, "venus": 6051.8}
coast = partial(mc.on_ellipse, MU_SUN)


def assert_close(result, expected, tolerance=0.02):
    assert status_of(result) == "ok"
    assert {name: result[name].item() for name in expected} == pytest.approx(
        expected, rel=tolerance
    )


def conic_states(study):
    """The exported trajectory's first state on each coast, with its time and leg."""
    rows = ts.trajectory(ts.run({key: study[key] for key in study.keys() - {"navigation"}}))
    starts = rows[(rows.epoch.diff() == np.timedelta64(0)) | (rows.index == 0)]
    times = [nbody.seconds(date) for date in (*starts.epoch, rows.epoch.iloc[-1])]
    return starts[nbody.STATE].to_numpy(), np.array(times), starts.get("leg", [1]).copy()


def launched(earth, targets, errors):
    c3, rla, dla = (targets + errors).T
    rla, dla = np.radians([rla, dla])
    direction = np.stack([np.cos(dla) * np.cos(rla), np.cos(dla) * np.sin(rla), np.sin(dla)], -1)
    return mc.kicked(earth, np.sqrt(c3)[:, None] * direction)


def flown(study, result, bodies, power=17):
    """Fly samples through a conic study's corrections, manoeuvres and flybys."""
    (starts, times, legs), draw = conic_states(study), mc.Draws(power)
    legs, ends = list(legs), {leg: k for k, leg in enumerate(legs)}
    prefix = "biased_" * ("bias_dv" in result)
    targets = np.array([result[prefix + name].item() for name in SIGMAS])
    earth = nbody.body_state("earth", "sun", times[0])
    states = launched(earth, targets, draw(3) * [*SIGMAS.values()])
    burns = []
    days = np.array(study["navigation"]["corrections"])
    dates = np.where(days > 0, times[0], times[-1]) + days * DAY

    def planned(k):
        return starts[k + 1][3:] - coast(starts[k], times[k + 1] - times[k])[3:]

    def to_end(k, now, states):
        for j in range(k, ends[legs[k]]):
            states, now = mc.kicked(coast(states, times[j + 1] - now), planned(j)), times[j + 1]
        return coast(states, times[ends[legs[k]] + 1] - now)

    for k, leg in enumerate(legs):
        now = times[k]
        for date in dates[(times[k] < dates) & (dates < times[k + 1])]:
            states, now = coast(states, date - now), date
            estimates, nominal = states + KNOWLEDGE * draw(6), coast(starts[k], now - times[k])
            burns.append(mc.targeted(partial(to_end, k, now), estimates, nominal))
            states = mc.kicked(states, mc.executed(burns[-1], GATES, draw(3)))
        states, nominal = (
            coast(states, times[k + 1] - now),
            coast(starts[k], times[k + 1] - times[k]),
        )
        if k != ends[leg]:
            states = mc.kicked(states, mc.executed(planned(k)[None], GATES, draw(3)))
        elif k < len(legs) - 1:
            body, mu = (
                nbody.body_state(bodies[leg - 1], "sun", times[k + 1]),
                nbody.GM[nbody.NAIF[bodies[leg - 1]]],
            )
            incoming, outgoing = nominal[3:] - body[3:], starts[k + 1][3:] - body[3:]
            radius = result[f"altitude_{leg}"].item() + RADII[bodies[leg - 1]]
            speeds = np.sqrt([v @ v + 2 * mu / radius for v in (incoming, outgoing)])
            b = (
                mc.unit(np.cross(incoming, np.cross(incoming, outgoing)))
                * radius
                * speeds[0]
                / np.linalg.norm(incoming)
            )
            burn = (speeds[1] - speeds[0]) * mc.unit(mc.periapsis_of(mu, b, incoming)[3:])
            made = mc.executed(burn[None], GATES, draw(3)) if burn @ burn > 1e-12 else burn
            offsets = b + states[:, :3] - nominal[:3]
            offset, excess = mc.after_flyby(mu, offsets, states[:, 3:] - body[3:], made)
            states = np.concatenate(
                [body[:3] + offset - mc.after_flyby(mu, b, incoming, burn)[0], body[3:] + excess],
                -1,
            )
    excess = nominal[3:] - nbody.body_state(bodies[-1], "sun", times[-1])[3:]
    return mc.statistics(burns), states[:, :3] - nominal[:3], excess


def in_b_plane(kind, offsets, excess):
    return mc.ellipse(
        kind, offsets @ mc.b_axes(excess, MARS_POLE), offsets @ excess / (excess @ excess)
    )


@pytest.mark.parametrize("limit", [None, 1e-3])
def test_four_corrections_on_the_way_to_mars(limit):
    navigation = {"injection": SIGMAS, "corrections": [15, 90, -30, -5], **ERRORS}
    study = {"model": "porkchop", "inputs": MARS, "navigation": navigation}
    navigation["max_impact_probability"] = limit
    result = ts.run(study)
    expected, offsets, excess = flown(study, result, ["mars"])
    assert_close(result, expected | in_b_plane("delivery", offsets, excess))


def test_the_upper_stages_miss_and_its_impact_probability_before_and_after_a_bias():
    small = {name: 0.2 * sigma for name, sigma in SIGMAS.items()}
    navigation = {"injection": small, "corrections": [15], "max_impact_probability": 0.02}
    study = {"model": "porkchop", "inputs": MARS, "navigation": navigation}
    names = [f"{p}{n}" for p in ("", "biased_") for n in SIGMAS] + ["unbiased_impact_probability"]
    result = ts.run(study).merge(ts.run(study | {"outputs": names})[names], compat="override")
    (start,), times, _ = conic_states(study)
    errors, earth = mc.Draws(18)(3) * [*small.values()], nbody.body_state("earth", "sun", times[0])
    end = coast(start, times[1] - times[0])
    excess = end[3:] - nbody.body_state("mars", "sun", times[1])[3:]
    disc, aim = (np.sqrt(r * r + 2 * 42828.37 * r / (excess @ excess)) for r in (3396.19, 3696.19))
    for prefix, name in (("", "unbiased_impact_probability"), ("biased_", "impact_probability")):
        targets = np.array([result[prefix + n].item() for n in SIGMAS])
        offsets = coast(launched(earth, targets, errors), times[1] - times[0])[:, :3] - end[:3]
        points = offsets @ mc.b_axes(excess, MARS_POLE) + [aim, 0]
        hits = np.mean(np.hypot(*points.T) < disc)
        assert_close(result, {name: hits} | in_b_plane("miss", offsets, excess))
    assert result.impact_probability == pytest.approx(0.02, rel=1e-4)


BY_VENUS = {
    "model": "tour",
    "inputs": {"origin": "earth", "departure": "2028-03-25"},
    "legs": [{"to": "venus", "time_of_flight": 165}, {"to": "mars", "time_of_flight": 200}],
}


@pytest.mark.parametrize(
    ("tour", "days", "burn"),
    [
        (BY_VENUS, [12, 100, 160, 172, -20], "powered_dv"),
        (JUNO, [20, 410, 700, 786, 806, -30], "dsm_dv"),
    ],
    ids=["a powered flyby", "a manoeuvre and a flyby"],
)
def test_a_tour(tour, days, burn):
    study = tour | {"navigation": {"injection": SIGMAS, "corrections": days, **ERRORS}}
    result = ts.run(study)
    assert result[burn] > 0.02
    expected, offsets, excess = flown(study, result, [leg["to"] for leg in tour["legs"]])
    delivery = in_b_plane("delivery", offsets, excess)
    assert_close(result, expected | {n: v for n, v in delivery.items() if "angle" not in n})


def test_the_map_shows_a_ridge_where_the_rest_of_the_arc_is_half_a_turn():
    days = np.arange(5.0, 40.0, 0.05)
    study = {"model": "porkchop", "inputs": MARS}
    result = ts.run(study | {"navigation": {"injection": SIGMAS, "corrections": [days.tolist()]}})
    (start,), times, _ = conic_states(study)
    states = coast(np.tile(start, (days.size, 1)), days[:, None] * DAY)
    opposite = mc.dot(
        mc.unit(states[:, :3]), mc.unit(coast(start, times[1] - times[0])[:3])
    ).argmin()
    ok = status_of(result) == "ok"
    assert status_of(result)[opposite] == "not_linear" and ok[0] and ok[-1] and ok.mean() > 0.9
    # The cells next to those that are refused are still within 2%.
    earth = nbody.body_state("earth", "sun", times[0])
    targets = np.array([result[name].values[0] for name in SIGMAS])
    launches = launched(earth, targets, mc.Draws(13)(3) * [*SIGMAS.values()])
    for k in np.flatnonzero(~ok)[[0, -1]] + [-1, 1]:
        before, rest = coast(launches, days[k] * DAY), times[1] - times[0] - days[k] * DAY
        velocities = ts.kernels.lambert(
            MU_SUN, before[:, :3], coast(start, times[1] - times[0])[:3], rest
        )[0]
        assert_close(result.isel(correction_1=k), mc.statistics([velocities - before[:, 3:]]))


def about_earth(epoch, start, stop, states):
    """Propagate many states at once, under Earth, the Moon and the Sun."""

    def rates(time, flat):
        r, v = flat.reshape(-1, 6)[:, :3], flat.reshape(-1, 6)[:, 3:]
        acceleration = -nbody.GM[399] * r / mc.dot(r, r) ** 1.5
        for body in (301, 10):
            at = spice.spkgps(body, epoch + time, "J2000", 399)[0]
            pull = (at - r) / mc.dot(at - r, at - r) ** 1.5 - at / (at @ at) ** 1.5
            acceleration += nbody.GM[body] * pull
        return np.concatenate([v, acceleration], -1).ravel()

    flown = solve_ivp(rates, (start, stop), states.ravel(), "DOP853", [stop], rtol=1e-10, atol=1e-9)
    return flown.y.reshape(states.shape)


def rtn_errors(state, covariance, z):
    radial, normal = mc.unit(state[:3]), mc.unit(np.cross(state[:3], state[3:]))
    rotation = np.kron(np.eye(2), [radial, np.cross(normal, radial), normal])
    return z @ np.linalg.cholesky(covariance).T @ rotation


def hyperbolas(mu, states):
    """The incoming v∞ and the B vector of each state, and its time from periapsis."""
    r, v = states[..., :3], states[..., 3:]
    h, c3 = np.cross(r, v), mc.dot(v, v) - 2 * mu / np.sqrt(mc.dot(r, r))
    e = np.cross(v, h) / mu - mc.unit(r)
    s = mc.unit(e + np.sqrt(c3) / mu * np.cross(h, e))
    sinh = mc.dot(r, v) * np.sqrt(c3) / mu
    time = mu / c3**1.5 * (sinh - np.arcsinh(sinh / np.sqrt(mc.dot(e, e))))
    return s * np.sqrt(c3), np.cross(s, h) / np.sqrt(c3), time


@pytest.mark.parametrize("outbound", [True, False], ids=["to the Moon", "to an entry"])
def test_an_integrated_lunar_transfer(outbound):
    inputs = {"origin": "earth", "target": "moon", "inclination": 28.5, "arrival_altitude": 100}
    if not outbound:
        inputs = {"origin": "moon", "target": "earth", "altitude": 100, "arrival_mode": "entry"}
        inputs |= {"entry_altitude": 122, "entry_flight_path_angle": -6.5}
    inputs |= {"departure": "2027-03-10T06:00", "time_of_flight": 4, "arrival_inclination": 60}
    covariance = ICM / 25
    injection = {"covariance": covariance.tolist(), "frame": "rtn", "after": "10 min"}
    study = {"model": "porkchop", "inputs": inputs}
    first = ts.run(study | {"outputs": vectors("r", "v")})
    result = ts.run(
        study | {"navigation": {"injection": injection, "corrections": [1, -1], **ERRORS}}
    )
    epoch, draw = nbody.seconds(inputs["departure"]), mc.Draws(12)
    fly, start = partial(about_earth, epoch), np.append(vector(first, "r"), vector(first, "v"))
    nominal = fly(0, 600, start + nbody.body_state(inputs["origin"], "earth", epoch))
    local = nominal - nbody.body_state(inputs["origin"], "earth", epoch + 600)
    states, now, burns = nominal + rtn_errors(local, covariance, draw(6)), 600, []
    for date in (DAY, 3 * DAY):
        states, nominal, now = fly(now, date, states), fly(now, date, nominal), date
        burns.append(fixed_time_burn(fly, now, states + KNOWLEDGE * draw(6), nominal))
        states = mc.kicked(states, mc.executed(burns[-1], GATES, draw(3)))
    expected = {name: v for name, v in mc.statistics(burns).items() if "dv99_2" not in name}
    target = nbody.body_state(inputs["target"], "earth", epoch + 4 * DAY)
    states, nominal = fly(now, 4 * DAY, states) - target, fly(now, 4 * DAY, nominal) - target
    if outbound:
        _, b, time = hyperbolas(nbody.GM[301], states)
        found = mc.ellipse(
            "delivery", b @ mc.b_axes(hyperbolas(nbody.GM[301], nominal)[0], [0, 0, 1]), time
        )
        expected |= {name: value for name, value in found.items() if "angle" not in name}
    else:
        r, v, radius = states[:, :3], states[:, 3:], 6378.1366 + 122
        speed = np.sqrt(mc.dot(v, v) + 2 * nbody.GM[399] * (1 / radius - mc.dot(r, r) ** -0.5))
        cosine = np.linalg.norm(np.cross(r, v), axis=1) / radius / speed[:, 0]
        expected["delivery_flight_path_angle"] = np.degrees(np.arccos(cosine)).std()
    assert_close(result, expected)


def fixed_time_burn(fly, now, estimates, nominal):
    """Target the final position, from the linear solution, since a raw miss can hit the body."""
    steps = np.diag([1e-2] * 3 + [1e-7] * 3)
    ends = fly(now, 4 * DAY, nominal + np.concatenate([steps, -steps]))[:, :3]
    partials = (ends[:6] - ends[6:]) / (2 * steps.sum(axis=1, keepdims=True))
    guess = -(estimates - nominal) @ partials @ np.linalg.inv(partials[3:])
    rest = mc.targeted(partial(fly, now, 4 * DAY), mc.kicked(estimates, guess), nominal, 1e-7)
    return guess + rest
