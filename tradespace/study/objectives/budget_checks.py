"""Notes the burns that a budget leaves out or counts twice."""

from collections.abc import Mapping
from typing import Any

from tradespace.errors import note, some
from tradespace.models.declaration import ModelGraph
from tradespace.study.objectives.derived import Additions
from tradespace.study.syntax.expressions import Tree

_EN_ROUTE_PREFIXES = ("powered_dv_", "dsm_dv_", "correction_dv_", "arrival_dv_", "departure_dv_")


def _weights(tree: Tree, derived: Mapping[str, dict[str, float]]) -> dict[str, float]:
    """The coefficient of each name in a linear expression. A nonlinear use gives NaN."""
    if isinstance(tree, str):
        return derived.get(tree, {tree: 1.0})
    if not isinstance(tree, tuple):
        return {}
    numbers = [operand for operand in tree[1:] if isinstance(operand, float)]
    factors = {"+": (1.0, 1.0), "-": (1.0, -1.0), "*": (*numbers, *numbers)}.get(str(tree[0]), ())
    weights: dict[str, float] = {}
    for operand, factor in zip(tree[1:], (*factors, *[float("nan")] * len(tree)), strict=False):
        for name, weight in _weights(operand, derived).items():
            weights[name] = weights.get(name, 0.0) + factor * weight
    return weights


def note_unbudgeted(additions: Additions, graph: ModelGraph, fixed: Mapping[str, Any]) -> None:
    """Note each burn that the budget omits, and a departure that the vehicle already provides."""
    budget, known = additions.budget, graph.sources
    assert budget is not None
    derived: dict[str, dict[str, float]] = {}
    for entry in additions.derived:
        derived[entry.quantity.name] = _weights(entry.tree, derived)
    burns = [_weights(item.amount, derived) for item in budget.items if not item.drops]

    def is_counted(*names: str) -> bool:
        return any(sum(entry.get(name, 0.0) for name in names) != 0.0 for entry in burns)

    def is_named(*names: str) -> bool:
        return any(not {*names}.isdisjoint(entry) for entry in burns)

    if "total_dv" not in known:
        if is_named("dv") and "finite_dv" in known and not is_named("finite_dv", "gravity_loss"):
            note("The budget's dv has no gravity loss. To count that, write finite_dv.")
        elif not is_named("dv", "finite_dv"):
            note("The budget leaves out the model's own burn. To count it, add `dv: dv`.")
        return
    for item in budget.items if "departure_specific_impulse" in known else ():
        if (item.amount, item.specific_impulse) == ("departure_dv", "specific_impulse"):
            note(
                f"The budget's {item.name} burns at the study's specific_impulse. For the other "
                "engine, give it `specific_impulse: departure_specific_impulse`."
            )
    # Each burn is mapped to the outputs that include it, apart from total_dv.
    numbered = [
        name for name in known if name.startswith(_EN_ROUTE_PREFIXES) and name[-1].isdigit()
    ]
    sums = {"powered_dv", "dsm_dv", "correction_dv"}
    totals_of = {name: [name, *{name.rpartition("_")[0]} & sums] for name in numbered}
    if "dsm_dv" in known and not any(name.startswith("dsm_dv") for name in numbered):
        totals_of["dsm_dv"] = ["dsm_dv"]
    if "thrust_dv" in known:  # Its flybys are unpowered, and its stays are at rest.
        totals_of = {}
    totals_of |= {name: [name] for name in ("flyby_dv", "insertion_dv") if name in known}
    if "arrival_dv" in known and fixed.get("arrival_mode") not in ("flyby", "entry"):
        totals_of["arrival_dv"] = ["arrival_dv"]
    is_dropped = any("engine_propellant" in str(item.amount) for item in budget.items if item.drops)
    if (
        "thrust_dv" in known
        and not is_dropped
        and not any("thrust_dv" in str(entry) for entry in burns)
    ):
        note(
            "The budget starts at launch, and does not pay for the low thrust as such. To count "
            "that, add `{name: cruise, drop: engine_propellant}`."
        )
    if omitted := [name for name, sums in totals_of.items() if not is_counted("total_dv", *sums)]:
        rest = "total_dv - departure_dv" + " - arrival_dv" * ("arrival_dv" in known)
        note(
            f"The budget leaves out {some(omitted)}, which its masses therefore do not pay for. "
            f"`dv: {rest}` counts every burn on the way."
            if omitted != ["arrival_dv"]
            else "The budget leaves out the capture. To count it, add `dv: arrival_dv`."
        )
    if (
        budget.start == "launch_mass"
        and is_counted("total_dv", "departure_dv")
        and fixed.get("departure_mode") != "launcher"
    ):
        note(
            "The budget counts departure_dv, which the vehicle has already paid for. In place of "
            "total_dv, write total_dv - departure_dv."
        )
