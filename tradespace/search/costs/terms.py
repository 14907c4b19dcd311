"""Reads a value of a study's graph as a weighted sum of terms, each of one leg or junction.

A value is named by its `source`, which is its name in the graph. A link is a part of a trajectory
that depends on the earlier parts only through its start date; most links are single legs.
"""

from collections.abc import Callable
from functools import cache

from tradespace.native.runtime.schedule import dependencies, values_of
from tradespace.native.tracing import recorder as tracing
from tradespace.native.tracing.graph import literal_value
from tradespace.numerics import arithmetic
from tradespace.study.study import Study

Terms = dict[str, float]  # the weight of each value of the graph


class UnsearchableError(Exception):
    """The study cannot be searched leg by leg. The message is a clause that gives the reason."""


class WrongObjectiveError(UnsearchableError):
    """The study seeks something other than the objective for which its manoeuvres are placed."""


class TermReader:
    """Splits values of a study's graph at their additions, subtractions and constant factors.

    `links` returns the indices of the links on which a value depends.
    """

    def __init__(self, study: Study, links: Callable[[str], frozenset[int]]) -> None:
        self._study, self._links = study, links
        self._producers = {stage.outputs[0]: stage for stage in study.graph.stages}
        self._axes = dependencies(study.graph, {n: each.axes for n, each in study.inputs.items()})
        self._range = cache(self._range_of)

    def terms(self, source: str, weight: float = 1.0) -> Terms:
        """Expand `weight` times a value. A sum that depends on at most one link is not split."""
        operands = self._operands(source)
        if not operands or (len(self._links(source)) < 2 and operands[1:]):
            return {source: weight}
        terms: Terms = {}
        for operand, factor in (each for each in operands if each[1]):
            for term, term_weight in self.terms(operand, weight * factor).items():
                terms[term] = terms.get(term, 0.0) + term_weight
        return terms

    def extremes(self, source: str, greatest: bool) -> list[str]:
        """Split a minimum, or a maximum, over several links into the values that it compares.

        Any other value is returned alone.
        """
        stage, function = self._producers.get(source), arithmetic.least
        function = arithmetic.greatest if greatest else function
        if stage is None or stage.function is not function or len(self._links(source)) < 2:
            return [source]
        return [value for operand in stage.inputs for value in self.extremes(operand, greatest)]

    def as_multiple(self, term: str) -> tuple[str, float]:
        """Return a value and a factor whose product is a lower bound on a non-negative term.

        A quotient whose divisor is positive and depends on no link gives its numerator and the
        reciprocal of the greatest divisor. Any other term gives itself and 1.
        """
        stage = self._producers.get(term)
        if stage and stage.function is tracing.divide and not self._links(stage.inputs[1]):
            least, greatest = self._range(stage.inputs[1])
            return (stage.inputs[0], 1.0 / greatest) if least > 0.0 else (term, 1.0)
        return term, 1.0

    def _operands(self, source: str) -> list[tuple[str, float]]:
        """The operands and the weights of a linear operation, or an empty list for any other."""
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
        """The number that a value has in every cell, or None if it can vary."""
        fixed = not (self._links(source) or self._axes.get(source))
        return self._range(source)[0] if fixed else None

    def _range_of(self, source: str) -> tuple[float, float]:
        """The minimum and the maximum, over the grid, of a value that depends on no link."""
        if (value := literal_value(source)) is not None:
            return value, value
        axes = self._axes[source]
        given = {n: field.values for n, field in self._study.inputs.items() if field.axes <= axes}
        values = values_of(self._study.graph, given, [tracing.Symbol(source)])[0]
        return float(values.min()), float(values.max())  # type: ignore[attr-defined]


_SIGNS = {tracing.add: (1.0, 1.0), tracing.subtract: (1.0, -1.0), tracing.negate: (-1.0,)}
