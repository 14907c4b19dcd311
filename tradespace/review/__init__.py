"""Write the design-review page of `tradespace report`: one self-contained HTML file.

`subject` opens the result, and the other modules each write sections of the page. All HTML is made
through `markup`, which escapes text.
"""

from collections.abc import Mapping
from importlib.resources import files as resources
from typing import Any

import xarray as xr

from tradespace.errors import StudyError, collecting_notes_silently
from tradespace.review import (
    budget,
    design,
    events,
    evidence,
    launch,
    navigation,
    period,
    pictures,
    question,
)
from tradespace.review.markup import Markup, page, section
from tradespace.review.subject import Subject
from tradespace.store import files
from tradespace.store.export import check_destination
from tradespace.store.paths import Location, Name, located


def write_review(
    result: xr.Dataset | Name,
    path: Location,
    days: int | None,
    at: Mapping[str, Any],
    title: str | None,
    study: Any,
    dynamics: str | None = None,
) -> Location:
    """Write the review page of a result to `path`, and return that path.

    `days` is the length of the launch period to show. `at` fixes axes before the best design is
    chosen. `study` is the result's study, if the caller has it. `dynamics` can ask for the design
    to be integrated.
    """
    if path.suffix.lower() not in (".html", ".htm"):
        raise StudyError(f"{path} is not the name of an HTML file. End it in .html.")
    folder = None if isinstance(result, xr.Dataset) else located(result)
    subject = Subject.of(result if folder is None else folder, at, study, dynamics)
    check_destination(path, folder, True)
    with collecting_notes_silently() as notes:
        chosen = period.choose(subject, days)
        parts: dict[str, list[Markup]] = {
            "The question": question.question(subject),
            "The best design" if subject.is_best else "The design": design.design(subject),
            "Events": events.events(subject),
            "Navigation": navigation.navigation(subject),
            "Budget": budget.budget(subject, chosen.period),
            "Ranking": design.ranking(subject),
            "Plots": pictures.plots(subject),
            "Launch period": period.section(subject, chosen),
            "Launch site": launch.site_and_targets(subject),
            "Launch windows": launch.windows(subject),
            "Why cells were infeasible": evidence.statuses(subject),
            "Assumptions": question.assumptions(subject),
        }
    parts |= {
        "Notes": evidence.notes(subject, notes),
        "To reproduce it": evidence.source(subject, days),
    }
    style = resources(__name__).joinpath("review.css").read_text("utf-8")
    sections = {name: section(name, *content) for name, content in parts.items() if content}
    text = page(title or question.title_of(subject), style, sections)
    files.write(path, text.encode(errors="replace"))
    return path
