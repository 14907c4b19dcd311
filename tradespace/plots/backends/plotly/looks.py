"""Convert styles, colour scales, arrays and text to Plotly's JSON."""

import base64
import html
from collections.abc import Sequence
from typing import Any

import numpy as np

from tradespace.plots import style
from tradespace.plots.figure import Axis, Look, Scale

PIXELS_PER_POINT = 4 / 3  # CSS pixels
_DASHES = {"solid": "solid", "dashed": "6px,3px", "dashdot": "8px,3px,2px,3px", "dotted": "2px,3px"}
Json = dict[str, Any]


def escaped(text: str) -> str:
    """Escape text, in which Plotly would interpret HTML tags, including links."""
    return html.escape(text, quote=False).replace("\n", "<br>")


def packed(values: np.ndarray, dtype: str = "f8") -> Json:
    """Encode an array as one of Plotly's base64 typed arrays."""
    data = np.ascontiguousarray(values, f"<{dtype}")
    shape = {"shape": ", ".join(map(str, data.shape))} if data.ndim > 1 else {}
    return {"dtype": dtype, "bdata": base64.b64encode(data.tobytes()).decode(), **shape}


def places(values: Sequence[float] | np.ndarray, axis: Axis) -> list[Any]:
    """Axis positions as a list. Dates are text, since Plotly shifts numbers by the time zone."""
    if not axis.dates:
        return [float(value) for value in values]
    texts = np.datetime_as_string(style.dates_of(np.asarray(values)))
    return [None if text == "NaT" else text for text in texts.tolist()]


def coordinates(values: np.ndarray, axis: Axis) -> np.ndarray:
    """Axis positions in Plotly's internal units, in which a date is milliseconds since 1970."""
    return style.dates_of(values).astype(np.int64) if axis.dates else values


def series(values: np.ndarray, axis: Axis) -> Json | list[Any]:
    return places(values, axis) if axis.dates else packed(values)


def line_of(look: Look) -> Json:
    return {
        "color": look.color,
        "width": PIXELS_PER_POINT * look.width,
        "dash": _DASHES[look.dashes or "solid"],
    }


def stroke_of(look: Look) -> Json:
    """The line and marker attributes of a trace. The legend toggles those of one label together."""
    mode = "+".join(["lines"] * bool(look.dashes) + ["markers"] * bool(look.marker))
    edge = {"color": look.edge or look.color, "width": 0.5 if look.size < 5 else 1.0}
    marker = {"color": look.color, "size": PIXELS_PER_POINT * look.size, "line": edge}
    return {
        "mode": mode,
        "line": line_of(look),
        "marker": marker | {"symbol": look.marker or "circle"},
        "legendgroup": escaped(look.label),
        "showlegend": False,
        "hoverinfo": "skip",
    }


def fill_of(look: Look) -> Json:
    return {
        "fillcolor": "rgba(0,0,0,0)" if look.color == "none" else look.color,
        "line": {"color": look.edge or style.INK, "width": look.width * bool(look.edge)},
        "opacity": look.opacity,
    }


def legend_trace(look: Look) -> Json:
    """An empty trace that only provides a legend entry."""
    if look.filled:
        look = Look(look.color, look.label, dashes="", marker="square", size=11, edge=look.edge)
    return stroke_of(look) | {
        "x": [None],
        "y": [None],
        "name": escaped(look.label),
        "showlegend": True,
    }


def stepped_colorscale(colors: Sequence[str]) -> list[list[Any]]:
    """A Plotly colour scale of equal, discrete steps."""
    return [[(k + end) / len(colors), color] for k, color in enumerate(colors) for end in (0, 1)]


def colorbar_trace(scale: Scale) -> Json:
    """An empty trace that only provides the colour bar, with bands of equal height."""
    (under, over), last = scale.extended, len(scale.levels) - 1
    ticks = np.interp(list(scale.ticks), scale.levels, np.arange(last + 1))
    bar = {
        "title": {"text": escaped(scale.label), "side": "right"},
        "tickvals": ticks.tolist(),
        "ticktext": [escaped(text) for text in scale.ticks.values()],
        "thickness": 18,
        "len": 0.9,
        "y": 1,
        "yanchor": "top",
        "outlinewidth": 0.5,
        "ticks": "outside",
    }
    shades = stepped_colorscale(scale.colors[1 - under : last + 1 + over])
    marker = {"color": [0], "cmin": -int(under), "cmax": last + over, "colorscale": shades}
    marker |= {"showscale": True, "colorbar": bar}
    return legend_trace(Look(dashes="", marker="circle")) | {"marker": marker, "showlegend": False}
