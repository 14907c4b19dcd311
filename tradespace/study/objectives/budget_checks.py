"""What a budget and a thrust in newtons need of each other, and what a budget leaves out."""

from collections.abc import Collection

from tradespace.errors import StudyError, note, some
from tradespace.models.declaration import ModelGraph, Setting
from tradespace.study.objectives.budget import Budget
from tradespace.study.objectives.derived import Additions
from tradespace.study.syntax.expressions import Tree

_THRUST = "inputs", "arrival_thrust"
_ON_THE_WAY = ("powered_dv_", "arrival_dv_", "departure_dv_")


def check_thrust(budget: Budget | None, setting: Setting, given: Collection[str]) -> None:
    if "arrival_thrust" not in given:
        return
    if setting.sequences:
        raise StudyError(
            "a search of sequences prices the capture before it knows the mass there. Give "
            "arrival_thrust_to_weight here, and this for the tour that you choose.",
            _THRUST,
        )
    if budget is None:
        return
    if budget.capture is None:
        raise StudyError(
            "the budget does not say when the capture comes, so its mass is not known. Give that "
            "burn an item of its own, with `dv: arrival_dv`.",
            _THRUST,
        )
    if (capture := budget.items[budget.capture]).specific_impulse != "specific_impulse":
        note(
            f"The gravity loss of {capture.name} is for the study's specific_impulse, not its own."
        )


def _weights(tree: Tree, trees: dict[str, Tree]) -> dict[str, float]:
    """Of each name in a weighted sum. In any other form, it is NaN."""
    if isinstance(tree, str):
        return _weights(trees[tree], trees) if tree in trees else {tree: 1.0}
    if not isinstance(tree, tuple):
        return {}
    numbers = [each for each in tree[1:] if isinstance(each, float)]
    factors = {"+": (1.0, 1.0), "-": (1.0, -1.0), "*": (*numbers, *numbers)}.get(str(tree[0]), ())
    found: dict[str, float] = {}
    for operand, factor in zip(tree[1:], (*factors, *[float("nan")] * 3), strict=False):
        for name, weight in _weights(operand, trees).items():
            found[name] = found.get(name, 0.0) + factor * weight
    return found


def note_unbudgeted(additions: Additions, graph: ModelGraph, given: Collection[str]) -> None:
    """A burn that no item names is flown for nothing, and one that the vehicle pays for, twice."""
    budget, known = additions.budget, graph.sources
    assert budget is not None
    trees = {each.quantity.name: each.tree for each in additions.derived}
    burns = [_weights(item.amount, trees) for item in budget.items if not item.drops]

    def is_paid(*names: str) -> bool:
        return any(sum(each.get(name, 0.0) for name in names) != 0.0 for each in burns)

    def is_named(*names: str) -> bool:
        return any(not {*names}.isdisjoint(each) for each in burns)

    if "total_dv" not in known:
        if is_named("dv") and "finite_dv" in known and not is_named("finite_dv", "gravity_loss"):
            note("The budget's dv has no gravity loss. To count that, write finite_dv.")
        elif not is_named("dv", "finite_dv"):
            note("The budget leaves out the model's own burn. To count it, add `dv: dv`.")
        return
    wholes = {name: [name] for name in known if name.startswith(_ON_THE_WAY) and name[-1].isdigit()}
    wholes |= {name: [name, "powered_dv"] for name in wholes if name.startswith("powered_dv")}
    deep = [name for name in known if name.startswith("dsm_dv_")] or ["dsm_dv"] * (
        "dsm_dv" in known
    )
    wholes |= {name: [*{name, "dsm_dv"}] for name in deep}
    wholes |= {"arrival_dv": ["arrival_dv"]} if "arrival_mode" not in given else {}
    if left := [name for name, sums in wholes.items() if not is_paid("total_dv", *sums)]:
        note(
            f"The budget leaves out {some(left)}, which its masses therefore do not pay for. "
            "`dv: total_dv - departure_dv - arrival_dv` counts every burn on the way."
            if left != ["arrival_dv"]
            else "The budget leaves out the capture. To count it, add `dv: arrival_dv`."
        )
    if (
        budget.start == "launch_mass"
        and is_paid("total_dv", "departure_dv")
        and "departure_mode" not in given
    ):
        note(
            "The budget counts departure_dv, which the vehicle has already paid for. In place of "
            "total_dv, write total_dv - departure_dv."
        )
