"""A study's whole graph: its draws, then its model, then what it derives from those."""

from collections.abc import Mapping, Sequence
from functools import lru_cache, partial
from typing import Any

from tradespace.astro.numerics import arithmetic, draws
from tradespace.astro.numerics.choice import any_of, where
from tradespace.astro.numerics.elementary import NAN
from tradespace.models.declaration import Applied, Model, ModelGraph, Setting
from tradespace.models.local.asymptote import Centre
from tradespace.study.axes.distributions import SAMPLE, Draw
from tradespace.study.objectives.derived import Derived
from tradespace.study.syntax.expressions import Tree

_OPERATIONS = arithmetic.OPERATORS | arithmetic.FUNCTIONS
OUT_OF_RANGE = "any draw out of range"  # no user's name has spaces


@lru_cache(maxsize=16)
def calculation(
    model: Model,
    setting: Setting,
    given: frozenset[str],
    drawn: tuple[Draw, ...],
    derived: tuple[Derived, ...],
) -> ModelGraph:
    """Its results are every input, output and status flag that the study can have."""

    return ModelGraph.of(
        partial(calculate, model, setting, drawn, derived),
        sorted({*given, *[SAMPLE] * bool(drawn)}),
    )


def calculate(
    model: Model,
    setting: Setting,
    drawn: Sequence[Draw],
    derived: Sequence[Derived],
    values: dict[str, Any],
) -> Applied:
    shown, flags = {}, {}
    for draw in drawn:
        name, function = draw.quantity.name, draws.DISTRIBUTIONS[draw.distribution]
        shown[name] = values[name] = function(values[SAMPLE], draw.key, *draw.parameters)
        if draw.status:
            values[name], flags[draw.status] = draws.kept_within(shown[name], *draw.allowed)
    results, route = model.apply(setting, values)
    if (outside := any_of(*flags.values())) is not None:
        for name in (n for n in model.output_by_name if n in results and n not in values):
            blank = 0.0 if model.quantities[name].kind == "flag" else NAN
            results[name] = where(outside, blank, results[name])
    results |= shown | flags | {OUT_OF_RANGE: outside}
    if derived:
        body = Centre.of(setting.of_cell(values))
        scope = results | {"mu": body.mu, "body_radius": body.radius}
        for each in derived:
            results[each.quantity.name] = scope[each.quantity.name] = _value(each.tree, scope)
            results[each.status] = arithmetic.is_not_finite(results[each.quantity.name])
    return results, route


def _value(tree: Tree, scope: Mapping[str, Any]) -> Any:
    if not isinstance(tree, tuple):
        return scope[tree] if isinstance(tree, str) else tree
    return _OPERATIONS[str(tree[0])](*(_value(operand, scope) for operand in tree[1:]))
