"""Convert a picture's panels to Plotly's traces and layout."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from tradespace.plots import style
from tradespace.plots.backends.plotly import contours, looks
from tradespace.plots.backends.plotly.looks import Json, escaped, packed, places, series
from tradespace.plots.figure import (
    Axis,
    Boxes,
    Contours,
    Heatmap,
    HitBoxes,
    Label,
    Line,
    Look,
    Mark,
    Panel,
    Picture,
    Points,
    Span,
    joined,
    rows_and_columns,
)

_MAX_SVG_POINTS = 5000  # A scatter with more points is drawn by WebGL.
_MAX_HORIZONTAL_LETTERS = 70  # Tick labels with more characters in all are set vertically.
_HALO = "1px 1px 1px white, -1px 1px 1px white, 1px -1px 1px white, -1px -1px 1px white"


@dataclass
class Drawing:
    """A Plotly figure under construction: its traces (`data`), `layout` and hit `boxes`.

    `cells` holds the cell index of each point that responds to the pointer. It is keyed by the
    index of the trace, or by the key of the set of boxes.
    """

    data: list[Json] = field(default_factory=list)
    layout: Json = field(default_factory=lambda: {"shapes": [], "annotations": []})
    cells: dict[int | str, np.ndarray] = field(default_factory=dict)
    boxes: list[Json] = field(default_factory=list)

    def add(self, trace: Json, cells: np.ndarray | None = None) -> None:
        if cells is not None:
            self.cells[len(self.data)] = cells
            trace = trace | {"hoverinfo": "none"}  # The page shows its own readout.
        self.data.append(trace)


def drawing_of(picture: Picture) -> Drawing:
    drawing, number = Drawing(), 1
    rows, columns = rows_and_columns(len(picture.panels))
    for k, panel in enumerate(picture.panels):
        row, column = divmod(k, columns)
        gap = 0.04 + 0.06 * (len(panel.twins) + (not picture.shared))
        box = _domain(column, columns, gap), _domain(rows - 1 - row, rows, 0.3 / rows)
        _Panel(drawing, panel, number).draw(*box, column == 0 or not picture.shared, picture.shared)
        number += 1 + len(panel.twins)
    for look in picture.keys:
        drawing.add(looks.legend_trace(look))
    if picture.scale:
        drawing.add(looks.colorbar_trace(picture.scale))
    drawing.layout["plot_bgcolor"] = picture.panels[0].background
    return drawing


def _domain(k: int, count: int, gap: float) -> list[float]:
    """The Plotly domain, within [0, 1], of panel `k` of `count` that are `gap` apart."""
    step = (1.0 + gap) / count
    return [k * step, min((k + 1) * step - gap, 1.0)]


def _axis_name(kind: str, number: int) -> str:
    """Plotly's name for a numbered axis: "x", "x2", "x3" and so on."""
    return f"{kind}{number if number > 1 else ''}"


class _Panel:
    """A builder of one panel's traces and axes. Plotly's numbers for its axes start at `number`."""

    def __init__(self, drawing: Drawing, panel: Panel, number: int) -> None:
        self.drawing, self.panel, self.number = drawing, panel, number
        self.x, self.y = _axis_name("x", number), _axis_name("y", number)
        self.labels: list[np.ndarray] = []

    def draw(
        self, x_domain: list[float], y_domain: list[float], labelled: bool, shared: bool
    ) -> None:
        panel, layout, first = self.panel, self.drawing.layout, self.number == 1
        x, y = panel.x, panel.y if labelled else replace(panel.y, label="")
        for mark in panel.marks:
            self._mark(mark)
            if isinstance(mark, Heatmap):
                x, y = (
                    replace(axis, limits=(edges[0], edges[-1]))
                    for axis, edges in zip((x, y), mark.edges, strict=True)
                )
        x_layout = _axis(x, panel.grid) | {"domain": x_domain, "anchor": self.y}
        y_layout = _axis(y, panel.grid) | {
            "domain": y_domain,
            "anchor": self.x,
            "showticklabels": labelled,
        }
        if x.ticks and sum(len(text) + 2 for text in x.ticks.values()) > _MAX_HORIZONTAL_LETTERS:
            # Plotly would slant the tick labels, and drop any that then crossed the edge.
            x_layout |= {"tickangle": -90, "tickfont": x_layout.get("tickfont", {"size": 10})}
        if panel.equal:
            x_layout["constrain"], y_layout["constrain"], y_layout["scaleanchor"] = (
                "domain",
                "domain",
                self.x,
            )
        if shared and not first:
            x_layout["matches"], y_layout["matches"] = "x", "y"
        layout[_axis_name("xaxis", self.number)], layout[_axis_name("yaxis", self.number)] = (
            x_layout,
            y_layout,
        )
        for k, twin in enumerate(panel.twins, 1):
            side: Json = {"overlaying": self.y, "side": "right", "anchor": self.x}
            if k > 1:
                side |= {"anchor": "free", "position": x_domain[1], "autoshift": True, "shift": 12}
            side |= {"tickmode": "auto", "mirror": False}
            side |= {} if first else {"matches": _axis_name("y", 1 + k)}
            layout[_axis_name("yaxis", self.number + k)] = _axis(twin, False) | side
        if panel.title:
            above = {"xref": f"{self.x} domain", "yref": f"{self.y} domain", "x": 0.5, "y": 1}
            title = {"text": escaped(panel.title), "yanchor": "bottom", "showarrow": False}
            layout["annotations"].append(above | title)

    def _trace(self, x: np.ndarray, y: np.ndarray, twin: int = 0) -> Json:
        """A scatter trace of these points on this panel's x axis and its y axis number `twin`."""
        y_axis = (self.panel.y, *self.panel.twins)[twin]
        axes = {"xaxis": self.x, "yaxis": _axis_name("y", self.number + twin)}
        return {"type": "scatter", "x": series(x, self.panel.x), "y": series(y, y_axis), **axes}

    def _mark(self, mark: Mark) -> None:
        add = self.drawing.add
        match mark:
            case Heatmap():
                self._heatmap(mark)
            case Contours():
                self._contours(mark)
            case Line():
                trace = self._trace(mark.x, mark.y, mark.axis) | looks.stroke_of(mark.look)
                add(trace | {"cliponaxis": not mark.front}, mark.cells)
            case Points():
                self._points(mark)
            case HitBoxes():
                self._hit_boxes(mark)
            case Boxes():
                self._area(joined(mark.outlines), mark.look)
            case Span():
                self._span(mark)
            case Label():
                self._label(mark)

    def _heatmap(self, mark: Heatmap) -> None:
        colors = (*mark.scale.colors, style.PENDING, self.panel.background)
        bands = np.where(np.isnan(mark.values), len(colors) - 1, mark.scale.band(mark.values))
        bands -= 0 if mark.pending is None else mark.pending
        shades = {
            "colorscale": looks.stepped_colorscale(colors),
            "zmin": -0.5,
            "zmax": len(colors) - 0.5,
        }
        trace = {"type": "heatmap", "z": packed(bands, "u1"), "showscale": False, **shades}
        self.drawing.add(self._trace(*mark.edges) | trace | {"hoverinfo": "skip"}, mark.cells)
        for color, outlines in contours.areas_of(mark):
            self._area(outlines, Look(color, filled=True))

    def _hit_boxes(self, mark: HitBoxes) -> None:
        """Add hit boxes, for the page's own script to test against the pointer.

        Plotly detects hovering only near points, and these boxes are too many to draw as its bars.
        """
        x, y = self.panel.x, self.panel.y
        sides = {
            "x": (mark.x, x),
            "left": (mark.x - mark.half_width, x),
            "right": (mark.x + mark.half_width, x),
        }
        sides |= {"y": (mark.y, y), "low": (mark.low, y), "high": (mark.high, y)}
        boxes = {name: packed(looks.coordinates(*each)) for name, each in sides.items()}
        self.drawing.cells[key := f"boxes {len(self.drawing.boxes)}"] = mark.cells
        self.drawing.boxes.append({"key": key, "xaxis": self.x, "yaxis": self.y, **boxes})

    def _area(self, outlines: np.ndarray, look: Look) -> None:
        fill = {"mode": "lines", "fill": "toself", **looks.fill_of(look)}
        self.drawing.add(self._trace(*outlines.T) | looks.stroke_of(look) | fill)

    def _contours(self, mark: Contours) -> None:
        lines, look = contours.lines_of(mark), mark.look
        path = self._trace(*joined(p for part in lines.values() for p in part).T)
        halo = replace(look, color=style.HALO, width=1.8)
        for part in (halo, look) if mark.halo else (look,):
            self.drawing.add(path | looks.stroke_of(part))
        logs = self.panel.x.log, self.panel.y.log
        if labels := list(contours.label_places(mark, lines, self.labels, logs)):
            points = np.array([point for _, point in labels])
            text = {
                "mode": "text",
                "text": [escaped(mark.text(level)) for level, _ in labels],
                "textfont": {"color": look.color, "size": 11, "shadow": _HALO},
            }
            self.drawing.add(self._trace(*points.T) | looks.stroke_of(look) | text)

    def _points(self, mark: Points) -> None:
        trace = self._trace(mark.x, mark.y) | looks.stroke_of(replace(mark.look, dashes=""))
        trace["marker"]["line"]["width"] = 0.4 * bool(mark.look.edge)
        if mark.scale and mark.values is not None:
            trace["marker"] |= {
                "color": packed(mark.scale.band(mark.values), "u1"),
                "colorscale": looks.stepped_colorscale(mark.scale.colors),
                "cmin": -0.5,
                "cmax": len(mark.scale.colors) - 0.5,
            }
        trace["type"] = "scattergl" if mark.x.size > _MAX_SVG_POINTS else "scatter"
        self.drawing.add(trace, mark.cells)

    def _span(self, mark: Span) -> None:
        along, other = ("x", "y") if mark.along == "x" else ("y", "x")
        low, high = places([mark.low, mark.high], getattr(self.panel, along))
        shape: Json = {f"{along}ref": getattr(self, along), f"{along}0": low, f"{along}1": high}
        shape |= {f"{other}ref": f"{getattr(self, other)} domain", f"{other}0": 0, f"{other}1": 1}
        if mark.look.filled:
            shape |= {"type": "rect", "layer": "below", **looks.fill_of(mark.look)}
        else:
            shape |= {"type": "line", "line": looks.line_of(mark.look)}
        self.drawing.layout["shapes"].append(shape)

    def _label(self, mark: Label) -> None:
        options = [
            {
                "text": escaped(text),
                "xanchor": ("center", "left", "right")[across],
                "yanchor": ("middle", "bottom", "top")[up],
                "xshift": 4 * across,
                "yshift": 4 * up,
            }
            for text, (across, up) in mark.options
        ]
        # Plotly places an annotation on a log axis by its logarithm.
        x, y = (
            np.log10(v) if axis.log else v
            for v, axis in ((mark.x, self.panel.x), (mark.y, self.panel.y))
        )
        self.drawing.layout["annotations"].append(
            {
                **options[0],
                "xref": self.x,
                "yref": self.y,
                "x": places([x], self.panel.x)[0],
                "y": places([y], self.panel.y)[0],
                "options": options,  # `labels.js` chooses among these, once it knows the sizes.
                "showarrow": False,
                "font": {"shadow": _HALO},
            }
        )


def _axis(axis: Axis, grid: bool) -> Json:
    layout: dict[str, Any] = {
        "title": {"text": escaped(axis.label), "standoff": 8},
        "type": "date" if axis.dates else "log" if axis.log else "linear",
        "color": axis.color or style.INK,
        "showgrid": grid,
        "gridcolor": style.GRID,
        "zeroline": False,
        "showline": True,
        "mirror": True,
        "ticks": "outside",
        "automargin": True,
        "exponentformat": "e",
    }
    if axis.clock:
        layout["tickformatstops"] = [
            {"dtickrange": [None, 59_999], "value": "%H:%M:%S"},
            {"dtickrange": [60_000, None], "value": "%H:%M"},
        ]
    if axis.ticks:
        layout |= {"tickvals": places(list(axis.ticks), axis)}
        layout |= {"ticktext": [escaped(text) for text in axis.ticks.values()]}
        layout |= {"tickfont": {"size": 9}} if len(axis.ticks) > style.MANY_TICKS else {}
    if axis.limits:
        layout["range"] = places(np.log10(axis.limits) if axis.log else axis.limits, axis)
    return layout
