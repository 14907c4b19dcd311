"""Solve a trajectory problem, with whichever solvers it needs."""

from typing import Any

from tradespace.dynamics.gravity import NO_BODY, index_of
from tradespace.numerics.choice import where
from tradespace.trajectories.deep_space.solver import placed_manoeuvres
from tradespace.trajectories.integrated import assemble_integrated, correct_coast
from tradespace.trajectories.problem import Formulation, Problem, Variables
from tradespace.trajectories.shooting.paths import OUTCOME, propagate_legs
from tradespace.trajectories.shooting.solver import solve_shooting
from tradespace.trajectories.trajectory import Trajectory, assemble, on_conics


def solve(
    problem: Problem, formulation: Formulation, values: dict[str, Any], variables: Variables | None
) -> Trajectory:
    """Trace the solution of a problem: its manoeuvres, its conics, and then any integration.

    `values` are the formulation's inputs. An optimiser that traces the model itself passes its own
    `variables`, and then no solver is run to choose them.
    """
    if problem.electric:
        return _with_low_thrust(problem)
    chosen = variables
    if chosen is None:
        chosen = placed_manoeuvres(formulation, values) if formulation.switches else {}
    trajectory = on_conics(problem, chosen)
    if problem.system and _is_one_coast(problem, formulation):
        trajectory = correct_coast(problem, trajectory)
    elif problem.system:
        if variables is None:
            chosen = {**chosen, **solve_shooting(formulation, len(problem.legs), values, chosen)}
        legs, _ = propagate_legs(problem, trajectory, chosen)
        trajectory = assemble_integrated(problem, trajectory, legs, chosen[OUTCOME])
    return trajectory._replace(formulation=formulation, variables=chosen or None)


def _with_low_thrust(problem: Problem) -> Trajectory:
    from tradespace.trajectories.low_thrust import legs as low_thrust  # Other studies start sooner.

    statement = low_thrust.statement_of(problem)
    legs, found = low_thrust.thrust_legs(problem, statement)
    trajectory, own = assemble(problem, legs), low_thrust.solver_statuses(found)
    # Where the solver found nothing, the other flags are raised only by its NaN.
    unsolved = sum(own.values())
    statuses = {name: where(unsolved, 0.0, flag) for name, flag in trajectory.statuses.items()}
    return trajectory._replace(
        statuses=statuses | own, statement=statement, thrust_factor=found.thrust_factor
    )


def _is_one_coast(problem: Problem, formulation: Formulation) -> bool:
    """Whether the problem suits the corrector: one leg between attracting bodies, with no DSM."""
    members = problem.spans[0].origin.tables.targets.members
    small = any(index_of(target.body) == NO_BODY for target in members)
    return not (problem.is_tour or formulation.switches or small)
