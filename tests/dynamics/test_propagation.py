"""The integrator's state transition matrices, forces and events, against SciPy and closed forms."""

import numpy as np
import pytest
from oracles import norm
from scipy.integrate import solve_ivp

from tradespace import kernels
from tradespace.astro.twobody.conics import propagated
from tradespace.bodies import series
from tradespace.dynamics import events, forces
from tradespace.dynamics.gravity import EARTH, MOON, SUN, Gravity, SolarSystem
from tradespace.dynamics.propagation import Arc, Oblate, propagate, propagate_traced
from tradespace.native.runtime.schedule import values_of
from tradespace.native.tracing.derivatives import tangents
from tradespace.native.tracing.recorder import leaves, trace_with

MU, OBLATENESS, POLE = 398600.0, 44041.0, np.array([0.0, 0.6, 0.8])
STATE = np.array([7000.0, 300.0, -500.0, 0.4, 8.1, 3.0])
EPOCH = 8.8e8


def single_body():
    """A force model of one body at rest."""
    return Gravity(
        series.packed([series.constant([0.0] * 6)]), np.array([[MU, 1, np.inf, 0, 0, 0, 1]])
    )


def arc_from(state, seconds, **more):
    return Arc(EPOCH, 0.0, seconds, 0, 0, state[:3], state[3:], **more)


def rates(_, y, oblateness, tangential, inertial):
    """The equations of motion, written so that complex-step differentiation works on them."""
    r, v, mass = y[:3], y[3:6], y[6]
    square, z = r @ r, r @ POLE
    gravity = (
        -MU
        * square**-1.5
        * (r + 1.5 * oblateness / square * ((1 - 5 * z * z / square) * r + 2 * z * POLE))
    )
    thrust = tangential * v / np.sqrt(v @ v) + inertial
    return np.concatenate([v, gravity + thrust / mass, [-0.03 * bool(tangential)]])


def reference(state, seconds, *parameters):
    """SciPy's final state and mass, and the state transition matrix by complex steps."""
    runs = [
        solve_ivp(
            rates,
            (0, seconds),
            np.append(state + 1e-20j * step, 1000),
            "DOP853",
            rtol=1e-12,
            atol=1e-12,
            args=parameters,
        ).y[:, -1]
        for step in np.eye(6)
    ]
    return runs[0].real, np.transpose(runs).imag[:6] / 1e-20


def blocks_agree(matrix, expected, tolerance):
    """Whether each 3 × 3 block of two 6 × 6 matrices agrees, relative to its largest entry."""
    blocks = [(matrix - expected).reshape(2, 3, 2, 3), expected.reshape(2, 3, 2, 3)]
    error, size = (np.abs(each).max(axis=(1, 3)) for each in blocks)
    return (error < tolerance * size).all()


@pytest.mark.parametrize("seconds", [20_000.0, -9_000.0])
def test_the_state_mass_and_stm_match_scipy_under_j2_and_two_thrusts(seconds):
    inertial_thrust = np.array([0.002, -0.001, 0.003])
    both = [forces.tangential_thrust(0.02, 0.02, 0), forces.inertial_thrust(inertial_thrust, 0.01)]
    arc = arc_from(STATE, seconds, mass=1000.0, oblate=(Oblate(0, OBLATENESS, POLE), Oblate()))
    for acting, parameters in (([], (0.0, 0 * inertial_thrust)), (both, (0.02, inertial_thrust))):
        found = propagate(single_body(), arc, acting, stm=True)
        end, matrix = reference(STATE, seconds, OBLATENESS, *parameters)
        assert norm(found.state[:3] - end[:3]) < 1e-5 and found.mass == pytest.approx(end[6])
        assert blocks_agree(found.stm, matrix, 1e-7)


@pytest.mark.parametrize("speed", [1.0, 1.2, 2**0.5, 2.5])
@pytest.mark.parametrize("seconds", [1.0, 30_000.0, -8_000.0])
def test_the_two_body_stm_matches_scipy_on_every_kind_of_conic(speed, seconds):
    state = np.array([7000.0, 0, 0, 0, *(speed * np.sqrt(MU / 7000) * POLE[1:])])

    def columns(given):
        x = list(given.values())
        end = list(leaves(propagated(MU, tuple(x[:3]), tuple(x[3:]), seconds)))
        return {}, [tangents(end, {name: 1.0}, 1.0) for name in given]

    graph, matrix = trace_with(columns, "abcdef")
    found = values_of(graph, dict(zip("abcdef", map(np.array, state), strict=True)), matrix)
    assert blocks_agree(np.transpose(found), reference(state, seconds, 0.0, 0.0, 0.0)[1], 1e-8)


def test_events_end_an_arc_at_keplers_times():
    a, e = 20_000.0, 0.6
    state = np.array([a * (1 - e), 0, 0, 0, np.sqrt(MU / a * (1 + e) / (1 - e)), 0])
    motion = np.sqrt(MU / a**3)
    at_a, period = (np.pi / 2 - e) / motion, 2 * np.pi / motion
    outward, inward = (events.distance(0, a, way) for way in (events.RISING, events.FALLING))
    for listed, index, time in (
        ([events.periapsis(0)], 0, period),
        ([inward, outward], 1, at_a),
        ([events.periapsis(0), inward], 1, period - at_a),
        ([events.distance(0, 2 * a, events.RISING)], -1, 1e5),
    ):
        for sense in (1, -1):
            found = propagate(single_body(), arc_from(state, sense * 1e5), events=listed)
            assert found.event == index and found.time == pytest.approx(sense * time, rel=1e-8)
    found = propagate(single_body(), arc_from(state, 1e5), events=[outward])
    assert norm(found.state[:3]) == pytest.approx(a, rel=1e-8)


@pytest.mark.parametrize("wanted", [EARTH, MOON, SUN])
def test_a_traced_arcs_derivatives_match_differences_across_a_change_of_centre(
    wanted,
):
    system = SolarSystem((), (EPOCH - 1e5, EPOCH + 1e6))
    start = np.array([EPOCH, 100.0, 5e5, 6600.0, 0, 0, 0, 11.0, 3.0])
    direction = np.array([3.0, 0.1, 10.0, 0.05, -0.02, 0.1, 1e-4, -5e-5, 1e-4])
    names = [f"x{k}" for k in range(9)]

    def arc_of(x):
        return Arc(*x[:3], EARTH, wanted, tuple(x[3:6]), tuple(x[6:]))

    def change(given):
        end = list(leaves(propagate_traced(system, arc_of(list(given.values())))[:2]))
        return {}, tangents(end, dict(zip(names, direction.tolist(), strict=True)), 1.0)

    graph, rate = trace_with(change, names)
    found = values_of(graph, dict(zip(names, map(np.array, start), strict=True)), rate)
    ahead, behind = (
        propagate(system.gravity, arc_of(start + k * direction)).state for k in (1, -1)
    )
    assert np.array(found) == pytest.approx((ahead - behind) / 2, rel=1e-5)


@pytest.mark.parametrize("c3", [-2, 9, 80])
def test_the_clearance_is_that_of_the_periapsis_between_the_nodes(c3):
    periapsis = np.array([6400.0, 0, 0]), np.array([0, np.sqrt(c3 + 2 * MU / 6400), 0])
    before = np.linspace(-3000, -500, 40)
    r, v = kernels.propagate(MU, *periapsis, before)
    found = propagate(single_body(), Arc(EPOCH, before, 2000.0, 0, 0, r.T, v.T))
    assert found.clearance == pytest.approx(np.full(40, 6400), abs=1e-6)


def test_an_arc_of_no_length_has_the_identity_for_its_transition_matrix():
    found = propagate(single_body(), Arc(EPOCH, 0.0, 0.0, 0, 0, STATE[:3], STATE[3:]), stm=True)
    np.testing.assert_array_equal(found.stm, np.eye(6))
