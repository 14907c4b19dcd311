"""Draw labels, and once the layout is final, move or hide those that have no room."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke
from matplotlib.text import Annotation, Text
from matplotlib.transforms import Bbox

from tradespace.plots.backends.matplotlib.looks import escaped
from tradespace.plots.figure import Label

TEXT_HALO = [withStroke(linewidth=2.2, foreground="white")]
_OFFSET, _POINT_RADIUS = 5, 3  # points


def draw_label(ax: Axes, mark: Label) -> Annotation:
    drawn = ax.annotate("", (mark.x, mark.y), (0, 0), textcoords="offset points")
    drawn.set(fontsize=9, path_effects=TEXT_HALO, zorder=8, in_layout=False)
    _show(drawn, *mark.options[0])
    return drawn


def _show(drawn: Annotation, text: str, side: tuple[int, int]) -> Bbox:
    """Give a label this text and side, and return its box."""
    across, up = side
    drawn.xyann = _OFFSET * across, _OFFSET * up
    drawn.set(
        text=escaped(text),
        ha=("center", "left", "right")[across],
        va=("center", "bottom", "top")[up],
    )
    return drawn.get_window_extent()


def _overlap(first: Bbox, second: Bbox) -> float:
    common = Bbox.intersection(first, second)
    return 0.0 if common is None else common.width * common.height


def place_labels(ax: Axes, labels: Sequence[tuple[Label, Annotation]]) -> None:
    """Give each label its first option that has room, or else the one that loses the least area.

    The short texts are placed first, so that no long text takes the only room of another label.
    """
    points = (ax.transData.transform((mark.x, mark.y)) for mark, _ in labels)
    spots = [Bbox([at, at]).padded(_POINT_RADIUS * ax.figure.dpi / 72.0) for at in points]
    boxes: dict[int, Bbox] = {}
    for is_short, (k, (mark, drawn)) in product((True, False), enumerate(labels)):
        taken = [box for j, box in (*enumerate(spots), *boxes.items()) if j != k]
        options = (replace(mark, text=mark.short) if is_short and mark.short else mark).options
        losses = []
        for option in options:
            box = _show(drawn, *option)
            clipped = box.width * box.height - _overlap(box, ax.bbox)
            losses.append(round(clipped + sum(_overlap(box, other) for other in taken)))
            if not losses[-1]:
                break
        boxes[k] = _show(drawn, *options[losses.index(min(losses))]).padded(1)


def thin_labels(ax: Axes, labels: Sequence[Text], obstacles: Sequence[Artist]) -> None:
    """Hide each contour label that is clipped, or overlaps an obstacle or an earlier label."""
    taken = [obstacle.get_window_extent().padded(2) for obstacle in obstacles]
    for label in labels:
        box = label.get_window_extent().padded(1)
        inside = ax.bbox.contains(*box.min) and ax.bbox.contains(*box.max)
        if inside and not box.count_overlaps(taken):
            taken.append(box)
        else:
            label.set_visible(False)
