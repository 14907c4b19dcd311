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
    study as written and as resolved, if the caller gave one.
    """

    whole: xr.Dataset
    at: Mapping[str, Any]
    counts: Mapping[str, int]
    version: str
    name: str
    remarks: Remarks | None
    source: Document | None
    study: Study | None

    @classmethod
    def of(cls, result: xr.Dataset | Name, at: Mapping[str, Any], study: Any) -> "Subject":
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
        )

    @cached_property
    def record(self) -> dict[str, Any]:
        return study_of(self.whole)

    @cached_property
    def data(self) -> xr.Dataset:
        """The slice of the result that `at` selects."""
        return selection.cut_at(self.whole, self.at)

    @property
    def is_best(self) -> bool:
        """Whether the design was chosen as the best of several."""
        searched = "reduce" in self.record
        return merit_of(self.data) is not None and (self.data["status"].size > 1 or searched)

    @cached_property
    def cell(self) -> Cell | None:
        """The chosen design, or None if no cell is feasible or nothing says which is best."""
        with suppress(StudyError):
            return Cell(selection.best_cell(self.data).compute(), self.study)
        return None

    @property
    def feasible_cell(self) -> Cell | None:
        """The chosen design if it is feasible and has the inputs to evaluate it again, or None."""
        has_inputs = self.cell and "model" in self.record and "summarize" not in self.record
        return self.cell if has_inputs and self.cell and self.cell.status == "ok" else None
