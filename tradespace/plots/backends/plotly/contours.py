"""Compute contours as plain lines and polygons for Plotly.

Plotly's own contour trace takes only evenly spaced levels, and fills in missing values.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from contourpy import contour_generator

from tradespace.plots.figure import Contours, Heatmap, joined

_MOST_SMOOTHED = 60_000  # A map with more cells looks smooth without filled contours.
_MOST_VERTICES = 60_000  # Contours with more vertices are noise, and are left out.
_LABEL_SIZE = np.array([0.075, 0.035])  # width and height, as fractions of the panel


def lines_of(mark: Contours) -> dict[float, list[np.ndarray]]:
    """The polylines of each contour level, or nothing if they have too many vertices."""
    generator = contour_generator(
        mark.x, mark.y, mark.values, corner_mask=False, line_type="Separate"
    )
    lines: dict = {level: generator.lines(level) for level in mark.levels}
    vertices = sum(len(piece) for pieces in lines.values() for piece in pieces)
    return lines if vertices <= _MOST_VERTICES else {}


def areas_of(mark: Heatmap) -> list[tuple[str, np.ndarray]]:
    """The colour and outlines of each filled band. The outline of a hole winds the other way."""
    if not mark.smooth or mark.values.size > _MOST_SMOOTHED:
        return []
    generator = contour_generator(
        mark.x, mark.y, mark.values, corner_mask=False, fill_type="OuterOffset"
    )
    bounds, areas = [-np.inf, *mark.scale.levels, np.inf], []
    for color, (low, high) in zip(mark.scale.colors, pairwise(bounds), strict=True):
        shapes = zip(*generator.filled(low, high), strict=True)
        if rings := [ring for points, ends in shapes for ring in np.split(points, ends[1:-1])]:
            areas.append((color, joined(rings)))
    return areas if sum(len(points) for _, points in areas) <= _MOST_VERTICES else []


def label_places(
    mark: Contours,
    lines: dict[float, list[np.ndarray]],
    taken: list[np.ndarray],
    logs: Sequence[bool],
) -> Iterator[tuple[float, np.ndarray]]:
    """Yield a level and a label position for each long contour line that has room for one.

    `taken` holds the positions already used, as fractions of the panel, and is added to.
    """

    def panel_fractions(points: np.ndarray) -> np.ndarray:
        points = np.where(logs, np.log(np.where(logs, points, 1.0)), points)
        return (points[2:] - points[0]) / (points[1] - points[0])

    corners = np.array([mark.x[[0, -1]], mark.y[[0, -1]]]).T
    for level, pieces in lines.items():
        for piece in sorted(pieces, key=len, reverse=True)[:3]:
            spots = panel_fractions(np.concatenate([corners, piece]))
            if np.hypot(*np.ptp(spots, axis=0)) < 0.08:
                continue
            for k in (int(share * len(piece)) for share in (0.5, 0.3, 0.7, 0.15, 0.85)):
                clear = all(np.any(np.abs(spots[k] - other) > _LABEL_SIZE) for other in taken)
                if clear and np.all(np.abs(spots[k] - 0.5) < 0.5 - _LABEL_SIZE / 2):
                    taken.append(spots[k])
                    yield level, piece[k]
                    break
