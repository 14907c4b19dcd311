"""Solves a posed problem, by whichever solvers it needs."""

from typing import Any

from tradespace.dynamics.gravity import NO_BODY, index_of
from tradespace.trajectories.deep_space.solver import placed_manoeuvres
from tradespace.trajectories.integrated import assemble_integrated, correct_coast
from tradespace.trajectories.problem import Formulation, Problem, Variables
from tradespace.trajectories.shooting.paths import OUTCOME, propagate_legs
from tradespace.trajectories.shooting.solver import solve_shooting
from tradespace.trajectories.trajectory import Trajectory, on_conics


def solve(
    problem: Problem, formulation: Formulation, values: dict[str, Any], variables: Variables | None
) -> Trajectory:
    """While tracing: the problem's trajectory.

    `values` are the formulation's inputs. An optimiser that traces the model for its own ends gives
    the `variables`, and then nothing is solved for them.
    """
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


def _is_one_coast(problem: Problem, formulation: Formulation) -> bool:
    """Whether the corrector alone can solve it: one leg between attracting bodies, with no burn."""
    members = problem.spans[0].origin.tables.targets.members
    small = any(index_of(target.body) == NO_BODY for target in members)
    return not (problem.is_tour or formulation.switches or small)
