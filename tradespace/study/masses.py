"""Traces a budget's masses into a study's graph, by the rocket equation."""

from collections.abc import Mapping, Sequence
from typing import Any

from tradespace.native.equations import equation
from tradespace.numerics.choice import any_of, is_less
from tradespace.numerics.elementary import INF
from tradespace.study.objectives.budget import (
    EXHAUSTED,
    FINAL_MASS,
    PROPELLANT_MASS,
    TOO_HEAVY,
    Budget,
    Item,
)
from tradespace.study.syntax.expressions import value_of
from tradespace.trajectories.mass import Mass, burn_cost

# These name internal results for the tour search, and hold spaces so that no user's name can clash.
# The cost of a mass is −ln(kg). A burn's step is what it adds to that cost, and a drop's step is
# the mass dropped.
cost_name, step_name, amount_name = "cost of {}".format, "step of {}".format, "amount of {}".format
undropped_name = "cost of {} with no drops".format
# An amount may be this far below zero, as when total_dv has each of its parts subtracted.
_ROUNDING = 1e-9


@equation("undefined")
def _is_undefined(amount: float, specific_impulse: float) -> float:
    return not (-_ROUNDING <= amount < INF) & (0.0 < specific_impulse < INF)


def masses_of(budget: Budget, items: Sequence[Item], known: Mapping[str, Any]) -> dict[str, Any]:
    """Trace the masses (kg), status flags and search terms of a budget through these `items`.

    `known` holds the values that the items' expressions may use.
    """
    results: dict[str, Any] = {}
    mass, propellants, exhausted = Mass.of(known[budget.start]), list[float](), list[float]()
    results[cost_name(budget.start)] = undropped = mass.cost
    for item in items:
        scope = {**known, **results}
        amount, before = value_of(item.amount, scope), mass
        if item.specific_impulse is None:
            impulse, step = 1.0, amount * (1.0 + item.margin)
            mass, ran_out = before.after_drop(step)
            propellant = 0.0 * mass.kg
            if item.amount == "engine_propellant" and "thrust_dv" in known:
                propellants.append(propellant := before.kg - mass.kg)
            exhausted.append(ran_out)
        else:
            impulse = value_of(item.specific_impulse, scope)
            step = burn_cost(amount, impulse, item.margin)
            mass = before.after_burn(amount, impulse, item.margin)
            propellants.append(propellant := before.kg - mass.kg)
            undropped = undropped + step
        results |= {item.mass: mass.kg, item.propellant: propellant}
        results |= {cost_name(item.mass): mass.cost, undropped_name(item.mass): undropped}
        results |= {amount_name(item.name): amount, step_name(item.name): step}
        results[item.status] = _is_undefined(amount, impulse)
    if budget.lifted:
        results[TOO_HEAVY] = is_less(known["launch_mass"], known[budget.start])
    total = sum(propellants[1:], propellants[0]) if propellants else 0.0 * mass.kg
    return results | {PROPELLANT_MASS: total, FINAL_MASS: mass.kg, EXHAUSTED: any_of(*exhausted)}
