"""The result under review, and the design that the page is about."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from tradespace.analysis import selection
from tradespace.analysis.cell import Cell, resolve_source_study
from tradespace.errors import StudyError
from tradespace.export.integrated import as_integrated
from tradespace.export.trajectory import wants_integration
from tradespace.formatting import value_text
from tradespace.store import remarks
from tradespace.store.datasets import lazy, merit_of, study_of
from tradespace.store.paths import Name
from tradespace.store.remarks import Remarks
from tradespace.store.result import Result
from tradespace.study.study import Study
from tradespace.study.syntax.document import Document, read_study


@dataclass(frozen=True)
class Subject:
    """The result that a review page describes.

    `whole` is the full result, and `at` fixes some of its axes. `counts` is the number of cells
    with each status. `version` is the tradespace version that wrote the result, and `name` is its
    folder's name. `remarks` are the notes and plots stored with it. `source` and `study` are the
    study as written and as resolved, if the caller gave one. `dynamics` is how the caller asked
    for the design to be evaluated.
    """

    whole: xr.Dataset
    at: Mapping[str, Any]
    counts: Mapping[str, int]
    version: str
    name: str
    remarks: Remarks | None
    source: Document | None
    study: Study | None
    dynamics: str | None

    @classmethod
    def of(
        cls, result: xr.Dataset | Name, at: Mapping[str, Any], study: Any, dynamics: str | None
    ) -> "Subject":
        if isinstance(result, xr.Dataset):
            whole, name, stored_remarks, statuses = result, "", None, selection.statuses_of(result)
            tally = np.bincount(
                result["status"].values.ravel().astype(int), minlength=len(statuses)
            )
            counts = {status: int(n) for status, n in zip(statuses, tally, strict=True) if n}
            version = ""
        else:
            stored = Result.open(result)
            survey, manifest = stored.survey(verify=False), stored.manifest
            whole, counts, name = (
                lazy(stored, survey),
                survey.summary.counts,
                stored.folder.resolve().name,
            )
            version, stored_remarks = (
                manifest.versions.get("tradespace", ""),
                remarks.read(stored.folder, manifest.identity),
            )
        selection.cut_at(whole, at)  # This rejects a bad `at` before any work is done.
        source = None if study is None else read_study(study)
        return cls(
            whole,
            at,
            counts,
            version,
            name,
            stored_remarks,
            source,
            resolve_source_study(whole, study),
            dynamics,
        )

    @cached_property
    def record(self) -> dict[str, Any]:
        return study_of(self.whole)

    @cached_property
    def data(self) -> xr.Dataset:
        """The slice of the result that `at` selects."""
        return selection.cut_at(self.whole, self.at)

    @property
    def at_text(self) -> str:
        """The values in `at`, as in "c3 = 9, dla = 20"."""
        return ", ".join(f"{name} = {value_text(value)}" for name, value in self.at.items())

    @property
    def is_best(self) -> bool:
        """Whether the design was chosen as the best of several."""
        searched = "reduce" in self.record
        return merit_of(self.data) is not None and (self.data["status"].size > 1 or searched)

    @cached_property
    def place(self) -> dict[str, int] | None:
        """The design's index on each axis of the whole result.

        It is None if no cell is feasible, or if nothing says which is best.
        """
        with suppress(StudyError):
            best = selection.best_cell(selection.cut_at(selection.numbered(self.whole), self.at))
            return selection.place_of(self.whole, int(best[selection.CELL]))
        return None

    def label(self, name: str) -> Any:
        """The design's stored value of a variable, or its label on an axis."""
        return self.whole[name].isel(self.place, missing_dims="ignore").values[()]

    def cell_at(self, place: Mapping[str, int]) -> Cell:
        return Cell(self.whole.isel(place).compute(), self.study)

    @cached_property
    def stored_cell(self) -> Cell | None:
        """The design as the result holds it."""
        return None if self.place is None else self.cell_at(self.place)

    @cached_property
    def cell(self) -> Cell | None:
        """The design that the page describes: the stored one, or that one integrated."""
        if self.dynamics is None:
            return self.stored_cell
        if self.stored_cell is None:
            raise StudyError(
                "there is no one design here to which `dynamics` could apply. Choose one with `at` "
                "(--at AXIS=VALUE)."
            )
        converts = wants_integration(self.stored_cell, self.dynamics)
        return as_integrated(self.stored_cell) if converts else self.stored_cell

    @property
    def is_converted(self) -> bool:
        """Whether the design was integrated for this page, from the result's conics."""
        return self.cell is not self.stored_cell

    @property
    def feasible_cell(self) -> Cell | None:
        """The design, if the result calls it feasible and has the inputs to evaluate it again."""
        has_inputs = "model" in self.record and "summarize" not in self.record
        is_feasible = self.stored_cell is not None and self.stored_cell.status == "ok"
        return self.cell if has_inputs and is_feasible else None
