"""The report and pictures that the viewer shows for one cell."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import xarray as xr

from tradespace.analysis.cell import Cell
from tradespace.errors import StudyError, collecting_notes_silently
from tradespace.formatting import HEADLINES, value_text
from tradespace.plots.backends import plotly
from tradespace.plots.backends.plotly.looks import Json
from tradespace.plots.describe import describe
from tradespace.plots.figure import Picture, Picture3D
from tradespace.plots.kinds.scene import picture_of_cases
from tradespace.plots.request.resolve import resolve_view
from tradespace.plots.request.view import SizeLimits
from tradespace.plots.style import capitalised, unit_of
from tradespace.reports.case import Case, describe_case, groups_of_cell
from tradespace.store.datasets import NOT_COMPUTED, merit_of, study_of
from tradespace.study.syntax.legs import of_legs
from tradespace.study.syntax.spec import PlotKind, PlotSpec

_MOST_KEY_FIGURES, _LONGEST_TAB = 8, 14
_OF_FEATURES = ("tcm_dv99", "propellant_mass", "engine_propellant", "flyby_dv", "insertion_dv")


def case_of(cell: Cell, window: tuple[str, str] | None = None) -> Json:
    """The JSON of a cell's side panel: its tables, pictures, status and notes.

    `window` is the opening and closing of the launch window that holds the cell.
    """
    if cell.status == NOT_COMPUTED:
        pictures, notes = list[Json](), ["The run has not computed this cell yet."]
    else:
        pictures, notes = _pictures_of(cell)
    groups = groups_of_cell(cell, case := cell.as_case())
    ends = zip(("window opens", "window closes"), window or (), strict=False)
    return {
        "report": "\n".join(describe_case(case, groups)),
        "key": [*_key_rows(cell, case), *((name, time, "UTC", "") for name, time in ends)],
        "groups": list(groups.items()),
        "pictures": pictures,
        "status": cell.status,
        "notes": notes,
    }


def key_names(data: xr.Dataset) -> list[str]:
    """The stored variables that tell a result's cells apart, with the objectives first."""
    record = study_of(data)
    goals = [*(merit_of(data) or ())[:1], *(name for _, name in record.get("pareto", ()))]
    axes = (axis for axis in record.get("axes", ()) if not of_legs([axis]))
    labels = (str(name) for name, label in data.coords.items() if label.dtype.kind in "OUM")
    limited = (name for name, *_ in record.get("constraints", ()))
    others = (*_OF_FEATURES, *HEADLINES, *map(str, data.data_vars))
    names = dict.fromkeys((*goals, *labels, *axes, *limited, *others))
    return [name for name in names if name in data.variables and name not in ("status", "feasible")]


def _key_rows(cell: Cell, case: Case) -> list[tuple[str, str, str, str]]:
    values = cell.held | case.outputs
    rows = (
        (name, value_text(values[name], 6), unit_of(array), array.attrs.get("long_name", ""))
        for name in key_names(cell.data)
        for array in [cell.data[name]]
    )
    return [row for row in rows if row[1] != "none"][:_MOST_KEY_FIGURES]


def _pictures_of(cell: Cell) -> tuple[list[Json], list[str]]:
    """Draw a cell's pictures, with the reason for any that fails, and collect their notes."""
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
    return pictures, notes


def _split_panels(
    name: str, picture: Picture | Picture3D
) -> Iterator[tuple[str, Picture | Picture3D]]:
    """Split a picture into one named picture per panel, since the side panel fits only one."""
    if isinstance(picture, Picture3D) or len(picture.panels) == 1:
        yield name, picture
        return
    for k, panel in enumerate(picture.panels):
        single = replace(picture, panels=[replace(panel, keys=picture.keys)])
        title = panel.title.partition(",")[0]
        title = title if len(title) <= _LONGEST_TAB else title.split()[0]
        yield capitalised(title) if k else name, single


def _picture_of(kind: PlotKind, cell: Cell) -> Picture | Picture3D:
    return describe(resolve_view(cell.data, PlotSpec(kind=kind), cell.study).load(SizeLimits()))


def scene_of(cell: Cell) -> Picture | Picture3D:
    """The 3-D picture of a cell's trajectory near its body, or its departure body."""
    case = Case(cell.inputs, {}, cell.status)
    if not case.has_path:
        raise StudyError(f"this cell has no trajectory: it is {cell.status}. Choose another.")
    case = replace(case, outputs=cell.values)
    return picture_of_cases(cell.model, cell.setting, [case])
