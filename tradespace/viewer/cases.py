"""The report and pictures that the viewer shows for one cell."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from tradespace.analysis.cell import Cell
from tradespace.errors import StudyError, collecting_notes_silently
from tradespace.plots.backends import plotly
from tradespace.plots.backends.plotly.looks import Json
from tradespace.plots.describe import describe
from tradespace.plots.figure import Picture, Picture3D
from tradespace.plots.kinds.scene import picture_of_cases
from tradespace.plots.request.resolve import resolve_view
from tradespace.plots.request.view import SizeLimits
from tradespace.reports.case import Case, describe_cell
from tradespace.study.syntax.spec import PlotKind, PlotSpec


def case_of(cell: Cell) -> Json:
    """The JSON of a cell's side panel: its report, pictures, status and notes."""
    drawers: dict[str, Callable[[Cell], Picture | Picture3D]] = {"At the body": scene_of}
    if "origin" in cell.labels or cell.integrated:
        drawers = {"Trajectory": partial(_picture_of, "trajectory"), "Departure": scene_of}
        if "engine" in cell.record:
            drawers["Thrust"] = partial(_picture_of, "thrust")
        elif "summarize" not in cell.record and len(cell.visited) > 2 and not cell.model.route:
            drawers["Tisserand"] = partial(_picture_of, "tisserand")
        if "navigation" in cell.record:
            drawers["Launch miss"] = partial(_picture_of, "b_plane")
    elif "own_model" in cell.record:
        drawers = {}
    pictures = []
    with collecting_notes_silently() as notes:
        for name, draw in drawers.items():
            try:
                for title, picture in _split_panels(name, draw(cell)):
                    pictures.append({"name": title, "figure": plotly.figure_of(picture)})
            except StudyError as error:
                pictures.append({"name": name, "refusal": f"No picture: {error}"})
    return {
        "report": "\n".join(describe_cell(cell)),
        "pictures": pictures,
        "status": cell.status,
        "notes": notes,
    }


def _split_panels(
    name: str, picture: Picture | Picture3D
) -> Iterator[tuple[str, Picture | Picture3D]]:
    """Split a picture into one named picture per panel, since the side panel fits only one."""
    if isinstance(picture, Picture3D) or len(picture.panels) == 1:
        yield name, picture
        return
    for k, panel in enumerate(picture.panels):
        single = replace(picture, panels=[replace(panel, keys=picture.keys)])
        yield panel.title.split()[0].capitalize() if k else name, single


def _picture_of(kind: PlotKind, cell: Cell) -> Picture | Picture3D:
    return describe(resolve_view(cell.data, PlotSpec(kind=kind), cell.study).load(SizeLimits()))


def scene_of(cell: Cell) -> Picture | Picture3D:
    """The 3-D picture of a cell's trajectory near its body, or its departure body."""
    case = Case(cell.inputs, {}, cell.status)
    if not case.has_path:
        raise StudyError(f"this cell has no trajectory: it is {cell.status}. Choose another.")
    case = replace(case, outputs=cell.values)
    return picture_of_cases(cell.model, cell.setting, [case])
