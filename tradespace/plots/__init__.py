"""Pictures of a result, which may be a Dataset or a result's folder.

Each function draws on the Matplotlib axes that it is given, or on new ones, and returns them.
`at` cuts the other axes at chosen values. `best` searches them instead: it names those axes, or
the output to optimise over all of them. Only the slice that is drawn is read.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, TypedDict, Unpack, cast

from tradespace.lazy import Lazy

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from matplotlib import axes as mpl
else:
    pd, xr, mpl = Lazy("pandas"), Lazy("xarray"), Lazy("matplotlib.axes")

__all__ = [
    "contour_map",
    "feasibility_map",
    "histogram",
    "lines",
    "lpip",
    "plot",
    "porkchop",
    "scatter",
    "small_multiples",
]

Source: TypeAlias = "xr.Dataset | str | Path"
At = Mapping[str, Any] | None
Names = str | Sequence[str] | None
Overlays = str | Mapping[str, Any] | Sequence[str | Mapping[str, Any]] | None


class Options(TypedDict, total=False):
    """What every function takes, as a study's `plots` do. One that a plot cannot use is named."""

    at: At
    best: Names
    overlay: Overlays
    levels: int | Sequence[Any] | None
    range: Sequence[Any] | None
    log: bool
    title: str | None
    file: str | Path | None


def _draw(
    result: "Source",
    axes: "Sequence[mpl.Axes] | None",
    targets: "pd.DataFrame | None" = None,
    **request: Any,
) -> "list[mpl.Axes]":
    from tradespace.plots import compose, output
    from tradespace.plots.request import understand
    from tradespace.store.datasets import as_dataset
    from tradespace.study.spec import PlotSpec, validated

    file = request.pop("file", None)
    given = {
        key: list(v) if isinstance(v, tuple) else v for key, v in request.items() if v is not None
    }
    view = understand(as_dataset(result), validated(PlotSpec, given)).load()
    if axes is None:
        from matplotlib import pyplot

        axes = compose.new_axes(
            pyplot.figure(figsize=compose.figure_size(view), layout="constrained"), view
        )
    compose.draw(axes, view, targets)
    if file is not None:
        output.save_figure(cast(Any, axes[0].get_figure(root=True)), Path(file))
    return list(axes)


def _draw_one(result: "Source", ax: "mpl.Axes | None", **request: Any) -> "mpl.Axes":
    return _draw(result, None if ax is None else [ax], **request)[0]


def plot(
    result: "Source",
    x: str | None = None,
    y: str | None = None,
    color: str | None = None,
    *,
    kind: str | None = None,
    facet: str | None = None,
    ax: "mpl.Axes | None" = None,
    **options: Unpack[Options],
) -> "mpl.Axes":
    """Whichever picture suits the names given; with none, a sensible one through the best cell.

    With a `facet`, it returns the first panel.
    """
    return _draw_one(result, ax, x=x, y=y, color=color, kind=kind, facet=facet, **options)


def contour_map(
    result: "Source",
    x: str,
    y: str,
    color: str | None = None,
    *,
    ax: "mpl.Axes | None" = None,
    **options: Unpack[Options],
) -> "mpl.Axes":
    """An output over two axes, with labelled contours; by default the Δv penalty."""
    return _draw_one(result, ax, kind="map", x=x, y=y, color=color, **options)


def porkchop(
    result: "Source",
    color: str | None = None,
    *,
    period: "pd.DataFrame | None" = None,
    ax: "mpl.Axes | None" = None,
    **options: Unpack[Options],
) -> "mpl.Axes":
    """An output over the dates, with each type's best point, and a `period` from `ts.period`."""
    return _draw_one(
        result, ax, targets=period, kind="porkchop", x="departure", color=color, **options
    )


def feasibility_map(
    result: "Source", x: str, y: str, *, ax: "mpl.Axes | None" = None, **options: Unpack[Options]
) -> "mpl.Axes":
    """Each cell coloured by its status."""
    return _draw_one(result, ax, kind="feasibility", x=x, y=y, **options)


def lines(
    result: "Source",
    x: str,
    y: str,
    color: str | None = None,
    *,
    ax: "mpl.Axes | None" = None,
    **options: Unpack[Options],
) -> "mpl.Axes":
    """The output `y` against the axis `x`, with a curve for each value of the axis `color`."""
    return _draw_one(result, ax, kind="lines", x=x, y=y, color=color, **options)


def scatter(
    result: "Source",
    x: str | None = None,
    y: str | None = None,
    color: str | None = None,
    *,
    ax: "mpl.Axes | None" = None,
    **options: Unpack[Options],
) -> "mpl.Axes":
    """A point for each feasible cell, by any inputs or outputs; by default a front's objectives."""
    return _draw_one(result, ax, kind="scatter", x=x, y=y, color=color, **options)


def histogram(
    result: "Source",
    x: str | None = None,
    *,
    ax: "mpl.Axes | None" = None,
    **options: Unpack[Options],
) -> "mpl.Axes":
    """How `x` is spread over the feasible cells, with its 1st, 50th and 99th percentiles."""
    return _draw_one(result, ax, kind="histogram", x=x, **options)


def lpip(
    result: "Source",
    color: str | None = None,
    *,
    ax: "mpl.Axes | None" = None,
    **options: Unpack[Options],
) -> "mpl.Axes":
    """The LPIP in right ascension and declination, once for each value of the axis `color`."""
    return _draw_one(result, ax, kind="lpip", color=color, **options)


def small_multiples(
    result: "Source",
    x: str,
    y: str,
    color: str | None = None,
    *,
    facet: str,
    axes: "Sequence[mpl.Axes] | None" = None,
    **options: Unpack[Options],
) -> "list[mpl.Axes]":
    """A panel for each value of the axis `facet`, all on one scale."""
    return _draw(result, axes, x=x, y=y, color=color, facet=facet, **options)
