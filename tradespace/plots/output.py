"""Pictures as files. No display, and no pyplot, is involved."""

from pathlib import Path
from typing import IO

import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from tradespace.errors import StudyError, note
from tradespace.plots.backends import matplotlib, plotly
from tradespace.plots.describe import describe
from tradespace.plots.figure import Picture, Space
from tradespace.plots.request.resolve import check_format, understand
from tradespace.plots.request.view import Room, View
from tradespace.store import files, paths
from tradespace.store.datasets import lazy
from tradespace.store.folder import PLOTS, note_picture
from tradespace.store.result import Result
from tradespace.study.study import Study


def is_page(path: Path) -> bool:
    return path.suffix.lower() == ".html"


def picture_of(view: View, room: Room, period: pd.DataFrame | None = None) -> Picture:
    view = view.load(room)
    view.require_something()
    return describe(view, period)


def figure_of(picture: Picture | Space) -> Figure:
    matplotlib.on_figure(figure := Figure(layout="constrained"), picture)
    return figure


def write_figure(figure: Figure, file: Path | IO[bytes], form: str) -> None:
    figure.savefig(file, format=form, dpi=130)


def save(drawn: Figure | Picture | Space, path: Path, whole: xr.Dataset | None = None) -> None:
    """`whole` is the result whose cells a page's marks have numbered."""
    check_format(path)
    paths.local(path).parent.mkdir(parents=True, exist_ok=True)
    if is_page(path) and not isinstance(drawn, Figure):
        files.write(path, plotly.html_of(drawn, whole).encode(errors="replace"))
        return
    figure = drawn if isinstance(drawn, Figure) else figure_of(drawn)
    with files.atomically(path) as draft:
        write_figure(figure, draft, path.suffix[1:].lower())


def render(view: View, path: Path, period: pd.DataFrame | None = None) -> None:
    check_format(path)
    room = plotly.room_for(view) if is_page(path) else Room()
    save(picture_of(view, room, period), path, view.whole)


def render_into(result: Result, view: View, name: str | None) -> Path:
    """Into the result's own `_plots` folder."""
    name = (
        name or f"{view.kind if view.kind in ('feasibility', 'launch_window') else view.value}.png"
    )
    path = result.folder / PLOTS / name
    render(view, path)
    note_picture(result.folder, name)
    return path


def draw_study_plots(result: Result, study: Study) -> list[Path]:
    """A plot with nothing to show is passed over with a note: the run itself has succeeded."""
    dataset, drawn = lazy(result, result.survey(verify=False)), []
    for number, spec in enumerate(study.plots, 1):
        try:
            name = spec.file or (f"plot-{number}.png" if len(study.plots) > 1 else None)
            drawn.append(render_into(result, understand(dataset, spec, study), name))
        except StudyError as error:
            note(f"Plot {number} was not drawn: {error}")
    return drawn
