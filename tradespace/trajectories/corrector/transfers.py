"""The cheapest path between two bodies in each cell, of up to two planes at each end."""

from typing import Any, NamedTuple

import numpy as np

from tradespace.astro.twobody.aiming import asymptote_of, b_plane_angle_of
from tradespace.dynamics import integrator, layout, point_masses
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
    AIMED,
    BODY,
    BRANCH,
    CHEAPEST,
    INCLINED,
    POLE,
    RULE,
    SPEED,
    WEIGHT,
    Pose,
    moved,
    pose_of,
    put_pose,
    state_at,
)
from tradespace.trajectories.corrector.newton import (
    JOINED,
    NOT_CONVERGED,
    OUT_OF_REACH,
    OUTCOME,
    anchor_of,
)
from tradespace.trajectories.corrector.seeds import on_hyperbola, towards_moon

# How far, in km, a solution may miss its target when it is propagated from its first state.
LUNAR_MISS, PLANETARY_MISS = 0.05, 10.0
_PROBES = 30.0, 15.0, 5.0, 2.0  # degrees of roll, in the search for the cheapest plane


class End(NamedTuple):
    """What is asked of one end, with NaN for what is not given. The `weight` is that of its speed
    in the cost, and `excess` is the velocity of a conic between planets."""

    body: float
    radius: float
    flight_path_angle: float
    oblateness: float
    pole: Vector
    inclination: float
    weight: float
    aiming_radius: float
    excess: Vector


class Asked(NamedTuple):
    epoch: float
    seconds: float
    opportunity: float
    b_plane_angle: float
    departure: End
    arrival: End


# A cell is what is `Asked`, and then what is `FOUND`. Each state is about its own body.
FOUND = tuple(part for name in ("r", "v", "last_r", "last_v") for part in components(name))
FOUND += ("opportunity", "outcome", "halves")
_EPOCH, _SECONDS, _OPPORTUNITY, _AIM, _ENDS = range(5)
_BODY, _RADIUS, _CLIMB, _BULGE, _POLE = range(5)
_INCLINATION, _WEIGHT, _AIMING_RADIUS, _EXCESS, _END = 7, 8, 9, 10, 13
_STATES = _ENDS + 2 * _END
_PLANE, _OUTCOME, _HALVES, _CELL = range(_STATES + 12, _STATES + 16)


@inline
def _pose_problem(context: Any, problem: int, cell: Any) -> None:
    own = doubles_at(problem)
    lunar = cell[_ENDS + _BODY] == MOON or cell[_ENDS + _END + _BODY] == MOON
    own[newton.EPOCH], own[newton.SECONDS] = cell[_EPOCH], cell[_SECONDS]
    own[newton.MEETING], own[newton.HALVES] = EARTH if lunar else SUN, 0.0
    for end in range(2):
        anchor, first = anchor_of(problem, end), _ENDS + _END * end
        row = point_masses.row_of(context, int(cell[first + _BODY]))
        for half in range(2):
            arc, oblate = newton.arc_of(problem, half), layout.OBLATE + layout.OBLATE_BODY * end
            arc[oblate], arc[oblate + 1] = cell[first + _BODY], cell[first + _BULGE]
            put_vector(arc, oblate + 2, vector_at(cell, first + _POLE))
        anchor[anchors.AIMING_RADIUS] = cell[first + _AIMING_RADIUS]
        put_vector(anchor, POLE, vector_at(cell, first + _POLE))
        anchor[BODY], anchor[anchors.RADIUS] = cell[first + _BODY], cell[first + _RADIUS]
        anchor[anchors.MU], anchor[anchors.SENSE] = row[point_masses.MU], 1.0 - 2.0 * end
        anchor[anchors.SIN_CLIMB], anchor[anchors.COS_CLIMB] = sincos(cell[first + _CLIMB])
        anchor[WEIGHT], inclination = cell[first + _WEIGHT], cell[first + _INCLINATION]
        # Between planets the parking plane hardly changes the cost, so it is the least inclined.
        aim = cell[_AIM] if end else NAN if lunar else 0.0
        if inclination == inclination:
            anchor[RULE], anchor[anchors.GOAL] = INCLINED, sincos(inclination)[1]
        else:
            anchor[RULE], anchor[anchors.GOAL] = AIMED if aim == aim else CHEAPEST, aim


@inline
def _seed(context: Any, problem: int, cell: Any) -> None:
    inner = 1 if cell[_ENDS + _BODY] == MOON else 0
    lunar = doubles_at(problem)[newton.MEETING] == EARTH
    excess = NAN, NAN, NAN
    if lunar:
        when = cell[_EPOCH], cell[_SECONDS] * (1 - inner)
        moon, earth = (
            point_masses.state_of(context, MOON, *when),
            point_masses.state_of(context, EARTH, *when),
        )
        r, v = subtract(moon[0], earth[0]), subtract(moon[1], earth[1])
        excess = towards_moon(anchor_of(problem, inner), r, v, cell[_SECONDS])
    for end in range(2):
        if not lunar or end != inner:
            given = vector_at(cell, _ENDS + _END * end + _EXCESS)
            on_hyperbola(anchor_of(problem, end), excess if lunar else given)


@inline
def _cost(problem: int) -> float:
    first, second = anchor_of(problem, 0), anchor_of(problem, 1)
    # Only a B-plane target changes its radius, and so the speed of the orbit that it enters.
    capture = second[SPEED] - sqrt(second[anchors.MU] / second[anchors.RADIUS])
    cost = first[WEIGHT] * first[SPEED] + second[WEIGHT] * capture
    return cost if doubles_at(problem)[OUTCOME] == JOINED else INF


@inline
def _poses(problem: int) -> tuple[Pose, Pose]:
    return pose_of(anchor_of(problem, 0)), pose_of(anchor_of(problem, 1))


@inline
def _roll_to_cheapest(pointers: int, problem: int, end: int, probe: float) -> None:
    """Roll a free plane towards its least cost, which is nearly a sinusoid in the roll."""
    start = best = _poses(problem)
    middle = least = _cost(problem)
    behind = ahead = 0.0
    for attempt in range(4):
        roll, (sine, cosine) = probe * (2 * attempt - 1), sincos(probe)
        if attempt == 2:
            bend = (0.5 * (ahead + behind) - middle) / (1.0 - cosine)
            roll = atan2(0.5 * (behind - ahead) / sine, bend)
        for each in range(2):
            pose = moved(start[each], (0.0, 0.0, 0.0), roll if each == end else 0.0)
            put_pose(anchor_of(problem, each), best[each] if attempt == 3 else pose)
        if attempt < 3 and roll == roll:
            call(integers_at(pointers)[newton.CORRECT], pointers, problem, 0, 0)
            behind, ahead = ahead, _cost(problem)
            if ahead < least:
                least, best = ahead, _poses(problem)
    doubles_at(problem)[OUTCOME] = JOINED


@inline
def _off_aim(problem: int, aim: float) -> float:
    anchor = anchor_of(problem, 1)
    pose = pose_of(anchor)
    r, v = state_at(anchor, pose)
    angle = b_plane_angle_of(
        asymptote_of(anchor[anchors.MU], r, v, -1.0), pose[2], vector_at(anchor, POLE)
    )
    return abs(wrap(angle - aim + 180.0) - 180.0)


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
    """Which of the two parking planes the departure is in: 1 or 2."""
    first = anchor_of(problem, 0)
    northward = dot(cross(pose_of(first)[2], pose_of(first)[1]), vector_at(first, POLE))
    side = first[BRANCH] if first[RULE] == INCLINED else northward * (first[RULE] == CHEAPEST)
    return 2.0 if side > 0.0 else 1.0


@inline
def _arrival_miss(pointers: int, problem: int, cell: Any) -> float:
    """Propagate the cell's stored first state to its arrival date, and compare the two states.

    The result is in km. A velocity error counts as the distance that it makes while the
    spacecraft travels its own distance from the target.
    """
    arc, addresses = newton.arc_of(problem, 0), integers_at(pointers)
    arc[layout.EPOCH], arc[layout.FIRST], arc[layout.LAST] = cell[_EPOCH], 0.0, cell[_SECONDS]
    arc[layout.ABOUT], arc[layout.WANTED] = cell[_ENDS + _BODY], cell[_ENDS + _END + _BODY]
    arc[layout.WITH_STM] = 0.0
    put_vector(arc, layout.R, vector_at(cell, _STATES))
    put_vector(arc, layout.V, vector_at(cell, _STATES + 3))
    call(addresses[newton.INTEGRATE], addresses[newton.CONTEXT], problem + 8 * newton.ARCS, 1, 0)
    r, v = vector_at(cell, _STATES + 6), vector_at(cell, _STATES + 9)
    dr, dv = subtract(vector_at(arc, layout.R), r), subtract(vector_at(arc, layout.V), v)
    return sqrt(dot(dr, dr) + dot(dv, dv) * dot(r, r) / dot(v, v))


@inline
def _join(pointers: int, problem: int, cell: Any) -> None:
    """Solve one cell. It has no values unless each of its solutions is found or ruled out."""
    context, own = integers_at(integers_at(pointers)[newton.CONTEXT]), doubles_at(problem)
    _pose_problem(context, problem, cell)
    first, second = anchor_of(problem, 0), anchor_of(problem, 1)
    picks = second[RULE] == INCLINED and cell[_AIM] == cell[_AIM]
    least, worst = INF, OUT_OF_REACH
    for plane in range(2 if first[RULE] == INCLINED else 1):
        if cell[_OPPORTUNITY] == 2.0 - plane:
            continue
        states, opportunity, rank, cost = _end_states(problem), NAN, INF, INF
        for side in range(2 if second[RULE] == INCLINED else 1):
            first[BRANCH], second[BRANCH] = 2.0 * plane - 1.0, 2.0 * side - 1.0
            _seed(context, problem, cell)
            call(integers_at(pointers)[newton.CORRECT], pointers, problem, 0, 0)
            for turn in range(2 * len(_PROBES) if own[OUTCOME] == JOINED else 0):
                if anchor_of(problem, turn & 1)[RULE] == CHEAPEST:
                    _roll_to_cheapest(pointers, problem, turn & 1, _PROBES[turn // 2])
            worst = max(worst, own[OUTCOME])
            if own[OUTCOME] != OUT_OF_REACH:
                own_rank = _off_aim(problem, cell[_AIM]) if picks else _cost(problem)
                if own_rank < rank:
                    states, opportunity = _end_states(problem), _opportunity(problem)
                    rank, cost = own_rank, _cost(problem)
        if cost < least:
            least, cell[_PLANE] = cost, opportunity
            for k in range(4):
                put_vector(cell, _STATES + 3 * k, states[k])
    cell[_OUTCOME] = JOINED if least < INF and worst != NOT_CONVERGED else worst
    cell[_HALVES] = own[newton.HALVES]
    tolerance = LUNAR_MISS if own[newton.MEETING] == EARTH else PLANETARY_MISS
    if cell[_OUTCOME] == JOINED and not _arrival_miss(pointers, problem, cell) <= tolerance:
        cell[_OUTCOME] = NOT_CONVERGED


@inline
def join_cells(pointers: int, problem: int, cells: int, count: int) -> None:
    for k in range(count):
        _join(pointers, problem, doubles_at(cells + 8 * _CELL * k))


def solve(gravity: Gravity, *asked: np.ndarray) -> np.ndarray:
    """A row for each of `FOUND`, from the leaves of what is `Asked`."""
    columns = np.broadcast_arrays(*map(np.atleast_1d, asked))
    cells = np.full((columns[0].size, _CELL), np.nan)
    cells[:, :_STATES] = np.transpose(columns)
    problem = np.zeros(newton.PROBLEM)
    context = Context(gravity, stm=True)
    steps = (address_of(procedure(each)) for each in (integrator.integrate, newton.correct))
    pointers = np.array([context.address, *steps], np.int64)
    compiled(join_cells)(pointers.ctypes.data, problem.ctypes.data, cells.ctypes.data, len(cells))
    cells[cells[:, _OUTCOME] != JOINED, _STATES:_OUTCOME] = np.nan
    return cells[:, _STATES:].T
