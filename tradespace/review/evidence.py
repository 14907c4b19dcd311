"""The review page's sections on why cells failed, the run's notes, and how to reproduce it."""

import json
import shlex
from collections.abc import Sequence
from contextlib import suppress

from tradespace.analysis.advice import advice_for, fix_for
from tradespace.engine.status import NONE_FEASIBLE
from tradespace.errors import StudyError, collecting_notes_silently
from tradespace.export import written
from tradespace.formatting import Table, value_text
from tradespace.reports import cautions
from tradespace.review.markup import Markup, aside, bullets, prose, table, tag
from tradespace.review.subject import Subject
from tradespace.study.resolve import resolve
from tradespace.study.study import Study
from tradespace.study.syntax.document import from_mapping
from tradespace.version import __version__


def _advice(subject: Subject, status: str) -> str:
    if status != NONE_FEASIBLE:
        return fix_for(status).replace("`", "")
    if "sequences" in subject.record:
        return "No tour meets the safe altitudes and constraints. Relax them, or shorten the step."
    return advice_for(status)


def statuses(subject: Subject) -> list[Markup]:
    """The section that counts the infeasible cells by status, with advice on each."""
    total, feasible = sum(subject.counts.values()), subject.counts.get("ok", 0)
    if "pareto" in subject.record:
        return [
            prose("A front keeps only feasible designs. To see why others fail, remove `pareto`.")
        ]
    if feasible == total:
        searched = " Each is the optimum of a search, whose other trials are not stored." * (
            "reduce" in subject.record
        )
        return [prose(f"All {total:,} cells are feasible.{searched}")]
    failed = sorted((n, status) for status, n in subject.counts.items() if status != "ok")
    rows = [
        (
            status,
            _advice(subject, status),
            f"{n:,}",
            f"{100.0 * n / total:.1f}",
        )
        for n, status in reversed(failed)
    ]
    return [
        prose(
            f"{feasible:,} of the {total:,} cells are feasible. "
            "Each of the others is counted under its first failure."
        ),
        table(Table(("status", "what would help", "cells", "share"), ("", "", "", "%"), rows, 2)),
    ]


def _study_of(subject: Subject) -> Study:
    return subject.study or resolve(from_mapping(written.whole_study(subject.whole, None)))


def _regenerated_notes(subject: Subject) -> list[str]:
    """Regenerate the notes of a result that did not store them, from its recorded study."""
    with collecting_notes_silently() as captured, suppress(StudyError):
        cautions.note_result(subject.whole, study := _study_of(subject))
        cautions.note_own_objective(subject.whole, study)
    return captured


def _split_notes(subject: Subject, run_notes: Sequence[str]) -> tuple[list[str], list[str]]:
    """The notes on the study and on the design that `at` chose, and any that may be on neither.

    The run's notes on its best cell are recognised by writing them again. That fails if the study
    cannot be rebuilt, or if the version that ran it worded them otherwise.
    """
    try:
        with collecting_notes_silently():
            study = _study_of(subject)
    except StudyError:
        return [], [*run_notes]
    with collecting_notes_silently() as on_best:
        cautions.note_best_cell(subject.whole, study)
    with collecting_notes_silently() as on_design:
        if subject.place is not None:
            cautions.note_best_cell(subject.whole.isel(subject.place), study)
    others = [text for text in run_notes if text not in on_best]
    if {*on_best} <= {*run_notes}:
        return [*others, *on_design], []
    return [*study.notes, *on_design], [text for text in others if text not in study.notes]


def notes(subject: Subject, page_notes: Sequence[str]) -> list[Markup]:
    """The section of notes: those of the run and the design, then `page_notes` from this page."""
    run_notes = subject.remarks.notes if subject.remarks else _regenerated_notes(subject)
    own, doubtful = _split_notes(subject, run_notes) if subject.at else (run_notes, [])
    listed = dict.fromkeys((*own, *page_notes))
    content = [bullets(listed)] if listed else [prose("There were none.")] * (not doubtful)
    if own and subject.is_converted:
        content.append(aside("The run's notes are about the design's conics."))
    if doubtful:
        content += [tag("h3", "Notes on the run, or on its best cell"), bullets(doubtful)]
    lost = (
        "The run's own notes were not kept, so these were regenerated from its recorded study. "
        "Any notes on how its input files were written are lost."
    )
    return content + [aside(lost)] * (subject.remarks is None)


def source(subject: Subject, days: int | None) -> list[Markup]:
    """The section that gives the versions used, and a study file that reproduces the result."""
    made = f"tradespace {subject.version}" if subject.version else "a Dataset, which has no version"
    made = f"The result is from {made}. This page is by tradespace {__version__}."
    try:
        study = written.whole_study(subject.whole, subject.source)
    except StudyError as error:
        record = json.dumps(subject.record, ensure_ascii=False)
        fault = aside(f"Its study cannot be written out, since {error} Its record is:")
        return [prose(made), *[fault, tag("pre", record)] * bool(subject.record)]
    if subject.remarks and subject.remarks.plots:
        study = study | {"plots": json.loads(json.dumps(subject.remarks.plots))}
    used = subject.record.get("own_model"), *subject.record.get("functions", {}).values()
    option = "".join(dict.fromkeys(f" --plugin {entry['module']}" for entry in used if entry))
    option = option.replace("__main__", "FILE")
    how = f" Save this as `study.yaml`, and run `tradespace run study.yaml{option}`."
    words = [f"--at={name}={value_text(value, 14)}" for name, value in subject.at.items()]
    words += [f"--days={days}"] * bool(days) + [
        f"--dynamics={subject.dynamics}"
    ] * subject.is_converted
    command = shlex.join(["tradespace", "report", "results/study", *words])
    how += f" For this page, then run `{command}{option}`."
    return [prose(made + how), tag("pre", written.as_yaml(study), id="study")]
