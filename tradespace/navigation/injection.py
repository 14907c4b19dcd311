"""The launcher's errors, as deviations of a trajectory's first state."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tradespace.astro.twobody import aiming
from tradespace.astro.twobody.conics import propagated
from tradespace.astro.twobody.periapses import aim_of, state_on_hyperbola
from tradespace.dynamics.gravity import SUN
from tradespace.dynamics.propagation import Arc, propagate_traced, transition_matrix
from tradespace.native.equations import Vector, equation
from tradespace.native.primitives import sqrt
from tradespace.native.tracing.derivatives import change_in
from tradespace.native.tracing.recorder import with_numpy
from tradespace.navigation.deviations import (
    IDENTITY,
    ZERO,
    Deviation,
    Matrix,
    applied,
    either,
    times,
)
from tradespace.numerics.choice import is_equal
from tradespace.numerics.elementary import RADIANS_PER_DEGREE
from tradespace.numerics.vectors import combine, cross, dot, norm, scale
from tradespace.trajectories.trajectory import Trajectory


class Covariance(NamedTuple):
    """An injection covariance matrix (ICM), as the 21 `entries` of its lower triangle, by rows.

    It is that of the state `after` so many seconds, in ICRF or in that state's radial, transverse
    and normal (RTN) axes.
    """

    entries: Sequence[float]
    in_rtn: bool
    after: float


class Parking(NamedTuple):
    """The values that fix a conic departure's hyperbola, in the form of `periapses.aim_of`."""

    altitude: float
    inclination: float
    b_plane_angle: float


def target_partials(trajectory: Trajectory, pole: Vector) -> list[Deviation]:
    """The first state's deviations per km²/s² of C3, and per degree of RLA and of DLA about `pole`.

    On an integrated path, each keeps the periapsis radius, and the other two of them.
    """
    leg = trajectory.legs[0]
    turns = _turns(leg.leaving.excess, pole)
    excess = scale(leg.leaving.energy.v_inf / norm(leg.leaving.excess), leg.leaving.excess)
    far = _partials(ZERO, excess, turns)
    if leg.path is None:
        return far
    centre, r, v = leg.path.first
    near, turn = _partials(r, v, turns), _turn_per_c3(leg.leaving.body.mu, r, v)
    near[0] = Deviation(_turned(turn, r), combine(1.0, near[0].v, 1.0, _turned(turn, v)))
    return [either(is_equal(centre, SUN), *pair) for pair in zip(far, near, strict=True)]


def _partials(r: Vector, v: Vector, turns: Sequence[Vector]) -> list[Deviation]:
    rotated = (Deviation(_turned(turn, r), _turned(turn, v)) for turn in turns)
    return [Deviation(ZERO, _per_c3(v)), *rotated]


@equation("by_rla", "by_dla")
def _turns(asymptote: Vector, pole: Vector) -> tuple[Vector, Vector]:
    """The least rotations, as vectors in radians, that add one degree to RLA and to DLA."""
    east = cross(pole, asymptote)
    by_rla = scale(RADIANS_PER_DEGREE / dot(asymptote, asymptote), cross(asymptote, east))
    return by_rla, scale(-RADIANS_PER_DEGREE / sqrt(dot(east, east)), east)


@equation("turn")
def _turn_per_c3(mu: float, r: Vector, v: Vector) -> Vector:
    """The rotation in the orbit's plane that keeps the asymptote still, as C3 grows.

    An ellipse needs none, since its RLA and DLA are those of its apoapsis.
    """
    ratio = sqrt(dot(r, r)) / mu
    e = 1.0 + ratio * aiming.energy_of(mu, r, v)
    return scale(ratio / (e * sqrt(e * e - 1.0)) if e > 1.0 else 0.0, aiming.normal_of(r, v))


@equation("change")
def _turned(turn: Vector, vector: Vector) -> Vector:
    return cross(turn, vector)


@equation("change")
def _per_c3(v: Vector) -> Vector:
    return scale(0.5 / dot(v, v), v)


def scaled(factor: float, deviation: Deviation) -> Deviation:
    return Deviation(scale(factor, deviation.r), scale(factor, deviation.v))


def from_covariance(trajectory: Trajectory, icm: Covariance, parking: Parking) -> list[Deviation]:
    """Six independent deviations of the first state, which together have this covariance."""
    leg, system = trajectory.legs[0], trajectory.system
    root = with_numpy(_square_root, *icm.entries, gives=(f"root{k}" for k in range(36)))
    if system and leg.path:
        centre, r, v = leg.path.first
        arc = Arc(leg.start_date, 0.0, icm.after, centre, centre, r, v, 1.0, trajectory.oblate)
        r, v, _ = propagate_traced(system, arc)
        back = transition_matrix(system, arc._replace(start=icm.after, end=0.0, r=r, v=v))
        stm = [Deviation(*column) for column in back]
        return [applied(stm, each) for each in _in_icrf(root, icm.in_rtn, r, v)]
    body, excess = leg.leaving.body, leg.leaving.excess
    b_unit = aim_of(excess, leg.start.pole, parking.inclination, parking.b_plane_angle)
    burn = state_on_hyperbola(body.mu, body.radius + parking.altitude, 0.0, 1.0, excess, b_unit)
    r, v = propagated(body.mu, *burn, icm.after)
    # A patched conic starts at the body's centre, so only the error in v∞ is left.
    changes = (change_in(_excess_of, (body.mu, r, v), d) for d in _in_icrf(root, icm.in_rtn, r, v))
    return [Deviation(ZERO, (x, y, z)) for x, y, z in changes]


def _in_icrf(root: Sequence[float], in_rtn: bool, r: Vector, v: Vector) -> list[Deviation]:
    axes: Matrix = rtn_axes(r, v) if in_rtn else IDENTITY
    halves = [times(*axes, (root[k], root[k + 1], root[k + 2])) for k in range(0, 36, 3)]
    return [Deviation(*halves[k : k + 2]) for k in range(0, 12, 2)]


@equation("radial", "transverse", "normal")
def rtn_axes(r: Vector, v: Vector) -> tuple[Vector, Vector, Vector]:
    radial, normal = scale(1.0 / sqrt(dot(r, r)), r), aiming.normal_of(r, v)
    return radial, cross(normal, radial), normal


@equation("excess", alone=True)
def _excess_of(mu: float, r: Vector, v: Vector) -> Vector:
    return scale(sqrt(aiming.energy_of(mu, r, v)), aiming.asymptote_of(mu, r, v, 1.0))


def matrices_of(entries: Sequence[np.ndarray]) -> np.ndarray:
    """Symmetric matrices of shape (..., 6, 6), from the 21 entries of their lower triangles."""
    stacked = np.stack(np.broadcast_arrays(*entries), axis=-1)
    matrices, (rows, columns) = np.empty((*stacked.shape[:-1], 6, 6)), np.tril_indices(6)
    matrices[..., rows, columns] = matrices[..., columns, rows] = stacked
    return matrices


def correlations_of(matrices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The standard deviations and the correlation matrices of some covariances."""
    sigmas = np.sqrt(np.diagonal(matrices, axis1=-2, axis2=-1))
    divisors = np.maximum(sigmas, 1e-100)
    return sigmas, matrices / divisors[..., None] / divisors[..., None, :]


def _square_root(*entries: np.ndarray) -> list[np.ndarray]:
    """A covariance's square root, as 36 entries by columns. A negative eigenvalue counts as 0."""
    sigmas, correlations = correlations_of(matrices_of(entries))
    values, vectors = np.linalg.eigh(np.nan_to_num(correlations))
    root = sigmas[..., None] * vectors * np.sqrt(np.maximum(values, 0.0))[..., None, :]
    return [root[..., row, column].copy() for column in range(6) for row in range(6)]
