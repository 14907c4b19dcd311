"""The commands that visualise a result, in a file or in the browser."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from tradespace.cli.console import emit, say
from tradespace.cli.results import At, Folder, SourceStudy, parse_at
from tradespace.store.paths import Location


def _count_or_values(text: str | None) -> int | list[str] | None:
    """Parse an option that is either a count or a comma-separated list of values."""
    if text is None or text.strip().isdecimal():
        return None if text is None else int(text)
    return [part.strip() for part in text.strip("[] ").split(",")]


def _split_names(written: list[str], known: Any) -> list[str]:
    """Split comma-separated names, except where the whole text is a `known` column name."""
    split = ([text] if text in known else text.strip("[] ").split(",") for text in written)
    return [name.strip() for names in split for name in names]


def plot(
    folder: Folder,
    x: Annotated[str | None, Option("--x", metavar="AXIS")] = None,
    y: Annotated[
        list[str] | None,
        Option("--y", metavar="NAME", help="A map's axis, or a curve's output. Repeatable."),
    ] = None,
    color: Annotated[
        str | None,
        Option(metavar="NAME", help="An output or status for a map, or an axis for curves."),
    ] = None,
    at: At = None,
    best: Annotated[
        list[str] | None,
        Option(
            metavar="NAME",
            help="An output to optimise over the unplotted axes, or an axis to optimise over.",
        ),
    ] = None,
    constraints: Annotated[
        str | None,
        Option(metavar="YAML", help="Extra constraints for this plot, as in '{c3: {max: 15}}'."),
    ] = None,
    overlay: Annotated[
        list[str] | None,
        Option(
            metavar="OUTPUT",
            help="Overlay an output's contours. Give a name, {output: NAME, levels: ...} or none. "
            "Repeatable.",
        ),
    ] = None,
    levels: Annotated[
        str | None,
        Option(metavar="N|A,B,...", help="The number of colour levels, or their values."),
    ] = None,
    span: Annotated[
        str | None, Option("--range", metavar="LOW,HIGH", help="The range of the colour scale.")
    ] = None,
    log: Annotated[bool, Option("--log", help="Space the colour levels logarithmically.")] = False,
    shared_scale: Annotated[
        bool, Option("--shared-scale", help="Take the colour scale from all slices.")
    ] = False,
    facet: Annotated[
        str | None, Option(metavar="AXIS", help="Draw one panel for each value of this axis.")
    ] = None,
    kind: Annotated[
        str | None,
        Option(
            "--kind",
            metavar="KIND",
            help="map, porkchop, feasibility, lines, lpip, scatter, histogram, launch_window, "
            "trajectory, tisserand, thrust, b_plane or sensitivity.",
        ),
    ] = None,
    title: Annotated[str | None, Option(metavar="TEXT")] = None,
    out: Annotated[
        Location | None,
        Option(
            *("-o", "--out", "--file"),
            metavar="FILE",
            help="PNG, SVG, PDF, EPS or HTML. Default: a PNG in DIR/_plots.",
        ),
    ] = None,
    study: SourceStudy = None,
) -> None:
    """Plot a slice of a result. With no options, a suitable slice is chosen."""
    from tradespace.analysis.cell import resolve_source_study
    from tradespace.plots import output
    from tradespace.plots.request import resolve
    from tradespace.store.datasets import lazy
    from tradespace.store.export import check_destination
    from tradespace.store.result import Result
    from tradespace.study.syntax.document import parse
    from tradespace.study.syntax.spec import PlotSpec, validated

    result = Result.open(folder)
    dataset = lazy(result, result.survey(verify=False))
    names = {
        "x": x,
        "y": _split_names(y, dataset.variables) if y else None,
        "color": color,
        "facet": facet,
    }
    overlays = [parse(o, "--overlay").data if o.startswith("{") else o for o in overlay or ()]
    limits = parse(constraints, "--constraints").data if constraints else {}
    slicing = {"at": parse_at(at), "best": best or [], "constraints": limits}
    scale = {"levels": _count_or_values(levels), "range": _count_or_values(span), "log": log}
    scale |= {"shared_scale": shared_scale}
    others = {"kind": kind, "title": title, "overlay": overlays or None}
    spec = validated(PlotSpec, {**names, **slicing, **scale, **others})
    view = resolve.resolve_view(dataset, spec, resolve_source_study(dataset, study))
    if out:
        resolve.check_format(out)
        check_destination(out, folder, overwrite=True)
        output.render(view, out)
    emit([str(out or output.render_into(result, view, None))])


def report(
    folder: Folder,
    out: Annotated[Location, Option("-o", "--out", metavar="FILE", help="Ends in .html.")] = Path(
        "review.html"
    ),
    days: Annotated[
        int | None,
        Option(min=1, metavar="N", help="The launch period's length. Default: up to 21."),
    ] = None,
    at: At = None,
    title: Annotated[str | None, Option(metavar="TEXT")] = None,
    study: SourceStudy = None,
    dynamics: Annotated[
        str | None,
        Option(metavar="KIND", help="`integrated` evaluates the design in the full force model."),
    ] = None,
) -> None:
    """Write a one-page HTML report for a design review."""
    from tradespace.analysis.selection import cut_at
    from tradespace.analysis.windows import describe_windows
    from tradespace.review import write_review
    from tradespace.store.datasets import as_dataset

    write_review(folder, out, days, parse_at(at), title, study, dynamics)
    emit([*describe_windows(cut_at(as_dataset(folder), parse_at(at))), str(out)])


def view(
    folder: Folder,
    port: Annotated[int, Option(min=0, max=65535, metavar="N", help="Default: any free port.")] = 0,
    no_browser: Annotated[bool, Option("--no-browser", help="Only print the address.")] = False,
    token: Annotated[
        bool, Option("--token", help="Require a secret in the URL, for a shared machine.")
    ] = False,
    study: SourceStudy = None,
) -> None:
    """Explore a result in the browser, until Ctrl-C."""
    from tradespace.viewer.running import start

    with suppress(KeyboardInterrupt), start(folder, study, port, token, not no_browser) as viewer:
        emit([viewer.url])
        say(f"Showing {folder}. Press Ctrl-C to stop.")
        viewer.wait()
