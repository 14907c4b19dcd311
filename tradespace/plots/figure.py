"""What a picture shows, as plain data. Either of the `backends` can draw it.

Text is plain, and each of those escapes it in its own way. A date is a count of days, as
`style.days_of` gives it. Where a mark has `cells`, they number the result's cell behind each of its
points, so that a page can show the rest of that cell.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from tradespace.plots.style import INK

Dashes = Literal["", "solid", "dashed", "dashdot", "dotted"]
Marker = Literal["", "circle", "x", "cross", "star", "diamond", "triangle-up", "square"]


@dataclass(frozen=True)
class Look:
    """Sizes are in points. With no `dashes` there is no line, and with no `label` no legend."""

    color: str = INK
    label: str = ""
    width: float = 1.5
    dashes: Dashes = "solid"
    marker: Marker = ""
    size: float = 6.0
    edge: str | None = None  # round a marker or an area
    opacity: float = 1.0
    filled: bool = False  # an area, and not a line


@dataclass(frozen=True)
class Axis:
    """With `clock`, its dates are shown as times of day."""

    label: str = ""
    dates: bool = False
    clock: bool = False
    log: bool = False
    ticks: Mapping[float, str] | None = None
    limits: tuple[float, float] | None = None
    color: str | None = None


@dataclass(frozen=True)
class Scale:
    """Bands between rising `levels`, with one more of the `colors` for each side beyond them.

    `ticks` label its bar, which is `extended` below or above where values go there.
    """

    levels: np.ndarray
    colors: tuple[str, ...]
    label: str = ""
    ticks: Mapping[float, str] = field(default_factory=dict)
    extended: tuple[bool, bool] = (False, False)
    smooth: bool = False
    discrete: bool = False

    def band(self, values: np.ndarray) -> np.ndarray:
        """Each value's place among the colours."""
        return np.searchsorted(self.levels, values, "right")


@dataclass(frozen=True)
class Cells:
    """A map, with y down its rows. If `smooth`, the bands' edges follow the contours. Cells that
    are `pending` have not been computed."""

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
    """`text` writes a level. With a `halo`, the lines show on dark bands too."""

    x: np.ndarray
    y: np.ndarray
    values: np.ndarray
    levels: Sequence[float]
    text: Callable[[float], str]
    look: Look
    halo: bool = False


@dataclass(frozen=True)
class Line:
    """NaN breaks it. `axis` counts among the panel's y axes. One in `front` covers labels."""

    x: np.ndarray
    y: np.ndarray
    look: Look
    cells: np.ndarray | None = None
    axis: int = 0
    front: bool = False


@dataclass(frozen=True)
class Points:
    """In the look's colour, or in those of their `values` on a `scale`."""

    x: np.ndarray
    y: np.ndarray
    look: Look
    cells: np.ndarray | None = None
    values: np.ndarray | None = None
    scale: Scale | None = None


@dataclass(frozen=True)
class Targets:
    """Places that draw nothing, and can be pointed at: within `half` of x, from `low` to `high`."""

    x: np.ndarray
    y: np.ndarray
    half: float
    low: np.ndarray
    high: np.ndarray
    cells: np.ndarray


@dataclass(frozen=True)
class Boxes:
    left: np.ndarray
    right: np.ndarray
    bottom: np.ndarray
    top: np.ndarray
    look: Look

    @property
    def outlines(self) -> np.ndarray:
        """Box, corner, and x or y."""
        xs = self.left, self.right, self.right, self.left, self.left
        ys = self.bottom, self.bottom, self.top, self.top, self.bottom
        return np.stack([np.stack(xs, -1), np.stack(ys, -1)], -1)


@dataclass(frozen=True)
class Span:
    """A stretch of one axis, right across the other. With equal ends, it is a line."""

    along: Literal["x", "y"]
    low: float
    high: float
    look: Look


@dataclass(frozen=True)
class Label:
    """`side` is the way in which it stands off its place: −1, 0 or 1 in x and in y."""

    x: float
    y: float
    text: str
    side: tuple[int, int] = (0, 0)


Mark = Cells | Contours | Line | Points | Targets | Boxes | Span | Label


@dataclass(frozen=True)
class Panel:
    """`keys` are the legend's entries, in order. `twins` are more y axes, on the right."""

    x: Axis
    y: Axis
    marks: Sequence[Mark]
    keys: Sequence[Look] = ()
    twins: Sequence[Axis] = ()
    title: str = ""
    background: str = "white"
    grid: bool = True
    equal: bool = False  # one scale for x and y


@dataclass(frozen=True)
class Picture:
    """`size` is in inches. Panels that are `faceted` have titles, and stand in rows."""

    title: str
    caption: str
    panels: Sequence[Panel]
    size: tuple[float, float]
    scale: Scale | None = None
    faceted: bool = False

    @property
    def keys(self) -> list[Look]:
        return named(look for panel in self.panels for look in panel.keys)


@dataclass(frozen=True)
class Space:
    """Paths about a body, to one scale in its radii. It is seen from this elevation and azimuth."""

    title: str
    unit: str
    paths: Sequence[tuple[np.ndarray, Look]]
    globe: np.ndarray  # by latitude and longitude
    box: np.ndarray  # the two ends of each axis
    camera: tuple[float, float]
    size: tuple[float, float] = (8.0, 7.5)

    @property
    def keys(self) -> list[Look]:
        return named(look for _, look in self.paths)


def named(looks: Iterable[Look]) -> list[Look]:
    """One for each label."""
    return list({look.label: look for look in looks if look.label}.values())


def joined(pieces: Iterable[np.ndarray], width: int = 2) -> np.ndarray:
    """Rows of coordinates, with a row of NaN between the pieces."""
    gap = np.full((1, width), np.nan)
    return np.concatenate([gap, *(part for piece in pieces for part in (piece, gap))])[1:-1]


def sight_from(elevation: float, azimuth: float) -> np.ndarray:
    """The unit vector towards the viewer."""
    up, turn = np.radians([elevation, azimuth])
    return np.array([np.cos(up) * np.cos(turn), np.cos(up) * np.sin(turn), np.sin(up)])


def rows_and_columns(panels: int) -> tuple[int, int]:
    rows = -(-panels // 3)
    return rows, -(-panels // rows)
