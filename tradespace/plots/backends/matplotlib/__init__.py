"""Draw a picture with Matplotlib, with its colour bar, legend, title and caption."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.transforms import ScaledTranslation

from tradespace.errors import StudyError
from tradespace.plots.backends.matplotlib.fonts import fonts_for
from tradespace.plots.backends.matplotlib.looks import (
    LEGEND,
    colormap_of,
    escaped,
    extend_of,
    legend_of,
    wrapped,
)
from tradespace.plots.backends.matplotlib.panels import draw_panel, width_of
from tradespace.plots.backends.matplotlib.space import draw_picture_3d
from tradespace.plots.figure import Picture, Picture3D, rows_and_columns

_USUAL_DEPTH = 0.6  # inches from a panel to its legend


def on_figure(figure: Figure, picture: Picture | Picture3D) -> list[Axes]:
    """Draw a picture on an empty figure that has the constrained layout, and return its axes."""
    figure.set_size_inches(picture.size)
    if isinstance(picture, Picture3D):
        with fonts_for(picture):
            return [draw_picture_3d(figure, picture)]
    count = len(picture.panels)
    axes = list(
        figure.subplots(*rows_and_columns(count), sharey=picture.shared, squeeze=False).flat
    )
    for spare in axes[count:]:
        spare.remove()
    return on_axes(axes[:count], picture, may_grow=True)


def on_axes(axes: Sequence[Axes], picture: Picture, may_grow: bool = False) -> list[Axes]:
    """Draw a picture on existing axes, one per panel.

    If it `may_grow`, the figure is made taller for long tick labels.
    """
    if len(axes) != len(picture.panels):
        raise StudyError(
            f"{len(picture.panels)} panels need as many axes, not {len(axes)}. Pass that many, or "
            "none."
        )
    with fonts_for(picture, axes):
        _draw(axes, picture, may_grow)
    return list(axes)


def _draw(axes: Sequence[Axes], picture: Picture, may_grow: bool) -> None:
    figure: Any = axes[0].figure
    twins: list[Axes] = []
    drawn = [draw_panel(ax, panel, twins) for ax, panel in zip(axes, picture.panels, strict=True)]
    if scale := picture.scale:
        colors = ScalarMappable(**colormap_of(scale))
        bar = figure.colorbar(colors, ax=list(axes), extend=extend_of(scale), pad=0.02, aspect=28)
        bar.set_ticks(list(scale.ticks), labels=[escaped(text) for text in scale.ticks.values()])
        bar.minorticks_off()
        bar.set_label(escaped(scale.label))
    if (depth := _depth_of_labels(axes[-1])) > _USUAL_DEPTH and may_grow:
        figure.set_figheight(figure.get_figheight() + depth - _USUAL_DEPTH)
    if picture.faceted:
        _decorate_grid(figure, axes, picture)
    else:
        _decorate_single(axes[0], picture, max(depth, _USUAL_DEPTH))
    if any(drawn):
        figure.get_figure(root=True).draw_without_rendering()
        for tidy in filter(None, drawn):
            tidy()


def _depth_of_labels(ax: Axes) -> float:
    """How far the x axis's tick labels and name reach below the panel, in inches."""
    ax.apply_aspect()
    labels = ax.xaxis.get_tightbbox()
    return (ax.bbox.y0 - labels.y0) / ax.figure.dpi if labels else 0.0


def _decorate_single(ax: Axes, picture: Picture, depth: float) -> None:
    """Add the title above a single panel, and the legend and caption `depth` inches below it."""
    ax.set_title(escaped(picture.title), loc="left", fontsize=12, fontweight="bold", wrap=True)
    inches = 1.1 * width_of(ax)
    anchor: Any = ax.xaxis.label
    handles, labels = legend_of(picture.keys)
    if handles:
        anchor = ax.legend(
            handles,
            labels,
            loc="upper center",
            bbox_to_anchor=(0.5, 0.0),
            bbox_transform=ax.transAxes + ScaledTranslation(0.0, -depth, ax.figure.dpi_scale_trans),
            ncols=_legend_columns(labels, inches),
            **LEGEND,
        )
    ax.annotate(
        wrapped(picture.caption, inches),
        (0.5, 0.0),
        (0, -6),
        xycoords=(ax.transAxes, anchor),
        textcoords="offset points",
        ha="center",
        va="top",
        fontsize=8,
        color="#555555",
        annotation_clip=False,
    )


def _legend_columns(labels: Sequence[str], inches: float) -> int:
    """The most legend columns that fit in this width, when filled column by column."""

    def characters(columns: int) -> int:
        rows, longer = divmod(len(labels), columns)
        starts = [k * rows + min(k, longer) for k in range(columns + 1)]
        return sum(12 + max(map(len, labels[a:b])) for a, b in pairwise(starts))

    return max((n for n in range(1, len(labels) + 1) if characters(n) <= 16 * inches), default=1)


def _decorate_grid(figure: Any, axes: Sequence[Axes], picture: Picture) -> None:
    """Add the titles, shared legend and caption of a figure with several panels."""
    for ax, panel in zip(axes, picture.panels, strict=True):
        ax.set_title(escaped(panel.title), fontsize=10)
        ax.tick_params(labelsize=8)
        if picture.shared and (place := ax.get_subplotspec()) and not place.is_first_col():
            ax.set_ylabel("")
    figure.suptitle(escaped(picture.title), x=0.01, ha="left", fontsize=12, fontweight="bold")
    inches, (handles, labels) = 0.9 * figure.bbox.width / figure.dpi, legend_of(picture.keys)
    # The caption is the legend's title, so that the layout keeps room for both.
    legend = figure.legend(
        handles, labels, loc="outside lower center", ncols=_legend_columns(labels, inches),
        title=wrapped(picture.caption, inches), title_fontsize=8, **LEGEND,
    )  # fmt: skip
    legend.get_title().set(color="#555555", multialignment="center")
