"""Resolves redundant columns of a `cases` table, such as C3 and v∞.

The model itself computes each from the other. If they agree to within their last digits, the more
precise column becomes the input. If they do not, the table is refused.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tradespace.bodies.epochs import SECONDS_PER_DAY, epoch_text, to_seconds
from tradespace.errors import StudyError
from tradespace.models.declaration import OneOf, Setting
from tradespace.reading.tables.table import Column, Table
from tradespace.reading.values.timescales import UTC_DAY_TOLERANCE
from tradespace.study.axes.grid import Grid

_ROUNDING = 1e-12  # This is the relative tolerance for floating-point error.


@dataclass(frozen=True)
class ParsedColumn:
    """A column's parsed values, with the size of each value's last digit (its `resolution`)."""

    column: Column
    labels: np.ndarray
    find_resolution: Callable[[], np.ndarray]

    @cached_property
    def resolution(self) -> np.ndarray:
        return self.find_resolution()

    @cached_property
    def values(self) -> np.ndarray:
        return to_seconds(self.labels) if self.labels.dtype.kind == "M" else self.labels

    def more_precise(self, other: "ParsedColumn") -> "ParsedColumn":
        """The more precise of two columns for the same input, which must agree."""
        differ = self.labels != other.labels
        if self.labels.dtype != object:
            differ &= np.abs(self.values - other.values) >= 0.5 * (
                self.resolution + other.resolution
            )
        if differ.any():
            raise StudyError(
                "an earlier column has the same name, and they disagree. Keep one.",
                (int(differ.argmax()),),
            )
        return other if np.median(other.resolution) < np.median(self.resolution) else self


@dataclass(frozen=True)
class Redundancy:
    """A set of columns that gives the same inputs more than once.

    Each of the `choices` is a sufficient subset of the columns. The grid holds the first until
    `settle` has compared them.
    """

    choices: tuple[tuple[str, ...], ...]
    measured: Mapping[str, ParsedColumn]
    table: Table

    @classmethod
    def among(
        cls, rule: OneOf, values: Mapping[str, ParsedColumn], written: Collection[str], table: Table
    ) -> "Redundancy | None":
        """The redundancy among the columns that a `OneOf` rule covers, or None if there is none."""
        measured = {name: values[name] for name in rule.names if name in values}
        given = {name for name in rule.names if name in written}
        choices = tuple(
            tuple(name for name in names if name in measured)
            for names in rule.alternatives
            if given <= set(names) <= {*measured, *given}
        )
        numeric = all(m.labels.dtype != object for m in measured.values())
        has_surplus = choices and len(choices[0]) < len(measured)
        return cls(choices, measured, table) if has_surplus and numeric else None

    @property
    def surplus(self) -> set[str]:
        """The columns that the first choice leaves out."""
        return self.measured.keys() - set(self.choices[0])

    def settle(self, grid: Grid, setting: Setting) -> list[str]:
        """Leave the most precise choice in the grid, and return the names of the other columns."""
        ratios = [(self._rounding_ratio(choice, grid, setting), choice) for choice in self.choices]
        usable = [(ratio, choice) for ratio, choice in ratios if ratio is not None]
        if not usable:
            raise StudyError(
                f"{self.table.source}: the columns {' and '.join(self.measured)} conflict, and "
                "neither follows from the other. Keep one, or drop one with `columns`."
            )
        best = min(usable, key=lambda pair: max(pair[0], 0.25))[1]
        for name in set(self.choices[0]) - set(best):
            grid.remove(name)
        for name in (name for name in best if name not in self.choices[0]):
            grid.add_labelled(grid.quantity(name), ("case",), self.measured[name].labels)
        return [name for name in self.measured if name not in best]

    def _rounding_ratio(
        self, choice: tuple[str, ...], grid: Grid, setting: Setting
    ) -> float | None:
        """The rounding error of a choice of columns, relative to that of the other columns.

        Each chosen column is perturbed by half its last digit, and the model carries that to the
        other columns, which must agree. A ratio below 1 means that the choice is the more precise.
        Returns None if the model cannot compute the other columns from it.
        """
        values = {n: v for n, v in grid.values_to_check().items() if n not in self.measured}
        values |= {n: grid.field(("case",), self.measured[n].values, {}).values for n in choice}
        others = [name for name in self.measured if name not in choice]
        graph = grid.model.graph(grid.model.complete_setting(setting, values), values)
        if any(name not in graph.sources for name in others):
            return None
        read = {name for stage in graph.needed_for(others) for name in stage.inputs}
        if any(values[name].size > len(values[name]) for name in read & values.keys()):
            return None  # The other columns would vary along an axis besides `case`.

        def evaluate(**perturbed: np.ndarray) -> dict[str, np.ndarray]:
            changed = {name: value.reshape(values[name].shape) for name, value in perturbed.items()}
            outputs = grid.model.evaluate(setting, values | changed, others)
            return {name: array.reshape(-1) for name, array in outputs.items()}

        nominal = evaluate()
        perturbations = [
            [
                evaluate(**{n: self.measured[n].values + k * self.measured[n].resolution})
                for k in (-0.5, 0.5)
            ]
            for n in choice
        ]
        ratios = []
        for name in others:
            wraps = grid.model.quantities[name].kind == "wrapping"
            uncertainty = sum(
                np.nan_to_num(
                    np.fmax(*(_difference(side[name], nominal[name], wraps) for side in sides))
                )
                for sides in perturbations
            )
            self._require_agreement(name, choice, nominal[name], uncertainty, wraps)
            ratios.append(float(np.median(uncertainty / (0.5 * self.measured[name].resolution))))
        return max(ratios)

    def _require_agreement(
        self,
        name: str,
        choice: tuple[str, ...],
        computed: np.ndarray,
        uncertainty: object,
        wraps: bool,
    ) -> None:
        """Refuse a column that differs from its computed values by more than rounding explains."""
        stated = self.measured[name]
        dated = any(m.labels.dtype.kind == "M" for m in self.measured.values())
        is_date = stated.labels.dtype.kind == "M"
        floor = (
            UTC_DAY_TOLERANCE / (1.0 if is_date else SECONDS_PER_DAY)
            if dated
            else _ROUNDING * np.abs(computed)
        )
        # A whole unit apart in the last digit is a disagreement, however the two were rounded.
        allowed = np.maximum(0.999 * (0.5 * stated.resolution + uncertainty), floor)
        if (differ := _difference(computed, stated.values, wraps) > allowed).any():
            row = int(differ.argmax())
            shown = epoch_text if is_date else "{:.9g}".format
            with self.table.reading(stated.column):
                raise StudyError(
                    f"{shown(stated.values[row])} disagrees with {' and '.join(choice)}, by which "
                    f"{name} is {shown(np.broadcast_to(computed, differ.shape)[row])}. The columns "
                    "conflict: correct or remove one.",
                    (row,),
                )


def _difference(first: np.ndarray, second: np.ndarray, wraps: bool) -> np.ndarray:
    """The absolute difference, or for angles that wrap, the shorter way round in degrees."""
    with np.errstate(invalid="ignore"):
        difference = np.abs(first - second)
        return np.minimum(difference % 360.0, -difference % 360.0) if wraps else difference
