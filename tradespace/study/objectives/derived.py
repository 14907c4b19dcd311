"""Reads a study's `derived` outputs, and orders them before and after its budget."""

import keyword
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from tradespace.errors import StudyError, at, note, shorten, some
from tradespace.models import quantities as q
from tradespace.models.declaration import Model, Quantity
from tradespace.native.tracing.derivatives import is_differenced
from tradespace.native.tracing.graph import Graph
from tradespace.numerics.arithmetic import FUNCTIONS
from tradespace.reading import limits
from tradespace.reading.values import units
from tradespace.study.objectives.budget import Budget, outputs_in, read_budget
from tradespace.study.syntax import expressions
from tradespace.study.syntax.expressions import CONSTANTS, DATE, Callee, Callees, Tree
from tradespace.study.syntax.spec import BudgetSpec, DerivedSpec, validated

CENTRAL_BODY_QUANTITIES = {
    "mu": Quantity("km^3/s^2", "central body's GM"),
    "body_radius": Quantity(q.KM, "central body's radius"),
}
_RESERVED = ("status", "feasible", "feasible_fraction", "out_of_range_fraction", "at_edge")
_RESERVED_AXES = ("case", "body", "vehicle", "sample", "design")


@dataclass(frozen=True)
class Derived:
    """An output that the study defines by an expression."""

    quantity: Quantity
    text: str
    tree: Tree
    best: str | None = None  # This is "least" or "greatest", if the study says.

    @property
    def status(self) -> str:
        return f"{self.quantity.name}_undefined"

    def record(self) -> list[str]:
        """The name, expression and unit.

        A record lists these, since their order matters and a record's keys are sorted.
        """
        return [self.quantity.name, self.text, self.quantity.unit]


class Additions(NamedTuple):
    """The derived outputs and the budget that a study adds to its model."""

    derived: tuple[Derived, ...] = ()
    budget: Budget | None = None

    @property
    def around_budget(self) -> tuple[tuple[Derived, ...], tuple[Derived, ...]]:
        """The derived outputs that are computed before the budget, and those computed after it."""
        count = self.budget.derived if self.budget else len(self.derived)
        return self.derived[:count], self.derived[count:]

    @property
    def quantities(self) -> dict[str, Quantity]:
        before, after = ({d.quantity.name: d.quantity for d in part} for part in self.around_budget)
        return before | (self.budget.quantities if self.budget else {}) | after

    @property
    def callees(self) -> dict[str, Callee]:
        """The tables and the plug-ins' functions that the expressions call."""
        items = self.budget.items if self.budget else ()
        trees = [output.tree for output in self.derived]
        trees += (tree for item in items for tree in (item.amount, item.specific_impulse) if tree)
        return {callee.name: callee for tree in trees for callee in expressions.callees_in(tree)}

    @property
    def statuses(self) -> tuple[str, ...]:
        """The statuses in order of evaluation, so that a failure is not hidden by its effects."""
        before, after = ([output.status for output in part] for part in self.around_budget)
        return (*before, *(self.budget.statuses if self.budget else ()), *after)


def read_additions(
    written: Mapping[str, Any],
    items: Sequence[BudgetSpec] | None,
    model: Model,
    given: Collection[str],
    available: Collection[str],
    labels: Collection[str],
    callees: Callees,
) -> Additions:
    """Parse and check a study's derived outputs and budget.

    `given` names the study's inputs, `available` what the model can compute from them, and `labels`
    the result's coordinates. The budget is placed just before the first derived output that uses
    it.
    """
    if len(written) > limits.EXPRESSIONS:
        raise StudyError(
            f"there are more than the limit of {limits.EXPRESSIONS}. Combine some.", ("derived",)
        )
    known, absent = dict(CENTRAL_BODY_QUANTITIES), {}
    for name in labels:
        absent[name] = f"{name} is a label, and not an input or an output."
    for name, quantity in model.quantities.items():
        if quantity.kind in ("choice", "target"):
            absent[name] = f"{name} is a word, and not a number."
        elif name not in available:
            absent[name] = f"{name} needs {quantity.needs or 'to be given as an input'}. Add that."
        else:
            known[name] = quantity
            absent.pop(name, None)
            if name in given and quantity.continuous:
                known[expressions.input_name(name)] = quantity
    redefinable = (
        model.quantities.keys()
        - model.reserved
        - {*labels}
        - (model.input_by_name.keys() & {*available})
    )
    for name in written.keys() & redefinable:
        if known.pop(name, None):
            note(f"{name} is the study's own expression here, in place of the model's output.")
        absent.pop(name, None)
    taken = {*known, *absent, *CONSTANTS, *FUNCTIONS, *_RESERVED, *_RESERVED_AXES}
    absent |= {
        n: f"{n} is not defined yet. Define it above this." for n in written if n not in taken
    }
    outputs, budget = list[Derived](), None
    masses = {*outputs_in([item.name for item in items or ()])}

    def parse_budget() -> Budget:
        used = {*taken, *written, *(f"{name}_undefined" for name in written), *model.statuses}
        with at("budget"):
            return read_budget(items or (), known, absent, callees, used, len(outputs))

    for name, entry in written.items():
        if not budget and masses.intersection(re.findall(r"\w+", str(entry).lower())):
            known |= (budget := parse_budget()).quantities
        with at("derived", name):
            if name in taken or keyword.iskeyword(name) or f"{name}_undefined" in model.statuses:
                raise StudyError(f"the name {name} is taken. Choose another.")
            if not re.fullmatch(r"[a-z][a-z0-9_]{0,62}", name):
                raise StudyError("a name is a letter, then letters, digits and _. Choose another.")
            outputs.append(_read(name, entry, known, absent, callees))
        known[name] = outputs[-1].quantity
        del absent[name]
    return Additions(tuple(outputs), budget or (None if items is None else parse_budget()))


def note_differences(additions: Additions, graph: Graph, sequences: bool) -> None:
    """Note each output whose derivative is a finite difference, and refuse one with `sequences`."""
    names = [name for name in additions.quantities if is_differenced(graph, name)]
    if sequences and names:
        raise StudyError(
            f"{names[0]} takes a derivative, which `sequences` cannot be combined with. Print the "
            "tour that you choose with `tradespace study`, and take it there.",
            ("derived", names[0])
            if names[0] in {d.quantity.name for d in additions.derived}
            else ("budget",),
        )
    if names:
        note(
            f"The derivative in {some(names)} passes through a search, an integrated path, a "
            "vehicle's curve, a plug-in or another derivative, so it is a finite difference and "
            "not exact."
        )


def _read(
    name: str, entry: Any, known: dict[str, Quantity], absent: dict[str, str], callees: Callees
) -> Derived:
    if isinstance(entry, bool) or not isinstance(entry, str | int | float | Mapping):
        raise StudyError(f"{shorten(entry)} is not an expression. Write one such as 2 * dv.")
    spec = validated(DerivedSpec, entry if isinstance(entry, Mapping) else {"expression": entry})
    tree, unit = expressions.parse(spec.expression, known, absent, callees)
    if spec.units is not None:
        with at("units"):
            unit = _check_stated_unit(spec.units, unit)
    quantity = Quantity(unit, name.replace("_", " "), name=name)
    if unit == DATE:
        quantity = quantity.but(unit="", kind="date", time_scale=expressions.time_scale_of(known))
    return Derived(quantity, spec.expression, tree, spec.best)


def _check_stated_unit(written: str, natural: str) -> str:
    """Check a stated `units` against the expression's `natural` unit, and return it.

    `units` is only a label, so one that would need a conversion factor is refused.
    """
    if natural == DATE:
        raise StudyError("this is a date, which has no units. Remove them.")
    try:
        scale = units.factor(natural, written) if natural and units.is_unit(written) else 1.0
    except StudyError:
        return written
    if abs(scale - 1.0) > 1e-12:
        raise StudyError(
            f"this expression is in {natural}, and `units` only labels it. To have it in "
            f"{written}, multiply it by {scale:.12g}."
        )
    return written
