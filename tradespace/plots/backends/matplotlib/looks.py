"""Convert styles, colour scales and text to Matplotlib's arguments."""

import textwrap
from collections.abc import Sequence
from typing import Any

from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from tradespace.plots.backends.matplotlib.fonts import drawable
from tradespace.plots.figure import Look, Scale

_MARKERS = {
    "": "", "circle": "o", "x": "x", "cross": "P", "star": "*", "diamond": "D", "triangle-up": "^",
    "square": "s",
}  # fmt: skip
# A key is long enough to show its dashes on both sides of a marker.
LEGEND: dict[str, Any] = {"frameon": False, "fontsize": 9, "handlelength": 3.4}


def escaped(text: str) -> str:
    """Escape dollar signs, a pair of which Matplotlib would read as mathematics."""
    return drawable(text).replace("$", r"\$")


def wrapped(text: str, inches: float) -> str:
    return escaped(textwrap.fill(drawable(text), max(30, int(inches * 16)), break_on_hyphens=False))


def stroke_of(look: Look) -> dict[str, Any]:
    return {
        "color": look.color,
        "label": escaped(look.label),
        "linewidth": look.width,
        "linestyle": look.dashes,
        "marker": _MARKERS[look.marker],
        "markersize": look.size,
        "markeredgecolor": look.edge or look.color,
        "markeredgewidth": 0.5 if look.edge and look.size < 5 else 1.0,
    }


def fill_of(look: Look) -> dict[str, Any]:
    return {
        "facecolor": look.color,
        "edgecolor": look.edge or "none",
        "linewidth": min(look.width, 1.0),
        "alpha": look.opacity if look.opacity < 1.0 else None,
    }


def legend_of(looks: Sequence[Look]) -> tuple[list[Any], list[str]]:
    """The handles and labels of a legend."""
    handles = [
        Patch(**fill_of(look)) if look.filled else Line2D([], [], **stroke_of(look))
        for look in looks
    ]
    return handles, [escaped(look.label) for look in looks]


def colormap_of(scale: Scale) -> dict[str, Any]:
    """The `cmap` and `norm` arguments for a colour scale."""
    under, *bands, over = scale.colors
    cmap = ListedColormap(bands).with_extremes(under=under, over=over)
    return {"cmap": cmap, "norm": BoundaryNorm(scale.levels, len(bands))}


def extend_of(scale: Scale) -> Any:
    under, over = scale.extended
    return "both" if under and over else "min" if under else "max" if over else "neither"
