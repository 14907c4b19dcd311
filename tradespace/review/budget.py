"""The review page's Δv and mass budget: the design's, and the launch period's worst case."""

from itertools import compress

import numpy as np

from tradespace.analysis.period import Period
from tradespace.analysis.selection import place_of
from tradespace.analysis.targets import launch_days
from tradespace.errors import StudyError, some
from tradespace.export.integrated import with_integrated_dynamics
from tradespace.formatting import Table, value_text
from tradespace.review.markup import Markup, aside, prose, table, tag
from tradespace.review.subject import Subject
from tradespace.study.masses import Budget, amount_name


def budget(subject: Subject, period: Period | None) -> list[Markup]:
    if (cell := subject.feasible_cell) is None or (masses := cell.additions.budget) is None:
        return []
    try:
        values = cell.values
    except StudyError as error:
        return [aside(f"The budget cannot be itemised, since {error}")]
    rows = [(masses.start.replace("_", " "), *[""] * 7, f"{values[masses.start]:,.1f}")]
    total_dv = dropped = 0.0
    for item in masses.items:
        written, amount = dict(item.written), values[amount_name(item.name)]
        with_margin, source = amount * (1.0 + item.margin), written.get("dv", written.get("drop"))
        row = [item.name, source if isinstance(source, str) else ""]
        margin = f"{100.0 * item.margin:g}" * bool(item.margin)
        if item.drops:
            row, dropped = (
                [*row, "", margin, "", "", "", f"{with_margin:,.1f}"],
                dropped + with_margin,
            )
        else:
            engine = value_text(written.get("specific_impulse", values.get("specific_impulse")), 5)
            row += [f"{1e3 * amount:,.1f}", margin, f"{1e3 * with_margin:,.1f}", engine]
            row, total_dv = [*row, f"{values[item.propellant]:,.1f}", ""], total_dv + with_margin
        rows.append((*row, f"{values[item.mass]:,.1f}"))
    totals = f"{values['propellant_mass']:,.1f}", f"{dropped:,.1f}", f"{values['final_mass']:,.1f}"
    rows.append(("total", "", "", "", f"{1e3 * total_dv:,.1f}", "", *totals))
    headings = (
        "item",
        "from",
        "Δv",
        "margin",
        "with margin",
        "Isp",
        "propellant",
        "dropped",
        "mass after",
    )
    units = "", "", "m/s", "%", "m/s", "s", "kg", "kg", "kg"
    itemised = table(Table(headings, units, rows, 2), total=True)
    return [itemised, *(_worst_case(subject, masses, period) if period else ())]


def _worst_case(subject: Subject, masses: Budget, period: Period) -> list[Markup]:
    """Tabulate each budget item's greatest need over the launch period, and its day."""
    assert subject.cell is not None
    design, cells = (
        subject.cell.values,
        (subject.cell_at(place_of(subject.whole, n)) for n in period.cells),
    )
    all_days = launch_days(period.targets)
    evaluated = [(with_integrated_dynamics(c) if subject.is_converted else c).values for c in cells]
    has_path = np.isfinite([values["final_mass"] for values in evaluated])
    daily, days = [*compress(evaluated, has_path)], all_days[has_path]
    failed = some([*map(value_text, all_days[~has_path])])
    cautions = [
        prose(
            f"No integrated path was found for {failed}, so the worst case leaves that out.",
            class_="caution",
        )
    ] * bool(failed)
    if not daily:
        return cautions

    def row(
        label: str, name: str, unit: str, factor: float = 1.0, least: bool = False
    ) -> list[str]:
        own, *values = (factor * each[name] for each in (design, *daily))
        worst = int(np.argmin(values) if least else np.argmax(values))
        day = "every day" if np.ptp(values) < 0.05 else value_text(days[worst])
        sizes = (
            f"{own:,.1f}",
            f"{values[worst]:,.1f}",
            f"{round(values[worst] - own, 1) + 0.0:+,.1f}",
        )
        return [label, day, *sizes, unit]

    rows = [row(f"{masses.start.replace('_', ' ')}, greatest", masses.start, "kg")]
    for item in masses.items:
        amount, factor = amount_name(item.name), 1.0 + item.margin
        if item.drops:
            rows.append(row(f"{item.name}: dropped", amount, "kg", factor))
        else:
            rows.append(row(f"{item.name}: Δv", amount, "m/s", 1e3 * factor))
            rows.append(row(f"{item.name}: propellant", item.propellant, "kg"))
    rows.append(row("final mass, least", "final_mass", "kg", least=True))
    rows.append(row("all propellant", "propellant_mass", "kg"))
    headings = "", "worst day", "design", "worst", "change", ""
    text = (
        f"Size the spacecraft for these figures, which are each item's worst over the {len(days)} "
        "days, with its margin. Items can be worst on different days, so they need not sum to the "
        "last row." + " Each day's path is integrated." * subject.is_converted
    )
    worst_case = table(Table(headings, ("",) * 6, rows, 2), total=True)
    return [tag("h3", "The worst case over the launch period"), prose(text), *cautions, worst_case]
