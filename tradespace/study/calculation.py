"""A study's whole graph: its draws, then its model, then what it adds to those."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

from tradespace.astro.burns.finite_burn import STANDARD_GRAVITY, mass_after
from tradespace.astro.numerics import arithmetic, draws
from tradespace.astro.numerics.choice import any_of, is_equal, where
from tradespace.astro.numerics.elementary import NAN
from tradespace.models.declaration import Applied, Model, ModelGraph, Setting
from tradespace.models.local.asymptote import Centre
from tradespace.study.axes.distributions import SAMPLE, Draw
from tradespace.study.masses import masses_of
from tradespace.study.objectives.derived import Additions, Derived
from tradespace.study.syntax.expressions import value_of

OUT_OF_RANGE = "any draw out of range"  # no user's name has spaces


@lru_cache(maxsize=16)
def calculation(
    model: Model,
    setting: Setting,
    given: frozenset[str],
    drawn: tuple[Draw, ...],
    additions: Additions,
) -> ModelGraph:
    """Its results are every input, output and status flag that the study can have."""

    return ModelGraph.of(
        partial(calculate, model, setting, drawn, additions),
        sorted({*given, *[SAMPLE] * bool(drawn)}),
    )


def calculate(
    model: Model,
    setting: Setting,
    drawn: Sequence[Draw],
    additions: Additions,
    values: dict[str, Any],
) -> Applied:
    shown, flags = {}, {}
    for draw in drawn:
        name, function = draw.quantity.name, draws.DISTRIBUTIONS[draw.distribution]
        shown[name] = values[name] = function(values[SAMPLE], draw.key, *draw.parameters)
        if draw.status:
            values[name], flags[draw.status] = draws.kept_within(shown[name], *draw.allowed)
    results, route = model.apply(setting, values)
    if "arrival_thrust" in values:
        results, route = _under_thrust(model, setting, additions, values, (results, route))
    if (outside := any_of(*flags.values())) is not None:
        for name in (n for n in model.output_by_name if n in results and n not in values):
            blank = 0.0 if model.quantities[name].kind == "flag" else NAN
            results[name] = where(outside, blank, results[name])
    results |= shown | flags | {OUT_OF_RANGE: outside}
    if not any(additions):
        return results, route
    scope, (derived, budget) = _scope(setting, values, results), additions
    added = _derive(derived[: budget.derived] if budget else derived, scope)
    if budget:
        added |= masses_of(budget, budget.items, scope | added)
        added |= _derive(derived[budget.derived :], scope | added)
    return results | added, route


def _scope(setting: Setting, values: dict[str, Any], results: dict[str, Any]) -> dict[str, Any]:
    body = Centre.of(setting.of_cell(values))
    unburnt = {"dsm_dv": 0.0, "powered_dv": 0.0}  # one tour of some sequences may have neither
    return unburnt | results | {"mu": body.mu, "body_radius": body.radius}


def _derive(derived: Sequence[Derived], scope: Mapping[str, Any]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for each in derived:
        found[each.quantity.name] = value_of(each.tree, {**scope, **found})
        found[each.status] = arithmetic.is_not_finite(found[each.quantity.name])
    return found


def _under_thrust(
    model: Model, setting: Setting, additions: Additions, values: dict[str, Any], first: Applied
) -> Applied:
    """The model again, with the arrival's thrust over the weight that its `first` working leaves.

    The two share all that comes before the capture, deep-space burns too.
    """
    (results, route), budget = first, additions.budget
    if budget and budget.capture is not None:
        scope = _scope(setting, values, results)
        known = {name: scope.get(name, NAN) for name in model.quantities} | scope
        known |= _derive(additions.derived[: budget.derived], known)
        mass = masses_of(budget, budget.items[: budget.capture], known)["final_mass"]
    elif "delivered_mass" in results:
        impulse = values["specific_impulse"]
        mass = mass_after(results["delivered_mass"], -results["arrival_dv"], impulse)
    else:  # only its outputs' names are wanted, to read the budget
        mass = values["arrival_thrust"]
    ratio = values["arrival_thrust"] / (1e3 * STANDARD_GRAVITY) / mass
    chosen = replace(setting, choices=route.choices) if route and route.choices else setting
    results, flown = model.apply(chosen, values | {"arrival_thrust_to_weight": ratio})
    results["burn_too_long"] *= is_equal(mass, mass)  # with no mass, another status says why
    return results, flown and route and flown._replace(problem=route.problem)
