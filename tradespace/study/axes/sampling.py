"""How a study's random inputs are drawn together: the sampling method, and their correlations.

Correlated inputs are joined by a Gaussian copula. Its own correlations are adjusted so that the
inputs have the Pearson correlations that the study gives (Nataf's model; Liu and Der Kiureghian
1986).
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tradespace.errors import StudyError, at, note, shorten, some, unknown
from tradespace.native.tracing.recorder import with_numpy
from tradespace.numerics import draws, normal, sequences
from tradespace.reading.text import canonical
from tradespace.reading.values.numbers import parse_number
from tradespace.study.axes.distributions import Draw

Correlation = tuple[str, str, float]
_LEAST_EIGENVALUE, _QUADRATURE_POINTS = 1e-10, 64


@dataclass(frozen=True)
class Sampling:
    """A study's random inputs, and how `count` samples of them are drawn.

    `correlated` names the inputs that have `correlations`, and `factor` has a row of the copula's
    Cholesky factor for each.
    """

    draws: tuple[Draw, ...] = ()
    method: str = "random"
    count: int = 0
    correlations: tuple[Correlation, ...] = ()
    correlated: tuple[str, ...] = ()
    factor: tuple[tuple[float, ...], ...] = ()

    def drawn(self, draw: Draw, sample: float, again: bool = False) -> float:
        """While tracing: an input's value in a sample, or for a dispersion its error.

        With `again`, it is drawn independently of the first time and of any other input.
        """
        is_normal = draw.distribution == "normal"
        if draw.name in self.correlated and not again:
            row, by_name = self.factor[self.correlated.index(draw.name)], self.by_name
            pairs = zip(row, self.correlated, strict=True)
            score = sum(w * self._score(by_name[name], sample, False) for w, name in pairs if w)
            place = score if is_normal else normal.probability_below(score)
        else:
            place = (self._score if is_normal else self._probability)(draw, sample, again)
        return draws.DISTRIBUTIONS[draw.distribution](place, *draw.parameters)

    @property
    def by_name(self) -> dict[str, Draw]:
        return {draw.name: draw for draw in self.draws}

    def _score(self, draw: Draw, sample: float, again: bool) -> float:
        """A standard normal draw from an input's own stream."""
        if self.method == "random":
            return draws.standard_normal(sample, draw.key(again))
        return normal.quantile(self._probability(draw, sample, again))

    def _probability(self, draw: Draw, sample: float, again: bool) -> float:
        """A uniform draw from an input's own stream."""
        if self.method == "random":
            return draws.unit_uniform(sample, draw.key(again))
        stage: Any = sequences.LatinHypercube(self.count, draw.key(again))
        if self.method == "sobol":
            # The names' order decides, since a study's identity ignores the order of its keys.
            dimension = sorted(self.by_name).index(draw.name) + len(self.draws) * again
            stage = sequences.Sobol(dimension, draw.key(again))
        return with_numpy(stage, sample, gives=["probability"])[0]

    def record(self) -> dict[str, Any]:
        return {
            "sampling": self.method if self.method != "random" else None,
            "dispersions": {draw.name: draw.record() for draw in self.draws if draw.nominal},
            "correlations": [list(each) for each in self.correlations],
        }


def read_sampling(
    by_name: Mapping[str, Draw], method: str, count: int, written: Sequence[Any]
) -> Sampling:
    """Check a method against the number of samples and inputs, and read the correlations."""
    with at("sampling"):
        _check_method(method, count, len(by_name))
    with at("correlations"):
        given = _read_correlations(written, by_name)
        names = sorted({name for pair in given for name in pair})
        _cholesky(given, names, "")
        adjusted = {
            pair: _copula_correlation(by_name[pair[0]], by_name[pair[1]], r)
            for pair, r in given.items()
        }
        factor = _cholesky(adjusted, names, " for these distributions")
    correlations = tuple((*pair, given[pair]) for pair in sorted(given))
    return Sampling((*by_name.values(),), method, count, correlations, (*names,), factor)


def _check_method(method: str, count: int, inputs: int) -> None:
    if method != "random" and count > sequences.MAX_POINTS:
        raise StudyError(f"{method} gives at most 2³² samples. Draw fewer, or use random.")
    if method == "sobol" and inputs > (most := sequences.MAX_DIMENSIONS // 2):
        raise StudyError(f"sobol draws at most {most} inputs. Use latin_hypercube.")
    if method == "sobol" and count & count - 1:
        note(f"Sobol samples are most even at a power of two, such as {1 << count.bit_length()}.")


def _read_correlations(
    written: Sequence[Any], by_name: Mapping[str, Draw]
) -> dict[tuple[str, str], float]:
    given: dict[tuple[str, str], float] = {}
    for index, entry in enumerate(written):
        with at(index):
            if not (isinstance(entry, list | tuple) and len(entry) == 3):
                raise StudyError(
                    f"{shorten(entry)} is not two inputs and a number. Write [[c3, dla, -0.4]]."
                )
            first, second = sorted(canonical(str(name)) for name in entry[:2])
            for name in (name for name in (first, second) if name not in by_name):
                raise unknown("drawn input", name, by_name)
            if first == second or (first, second) in given:
                fault = (
                    "an input cannot be paired with itself"
                    if first == second
                    else "this pair is listed twice"
                )
                raise StudyError(f"{fault}. Remove this.")
            if not -1.0 < (value := parse_number(entry[2], "")) < 1.0:
                raise StudyError(
                    f"a correlation of {value:g} is not positive definite. Give one between -1 and "
                    "1, exclusive."
                )
            given[first, second] = value
    return given


def _cholesky(
    given: Mapping[tuple[str, str], float], names: Sequence[str], why: str
) -> tuple[tuple[float, ...], ...]:
    matrix = np.eye(len(names))
    for pair, value in given.items():
        i, j = map(names.index, pair)
        matrix[i, j] = matrix[j, i] = value
    if (least := np.linalg.eigvalsh(matrix).min(initial=1.0)) < _LEAST_EIGENVALUE:
        raise StudyError(
            f"the correlations of {some(names)} are not positive definite{why}: their matrix has "
            f"the eigenvalue {least:.3g}, so no inputs can have them all. A pair that is not "
            "listed counts as 0. Add it, or make the correlations weaker."
        )
    # Rounding gives the same draws whichever library factorised the matrix.
    return tuple(map(tuple, np.linalg.cholesky(matrix).round(10).tolist()))


def _shape_at(draw: Draw, scores: np.ndarray) -> np.ndarray:
    """A distribution's values at these standard scores, apart from its location and scale."""
    if draw.distribution == "normal":
        return scores
    u = 0.5 * np.vectorize(math.erfc)(-scores / math.sqrt(2.0))
    if draw.distribution == "uniform":
        return u
    low, mode, high = draw.parameters
    peak = (mode - low) / (high - low) if high > low else 0.5
    return np.where(u < peak, np.sqrt(u * peak), 1.0 - np.sqrt((1.0 - u) * (1.0 - peak)))


def _copula_correlation(first: Draw, second: Draw, wanted: float) -> float:
    """Bisect for the correlation of two normal scores that gives these inputs the `wanted` one."""
    if first.distribution == second.distribution == "normal" or not wanted:
        return wanted
    nodes, weights = np.polynomial.hermite_e.hermegauss(_QUADRATURE_POINTS)
    weights /= weights.sum()

    def standardised(draw: Draw, scores: np.ndarray) -> np.ndarray:
        mean = weights @ (values := _shape_at(draw, nodes))
        return (_shape_at(draw, scores) - mean) / math.sqrt(weights @ (values - mean) ** 2)

    def pearson(r: float) -> float:
        others = standardised(second, r * nodes[:, None] + math.sqrt(1.0 - r * r) * nodes)
        return float(weights * standardised(first, nodes) @ others @ weights)

    low, high = -1.0, 1.0
    if not pearson(low) < wanted < pearson(high):
        raise StudyError(
            f"the distributions of {first.name} and {second.name} can only have a correlation from "
            f"{pearson(low):.3f} to {pearson(high):.3f}. Give one in that range."
        )
    while high - low > 1e-6:
        middle = 0.5 * (low + high)
        low, high = (middle, high) if pearson(middle) < wanted else (low, middle)
    return 0.5 * (low + high)
