"""Write pictures to image or HTML files, without pyplot or a display."""

from pathlib import Path
from typing import IO

import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from tradespace.errors import StudyError, note
from tradespace.plots.backends import matplotlib, plotly
from tradespace.plots.describe import describe
from tradespace.plots.figure import Picture, Picture3D
from tradespace.plots.request.resolve import check_format, resolve_view
from tradespace.plots.request.view import SizeLimits, View
from tradespace.store import files
from tradespace.store.datasets import lazy
from tradespace.store.folder import PLOTS, note_picture
from tradespace.store.paths import Location
from tradespace.store.result import Result
from tradespace.study.study import Study


def is_page(path: Location) -> bool:
    return path.suffix.lower() == ".html"


def picture_of(view: View, size_limits: SizeLimits, period: pd.DataFrame | None = None) -> Picture:
    """Load a view within `size_limits` and build its picture. Fail if it has nothing to show."""
    view = view.load(size_limits)
    view.require_feasible_cell()
    return describe(view, period)


def figure_of(picture: Picture | Picture3D) -> Figure:
    matplotlib.on_figure(figure := Figure(layout="constrained"), picture)
    return figure


def write_figure(figure: Figure, file: Path | IO[bytes], file_format: str) -> None:
    figure.savefig(file, format=file_format, dpi=130)


def save(
    drawn: Figure | Picture | Picture3D, path: Location, whole: xr.Dataset | None = None
) -> None:
    """Write a figure or picture in the format that the suffix of `path` names.

    `whole` is the result that the marks' cell indices refer to. An HTML page shows its values under
    the pointer.
    """
    check_format(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    if is_page(path) and not isinstance(drawn, Figure):
        files.write(path, plotly.html_of(drawn, whole).encode(errors="replace"))
        return
    figure = drawn if isinstance(drawn, Figure) else figure_of(drawn)
    with files.atomically(path) as draft:
        write_figure(figure, draft, path.suffix[1:].lower())


def render(view: View, path: Location, period: pd.DataFrame | None = None) -> None:
    """Load a view, draw it, and write it to `path`."""
    check_format(path)
    size_limits = plotly.size_limits_for(view) if is_page(path) else SizeLimits()
    save(picture_of(view, size_limits, period), path, view.whole)


def render_into(result: Result, view: View, name: str | None) -> Location:
    """Render a view into the result's `_plots` folder, and return the file's path."""
    by_kind = view.kind in ("feasibility", "launch_window", "sensitivity")
    name = name or f"{view.kind if by_kind else view.value}.png"
    path = result.folder / PLOTS / name
    render(view, path)
    note_picture(result.folder, name)
    return path


def draw_study_plots(result: Result, study: Study) -> list[Location]:
    """Draw each of a study's `plots` into the result's folder, and return their paths.

    A plot that cannot be drawn is skipped with a note, since the run itself has succeeded.
    """
    dataset, drawn = lazy(result, result.survey(verify=False)), []
    for number, spec in enumerate(study.plots, 1):
        try:
            name = spec.file or (f"plot-{number}.png" if len(study.plots) > 1 else None)
            drawn.append(render_into(result, resolve_view(dataset, spec, study), name))
        except StudyError as error:
            note(f"Plot {number} was not drawn: {error}")
    return drawn
