"""From a study as given to a checked plan, and the pictures that it asks for."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from tradespace.engine.plan import Plan
from tradespace.errors import StudyError, shorten
from tradespace.study import document
from tradespace.study.document import Document
from tradespace.study.resolve import resolve


def read_study(study: str | Path | Mapping[str, Any], overrides: Sequence[str] = ()) -> Document:
    if isinstance(study, Mapping):
        found = document.from_mapping(study)
    elif isinstance(study, str | Path):
        found = document.read(Path(study))
    else:
        raise StudyError(f"{shorten(study)} is no study. Give a YAML file's path, or a dict.")
    for assignment in overrides:
        found.override(assignment)
    return found


def prepare(source: Document, chunk_cells: int | None = None) -> Plan:
    plan = Plan(resolve(source), chunk_cells)
    if plan.study.plots:
        from tradespace.plots.request import check_study_plots

        try:
            check_study_plots(plan.layout, plan.study.plots)
        except StudyError as error:
            raise source.locate(error) from None
    return plan
