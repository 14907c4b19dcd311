"""The text summaries that the commands `check`, `run`, `show` and `status` print."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from tradespace.analysis.advice import advice_for
from tradespace.engine import capacity
from tradespace.engine.capacity import size_text
from tradespace.engine.layout import AT_EDGE, DESIGN, OK, Layout
from tradespace.engine.plan import Plan
from tradespace.formatting import HEADLINES, ranges_text, table, unit_text, value_text, with_unit
from tradespace.models.sequences import CHOICE, SEQUENCE, is_missing
from tradespace.reading.tables.table import Reading
from tradespace.reports.assumptions import drawn_inputs, plugin_sentences, sampling_sentences
from tradespace.store.files import size_of
from tradespace.store.folder import how_to_finish
from tradespace.store.parts import units
from tradespace.store.result import PartStatus, Result, Summary
from tradespace.study.study import Field, fixed_in, model_in, shown_fixed

_NAMED_PARTS, _SHOWN_CELLS, _WIDTH = 10, 6, 100
_LAMBERT_ARCS_PER_SECOND = 3e7
_RANKED, _RANKED_COLUMNS, _WINDOWS = 10, 7, 64


def _axes(
    dims: tuple[str, ...], shape: tuple[int, ...], coordinates: Mapping[str, Field]
) -> list[str]:
    rows = []
    for dim, size in zip(dims, shape, strict=True):
        span = ""
        if field := coordinates.get(dim):
            values = field.values.reshape(-1)
            listed = ", ".join(map(value_text, values[:4]))
            span = listed if size <= 4 else f"{value_text(values[0])} to {value_text(values[-1])}"
            span += f" {unit_text(str(field.attrs.get('units', '')))}"
        rows.append((dim, f"{size:,}", span))
    return ["Axes", *table(rows, "<><")] if rows else []


def _heading(record: Mapping[str, Any]) -> list[str]:
    """The lines that describe a study: its model, inputs, derived outputs and budget."""
    if not record:
        return []
    fixed = [f"{name}={value_text(value)}" for name, value in shown_fixed(fixed_in(record)).items()]
    has_centre = (model := model_in(record)) and not (model.is_own or model.route)
    about = f", about {record['body']['name']}" * bool(has_centre)
    return [
        f"Model    {record['model']}{about}",
        *(f"Plug-in  {sentence}" for sentence in plugin_sentences(record)),
        f"Fixed    {' '.join(fixed) or 'nothing'}",
        *_searched_sequences(record),
        *(f"Drawn    {name}: {text}" for name, text in drawn_inputs(record)),
        *(f"Sampling {sentence}" for sentence in sampling_sentences(record)),
        *(f"Derived  {name} = {value_text(text)}" for name, text, _ in record.get("derived", ())),
        *(f"Budget   {_item_text(item)}" for item in record.get("budget", ())),
    ]


def _item_text(item: Mapping[str, Any]) -> str:
    """Format one item of a mass budget."""

    def amount(key: str, unit: str) -> str:
        return value_text(item[key]) + f" {unit}" * (not isinstance(item[key], str))

    margin = item.get("margin", 0.0)
    text = f"drop {amount('drop', 'kg')}" if "drop" in item else f"Δv {amount('dv', 'km/s')}"
    text += f" + {margin if isinstance(margin, str) else f'{100.0 * margin:g} %'}" * bool(margin)
    engine = f", at {amount('specific_impulse', 's')}" if "specific_impulse" in item else ""
    return f"{item['name']}: {text}{engine}"


def _searched_sequences(record: Mapping[str, Any]) -> Iterator[str]:
    if search := record.get("sequences"):
        floors = (f"{value_text(n)} ({km:,g} km)" for n, km in search["safe_altitude"].items())
        keys = (
            f"{key}={value:g}" for key, value in search.items() if isinstance(value, int | float)
        )
        yield f"Flybys   of {', '.join(floors)}; {' '.join(keys)}"


def _reading_lines(reading: Reading) -> list[str]:
    """The lines that show how an input file's entries were interpreted."""
    rows = [
        (value_text(written), f"→ {name}", unit_text(unit), value_text(first, 15))
        for written, name, unit, first in reading.entries
    ]
    return [
        f"Read     {value_text(reading.source)}: {value_text(reading.form)}",
        *table(rows, "<<<<"),
    ]


def describe_plan(plan: Plan, disk: float, threads: int) -> list[str]:
    """Describe a run before it starts: its axes, size and resources. `disk` is in bytes."""
    study, layout = plan.study, plan.layout
    # A sequence search adds an internal axis for each leg, which is not shown.
    shown = -study.setting.legs if study.setting.sequences else None
    rows = f"{'at most ' * layout.keep_feasible}{layout.cells:,}"
    return [
        *_heading(study.record),
        *(line for reading in study.readings for line in _reading_lines(reading)),
        *_axes(study.dims[:shown], study.shape[:shown], study.coordinates),
        f"Outputs  {', '.join(layout.variables)}",
        f"Cells    {study.cells:,}",
        *_search_work(plan),
        f"Rows     {'as many as the front has' if plan.open_ended else rows}",
        f"Parts    {plan.parts.count:,}",
        f"Tasks    {plan.task_count:,}",
        f"Disk     up to about {size_text(disk)}",
        f"Memory   up to about {size_text(capacity.streaming(plan, threads))} streamed on "
        f"{threads} "
        f"threads; {size_text(capacity.in_memory(plan))} as a Dataset",
    ]


def _search_work(plan: Plan) -> Iterator[str]:
    """Yield the estimates of work for a search, and for deep-space burns or integration."""
    if plan.reduction and plan.reduction.search_description:
        yield f"Search   {plan.reduction.search_description}"
    if plan.effort:
        seconds = plan.effort / _LAMBERT_ARCS_PER_SECOND
        time = f"{seconds / 3600:.2g} hours" if seconds > 3600 else f"{math.ceil(seconds):,} s"
        label = "Paths" if plan.study.setting.integrated or plan.study.setting.engine else "Burns"
        yield f"{label}    about the work of {plan.effort:.1e} Lambert arcs: {time} on one core"


def describe_summary(summary: Summary, layout: Layout) -> list[str]:
    """Summarise a result: the count of each status, and its best cell or Pareto front."""
    total, unit = sum(summary.counts.values()), units(layout)
    lines = [f"Result   {summary.path}", f"Cells    {summary.cells:,}"]
    if not summary.complete:
        lines.append(f"Incomplete: what follows covers {total:,} of them")
    if summary.rows != total:
        lines.append(f"Rows     {summary.rows:,}")
    shares = ((status, f"{n:,}", f"{n / total:.1%}") for status, n in summary.counts.items())
    lines += ["Status", *table(shares, "<>>")] if total else []
    if summary.at_edge:
        lines.append(
            f"At edge  {summary.at_edge:,} of {total:,} best points lie at the end of a searched "
            "range, and better may lie beyond"
        )
    record = layout.record
    if summary.best and "pareto" in record and layout.dims == (DESIGN,):
        lines += _front(summary, record, unit)
    elif summary.best and layout.merit:
        name, maximize = layout.merit
        lines.append(f"Best cell, by {'greatest' if maximize else 'least'} {name}")
        best = [
            (n, v)
            for n, v in summary.best.items()
            if "sequences" not in record or not is_missing(v)
        ]
        lines += table(((n, with_unit(v, unit.get(n, ""))) for n, v in best), "<<")
        ranking = _ranked_sequences if "sequences" in record else _ranking
        lines += ranking(summary, layout, unit)
    elif "ok" in summary.counts and layout.merit is None:
        lines += _first_cells(Result.open(summary.path), summary.counts["ok"], unit)
    elif total and "ok" not in summary.counts:
        commonest = max(summary.counts, key=summary.counts.__getitem__)
        lines.append(
            f"No cell is feasible. {'' if 'sequences' in record else advice_for(commonest)}".strip()
        )
    return lines + _launch_windows(summary, layout)


def _ranking(summary: Summary, layout: Layout, unit: Mapping[str, str]) -> list[str]:
    """Rank the best few cells of a result whose only axis is of names, such as a catalogue's."""
    labels = layout.coordinates.get(layout.dims[0]) if len(layout.dims) == 1 else None
    if not (labels and labels.values.dtype == object and layout.merit and summary.complete):
        return []
    result, (name, maximize) = Result.open(summary.path), layout.merit
    feasible = np.flatnonzero(_read(result, "status", np.arange(layout.cells)) == OK)
    scores = _read(result, name, feasible).astype(float) * (-1.0 if maximize else 1.0)
    best = feasible[np.argsort(scores, kind="stable")[:_RANKED]]
    title = f"Ranking{f', the first {best.size}' if best.size < feasible.size else ''}"
    return [title, *_listing(result, best, labels.values[best], [name], unit)] * (best.size > 1)


def _ranked_sequences(summary: Summary, layout: Layout, unit: Mapping[str, str]) -> list[str]:
    if SEQUENCE not in layout.dims or not (layout.merit and summary.complete):
        return []
    from tradespace.analysis.ranking import ranking_of  # Other summaries need no xarray.
    from tradespace.store.datasets import as_dataset

    if (ranking := ranking_of(as_dataset(summary.path), _RANKED)) is None:
        return []
    shown = f"; the first {_RANKED}" * (ranking.feasible_count > _RANKED)
    title = (
        f"Ranking of the {ranking.feasible_count:,} feasible sequences, of {ranking.size:,}{shown}"
    )
    return [title, *ranking.table.lines()]


def _has_windows(record: Mapping[str, Any]) -> bool:
    model = record.get("model")
    return model == "launch" or (model == "libration" and "liftoff_time" in record.get("axes", ()))


def _launch_windows(summary: Summary, layout: Layout) -> list[str]:
    if not summary.complete or not _has_windows(layout.record):
        return []
    from tradespace.analysis.windows import describe_windows
    from tradespace.store.datasets import as_dataset

    return describe_windows(as_dataset(summary.path), _WINDOWS)


def _front(summary: Summary, record: Mapping[str, Any], unit: Mapping[str, str]) -> list[str]:
    """List a few evenly spaced designs of a Pareto front."""
    rows = np.unique(np.linspace(0, summary.cells - 1, _RANKED).round().astype(int))
    sample_note = f", of which {rows.size} evenly spaced" if rows.size < summary.cells else ""
    first = [*(name for _, name in record["pareto"]), *record["axes"]]
    if "sequences" in record:
        first = [name for name in (*first, *HEADLINES) if not CHOICE.fullmatch(name)]
    listing = _listing(Result.open(summary.path), rows, rows, first, unit)
    return [f"Front    {summary.cells:,} designs{sample_note}", *listing]


def _read(result: Result, variable: str, rows: np.ndarray) -> np.ndarray:
    values = np.empty(rows.size, result.manifest.layout.variables[variable].dtype)
    result.read(variable, [rows], values)
    return values


def _listing(
    result: Result, rows: np.ndarray, labels: np.ndarray, first: list[str], unit: Mapping[str, str]
) -> list[str]:
    """Tabulate chosen rows of a one-axis result, with as many variables as fit, `first` leading."""
    layout, places = result.manifest.layout, np.argsort(np.argsort(rows))
    hidden = ("status", "feasible", "feasible_fraction", AT_EDGE)
    names = [n for n in dict.fromkeys((*first, *layout.variables)) if n not in hidden]
    names = [name for name in names if name in layout.variables]
    columns = [[layout.dims[0], "", *map(value_text, labels)]]
    for name in names[:_RANKED_COLUMNS]:
        values = _read(result, name, np.sort(rows))[places]
        columns.append([name, unit_text(unit.get(name, "")), *(value_text(v, 5) for v in values)])
    return table(zip(*columns, strict=True), "<" + ">" * (len(columns) - 1))


def _first_cells(result: Result, feasible: int, unit: Mapping[str, str]) -> list[str]:
    """Tabulate the first feasible cells, for a result that has no figure of merit."""
    cells = result.first_feasible(_SHOWN_CELLS)
    names = [name for name in cells if name not in ("status", "feasible")]
    for count in range(len(cells[names[0]]) if names else 0, 0, -1):
        rows = [(n, *map(value_text, cells[n][:count]), unit_text(unit.get(n, ""))) for n in names]
        lines = table(rows, f"<{'>' * count}<")
        if count <= 2 or max(map(len, lines)) <= _WIDTH:
            shown = "" if count == feasible else f" of the first {count} feasible cells"
            return [f"Values{shown}", *lines]
    return []


def describe_rate(summary: Summary) -> str:
    if not summary.computed:
        return "Rate     nothing was left to compute"
    rate = summary.computed / summary.seconds
    speed = f"{rate / 1e6:,.1f} million" if rate >= 1e6 else f"{rate:,.0f}"
    return f"Rate     {summary.computed:,} cells in {summary.seconds:.2f} s, {speed} cells/s"


def describe_result(result: Result, survey: PartStatus) -> list[str]:
    """Describe a stored result: its study, axes, variables, summary and size."""
    layout, unit = result.manifest.layout, units(result.manifest.layout)
    size = sum(size_of(result.part_path(number)) for number in survey.sound)
    variables = (
        (name, unit_text(unit.get(name, "")), str(v.attrs.get("long_name", "")))
        for name, v in layout.variables.items()
    )
    return [
        *_heading(layout.record),
        *_axes(layout.dims, layout.shape, layout.coordinates),
        "Variables",
        *table(variables, "<<<"),
        *describe_summary(survey.summary, layout),
        f"Size     {size_text(size)}, written by tradespace "
        f"{result.manifest.versions.get('tradespace')}",
    ]


def describe_progress(
    result: Result, survey: PartStatus, pieces: int, queue: list[str]
) -> list[str]:
    """Describe how far a run has got, and which parts are missing or damaged.

    `pieces` counts the finished pieces of a search, and `queue` holds lines about its queued jobs.
    """
    total, sound = result.manifest.parts.count, len(survey.sound)
    state = "complete" if survey.summary.complete else "incomplete"
    lines = [f"{result.folder}: {state}, {sound:,} of {total:,} parts ({sound / total:.0%})"]
    if pieces:
        lines.append(f"{pieces:,} finished pieces of the search are kept for the remaining parts")
    missing = [n for n in range(total) if n not in survey.sound and n not in survey.damaged]
    for label, numbers in (("Missing", missing), ("Damaged", sorted(survey.damaged))):
        lines += [
            f"{label}  {result.manifest.part_name(number)}" for number in numbers[:_NAMED_PARTS]
        ]
        if rest := numbers[_NAMED_PARTS:]:
            lines.append(f"{label}  {len(rest):,} more, numbered {ranges_text(rest)}")
    if queue:
        lines += queue
    elif not survey.summary.complete:
        lines.append(f"{how_to_finish(result.folder)}.")
    return lines
