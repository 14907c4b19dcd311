"""Find each cell's cheapest integrated coast between two bodies, with the differential corrector.

An end with a given inclination has two possible planes, so a cell has up to four solutions. The
best is verified by propagating it from end to end.
"""

from typing import Any, NamedTuple

import numpy as np

from tradespace.astro.twobody.aiming import asymptote_of, b_plane_angle_of
from tradespace.dynamics import integrator, layout, point_masses, variational
from tradespace.dynamics.gravity import EARTH, MOON, SUN, Gravity
from tradespace.dynamics.layout import put_vector, vector_at
from tradespace.dynamics.propagation import Context
from tradespace.native.codegen.cache import address_of
from tradespace.native.codegen.loops import procedure
from tradespace.native.equations import Vector, components, inline
from tradespace.native.primitives import call, doubles_at, integers_at, sqrt
from tradespace.native.runtime.program import compiled
from tradespace.numerics.elementary import INF, NAN, atan2, sincos, wrap
from tradespace.numerics.vectors import cross, dot, subtract
from tradespace.trajectories.corrector import anchors, newton
from tradespace.trajectories.corrector.anchors import (
    BODY,
    BRANCH,
    BY_B_PLANE,
    BY_COST,
    BY_INCLINATION,
    PLANE_RULE,
    POLE,
    SPEED,
    WEIGHT,
    Pose,
    moved_pose,
    pose_of,
    put_pose,
    state_at,
)
from tradespace.trajectories.corrector.newton import (
    CONVERGED,
    NOT_CONVERGED,
    OUT_OF_REACH,
    OUTCOME,
    anchor_of,
)
from tradespace.trajectories.corrector.seeds import seed_lunar_conic, seed_on_hyperbola

# The most, in km, by which a solution may miss its arrival when propagated from its departure.
MAX_LUNAR_MISS, MAX_PLANETARY_MISS = 0.05, 10.0
_PROBE_ROLLS = 30.0, 15.0, 5.0, 2.0  # degrees, in successive searches for the cheapest plane


class EndConditions(NamedTuple):
    """The conditions at one end of a transfer, with NaN for any that is not given.

    `oblateness` is J2·R². `weight` is the weight of this end's speed in the cost. `excess` is the
    patched conic's v∞ vector, which seeds a transfer between planets. Units are km, s and degrees.
    """

    body: float
    radius: float
    flight_path_angle: float
    oblateness: float
    pole: Vector
    inclination: float
    weight: float
    aiming_radius: float
    excess: Vector


class Request(NamedTuple):
    """One cell's boundary value problem, from the departure `epoch` for a flight of `seconds`.

    `opportunity`, 1 or 2, selects a parking plane. `b_plane_angle` is the arrival's target, or
    selects its plane if it has an inclination. Either is NaN if it is not given.
    """

    epoch: float
    seconds: float
    opportunity: float
    b_plane_angle: float
    departure: EndConditions
    arrival: EndConditions


# A cell's floats are its flattened `Request`, and then these results. Each state is relative to its
# own end's body, and `halves` counts the propagations.
RESULT_NAMES = tuple(part for name in ("r", "v", "last_r", "last_v") for part in components(name))
RESULT_NAMES += ("opportunity", "outcome", "halves")
_EPOCH, _SECONDS, _OPPORTUNITY, _B_PLANE_ANGLE, _ENDS = range(5)
_BODY, _RADIUS, _GAMMA, _OBLATENESS, _POLE = range(5)
_INCLINATION, _WEIGHT, _AIMING_RADIUS, _EXCESS, _END_SIZE = 7, 8, 9, 10, 13
_STATES = _ENDS + 2 * _END_SIZE
_OPPORTUNITY_USED, _OUTCOME, _PROPAGATIONS, _CELL_SIZE = range(_STATES + 12, _STATES + 16)


@inline
def _fill_problem(context: Any, problem: int, cell: Any) -> None:
    """Copy a cell's request into the corrector's problem, and choose each anchor's plane rule."""
    fields = doubles_at(problem)
    lunar = cell[_ENDS + _BODY] == MOON or cell[_ENDS + _END_SIZE + _BODY] == MOON
    fields[newton.EPOCH], fields[newton.SECONDS] = cell[_EPOCH], cell[_SECONDS]
    fields[newton.MATCH_CENTRE], fields[newton.PROPAGATIONS] = EARTH if lunar else SUN, 0.0
    for end in range(2):
        anchor, first = anchor_of(problem, end), _ENDS + _END_SIZE * end
        row = point_masses.body_row(context, int(cell[first + _BODY]))
        for half in range(2):
            arc, oblate = newton.arc_of(problem, half), layout.OBLATE + layout.OBLATE_SIZE * end
            arc[oblate], arc[oblate + 1] = cell[first + _BODY], cell[first + _OBLATENESS]
            put_vector(arc, oblate + 2, vector_at(cell, first + _POLE))
        anchor[anchors.AIMING_RADIUS] = cell[first + _AIMING_RADIUS]
        put_vector(anchor, POLE, vector_at(cell, first + _POLE))
        anchor[BODY], anchor[anchors.RADIUS] = cell[first + _BODY], cell[first + _RADIUS]
        anchor[anchors.MU], anchor[anchors.SENSE] = row[point_masses.MU], 1.0 - 2.0 * end
        anchor[anchors.SIN_GAMMA], anchor[anchors.COS_GAMMA] = sincos(cell[first + _GAMMA])
        anchor[WEIGHT], inclination = cell[first + _WEIGHT], cell[first + _INCLINATION]
        # Between planets the parking plane hardly changes the cost. So its B-plane angle is set to
        # 0, which gives the least inclination.
        b_plane_angle = cell[_B_PLANE_ANGLE] if end else NAN if lunar else 0.0
        if inclination == inclination:
            anchor[PLANE_RULE], anchor[anchors.PLANE_TARGET] = (
                BY_INCLINATION,
                sincos(inclination)[1],
            )
        else:
            anchor[PLANE_RULE], anchor[anchors.PLANE_TARGET] = (
                BY_B_PLANE if b_plane_angle == b_plane_angle else BY_COST,
                b_plane_angle,
            )


@inline
def _seed(context: Any, problem: int, cell: Any) -> None:
    """Give both anchors their first poses, from patched conics."""
    earth_end = 1 if cell[_ENDS + _BODY] == MOON else 0
    lunar = doubles_at(problem)[newton.MATCH_CENTRE] == EARTH
    excess = NAN, NAN, NAN
    if lunar:
        when = cell[_EPOCH], cell[_SECONDS] * (1 - earth_end)
        moon, earth = (
            point_masses.body_state(context, MOON, *when),
            point_masses.body_state(context, EARTH, *when),
        )
        r, v = subtract(moon[0], earth[0]), subtract(moon[1], earth[1])
        excess = seed_lunar_conic(anchor_of(problem, earth_end), r, v, cell[_SECONDS])
    for end in range(2):
        if not lunar or end != earth_end:
            conic_excess = vector_at(cell, _ENDS + _END_SIZE * end + _EXCESS)
            seed_on_hyperbola(anchor_of(problem, end), excess if lunar else conic_excess)


@inline
def _cost(problem: int) -> float:
    """The weighted sum of the two ends' speeds, in km/s, or infinity if there is no solution.

    It ranks the solutions of one cell, and is not itself their Δv.
    """
    first, second = anchor_of(problem, 0), anchor_of(problem, 1)
    # A B-plane target's radius differs between solutions, so the circular speed there is
    # subtracted.
    capture = second[SPEED] - sqrt(second[anchors.MU] / second[anchors.RADIUS])
    cost = first[WEIGHT] * first[SPEED] + second[WEIGHT] * capture
    return cost if doubles_at(problem)[OUTCOME] == CONVERGED else INF


@inline
def _poses(problem: int) -> tuple[Pose, Pose]:
    return pose_of(anchor_of(problem, 0)), pose_of(anchor_of(problem, 1))


@inline
def _roll_to_cheapest(pointers: int, problem: int, end: int, probe: float) -> None:
    """Roll one end's free plane towards its least cost, and keep the best solution that is found.

    The cost is nearly a sinusoid in the roll. Attempts 0 and 1 solve at −`probe` and +`probe`
    degrees, and attempt 2 at the minimum of the sinusoid through the three costs. Attempt 3 only
    restores the best poses.
    """
    start = best = _poses(problem)
    start_cost = least = _cost(problem)
    best_radius = anchor_of(problem, 1)[anchors.RADIUS]  # A B-plane target's varies.
    behind = ahead = 0.0
    for attempt in range(4):
        roll, (sine, cosine) = probe * (2 * attempt - 1), sincos(probe)
        if attempt == 2:
            curvature = (0.5 * (ahead + behind) - start_cost) / (1.0 - cosine)
            roll = atan2(0.5 * (behind - ahead) / sine, curvature)
        for k in range(2):
            pose = moved_pose(start[k], (0.0, 0.0, 0.0), roll if k == end else 0.0)
            put_pose(anchor_of(problem, k), best[k] if attempt == 3 else pose)
        if attempt < 3 and roll == roll:
            call(integers_at(pointers)[newton.CORRECT], pointers, problem, 0, 0)
            behind, ahead = ahead, _cost(problem)
            if ahead < least:
                least, best = ahead, _poses(problem)
                best_radius = anchor_of(problem, 1)[anchors.RADIUS]
    anchor_of(problem, 1)[anchors.RADIUS] = best_radius
    doubles_at(problem)[OUTCOME] = CONVERGED


@inline
def _b_plane_error(problem: int, target: float) -> float:
    """The absolute difference, in degrees, between the arrival's B-plane angle and a target."""
    anchor = anchor_of(problem, 1)
    pose = pose_of(anchor)
    r, v = state_at(anchor, pose)
    angle = b_plane_angle_of(
        asymptote_of(anchor[anchors.MU], r, v, -1.0), pose[2], vector_at(anchor, POLE)
    )
    return abs(wrap(angle - target + 180.0) - 180.0)


@inline
def _end_states(problem: int) -> tuple[Vector, Vector, Vector, Vector]:
    """Position and velocity at departure, and then at arrival.

    A pose gives a state only with its anchor's lead angle, which the next seed overwrites. So a
    solution is kept as states, and never as poses.
    """
    first, second = anchor_of(problem, 0), anchor_of(problem, 1)
    return state_at(first, pose_of(first)) + state_at(second, pose_of(second))


@inline
def _opportunity(problem: int) -> float:
    """The number, 1 or 2, of the parking plane that the departure is in."""
    first = anchor_of(problem, 0)
    northward = dot(cross(pose_of(first)[2], pose_of(first)[1]), vector_at(first, POLE))
    side = (
        first[BRANCH]
        if first[PLANE_RULE] == BY_INCLINATION
        else northward * (first[PLANE_RULE] == BY_COST)
    )
    return 2.0 if side > 0.0 else 1.0


@inline
def _arrival_miss(pointers: int, problem: int, cell: Any) -> float:
    """Propagate the cell's departure state to its arrival date, and return the miss, in km.

    A velocity error counts as the distance that it accumulates in the time r/v of the arrival
    state.
    """
    arc, addresses = newton.arc_of(problem, 0), integers_at(pointers)
    arc[layout.EPOCH], arc[layout.START_TIME], arc[layout.END_TIME] = (
        cell[_EPOCH],
        0.0,
        cell[_SECONDS],
    )
    arc[layout.START_CENTRE], arc[layout.END_CENTRE] = (
        cell[_ENDS + _BODY],
        cell[_ENDS + _END_SIZE + _BODY],
    )
    arc[layout.WITH_STM] = 0.0
    put_vector(arc, layout.R, vector_at(cell, _STATES))
    put_vector(arc, layout.V, vector_at(cell, _STATES + 3))
    call(addresses[newton.INTEGRATE], addresses[newton.CONTEXT], problem + 8 * newton.ARCS, 1, 0)
    r, v = vector_at(cell, _STATES + 6), vector_at(cell, _STATES + 9)
    dr, dv = subtract(vector_at(arc, layout.R), r), subtract(vector_at(arc, layout.V), v)
    return sqrt(dot(dr, dr) + dot(dv, dv) * dot(r, r) / dot(v, v))


@inline
def _solve_cell(pointers: int, problem: int, cell: Any) -> None:
    """Solve one cell for each allowed pair of planes, and store the best solution and the outcome.

    The arrival plane is the one nearer to a given B-plane angle, or else the cheaper. The outcome
    is NOT_CONVERGED if any solution is neither found nor ruled out, since that one might be the
    best.
    """
    context, fields = integers_at(integers_at(pointers)[newton.CONTEXT]), doubles_at(problem)
    _fill_problem(context, problem, cell)
    first, second = anchor_of(problem, 0), anchor_of(problem, 1)
    picks_side = (
        second[PLANE_RULE] == BY_INCLINATION and cell[_B_PLANE_ANGLE] == cell[_B_PLANE_ANGLE]
    )
    least_cost, worst = INF, OUT_OF_REACH
    for plane in range(2 if first[PLANE_RULE] == BY_INCLINATION else 1):
        if cell[_OPPORTUNITY] == 2.0 - plane:
            continue
        states, opportunity, rank, cost = _end_states(problem), NAN, INF, INF
        for side in range(2 if second[PLANE_RULE] == BY_INCLINATION else 1):
            first[BRANCH], second[BRANCH] = 2.0 * plane - 1.0, 2.0 * side - 1.0
            _seed(context, problem, cell)
            call(integers_at(pointers)[newton.CORRECT], pointers, problem, 0, 0)
            for search in range(2 * len(_PROBE_ROLLS) if fields[OUTCOME] == CONVERGED else 0):
                if anchor_of(problem, search & 1)[PLANE_RULE] == BY_COST:
                    _roll_to_cheapest(pointers, problem, search & 1, _PROBE_ROLLS[search // 2])
            worst = max(worst, fields[OUTCOME])
            if fields[OUTCOME] != OUT_OF_REACH:
                side_rank = (
                    _b_plane_error(problem, cell[_B_PLANE_ANGLE]) if picks_side else _cost(problem)
                )
                if side_rank < rank:
                    states, opportunity = _end_states(problem), _opportunity(problem)
                    rank, cost = side_rank, _cost(problem)
        if cost < least_cost:
            least_cost, cell[_OPPORTUNITY_USED] = cost, opportunity
            for k in range(4):
                put_vector(cell, _STATES + 3 * k, states[k])
    cell[_OUTCOME] = CONVERGED if least_cost < INF and worst != NOT_CONVERGED else worst
    cell[_PROPAGATIONS] = fields[newton.PROPAGATIONS]
    tolerance = MAX_LUNAR_MISS if fields[newton.MATCH_CENTRE] == EARTH else MAX_PLANETARY_MISS
    if cell[_OUTCOME] == CONVERGED and not _arrival_miss(pointers, problem, cell) <= tolerance:
        cell[_OUTCOME] = NOT_CONVERGED


@inline
def solve_cells(pointers: int, problem: int, cells: int, count: int) -> None:
    """Solve `count` cells in place, with `problem` as scratch space."""
    for k in range(count):
        _solve_cell(pointers, problem, doubles_at(cells + 8 * _CELL_SIZE * k))


PROCEDURES = solve_cells, newton.correct, variational.advance, integrator.integrate


def solve(gravity: Gravity, *request: np.ndarray) -> np.ndarray:
    """Solve the cells of a flattened `Request`, whose numbers are 1-D arrays or scalars.

    Returns an array of shape (len(RESULT_NAMES), cells). A cell with no solution has NaN states.
    """
    columns = np.broadcast_arrays(*map(np.atleast_1d, request))
    cells = np.full((columns[0].size, _CELL_SIZE), np.nan)
    cells[:, :_STATES] = np.transpose(columns)
    problem = np.zeros(newton.PROBLEM_SIZE)
    context = Context(gravity, stm=True)
    procedures = (
        address_of(procedure(function)) for function in (integrator.integrate, newton.correct)
    )
    pointers = np.array([context.address, *procedures], np.int64)
    compiled(solve_cells)(pointers.ctypes.data, problem.ctypes.data, cells.ctypes.data, len(cells))
    cells[cells[:, _OUTCOME] != CONVERGED, _STATES:_OUTCOME] = np.nan
    return cells[:, _STATES:].T
