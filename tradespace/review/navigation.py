"""The review page's table of the chosen design's trajectory corrections."""

from tradespace.bodies.epochs import SECONDS_PER_DAY
from tradespace.errors import StudyError
from tradespace.formatting import Table, with_unit
from tradespace.models.navigated.records import LIMIT, correction_names
from tradespace.review.markup import Markup, aside, prose, table
from tradespace.review.subject import Subject


def navigation(subject: Subject) -> list[Markup]:
    if (cell := subject.feasible_cell) is None or (form := cell.setting.navigation) is None:
        return []
    try:
        values = cell.values
    except StudyError as error:
        return [aside(f"The corrections cannot be listed, since {error}")]
    rows, flown = [], values.get("time_of_flight")
    if flown is None:
        flown = (values["arrival"] - float(cell.trajectory.legs[0].start_date)) / SECONDS_PER_DAY
    for k, name in enumerate(correction_names(form), 1):
        day = values[name] + flown * (values[name] < 0.0)
        sizes = (f"{1e3 * values[f'tcm_{kind}_{k}']:,.2f}" for kind in ("rms", "dv99"))
        rows.append((f"TCM-{k}", f"{day:,.1f}", *sizes))
    rows.append(("the sum over one flight", "", "", f"{1e3 * values['tcm_dv99']:,.2f}"))
    corrections = Table(("correction", "day", "RMS", "99%"), ("", "", "m/s", "m/s"), rows)
    text = "The sum's 99th percentile can be less than the sum of the corrections' own."
    text = (
        text * (len(rows) > 2) + f" The mean of the sum is {1e3 * values['tcm_dv_mean']:,.2f} m/s."
    )
    if (probability := values["impact_probability"]) == probability:
        text += f" The upper stage's impact probability is {probability:.3g}."
    if LIMIT in values and values["bias_dv"]:
        c3, rla, dla = (
            with_unit(values[f"biased_{name}"], cell.model.quantities[name].unit, 7)
            for name in ("c3", "rla", "dla")
        )
        text += (
            f" With no bias it would be {values['unbiased_impact_probability']:.3g}. The biased "
            f"launch targets are C3 {c3}, RLA {rla} and DLA {dla}. TCM-1 pays "
            f"{1e3 * values['bias_dv']:,.2f} m/s to remove that bias, which the table includes."
        )
    return [table(corrections, total=True), prose(text)]
