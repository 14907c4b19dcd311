"""Forward-mode derivatives of a traced graph, recorded as further stages of that graph.

An equation is differentiated by the compiler, unless it has a rule of its own. The root of an
iteration gets a rule from the implicit function theorem, so its steps are never differentiated.

What remains is searches, and stages of Python. Whatever depends on one of those is evaluated again
a small step away, and differenced. That is the only finite difference of a graph.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar, get_args

from tradespace.native.equations import PORTS, Function, Tangent, equation
from tradespace.native.tracing.graph import Graph, Stage
from tradespace.native.tracing.recorder import Symbol, current_recorder, leaves, source_of

F = TypeVar("F", bound=Function)
_ZERO = 0.0  # the tangent of whatever does not vary
_NEIGHBOUR_OFFSET = (
    1e-4  # of a step: clear of any special point, and near enough to extrapolate from
)


class Rule(NamedTuple):
    """`tangents` maps a stage's inputs, the tangents of those `by` which it varies, and its outputs
    to the tangents of its outputs. All are flat, and `by` holds places among the inputs."""

    by: Sequence[int]
    tangents: Callable[[list[Any], list[Any], list[Any]], Iterable[Any]]


_RULES: dict[Any, Rule] = {}


def derivative_of(function: Function, by: str) -> Callable[[F], F]:
    """Mark the traced function that gives an equation's tangents.

    That function takes the equation's arguments, and then the tangent of each parameter named in
    `by`. The other parameters are held constant.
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
    """Differentiate a step of Newton's method as if its converged estimate were a constant."""
    names = [n for n, kind in PORTS[function].parameters for _ in get_args(kind) or (kind,)]
    by = [k for k, name in enumerate(names) if name != parameter]
    _RULES[function] = _automatic_rule(function, by)


def _automatic_rule(function: Function, by: Sequence[int]) -> Rule:
    def tangents(inputs: list[Any], input_tangents: list[Any], outputs: list[Any]) -> Iterable[Any]:
        varying = {k: seed for k, seed in zip(by, input_tangents, strict=True) if seed is not _ZERO}
        tangent = Tangent(function, tuple(k in varying for k in range(len(inputs))))
        arguments = tuple(map(source_of, (*inputs, *varying.values())))
        names = (f"d_{output.name.rpartition('.')[0]}" for output in outputs)
        return current_recorder().stage(tangent, arguments, names)

    return Rule(by, tangents)


def _rule_for(stage: Stage) -> Rule | None:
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
    """The exact tangents, by their values' names; and at each step, the values that have none."""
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
    """The derivatives of traced values along one direction, whose parts `seeds` has by name.

    A value with no exact derivative gets a forward difference over `step` times the direction.
    """
    exact, (perturbed,) = _propagate_tangents(values, seeds, [step])
    return [
        (Symbol(perturbed[name]) - value) / step if name in perturbed else exact.get(name, _ZERO)
        for name, value in zip(map(source_of, values), values, strict=True)
    ]


def derivative(value: float, variable: float, unit: float, step: float) -> float:
    """The change in a value for each `unit` of a variable, checked so that a user can rely on it.

    `step` is that of a finite difference, in the same unit, and points into the variable's range.
    """
    name, steps = source_of(value), [k * step for k in (-2.0, -1.0, 1.0, 2.0)]
    exact, perturbed = _propagate_tangents([value], {source_of(variable): unit}, steps)
    if name in perturbed[0]:
        stencil: list[Any] = [Symbol(names[name]) for names in perturbed]
        return smoothest_difference(value, stencil[0], stencil[1], stencil[2], stencil[3], step)
    tangent = exact.get(name, _ZERO)
    neighbours = (
        _substituted(tangent, variable, variable + k * _NEIGHBOUR_OFFSET * unit * step)
        for k in (1, 2)
    )
    return _regularised_derivative(value, tangent, *neighbours)


def _substituted(value: float, variable: float, replacement: float) -> Any:
    names, recorder = {source_of(variable): source_of(replacement)}, current_recorder()
    for stage in _stages_needed_for([value]):
        if not names.keys().isdisjoint(stage.inputs):
            names |= zip(stage.outputs, recorder.record_again(stage, names), strict=True)
    return Symbol(names.get(source_of(value), source_of(value)))


@equation("derivative")
def _regularised_derivative(value: float, tangent: float, nearer: float, farther: float) -> float:
    """The rate, unless it is off the trend of its two neighbours; then it is their limit.

    An equation may give a special point, such as a parabola or a pole, a branch of its own. That
    branch has the right value, but often not the right derivative.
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
    """A second-order difference on the three points that bend least, as in Harten's ENO schemes.

    So a jump, a corner or the edge of the domain on one side does not spoil the result.
    """
    difference, curvature = 0.5 * (ahead - behind), 0.5 * abs(ahead - 2.0 * here + behind)
    backward, forward = here - 2.0 * behind + far_behind, here - 2.0 * ahead + far_ahead
    if abs(backward) < curvature or curvature != curvature:
        difference, curvature = here - behind + 0.5 * backward, abs(backward)
    if abs(forward) < curvature or curvature != curvature:
        difference = ahead - here - 0.5 * forward
    return difference / step
