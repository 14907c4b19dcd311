"""Pictures as files. No display, and no pyplot, is involved."""

import logging
from collections.abc import Sequence
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from tradespace.errors import StudyError
from tradespace.plots import compose
from tradespace.plots.request import View, check_format, understand
from tradespace.store import files
from tradespace.store.datasets import lazy
from tradespace.store.folder import PLOTS, note_picture
from tradespace.store.result import Result
from tradespace.study.spec import PlotSpec


def save_figure(figure: Figure, path: Path) -> None:
    check_format(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    with files.atomically(path) as draft:
        figure.savefig(draft, format=path.suffix[1:].lower(), dpi=130)


def render(view: View, path: Path, targets: pd.DataFrame | None = None) -> None:
    view = view.load()
    figure = Figure(compose.figure_size(view), layout="constrained")
    compose.draw(compose.new_axes(figure, view), view, targets)
    save_figure(figure, path)


def render_into(result: Result, view: View, name: str | None) -> Path:
    """Into the result's own `_plots` folder."""
    name = name or f"{'feasibility' if view.value == 'status' else view.value}.png"
    path = result.folder / PLOTS / name
    render(view, path)
    note_picture(result.folder, name)
    return path


def draw_study_plots(result: Result, specs: Sequence[PlotSpec]) -> list[Path]:
    """A plot with nothing to show is passed over with a note: the run itself has succeeded."""
    dataset, drawn = lazy(result, result.survey(verify=False)), []
    for number, spec in enumerate(specs, 1):
        try:
            name = spec.file or (f"plot-{number}.png" if len(specs) > 1 else None)
            drawn.append(render_into(result, understand(dataset, spec), name))
        except StudyError as error:
            logging.getLogger("tradespace").warning("Plot %d was not drawn: %s", number, error)
    return drawn
