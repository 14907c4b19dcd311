"""A study's `budget`: its burns and dropped masses, in flight order."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from tradespace.errors import StudyError, at, note, shorten
from tradespace.models import quantities as q
from tradespace.models.declaration import Quantity
from tradespace.reading import limits
from tradespace.reading.text import canonical, tidy
from tradespace.reading.values import units
from tradespace.reading.values.numbers import PLAIN, is_bare, parse_number
from tradespace.study.syntax import expressions
from tradespace.study.syntax.expressions import Callees, Term, Tree
from tradespace.study.syntax.spec import BudgetSpec

FINAL_MASS, PROPELLANT_MASS = "final_mass", "propellant_mass"
EXHAUSTED, TOO_HEAVY = "mass_exhausted", "above_launch_mass"
_UNITS = {"dv": q.SPEED, "drop": "kg", "specific_impulse": q.SECONDS}
_USUAL_DV = 15.0  # A bare Δv above this many km/s was probably meant in m/s.


@dataclass(frozen=True)
class Item:
    """A burn or a dropped mass of a budget.

    A burn's `amount` is a Δv in km/s. An item with no `specific_impulse` is a drop, and its
    `amount` is in kg. `written` holds the item's keys in the syntax of a study file.
    """

    name: str
    amount: Tree
    margin: float
    specific_impulse: "Tree | None"
    written: tuple[tuple[str, float | str], ...]

    @property
    def drops(self) -> bool:
        return self.specific_impulse is None

    @property
    def mass(self) -> str:
        return f"{self.name}_mass"

    @property
    def propellant(self) -> str:
        return f"{self.name}_propellant"

    @property
    def status(self) -> str:
        return f"{self.name}_undefined"


@dataclass(frozen=True)
class Budget:
    """A mass budget: items applied in order to the mass that `start` names.

    The first `derived` of the study's derived outputs are computed before the budget, which may use
    them; the rest may use the budget. `lifted` is true if the study gives both an initial mass and
    a vehicle, which must then be able to lift it.
    """

    items: tuple[Item, ...]
    start: str
    lifted: bool
    derived: int

    @cached_property
    def quantities(self) -> dict[str, Quantity]:
        meanings: dict[str, str] = {}
        for item in self.items:
            words = item.name.replace("_", " ")
            meanings |= {
                item.propellant: f"propellant for {words}",
                item.mass: f"mass after {words}",
            }
        meanings |= {PROPELLANT_MASS: "propellant mass", FINAL_MASS: "final mass"}
        return {name: Quantity("kg", meaning, name=name) for name, meaning in meanings.items()}

    @property
    def statuses(self) -> tuple[str, ...]:
        """The budget's statuses, in order of precedence.

        An exhausted mass precedes the undefined items, since it makes all later items undefined.
        """
        drops = any(item.drops for item in self.items)
        undefined = (item.status for item in self.items)
        return (*[TOO_HEAVY] * self.lifted, *[EXHAUSTED] * drops, *undefined)

    def through(self, output: str) -> list[Item]:
        """The items up to the mass named `output`, or none if that is not a mass of the budget."""
        ends = {item.mass: k for k, item in enumerate(self.items, 1)}
        return list(self.items[: len(self.items) if output == FINAL_MASS else ends.get(output, 0)])

    def record(self) -> list[dict[str, Any]]:
        return [dict(item.written) for item in self.items]


def outputs_in(names: Sequence[str]) -> list[str]:
    """The output names of a budget whose items have these names."""
    per_item = (f"{canonical(name)}_{end}" for name in names for end in ("propellant", "mass"))
    return [*per_item, PROPELLANT_MASS, FINAL_MASS] * bool(names)


def read_budget(
    written: Sequence[BudgetSpec],
    known: Mapping[str, Quantity],
    absent: Mapping[str, str],
    callees: Callees,
    taken: Collection[str],
    derived: int,
) -> Budget:
    """Parse and check a budget.

    `known` holds the quantities that its expressions may use, and `absent` the reason why each
    other name cannot be used. Its outputs must not clash with the names `taken`.
    """
    if not 0 < len(written) <= limits.BUDGET_ITEMS:
        raise StudyError(f"a budget has from 1 to {limits.BUDGET_ITEMS} items. Change the list.")
    starts = [name for name in ("initial_mass", "launch_mass") if name in known]
    if not starts:
        vehicle = ", or a `vehicle`" * ("launch_mass" in absent)
        raise StudyError(
            f"a budget needs a mass to start from. Give the input initial_mass{vehicle}."
        )
    if clash := {PROPELLANT_MASS, FINAL_MASS}.intersection(taken):
        raise StudyError(f"{min(clash)} is an output of a budget. Rename or drop the study's own.")
    known, used, items = dict(known), {*taken, PROPELLANT_MASS, FINAL_MASS}, list[Item]()
    later = {
        name: f"{name} is not known until later in the budget."
        for name in outputs_in([entry.name for entry in written])
    }
    for k, spec in enumerate(written):
        with at(k):
            items.append(_item(spec, known, {**absent, **later}, callees, used))
        for name in (items[-1].propellant, items[-1].mass):
            known[name] = Quantity("kg", "", name=name)
            del later[name]
            used.add(name)
    return Budget(tuple(items), starts[0], len(starts) > 1, derived)


def _item(
    spec: BudgetSpec,
    known: Mapping[str, Quantity],
    absent: Mapping[str, str],
    callees: Callees,
    used: set[str],
) -> Item:
    name = canonical(spec.name)
    with at("name"):
        if not re.fullmatch(r"[a-z][a-z0-9_]{0,50}", name):
            raise StudyError("a name is a letter, then letters, digits and _. Choose another.")
        if clash := used & {f"{name}_mass", f"{name}_propellant", f"{name}_undefined"}:
            raise StudyError(f"this would make {min(clash)}, which is taken. Choose another name.")
    if (spec.dv is None) == (spec.drop is None):
        raise StudyError("an item is a burn or a dropped mass. Give it one of `dv` and `drop`.")
    if spec.drop is not None and spec.specific_impulse is not None:
        raise StudyError("a dropped mass burns nothing. Remove this.", ("specific_impulse",))
    written: dict[str, float | str] = {"name": name}
    trees: dict[str, Tree] = {}
    for key in (key for key in _UNITS if getattr(spec, key) is not None):
        with at(key):
            written[key], trees[key] = _amount(getattr(spec, key), key, known, absent, callees)
    if (
        "dv" in trees
        and trees.setdefault("specific_impulse", "specific_impulse") == "specific_impulse"
        and "specific_impulse" not in known
    ):
        raise StudyError("this burn has no engine. Give a specific_impulse, here or as an input.")
    with at("margin"):
        margin = parse_number(spec.margin, "")
        if margin < 0.0 or (margin >= 1.0 and is_bare(spec.margin)):
            raise StudyError(f"{margin:g} is not a fraction. For a twentieth, write 0.05 or 5 %.")
    written |= {"margin": margin if margin < 1.0 else f"{100.0 * margin:.15g} %"} if margin else {}
    amount = trees["dv" if "dv" in trees else "drop"]
    return Item(name, amount, margin, trees.get("specific_impulse"), tuple(written.items()))


def _amount(
    value: Any, key: str, known: Mapping[str, Quantity], absent: Mapping[str, str], callees: Callees
) -> tuple[float | str, Tree]:
    """Parse a quantity or an expression.

    Returns its recorded form, and a tree in the key's unit.
    """
    unit = _UNITS[key]
    if isinstance(value, Mapping | list):
        raise StudyError(
            "this is one quantity or expression. To sweep it, write it in terms of an input."
        )
    if isinstance(value, str) and not _is_quantity(tidy(value)):
        return value, _in_unit(expressions.parse(value, known, absent, callees), unit, value)
    number = parse_number(value, unit)
    if number < 0.0 or (number == 0.0 and key == "specific_impulse"):
        raise StudyError(f"{shorten(value)} is impossible. Give a positive {key}.")
    if key == "dv" and number > _USUAL_DV and is_bare(value):
        note(f"A budget's dv of {number:g} is in km/s. For m/s, write {number:g} m/s.")
    return number, number


def _is_quantity(text: str) -> bool:
    """Whether the text is a number with a unit, such as `50 m/s`, and not an expression."""
    number = PLAIN.match(text)
    return bool(number and not re.match(r"\s*[-+*/<>=!]", text[number.end() :]))


def _in_unit(term: Term, unit: str, text: str) -> Tree:
    try:
        scale = units.factor(term.unit, unit) if term.unit else 1.0
    except StudyError:
        raise StudyError(
            f"{shorten(text)} is in {term.unit}, and not in {unit}. Write another expression."
        ) from None
    return term.tree if scale == 1.0 else ("*", term.tree, scale)
