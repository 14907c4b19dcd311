"""Plot a result, given as a Dataset or as the folder that it was written to.

Each function draws on the Matplotlib axes that it is given, or on new ones, and returns them. A
result may have more axes than the plot shows. `at` fixes those at chosen values. `best` optimises
over them instead: it names either the axes to optimise over, or the output to optimise over all of
them. Only the slice that is drawn is read.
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
    "b_plane",
    "contour_map",
    "feasibility_map",
    "histogram",
    "launch_window",
    "lines",
    "lpip",
    "plot",
    "porkchop",
    "scatter",
    "sensitivity",
    "small_multiples",
    "thrust",
    "tisserand",
    "trajectory",
]

Source: TypeAlias = "xr.Dataset | str | Path"
StudyLike = str | Path | Mapping[str, Any]
At = Mapping[str, Any] | None
Names = str | Sequence[str] | None
Overlays = str | Mapping[str, Any] | Sequence[str | Mapping[str, Any]] | None


class _Options(TypedDict, total=False):
    """Keyword options of every plot function, named as in a study's `plots`.

    An option that a kind of plot cannot use is reported, by an error or a note.
    """

    at: At
    best: Names
    constraints: Mapping[str, Mapping[str, Any]] | None
    overlay: Overlays
    levels: int | Sequence[Any] | None
    range: Sequence[Any] | None
    log: bool
    shared_scale: bool
    title: str | None
    file: str | Path | None


class Options(_Options, total=False):
    """The shared options, plus `facet`: an axis to split into one panel per value.

    With a `facet`, a plot function returns the first panel.
    """

    facet: str | None


def _draw(
    result: "Source",
    axes: "Sequence[mpl.Axes] | None",
    targets: "pd.DataFrame | None" = None,
    **request: Any,
) -> "list[mpl.Axes]":
    """Validate a plot request, draw it, and save it if it has a `file`.

    `targets` is a launch period to mark. The result has one Matplotlib axes per panel.
    """
    from tradespace.analysis.cell import resolve_source_study
    from tradespace.plots import output
    from tradespace.plots.backends import matplotlib
    from tradespace.plots.request.resolve import check_format, resolve_view
    from tradespace.plots.request.view import SizeLimits
    from tradespace.plugins.loading import load_installed
    from tradespace.store.datasets import as_dataset
    from tradespace.store.paths import located
    from tradespace.study.syntax.spec import PlotSpec, validated

    load_installed()
    file, dataset = request.pop("file", None), as_dataset(result)
    if file is not None:
        check_format(file := located(file))
    study = resolve_source_study(dataset, request.pop("study", None))
    given = {
        key: list(v) if isinstance(v, tuple) else v for key, v in request.items() if v is not None
    }
    view = resolve_view(dataset, validated(PlotSpec, given), study)
    picture = output.picture_of(view, SizeLimits(), targets)
    if axes is None:
        from matplotlib import pyplot

        drawn = matplotlib.on_figure(pyplot.figure(layout="constrained"), picture)
    else:
        drawn = matplotlib.on_axes(axes, picture)
    if file is not None and output.is_page(file):
        output.render(view, file, targets)
    elif file is not None:
        output.save(cast(Any, drawn[0].get_figure(root=True)), file)
    return drawn


def _draw_one(result: "Source", ax: "mpl.Axes | None", **request: Any) -> "mpl.Axes":
    return _draw(result, None if ax is None else [ax], **request)[0]


def plot(
    result: "Source",
    x: str | None = None,
    y: Names = None,
    color: str | None = None,
    *,
    kind: str | None = None,
    study: StudyLike | None = None,
    ax: "mpl.Axes | None" = None,
    **options: Unpack[Options],
) -> "mpl.Axes":
    """Draw the kind of plot that suits the names given.

    With no names, draw a default plot of the slice through the best cell.
    """
    return _draw_one(result, ax, x=x, y=y, color=color, kind=kind, study=study, **options)


def contour_map(
    result: "Source",
    x: str,
    y: str,
    color: str | None = None,
    *,
    ax: "mpl.Axes | None" = None,
    **options: Unpack[Options],
) -> "mpl.Axes":
    """Map an output over two axes, with labelled contours. The default is the Δv penalty."""
    return _draw_one(result, ax, kind="map", x=x, y=y, color=color, **options)


def porkchop(
    result: "Source",
    color: str | None = None,
    *,
    period: "pd.DataFrame | None" = None,
    ax: "mpl.Axes | None" = None,
    **options: Unpack[Options],
) -> "mpl.Axes":
    """Draw a porkchop plot: an output over departure date and arrival date or flight time.

    The best point of each transfer type is marked. `period` is a launch period from `ts.period`, to
    draw on top.
    """
    return _draw_one(
        result, ax, targets=period, kind="porkchop", x="departure", color=color, **options
    )


def feasibility_map(
    result: "Source", x: str, y: str, *, ax: "mpl.Axes | None" = None, **options: Unpack[Options]
) -> "mpl.Axes":
    """Map the status of each cell over two axes, with one colour per status."""
    return _draw_one(result, ax, kind="feasibility", x=x, y=y, **options)


def lines(
    result: "Source",
    x: str,
    y: str | Sequence[str],
    color: str | None = None,
    *,
    ax: "mpl.Axes | None" = None,
    **options: Unpack[Options],
) -> "mpl.Axes":
    """Plot the output `y` against the axis `x`, with a curve for each value of the axis `color`.

    Several outputs get one y axis per unit, and the first of those axes is returned.
    """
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
    """Plot one point per feasible cell, with any inputs or outputs as `x`, `y` and `color`.

    For a Pareto front, they default to its objectives.
    """
    return _draw_one(result, ax, kind="scatter", x=x, y=y, color=color, **options)


def histogram(
    result: "Source",
    x: str | None = None,
    *,
    ax: "mpl.Axes | None" = None,
    **options: Unpack[Options],
) -> "mpl.Axes":
    """Draw a histogram of `x` over the feasible cells, marking percentiles 1, 50 and 99."""
    return _draw_one(result, ax, kind="histogram", x=x, **options)


def sensitivity(
    result: "Source",
    x: str | None = None,
    *,
    ax: "mpl.Axes | None" = None,
    **options: Unpack[Options],
) -> "mpl.Axes":
    """Draw a bar for each drawn input's total Sobol index in the output `x`, largest first."""
    return _draw_one(result, ax, kind="sensitivity", x=x, **options)


def launch_window(
    result: "Source",
    color: str | None = None,
    *,
    ax: "mpl.Axes | None" = None,
    **options: Unpack[Options],
) -> "mpl.Axes":
    """Chart each day's feasible lift-off times in a `launch`, coloured by azimuth or `color`."""
    return _draw_one(result, ax, kind="launch_window", color=color, **options)


def trajectory(
    result: "Source",
    *,
    study: StudyLike | None = None,
    ax: "mpl.Axes | None" = None,
    **options: Unpack[Options],
) -> "mpl.Axes":
    """Draw the best cell's transfer or tour from the ecliptic pole, with orbits, dates and burns.

    `study` is needed only for bodies that came from files.
    """
    return _draw_one(result, ax, kind="trajectory", study=study, **options)


def tisserand(
    result: "Source",
    *,
    study: StudyLike | None = None,
    ax: "mpl.Axes | None" = None,
    **options: Unpack[Options],
) -> "mpl.Axes":
    """Draw the Tisserand graph of the best cell's tour.

    Each leg is a point in perihelion and aphelion, over each body's contours of v∞.
    """
    return _draw_one(result, ax, kind="tisserand", study=study, **options)


def b_plane(
    result: "Source",
    *,
    study: StudyLike | None = None,
    axes: "Sequence[mpl.Axes] | None" = None,
    **options: Unpack[Options],
) -> "list[mpl.Axes]":
    """Draw the best cell's miss ellipse and delivery ellipse, against the impact disc."""
    return _draw(result, axes, kind="b_plane", study=study, **options)


def thrust(
    result: "Source",
    *,
    study: StudyLike | None = None,
    axes: "Sequence[mpl.Axes] | None" = None,
    **options: Unpack[Options],
) -> "list[mpl.Axes]":
    """Draw the best low-thrust cell's thrust, power and mass against time."""
    return _draw(result, axes, kind="thrust", study=study, **options)


def lpip(
    result: "Source",
    color: str | None = None,
    *,
    ax: "mpl.Axes | None" = None,
    **options: Unpack[Options],
) -> "mpl.Axes":
    """Chart the locus of possible injection points (LPIP) in right ascension and declination.

    One locus is drawn for each value of the axis `color`.
    """
    return _draw_one(result, ax, kind="lpip", color=color, **options)


def small_multiples(
    result: "Source",
    x: str,
    y: str,
    color: str | None = None,
    *,
    facet: str,
    axes: "Sequence[mpl.Axes] | None" = None,
    **options: Unpack[_Options],
) -> "list[mpl.Axes]":
    """Draw one panel for each value of the axis `facet`, all on the same scale."""
    return _draw(result, axes, x=x, y=y, color=color, facet=facet, **options)
