"""Plain data classes that describe a picture, which either of the `backends` can draw.

A `Picture` has panels, and a `Panel` has axes and marks. Text is unescaped, since each backend
escapes it differently. A date is a number of days, as `style.days_of` gives it. A mark's `cells`
holds, for each of its points, the flat (C-order) index of the result's cell, so that an HTML page
can show that cell's other values.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import Literal

import numpy as np

from tradespace.plots.style import INK

Dashes = Literal["", "solid", "dashed", "dashdot", "dotted"]
Marker = Literal["", "circle", "x", "cross", "star", "diamond", "triangle-up", "square"]


@dataclass(frozen=True)
class Look:
    """The visual style of a mark. Sizes are in points.

    Empty `dashes` means no line, and an empty `label` means no legend entry.
    """

    color: str = INK
    label: str = ""
    width: float = 1.5
    dashes: Dashes = "solid"
    marker: Marker = ""
    size: float = 6.0
    edge: str | None = None  # the outline colour of a marker or an area
    opacity: float = 1.0
    filled: bool = False  # whether the mark is an area rather than a line


@dataclass(frozen=True)
class Axis:
    """An axis of a panel. If `clock` is set, its dates are shown as times of day."""

    label: str = ""
    dates: bool = False
    clock: bool = False
    log: bool = False
    ticks: Mapping[float, str] | None = None
    limits: tuple[float, float] | None = None
    color: str | None = None


@dataclass(frozen=True)
class Scale:
    """A banded colour scale.

    `colors` has one colour per band between the increasing `levels`, plus one for values below them
    and one for values above. `ticks` label the colour bar, and `extended` says whether any value
    falls below or above the levels.
    """

    levels: np.ndarray
    colors: tuple[str, ...]
    label: str = ""
    ticks: Mapping[float, str] = field(default_factory=dict)
    extended: tuple[bool, bool] = (False, False)
    smooth: bool = False
    discrete: bool = False

    def band(self, values: np.ndarray) -> np.ndarray:
        """The index into `colors` of each value."""
        return np.searchsorted(self.levels, values, "right")


@dataclass(frozen=True)
class Heatmap:
    """A map of `values`, of shape (y, x), coloured by `scale`.

    `x` and `y` are the cells' centres, and `edges` their boundaries. If `smooth` is set, the colour
    bands follow the contours. `pending` masks the cells that have not been computed yet.
    """

    x: np.ndarray
    y: np.ndarray
    edges: tuple[np.ndarray, np.ndarray]
    values: np.ndarray
    scale: Scale
    smooth: bool = False
    cells: np.ndarray | None = None
    pending: np.ndarray | None = None


@dataclass(frozen=True)
class Contours:
    """Labelled contour lines of `values`, of shape (y, x).

    `text` formats a level as its label. `halo` adds a pale outline, so that the lines show on dark
    bands too.
    """

    x: np.ndarray
    y: np.ndarray
    values: np.ndarray
    levels: Sequence[float]
    text: Callable[[float], str]
    look: Look
    halo: bool = False


@dataclass(frozen=True)
class Line:
    """A polyline, broken at NaN.

    `axis` is the index of its y axis in the panel. A line with `front` set is drawn over contour
    labels, and is not clipped to the panel.
    """

    x: np.ndarray
    y: np.ndarray
    look: Look
    cells: np.ndarray | None = None
    axis: int = 0
    front: bool = False


@dataclass(frozen=True)
class Points:
    """Scatter points, coloured by `values` on `scale` if there is one, or else by `look`."""

    x: np.ndarray
    y: np.ndarray
    look: Look
    cells: np.ndarray | None = None
    values: np.ndarray | None = None
    scale: Scale | None = None


@dataclass(frozen=True)
class HitBoxes:
    """Invisible boxes that respond to the pointer, one per cell.

    Each spans x ± `half_width`, and y from `low` to `high`.
    """

    x: np.ndarray
    y: np.ndarray
    half_width: float
    low: np.ndarray
    high: np.ndarray
    cells: np.ndarray


@dataclass(frozen=True)
class Boxes:
    """Axis-aligned rectangles, such as the bars of a histogram."""

    left: np.ndarray
    right: np.ndarray
    bottom: np.ndarray
    top: np.ndarray
    look: Look

    @property
    def outlines(self) -> np.ndarray:
        """The closed outline of each box, of shape (boxes, 5 corners, 2 coordinates)."""
        xs = self.left, self.right, self.right, self.left, self.left
        ys = self.bottom, self.bottom, self.top, self.top, self.bottom
        return np.stack([np.stack(xs, -1), np.stack(ys, -1)], -1)


@dataclass(frozen=True)
class Span:
    """A band from `low` to `high` on one axis, across the whole panel; a line if they are equal."""

    along: Literal["x", "y"]
    low: float
    high: float
    look: Look


@dataclass(frozen=True)
class Label:
    """Text at a point. `side` is the preferred direction of its offset: −1, 0 or 1 in x and in y.

    A backend moves the text to another side if it would be clipped or would cover another label.
    If no side has room, it shows the `short` text, if there is one.
    """

    x: float
    y: float
    text: str
    side: tuple[int, int] = (0, 0)
    short: str = ""

    @property
    def options(self) -> list[tuple[str, tuple[int, int]]]:
        """List the texts and sides that this label can take, the most preferred first."""
        sides = [side for side in product((1, -1, 0), (1, -1, 0)) if any(side)]
        sides.sort(key=lambda side: math.dist(side, self.side))
        return [(text, side) for text in (self.text, self.short) if text for side in sides]


Mark = Heatmap | Contours | Line | Points | HitBoxes | Boxes | Span | Label


@dataclass(frozen=True)
class Panel:
    """A set of axes with its marks.

    `keys` are the legend's entries, in order. `twins` are extra y axes, on the right.
    """

    x: Axis
    y: Axis
    marks: Sequence[Mark]
    keys: Sequence[Look] = ()
    twins: Sequence[Axis] = ()
    title: str = ""
    background: str = "white"
    grid: bool = True
    equal: bool = False  # whether x and y have the same scale


@dataclass(frozen=True)
class Picture:
    """A 2-D figure. `size` is in inches. If `faceted`, its panels have titles and form a grid.

    The panels of a grid have the same axes if those are `shared`.
    """

    title: str
    caption: str
    panels: Sequence[Panel]
    size: tuple[float, float]
    scale: Scale | None = None
    faceted: bool = False
    shared: bool = True

    @property
    def keys(self) -> list[Look]:
        return labelled_looks(look for panel in self.panels for look in panel.keys)


@dataclass(frozen=True)
class Picture3D:
    """A 3-D figure of paths about a body, in body radii and to equal scale on all axes.

    Each path has the shape (points, 3). `camera` is the viewpoint's elevation and azimuth, in
    degrees.
    """

    title: str
    unit: str
    paths: Sequence[tuple[np.ndarray, Look]]
    globe: np.ndarray  # the body's surface, of shape (latitudes, longitudes, 3)
    box: np.ndarray  # the limits of each axis, of shape (3, 2)
    camera: tuple[float, float]
    size: tuple[float, float] = (8.0, 7.5)

    @property
    def keys(self) -> list[Look]:
        return labelled_looks(look for _, look in self.paths)


def labelled_looks(looks: Iterable[Look]) -> list[Look]:
    """The looks for a legend: one per distinct label, leaving out those with no label."""
    return list({look.label: look for look in looks if look.label}.values())


def joined(pieces: Iterable[np.ndarray], width: int = 2) -> np.ndarray:
    """Concatenate arrays of shape (points, `width`), with a row of NaN between each two."""
    separator = np.full((1, width), np.nan)
    return np.concatenate([separator, *(part for piece in pieces for part in (piece, separator))])[
        1:-1
    ]


def camera_direction(elevation: float, azimuth: float) -> np.ndarray:
    """The unit vector towards a camera at this elevation and azimuth, in degrees."""
    elevation_rad, azimuth_rad = np.radians([elevation, azimuth])
    return np.array(
        [
            np.cos(elevation_rad) * np.cos(azimuth_rad),
            np.cos(elevation_rad) * np.sin(azimuth_rad),
            np.sin(elevation_rad),
        ]
    )


def rows_and_columns(panels: int) -> tuple[int, int]:
    """The shape of a grid for this many panels, with at most three to a row."""
    rows = -(-panels // 3)
    return rows, -(-panels // rows)
