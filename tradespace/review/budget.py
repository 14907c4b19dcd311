"""The review page's table of the chosen design's Δv and mass budget."""

from tradespace.errors import StudyError
from tradespace.formatting import Table, value_text
from tradespace.review.markup import Markup, aside, table
from tradespace.review.subject import Subject
from tradespace.study.masses import amount_name


def budget(subject: Subject) -> list[Markup]:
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
    return [table(Table(headings, units, rows, 2), total=True)]
