"""Traces a study's whole graph: its random draws, its model, and its derived outputs and budget."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Any

from tradespace.astro.burns.finite_burn import STANDARD_GRAVITY, mass_after
from tradespace.bodies.moons import duration_scale_of
from tradespace.errors import note, some
from tradespace.models import model_for
from tradespace.models.declaration import Applied, Model, ModelGraph, Setting
from tradespace.models.local.asymptote import Centre
from tradespace.numerics import arithmetic, draws
from tradespace.numerics.choice import any_of, is_equal, where
from tradespace.numerics.elementary import NAN
from tradespace.study import engine
from tradespace.study.axes.distributions import SAMPLE
from tradespace.study.axes.sampling import Sampling
from tradespace.study.masses import masses_of
from tradespace.study.objectives.constraints import Constraint, scale_of
from tradespace.study.objectives.derived import Additions, Derived
from tradespace.study.objectives.thrust import ARRIVAL, Thrust, thrusts_in
from tradespace.study.syntax.expressions import DATE_STEP, input_name, value_of
from tradespace.trajectories import eclipses
from tradespace.trajectories.problem import Bound
from tradespace.trajectories.trajectory import Trajectory

OUT_OF_RANGE = "any draw out of range"  # The spaces keep this apart from any user's name.
_FIXED_BY_DATES = re.compile(
    r"arrival|time_of_flight|date_\d+|solar_longitude|local_solar_time"
    r"|(sun|earth)_(range|elevation)"
)
_DATE_STEP = 0.01  # days, for a transfer about the Sun


@dataclass(frozen=True)
class _ConstraintTracer:
    """Traces a study's constraints, for the optimiser that chooses a trajectory's variables."""

    model_name: str
    additions: Additions
    constraints: tuple[Constraint, ...]
    blanks: tuple[str, ...]  # Navigation's names, which the constraints do not depend on.

    def __call__(self, setting: Setting, values: dict[str, Any]) -> list[Bound]:
        model, bounds = model_for(self.model_name, setting.legs), []
        values = values | dict.fromkeys(self.blanks, NAN)
        results, _ = calculate(model, setting, Sampling(), self.additions, values)
        for constraint in (
            constraint for constraint in self.constraints if constraint.name in results
        ):
            size = max(abs(end) for end in (constraint.low, constraint.high) if math.isfinite(end))
            scale = scale_of(constraint.unit, size, duration_scale_of(setting.body))
            bounds.append(
                Bound(constraint.name, results[constraint.name], *constraint.allowed, scale)
            )
        return bounds


def steered(
    model: Model, setting: Setting, additions: Additions, constraints: tuple[Constraint, ...]
) -> Setting:
    """Add a study's constraints to its setting, for the optimiser of its trajectory, if any."""
    if setting.engine:
        return replace(
            setting, engine=setting.engine._replace(limits=engine.limits_of(constraints))
        )
    blanks = _navigation_names(model, setting)
    late = _depending_on((*blanks, *_shadow_names(setting)), additions)
    constraints = tuple(each for each in constraints if each.name not in late)
    if model.route or not (constraints and setting.visits):
        return setting
    return replace(
        setting, constraints=_ConstraintTracer(model.name, additions, constraints, blanks)
    )


def _navigation_names(model: Model, setting: Setting) -> tuple[str, ...]:
    """The quantities that navigation adds, which are found only after the trajectory is chosen."""
    own = model_for(model.name, setting.legs).quantities if setting.navigation else model.quantities
    return tuple(name for name in model.quantities if name not in own)


def _shadow_names(setting: Setting) -> tuple[str, ...]:
    """The outputs of eclipses, which are too abrupt for an optimiser to follow."""
    return eclipses.OUTPUTS if setting.integrated else ()


def _depending_on(names: Iterable[str], additions: Additions) -> set[str]:
    """Extend a set of names by the derived outputs and budget masses that depend on them."""
    found, (before, after) = set(names), additions.around_budget
    texts = [(each.text, [each.quantity.name]) for each in before]
    if budget := additions.budget:
        texts.append((str(budget.record()), [*budget.quantities]))
    for text, outputs in (*texts, *((each.text, [each.quantity.name]) for each in after)):
        found.update(outputs if found.intersection(re.findall(r"\w+", text.lower())) else ())
    return found


def note_unsteered(
    model: Model,
    setting: Setting,
    additions: Additions,
    constraints: Sequence[Constraint],
    graph: ModelGraph,
) -> None:
    """Name the constraints that the optimiser of a trajectory cannot see."""
    if model.route:
        return
    if setting.engine:
        solved = _depending_on(
            (n for n in model.output_by_name if not _FIXED_BY_DATES.fullmatch(n)), additions
        )
        solved -= {name for name, source in graph.sources.items() if name == source}
        if names := [c.name for c in constraints if c.name in solved and not engine.is_steered(c)]:
            note(
                f"The constraint on {some(names)} is checked after the thrust is chosen, and does "
                "not steer it. Another thrust history might meet it."
            )
    late = _depending_on((*_navigation_names(model, setting), *_shadow_names(setting)), additions)
    names = [each.name for each in constraints if each.name in late]
    if names and graph.trajectory and graph.trajectory.variables:
        note(
            f"The constraint on {some(names)} depends on navigation or on eclipses. It is checked "
            "after the manoeuvres are chosen, and does not steer them."
        )


@lru_cache(maxsize=16)
def calculation(
    model: Model,
    setting: Setting,
    given: frozenset[str],
    drawn: Sampling,
    additions: Additions,
) -> ModelGraph:
    """The graph whose results are every input, output and status flag that a study can have."""

    return ModelGraph.of(
        partial(calculate, model, setting, drawn, additions),
        sorted({*given, *[SAMPLE] * bool(drawn.draws)}),
    )


def calculate(
    model: Model,
    setting: Setting,
    drawn: Sampling,
    additions: Additions,
    values: dict[str, Any],
) -> Applied:
    """Apply the draws, the model and the additions to traced `values`, which are updated in place.

    The model is traced once more for each thrust in newtons, since the thrust-to-weight ratio needs
    the mass at ignition. Returns the results and the trajectory.
    """
    shown, flags = {}, {}
    for draw in drawn.draws:
        name, value = draw.name, drawn.drawn(draw, values[SAMPLE])
        shown[name] = values[name] = values[name] + value if draw.nominal else value
        shown |= {draw.alias: shown[name]} if draw.alias else {}
        if draw.status:
            values[name], flags[draw.status] = draws.clip_draw(shown[name], *draw.allowed)
    variables = {input_name(name): value for name, value in (values | shown).items()}
    variables[DATE_STEP] = _DATE_STEP * (duration_scale_of(setting.body) if setting.visits else 1.0)
    results, trajectory = model.apply(setting, values)
    for thrust in thrusts_in(model, values):
        scope = _scope(model, setting, values, results) | variables
        mass = _ignition_mass(thrust, model, additions, scope)
        values[thrust.ratio] = values[thrust.newtons] / (1e3 * STANDARD_GRAVITY) / mass
        results, trajectory = _retrace(model, setting, values, trajectory)
        # If the mass is NaN, another status gives the reason.
        results["burn_too_long"] *= is_equal(mass, mass)
    if (outside := any_of(*flags.values())) is not None:
        for name in (n for n in model.output_by_name if n in results and n not in values):
            blank = 0.0 if model.quantities[name].kind == "flag" else NAN
            results[name] = where(outside, blank, results[name])
    results |= shown | flags | {OUT_OF_RANGE: outside}
    if not any(additions):
        return results, trajectory
    scope, (before, after) = (
        _scope(model, setting, values, results) | variables,
        additions.around_budget,
    )
    added = _derive(before, scope)
    if budget := additions.budget:
        added |= masses_of(budget, budget.items, scope | added)
    added |= _derive(after, scope | added)
    return results | added, trajectory


def _scope(
    model: Model, setting: Setting, values: dict[str, Any], results: dict[str, Any]
) -> dict[str, Any]:
    """The names that an expression can use: the model's results and the body's constants."""
    body = Centre.of(setting.of_cell(values))
    defaults = {"dsm_dv": 0.0, "powered_dv": 0.0}  # A tour among sequences may have neither.
    # The conics that seed an integrated path lack that path's own outputs.
    defaults |= dict.fromkeys(model.output_by_name.keys() - defaults, NAN)
    return defaults | results | {"mu": body.mu, "body_radius": body.radius}


def _derive(derived: Sequence[Derived], scope: Mapping[str, Any]) -> dict[str, Any]:
    """Trace derived outputs in order, each with the flag that marks it as undefined."""
    results: dict[str, Any] = {}
    for output in derived:
        results[output.quantity.name] = value_of(output.tree, {**scope, **results})
        results[output.status] = arithmetic.is_not_finite(results[output.quantity.name])
    return results


def _ignition_mass(
    thrust: Thrust, model: Model, additions: Additions, scope: dict[str, Any]
) -> Any:
    """The mass in kg at the start of a burn, from results in which that burn was an impulse."""
    if (budget := additions.budget) and (index := thrust.index_in(budget)) is not None:
        known = dict.fromkeys(model.quantities, NAN) | scope
        known |= _derive(additions.around_budget[0], known)
        return masses_of(budget, budget.items[:index], known)["final_mass"]
    if thrust is ARRIVAL and scope["delivered_mass"] is not NAN:
        return mass_after(scope["delivered_mass"], -scope["arrival_dv"], scope["specific_impulse"])
    return scope[thrust.newtons]  # Any value serves: this trace only lists the outputs' names.


def _retrace(
    model: Model, setting: Setting, values: dict[str, Any], first: Trajectory | None
) -> Applied:
    """Trace the model again, with the variables that were chosen the `first` time."""
    if first is None:
        return model.apply(setting, values)
    results, trajectory = model.apply(replace(setting, variables=first.variables), values)
    return results, trajectory and trajectory._replace(formulation=first.formulation)
