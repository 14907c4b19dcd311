"""Turns a study document into a validated plan."""

from dataclasses import replace

from tradespace.engine.plan import Plan
from tradespace.errors import StudyError, collecting_notes
from tradespace.search.plans import plan_for
from tradespace.study.resolve import resolve
from tradespace.study.syntax.document import Document


def prepare(source: Document, chunk_cells: int | None = None) -> Plan:
    """Resolve and plan a study, and check its plots against the result's layout before any run."""
    with collecting_notes() as notes:
        plan = plan_for(replace(resolve(source), notes=notes), chunk_cells)
    if plan.study.plots:
        from tradespace.plots.request.resolve import check_study_plots

        try:
            check_study_plots(plan.layout, plan.study.plots)
        except StudyError as error:
            raise source.locate(error) from None
    return plan
