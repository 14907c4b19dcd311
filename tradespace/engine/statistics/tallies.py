"""Mergeable accumulators for one output's statistics: count, extremes, exact sums and histogram."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tradespace.engine.statistics import sums
from tradespace.engine.statistics.quantiles import Histograms, stack
from tradespace.native.runtime.schedule import Arrays
from tradespace.study.study import Statistics


@dataclass(frozen=True)
class Tally:
    """Builds and merges the accumulators of one output.

    Each accumulator is an array with one row per row of values, stored in the findings under a key
    that starts with `name`.
    """

    name: str
    statistics: Statistics

    def of(self, values: np.ndarray) -> Arrays:
        """The accumulators for each row of `values`, ignoring NaN."""
        wanted, exists = self.statistics.wanted, values == values
        arrays = {
            "count": exists.sum(axis=1, keepdims=True),
            "min": np.fmin.reduce(values, axis=1, keepdims=True) + 0.0,
            "max": np.fmax.reduce(values, axis=1, keepdims=True) + 0.0,
        }
        if "mean" in wanted or "std" in wanted:
            finite = np.where(np.abs(values) <= sums.LARGEST, values, 0.0)
            arrays["total"] = sums.exact(finite)
            if "std" in wanted:
                arrays["squares"] = np.hstack([*map(sums.exact, sums.product(finite, finite))])
        if self.statistics.percentiles:
            arrays |= Histograms.of(values)._asdict()
        return self._prefixed(arrays)

    def merged(self, first: Arrays, second: Arrays) -> Arrays:
        a, b = self._unprefixed(first), self._unprefixed(second)
        joins = {"count": np.add, "min": np.fmin, "max": np.fmax}
        joins |= dict.fromkeys(("total", "squares"), sums.joined)  # type: ignore[arg-type]
        arrays = {key: join(a[key], b[key]) for key, join in joins.items() if key in a}
        if self.statistics.percentiles:
            arrays |= _histograms(a).merged(_histograms(b))._asdict()
        return self._prefixed(arrays)

    def stacked(self, rows: Sequence[Arrays]) -> Arrays:
        """Join the accumulators of consecutive groups of rows."""
        batches = [self._unprefixed(findings) for findings in rows]
        arrays = {key: stack([batch[key] for batch in batches]) for key in batches[0]}
        if self.statistics.percentiles:
            arrays |= Histograms.stacked([*map(_histograms, batches)])._asdict()
        return self._prefixed(arrays)

    def values(self, findings: Arrays, repeats: int) -> Arrays:
        """The statistics of each row, counting every value `repeats` times.

        `min` and `max` are always included.
        """
        arrays = self._unprefixed(findings)
        low, high = arrays["min"][:, 0], arrays["max"][:, 0]
        results = {"min": low, "max": high}
        with np.errstate(all="ignore"):
            if "total" in arrays:
                mean, std = sums.mean_and_deviation(
                    arrays["count"][:, 0], arrays["total"], arrays.get("squares")
                )
                summable = np.maximum(-low, high) <= sums.LARGEST
                results["mean"] = np.where(
                    summable, mean, np.where(np.isinf(low + high), low + high, np.nan)
                )
                results["std"] = np.where(summable, std, np.nan)
            for name, level in self.statistics.percentiles.items():
                percentile = _histograms(arrays).percentile(level, repeats).clip(low, high)
                results[name] = low if level == 0.0 else high if level == 100.0 else percentile
        return results

    def _prefixed(self, arrays: Arrays) -> Arrays:
        return {f"{self.name}: {key}": array for key, array in arrays.items()}

    def _unprefixed(self, findings: Arrays) -> Arrays:
        parts = ((key.partition(": "), array) for key, array in findings.items())
        return {key: array for (name, _, key), array in parts if name == self.name}


def _histograms(arrays: Arrays) -> Histograms:
    return Histograms(*(arrays[key] for key in Histograms._fields))
