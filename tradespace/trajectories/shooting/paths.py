"""The integrated legs of a trajectory, and their defects, as functions of the shooting variables.

A *node* is a state at one end of a leg, usually a periapsis, that follows from the v∞ vectors
there. Each leg is propagated forwards from its first node and backwards from its last, so no arc
runs towards a body. At the *match point* between them, the defect in position must vanish. The
defect in velocity is a burn: the conic's own deep-space manoeuvre, or else a correction.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from tradespace.astro.flyby.gravity_assist import assist
from tradespace.astro.twobody import lpip
from tradespace.astro.twobody.periapses import (
    aim_of,
    flyby_states,
    northward_at,
    state_on_hyperbola,
)
from tradespace.bodies.body_states import State
from tradespace.dynamics.gravity import NO_BODY, SUN
from tradespace.dynamics.propagation import Arc, propagate_traced
from tradespace.native.equations import Vector
from tradespace.numerics import arithmetic, vectors
from tradespace.numerics.choice import chosen, is_equal, is_less, where
from tradespace.numerics.elementary import NAN
from tradespace.trajectories.ends import Encounter, End
from tradespace.trajectories.integrated import PointMass, end_radius_and_angle, oblate_ends
from tradespace.trajectories.legs import DeepSpaceBurn, Node, Path, SolvedLeg, later
from tradespace.trajectories.problem import Problem, Variables, group_of
from tradespace.trajectories.trajectory import Trajectory

# These variables belong to no one leg. Each aim is that end's B-plane angle; if the end has an
# inclination, the angle only selects one of its two planes. The outcome is one of `newton`'s.
DEPARTURE_AIM, ARRIVAL_AIM, OUTCOME = "aim at departure", "aim at arrival", "outcome of shooting"


class ShootingVariables(NamedTuple):
    """One leg's multiple-shooting variables, in km/s and seconds.

    - `out_*` and `in_*` are the v∞ vectors at the leg's start and end, in ICRF.
    - `meeting` is the time of the match point, from the start of the conic leg.
    - `shift` is the change in the leg's end date from the conic's.
    - `first_*` are the time and the Δv of the first of two manoeuvres, if the leg has two.
    - `jumps` is 1 if a burn is allowed at the match point, and 0 if the velocities must agree.
    """

    out_x: float
    out_y: float
    out_z: float
    in_x: float
    in_y: float
    in_z: float
    meeting: float
    shift: float
    first_time: float
    first_x: float
    first_y: float
    first_z: float
    jumps: float


class Defect(NamedTuple):
    """A leg's backward state minus its forward state at the match point, in km and km/s.

    `clearance` is the leg's least distance from any body, in that body's radii.
    """

    position: Vector
    velocity: Vector
    clearance: float


def propagate_legs(
    problem: Problem, conic: Trajectory, variables: Variables
) -> tuple[list[SolvedLeg], list[Defect]]:
    """Integrate every leg at these variables, and return the legs and their defects."""
    shots = [
        shot for k in range(len(conic.legs)) if (shot := group_of(ShootingVariables, variables, k))
    ]
    legs = [_apply_variables(problem, conic, shots, k) for k in range(len(shots))]
    nodes = _nodes(problem, legs, variables)
    parts = zip(legs, conic.legs, shots, nodes[::2], nodes[1::2], strict=True)
    results = [_propagate_leg(problem, *arguments) for arguments in parts]
    return [leg for leg, _ in results], [defect for _, defect in results]


def shift_of(problem: Problem, shots: Sequence[ShootingVariables], k: int) -> float:
    """The seconds by which leg k's end date moves. Only a flyby of an attracting body can move."""
    if not 0 <= k < len(shots) - 1 or problem.legs[k].stay is not None:
        return 0.0
    is_small = is_equal(PointMass.of(problem.spans[k].target).number, NO_BODY)
    return where(is_small, 0.0 * shots[k].shift, shots[k].shift)


def _apply_variables(
    problem: Problem, conic: Trajectory, shots: Sequence[ShootingVariables], k: int
) -> SolvedLeg:
    """Conic leg k, with its dates and v∞ vectors replaced by those of the variables."""
    leg, span, shot = conic.legs[k], problem.spans[k], shots[k]
    start = later(leg.start_date, shift_of(problem, shots, k - 1))
    end = later(leg.end_date, shift_of(problem, shots, k))
    leaving, arriving = (
        Encounter.at_excess(body, state, excess)._replace(body=PointMass.of(body))
        for body, state, excess in (
            (span.origin, leg.start, shot[:3]),
            (span.target, leg.end, shot[3:6]),
        )
    )
    return leg._replace(
        start_date=start, seconds=end - start, end_date=end, leaving=leaving, arriving=arriving
    )


def _nodes(problem: Problem, legs: Sequence[SolvedLeg], variables: Variables) -> list[Node]:
    """The first and last node of each leg, in order. A stay uses the least inclined planes."""
    nodes = [
        _terminal_node(problem.departure, legs[0].leaving, legs[0].start, variables[DEPARTURE_AIM])
    ]
    for leg, following in pairwise(legs):
        before, after = leg.arriving, following.leaving
        if leg.leg.stay is not None:
            orbit = End(lpip.ARRIVAL, leg.leg.periapsis_altitude, None)
            nodes.append(_terminal_node(orbit, before, leg.end, 0.0))
            nodes.append(
                _terminal_node(orbit._replace(leg=lpip.DEPARTURE), after, following.start, 0.0)
            )
            continue
        mu, speeds = before.body.mu, (before.energy.v_inf, after.energy.v_inf)
        radius = assist(mu, before.excess, speeds[0], after.excess, speeds[1]).periapsis_radius
        r, v_before, v_after = flyby_states(mu, radius, before.excess, after.excess)
        nodes += [_node(before, leg.end, r, v_before), _node(after, leg.end, r, v_after)]
    return [
        *nodes,
        _terminal_node(problem.arrival, legs[-1].arriving, legs[-1].end, variables[ARRIVAL_AIM]),
    ]


def _terminal_node(end: End, encounter: Encounter, state: State, angle: float) -> Node:
    """The node at a departure or an arrival, in the plane that its inclination and aim select."""
    inclination = NAN if end.inclination is None else end.inclination
    b_unit, sense = aim_of(encounter.excess, state.pole, inclination, angle), -end.leg
    radius_and_angle = end_radius_and_angle(end, encounter)
    r, v = state_on_hyperbola(encounter.body.mu, *radius_and_angle, sense, encounter.excess, b_unit)
    return _node(encounter, state, r, v)


def _node(encounter: Encounter, state: State, r: Vector, v: Vector) -> Node:
    """The node for a body-centred state r, v.

    A small body has no gravity, so its node is the body's own heliocentric position, as on a conic.
    """
    body: Any = encounter.body
    centred = Node(float(SUN), state.r, vectors.combine(1.0, state.v, 1.0, encounter.excess))
    return chosen(is_equal(body.number, NO_BODY), centred, Node(body.number, r, v))


def _coast(
    problem: Problem, leg: SolvedLeg, node: Node, start: float, end: float, centre: float = SUN
) -> tuple[Node, float]:
    """Propagate a node between two times of a leg. Returns it about `centre`, and its clearance."""
    assert problem.system is not None
    arc = Arc(leg.start_date, start, end, node.centre, centre, *node[1:], 1.0, oblate_ends(problem))
    r, v, clearance = propagate_traced(problem.system, arc)
    return Node(centre, r, v), clearance


def _burn(made: float, seconds: float, node: Node, change: Vector) -> DeepSpaceBurn:
    """The burn that adds `change` to a node's velocity, or adds nothing where it is not `made`."""
    change = vectors.scale(made, change)
    after = vectors.combine(1.0, node.v, 1.0, change)
    return DeepSpaceBurn(made, seconds, node.r, change, after, vectors.norm(change))


def _propagate_leg(
    problem: Problem,
    leg: SolvedLeg,
    conic: SolvedLeg,
    shot: ShootingVariables,
    first: Node,
    last: Node,
) -> tuple[SolvedLeg, Defect]:
    """Propagate a leg from both its nodes to the match point. Returns the leg and its defect."""
    node, time, burns, clearances = first, 0.0, list[DeepSpaceBurn](), []
    if len(conic.burns) > 1:
        time = later(conic.start_date, shot.first_time) - leg.start_date
        node, clearance = _coast(problem, leg, first, 0.0, time)
        burns.append(_burn(conic.burns[0].made, time, node, shot[9:12]))
        node, clearances = node._replace(v=burns[0].v), [clearance]
    match_time = later(conic.start_date, shot.meeting) - leg.start_date
    forward, clearance = _coast(problem, leg, node, time, match_time)
    backward, backward_clearance = _coast(problem, leg, last, leg.seconds, match_time)
    for other in (backward_clearance, *clearances):
        clearance = arithmetic.least(clearance, other)
    position_defect, velocity_defect = (
        vectors.subtract(backward.r, forward.r),
        vectors.subtract(backward.v, forward.v),
    )
    planned = conic.burns[-1].made if conic.burns else 0.0
    if conic.burns:
        burns.append(_burn(shot.jumps * planned, match_time, forward, velocity_defect))
    correction = _burn(shot.jumps * (1.0 - planned), match_time, forward, velocity_defect)
    burns = [burn._replace(angle=old.angle) for burn, old in zip(burns, conic.burns, strict=True)]
    northward = northward_at(first.r, first.v, leg.leaving.excess, leg.start.pole)
    opportunity = 1.0 + is_less(0.0, northward) + 0.0 * northward
    path = Path(first, last, match_time, opportunity, correction, leg.end_date - conic.end_date)
    return leg._replace(burns=tuple(burns), path=path, impact=0.0), Defect(
        position_defect, velocity_defect, clearance
    )


def arrival_miss(problem: Problem, leg: SolvedLeg) -> float:
    """The km by which a leg's first node, propagated through its burns, misses its last node."""
    assert leg.path is not None and leg.path.correction is not None
    node, time = leg.path.first, 0.0
    for burn in (*leg.burns, leg.path.correction):
        if burn.seconds is not time:
            node, time = _coast(problem, leg, node, time, burn.seconds)[0], burn.seconds
        node = node._replace(v=vectors.combine(1.0, node.v, 1.0, burn.change))
    end = _coast(problem, leg, node, time, leg.seconds, leg.path.last.centre)[0]
    return vectors.norm(vectors.subtract(end.r, leg.path.last.r))
