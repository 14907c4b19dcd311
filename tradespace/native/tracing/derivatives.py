"""Forward-mode derivatives of a traced graph, recorded as further stages of that graph.

An equation is differentiated automatically (see `codegen/tangents.py`), unless it has a
hand-written rule. A root found by iteration gets a rule from the implicit function theorem, so the
iteration's steps are never differentiated.

Searches and Python stages have no exact derivative. Every value that depends on one is evaluated
again at a perturbed input, and differenced. No other part of a graph uses finite differences.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar, get_args

from tradespace.native.equations import PORTS, Function, Tangent, equation
from tradespace.native.tracing.graph import Graph, Stage
from tradespace.native.tracing.recorder import Symbol, current_recorder, leaves, source_of

F = TypeVar("F", bound=Function)
_ZERO = 0.0  # This is the tangent of every constant, and is recognised by identity.
_NEIGHBOUR_OFFSET = (
    # The offset, as a fraction of a finite-difference step, is large enough to clear a special
    # point and small enough to extrapolate from.
    1e-4
)


class Rule(NamedTuple):
    """A differentiation rule for one stage.

    `by` holds the positions of the inputs that vary. `tangents(inputs, input_tangents, outputs)`
    returns the tangents of the outputs, given one tangent for each position in `by`. All the lists
    are flat, with a vector as three entries.
    """

    by: Sequence[int]
    tangents: Callable[[list[Any], list[Any], list[Any]], Iterable[Any]]


_RULES: dict[Any, Rule] = {}


def derivative_of(function: Function, by: str) -> Callable[[F], F]:
    """Register the decorated traced function as the differentiation rule of an equation.

    The rule takes the equation's arguments, and then the tangent of each parameter named in `by`
    (separated by spaces). It returns the tangents of the results. The other parameters are held
    constant.
    """
    positions, first = {}, 0
    for name, kind in PORTS[function].parameters:
        positions[name] = range(first, first := first + (len(get_args(kind)) or 1))
    varying = [positions[name] for name in by.split()]

    def grouped(values: Sequence[Any], spans: Iterable[range]) -> list[Any]:
        remaining = iter(values)
        return [
            tuple(next(remaining) for _ in span) if len(span) > 1 else next(remaining)
            for span in spans
        ]

    def register(rule: F) -> F:
        def tangents(inputs: list[Any], input_tangents: list[Any], _: list[Any]) -> Iterable[Any]:
            return leaves(
                rule(*grouped(inputs, positions.values()), *grouped(input_tangents, varying))
            )

        _RULES[function] = Rule([k for span in varying for k in span], tangents)
        return rule

    return register


def hold_constant(function: Function, parameter: str) -> None:
    """Treat one parameter of an equation as a constant when the equation is differentiated.

    This is for a step of Newton's method, where the parameter is the converged estimate of the
    root.
    """
    names = [n for n, kind in PORTS[function].parameters for _ in get_args(kind) or (kind,)]
    by = [k for k, name in enumerate(names) if name != parameter]
    _RULES[function] = _automatic_rule(function, by)


def _automatic_rule(function: Function, by: Sequence[int]) -> Rule:
    """The rule that differentiates an equation's LLVM code by the inputs at positions `by`."""

    def tangents(inputs: list[Any], input_tangents: list[Any], outputs: list[Any]) -> Iterable[Any]:
        varying = {k: seed for k, seed in zip(by, input_tangents, strict=True) if seed is not _ZERO}
        tangent = Tangent(function, tuple(k in varying for k in range(len(inputs))))
        arguments = tuple(map(source_of, (*inputs, *varying.values())))
        names = (f"d_{output.name.rpartition('.')[0]}" for output in outputs)
        return current_recorder().stage(tangent, arguments, names)

    return Rule(by, tangents)


def change_in(function: Function, arguments: Sequence[Any], changes: Sequence[Any]) -> list[Any]:
    """The first-order change in an equation's flattened results, when its last arguments change.

    `changes` has one entry for each of those last arguments.
    """
    inputs, seeds = list(leaves(arguments)), list(leaves(changes))
    active = (False,) * (len(inputs) - len(seeds)) + (True,) * len(seeds)
    results = PORTS[function].results
    names = (f"d_{name}{k}" for name, kind in results for k in range(len(get_args(kind)) or 1))
    sources = tuple(map(source_of, (*inputs, *seeds)))
    return list(current_recorder().stage(Tangent(function, active), sources, names))


def _rule_for(stage: Stage) -> Rule | None:
    """A stage's differentiation rule, or None if it needs finite differences."""
    if stage.iteration:
        return None
    if rule := _RULES.get(stage.function) or getattr(stage.function, "rule", None):
        return rule
    exact = stage.compiled and PORTS[stage.function].differentiable
    return _automatic_rule(stage.function, range(len(stage.inputs))) if exact else None


def _stages_needed_for(values: Iterable[float]) -> list[Stage]:
    sources = {source: source for source in map(source_of, values)}
    return Graph(tuple(current_recorder().stages), sources).needed_for(sources)


def _propagate_tangents(
    values: Sequence[float], seeds: Mapping[str, float], steps: Sequence[float]
) -> tuple[dict[str, Any], list[dict[str, str]]]:
    """Record the stages that carry the seed tangents forward to `values`.

    Returns the exact tangents by value name and, for each finite-difference step, a map from each
    value with no exact tangent to the name of its perturbed copy.
    """
    recorder, exact = current_recorder(), dict[str, Any](seeds)
    perturbed: list[dict[str, str]] = [{} for _ in steps]
    for stage in _stages_needed_for(values):
        rule = _rule_for(stage)
        varying_inputs = [stage.inputs[k] for k in rule.by] if rule else stage.inputs
        if stage.outputs[0] in seeds or not any(
            n in exact or n in perturbed[0] for n in varying_inputs
        ):
            continue
        if rule and perturbed[0].keys().isdisjoint(varying_inputs):
            inputs, outputs = ([*map(Symbol, names)] for names in (stage.inputs, stage.outputs))
            output_tangents = rule.tangents(
                inputs, [exact.get(name, _ZERO) for name in varying_inputs], outputs
            )
            exact |= zip(stage.outputs, output_tangents, strict=False)
            continue
        for size, names in zip(steps, perturbed, strict=True):
            replacements = {
                n: source_of(Symbol(n) + size * exact[n]) for n in stage.inputs if n in exact
            }
            replacements |= {name: names[name] for name in stage.inputs if name in names}
            names |= zip(stage.outputs, recorder.record_again(stage, replacements), strict=True)
    return exact, perturbed


def tangents(values: Sequence[float], seeds: Mapping[str, float], step: float) -> list[float]:
    """The directional derivatives of traced values. `seeds` is the direction, by value name.

    A value with no exact derivative gets a forward difference over `step` times the direction.
    """
    exact, (perturbed,) = _propagate_tangents(values, seeds, [step])
    return [
        (Symbol(perturbed[name]) - value) / step if name in perturbed else exact.get(name, _ZERO)
        for name, value in zip(map(source_of, values), values, strict=True)
    ]


def derivative(value: float, variable: float, unit: float, step: float) -> float:
    """The derivative of a traced value per `unit` of a variable, guarded at special points.

    If there is no exact derivative, `smoothest_difference` is used. `step` is its finite-difference
    step, in the same unit, with a sign that points into the variable's valid range. An exact
    derivative is checked against its values at two nearby points on that side.
    """
    name, steps = source_of(value), [k * step for k in (-2.0, -1.0, 1.0, 2.0)]
    exact, perturbed = _propagate_tangents([value], {source_of(variable): unit}, steps)
    if name in perturbed[0]:
        stencil: list[Any] = [Symbol(names[name]) for names in perturbed]
        return smoothest_difference(value, stencil[0], stencil[1], stencil[2], stencil[3], step)
    tangent = exact.get(name, _ZERO)
    neighbours = (
        substituted([tangent], variable, variable + k * _NEIGHBOUR_OFFSET * unit * step)[0]
        for k in (1, 2)
    )
    return _regularised_derivative(value, tangent, *neighbours)


def substituted(values: Sequence[float], variable: float, replacement: float) -> list[Any]:
    """Record `values` again, with `replacement` in place of `variable`."""
    names, recorder = {source_of(variable): source_of(replacement)}, current_recorder()
    for stage in _stages_needed_for(values):
        if not names.keys().isdisjoint(stage.inputs):
            names |= zip(stage.outputs, recorder.record_again(stage, names), strict=True)
    return [Symbol(names.get(source_of(value), source_of(value))) for value in values]


@equation("derivative")
def _regularised_derivative(value: float, tangent: float, nearer: float, farther: float) -> float:
    """Return the tangent, or its one-sided limit if it is off the trend of two nearby tangents.

    An equation may have a separate branch for a special point, such as a parabola or a pole. That
    branch has the right value, but often the wrong derivative. The result is NaN if `value` is not
    finite.
    """
    limit, trend = 2.0 * nearer - farther, abs(farther - nearer)
    on_trend = abs(tangent - limit) <= 2.0 * trend + 1e-9 * abs(limit)
    return (limit if (trend <= 1e-3 * abs(limit)) & (not on_trend) else tangent) + 0.0 * value


def is_differenced(graph: Graph, result: str) -> bool:
    """Whether a result depends on a `derivative` that is a finite difference."""
    return any(stage.function is smoothest_difference for stage in graph.needed_for([result]))


@equation("derivative")
def smoothest_difference(
    here: float, far_behind: float, behind: float, ahead: float, far_ahead: float, step: float
) -> float:
    """A second-order finite difference on the three-point stencil of least curvature.

    The arguments are the function's values at 0, −2, −1, +1 and +2 steps. As in Harten's ENO
    schemes, the choice of a central, backward or forward stencil keeps a jump, a corner or the edge
    of the domain on one side from spoiling the result.
    """
    difference, curvature = 0.5 * (ahead - behind), 0.5 * abs(ahead - 2.0 * here + behind)
    backward, forward = here - 2.0 * behind + far_behind, here - 2.0 * ahead + far_ahead
    if abs(backward) < curvature or curvature != curvature:
        difference, curvature = here - behind + 0.5 * backward, abs(backward)
    if abs(forward) < curvature or curvature != curvature:
        difference = ahead - here - 0.5 * forward
    return difference / step
