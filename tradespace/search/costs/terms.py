"""Reads a value of a study's graph as a weighted sum of terms that each belong to one place."""

from collections.abc import Callable
from functools import cache

from tradespace.native.runtime.schedule import dependencies, values_of
from tradespace.native.tracing import recorder as tracing
from tradespace.native.tracing.graph import literal_value
from tradespace.numerics import arithmetic
from tradespace.study.study import Study

Terms = dict[str, float]  # the weight of each value of the graph


class UnsearchableError(Exception):
    """Its message says why this study's legs cannot be joined one at a time."""


class WrongObjectiveError(UnsearchableError):
    """The study seeks something other than the objective for which its manoeuvres are placed."""


class TermReader:
    """`links` gives those on which a value depends. One that has at most one is not split."""

    def __init__(self, study: Study, links: Callable[[str], frozenset[int]]) -> None:
        self._study, self._links = study, links
        self._producers = {stage.outputs[0]: stage for stage in study.graph.stages}
        self._axes = dependencies(study.graph, {n: each.axes for n, each in study.inputs.items()})
        self._range = cache(self._range_of)

    def terms(self, source: str, weight: float = 1.0) -> Terms:
        operands = self._operands(source)
        if not operands or (len(self._links(source)) < 2 and operands[1:]):
            return {source: weight}
        terms: Terms = {}
        for operand, factor in (each for each in operands if each[1]):
            for term, term_weight in self.terms(operand, weight * factor).items():
                terms[term] = terms.get(term, 0.0) + term_weight
        return terms

    def extremes(self, source: str, greatest: bool) -> list[str]:
        """The values, each of one link, of which it is the least or the greatest; or itself."""
        stage, function = self._producers.get(source), arithmetic.least
        function = arithmetic.greatest if greatest else function
        if stage is None or stage.function is not function or len(self._links(source)) < 2:
            return [source]
        return [value for operand in stage.inputs for value in self.extremes(operand, greatest)]

    def as_multiple(self, term: str) -> tuple[str, float]:
        """What the term is at least this multiple of, where a positive input divides that."""
        stage = self._producers.get(term)
        if stage and stage.function is tracing.divide and not self._links(stage.inputs[1]):
            least, greatest = self._range(stage.inputs[1])
            return (stage.inputs[0], 1.0 / greatest) if least > 0.0 else (term, 1.0)
        return term, 1.0

    def _operands(self, source: str) -> list[tuple[str, float]]:
        if (stage := self._producers.get(source)) is None:
            return []
        function, inputs = stage.function, stage.inputs
        if signs := _SIGNS.get(function):
            return list(zip(inputs, signs, strict=True))
        if function is tracing.divide and (divisor := self.constant(inputs[1])):
            return [(inputs[0], 1.0 / divisor)]
        for operand, other in (inputs, inputs[::-1]) if function is tracing.multiply else ():
            if (factor := self.constant(other)) is not None:
                return [(operand, factor)]
        return []

    def constant(self, source: str) -> float | None:
        fixed = not (self._links(source) or self._axes.get(source))
        return self._range(source)[0] if fixed else None

    def _range_of(self, source: str) -> tuple[float, float]:
        if (value := literal_value(source)) is not None:
            return value, value
        axes = self._axes[source]
        given = {n: field.values for n, field in self._study.inputs.items() if field.axes <= axes}
        values = values_of(self._study.graph, given, [tracing.Symbol(source)])[0]
        return float(values.min()), float(values.max())  # type: ignore[attr-defined]


_SIGNS = {tracing.add: (1.0, 1.0), tracing.subtract: (1.0, -1.0), tracing.negate: (-1.0,)}
