"""Deep-space manoeuvres. `problem` traces a route with its burns left open, as a sum of `terms`;
`seeds` lists where to start them, `candidates` races those, and `placing` settles each cell."""

from typing import Any

from tradespace.astro.twobody.broken_arc import Choice
from tradespace.models.declaration import Setting
from tradespace.native.tracing.recorder import with_numpy
from tradespace.trajectories.deep_space import placing
from tradespace.trajectories.deep_space.problem import BurnProblem, Plan, name_of
from tradespace.trajectories.trajectory import Trajectory, route_of


def fly(setting: Setting, given: Any, plan: Plan) -> Trajectory:
    """The route that a `plan` lists, with the best burn on each leg that allows one."""
    legs = plan(setting, given)
    allowing = (
        (
            k,
            leg.deep_space_burns,
            f"deep_space_burns_{k + 1}" if setting.legs else "deep_space_burns",
        )
        for k, leg in enumerate(legs)
    )
    switches = {
        k: name for k, flag, name in allowing if flag is not None and name not in setting.zeros
    }
    if setting.choices is not None or not switches:
        return route_of(setting, given, legs, setting.choices or {})
    setting_alone, values = setting.apart_from_cell(given)
    problem = BurnProblem(setting_alone, type(given), tuple(values), plan, switches)
    gives = [name_of(field, k) for k in switches for field in Choice._fields]
    found = iter(
        with_numpy(placing.solver(problem), *(values[n] for n in problem.needed), gives=gives)
    )
    choices = {k: Choice._make(next(found) for _ in Choice._fields) for k in switches}
    return route_of(setting, given, legs, choices)._replace(problem=problem, choices=choices)
