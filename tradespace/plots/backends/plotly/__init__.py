"""Draw a picture with Plotly: as JSON for `figure.js`, or as a self-contained HTML page."""

import html
import json
from dataclasses import asdict
from importlib.resources import files

import numpy as np
import xarray as xr

from tradespace.plots import style
from tradespace.plots.backends.plotly import panels, space
from tradespace.plots.backends.plotly.looks import Json, packed
from tradespace.plots.backends.plotly.readout import names_in, readout
from tradespace.plots.figure import Picture, Picture3D
from tradespace.plots.request.view import SizeLimits, View

_MOST_VALUES = 4_000_000  # This keeps a page's hover readout to about 20 MB.
_MOST_CELLS, _MOST_POINTS = 360_000, 100_000
SCRIPTS = ("spots.js", "labels.js", "snapshot.js", "figure.js")
_PAGE = """\
<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data: blob:;
  script-src 'unsafe-inline' 'unsafe-eval'; style-src 'unsafe-inline'">
<title>{title}</title>
<link rel="icon" href="data:,">
<style>{css}</style>
<body class="alone">
<figure id="figure"></figure>
<script type="application/json" id="content">{content}</script>
<script>{plotly}</script>
<script>{script}
showStandalone(document.getElementById("figure"), document.getElementById("content").textContent);
</script>
</body>
</html>
"""


def asset(name: str) -> str:
    """The text of a script or style sheet: Plotly's own bundle, or a file in this package."""
    if name == "plotly.js":
        from plotly.offline import get_plotlyjs

        return get_plotlyjs()
    return files(__name__).joinpath(name).read_text("utf-8")


def size_limits_for(view: View) -> SizeLimits:
    """The size limits for an HTML page, which embeds every variable of each cell that it shows."""
    assert view.whole is not None
    cells = min(_MOST_VALUES // len(names_in(view.whole)), _MOST_CELLS)
    return SizeLimits(cells, min(cells, _MOST_POINTS), interactive=True)


def figure_of(picture: Picture | Picture3D) -> Json:
    """The JSON that `figure.js` draws, with cells given by their flat indices in the result."""
    return _figure(picture, _drawing(picture), None)


def _drawing(picture: Picture | Picture3D) -> panels.Drawing:
    return (
        space.drawing_of(picture) if isinstance(picture, Picture3D) else panels.drawing_of(picture)
    )


def _figure(picture: Picture | Picture3D, drawing: panels.Drawing, rows: np.ndarray | None) -> Json:
    """The JSON of a figure.

    Cells are given by their flat indices in the result or, if `rows` is given, by their positions
    in that sorted array, with −1 for no cell.
    """
    layout = {
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": style.INK},
        "margin": {"l": 20, "r": 20, "t": 30, "b": 20},
        "legend": {"orientation": "h", "yref": "container", "y": 0, "yanchor": "bottom"}
        | {"x": 0.5, "xanchor": "center", "tracegroupgap": 0, "itemwidth": 44},
        "showlegend": bool(picture.keys),
        "hovermode": "closest",
        "hoverdistance": 8,
    }
    cells = {
        str(trace): packed(numbers.ravel())
        if rows is None
        else packed(np.where(np.isnan(numbers), -1, np.searchsorted(rows, numbers)).ravel(), "i4")
        for trace, numbers in drawing.cells.items()
    }
    return {
        "title": picture.title if isinstance(picture, Picture) else "",
        "caption": picture.caption if isinstance(picture, Picture) else picture.title,
        "data": drawing.data,
        "layout": layout | drawing.layout,
        "cells": cells,
        "boxes": drawing.boxes,
        "keys": [asdict(look) for look in picture.keys],
    }


def html_of(picture: Picture | Picture3D, whole: xr.Dataset | None) -> str:
    """A self-contained HTML page of the picture.

    `whole` is the result that the marks' cell indices refer to. It supplies the hover readout.
    """
    drawing = _drawing(picture)
    numbers = np.concatenate([[], *(indices.ravel() for indices in drawing.cells.values())])
    rows = np.unique(numbers[~np.isnan(numbers)]).astype(np.int64)
    content = _figure(picture, drawing, rows)
    content["readout"] = readout(whole, rows) if whole is not None and rows.size else []
    return _PAGE.format(
        title=html.escape(picture.title),
        css=asset("figure.css"),
        content=json.dumps(content, allow_nan=False).replace("<", "\\u003c"),
        plotly=asset("plotly.js"),
        script="".join(map(asset, SCRIPTS)),
    )
