"""Matches the columns of a `cases` table to the model's inputs. Other columns are labels."""

import difflib
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace

from tradespace.errors import StudyError
from tradespace.models.declaration import Model, Quantity
from tradespace.reading.tables.headings import Heading, parse_heading
from tradespace.reading.tables.rows import is_number
from tradespace.reading.tables.table import Column, Table
from tradespace.reading.values import units
from tradespace.reading.values.dates import UNSTATED

_SYNONYMS = {
    "tof": "time_of_flight",
    "flighttime": "time_of_flight",
    "launchdate": "departure",
    "vinfinity": "v_inf",
}
# A table of transfers, such as a launch period, has a launch and an arrival asymptote.
_ARRIVAL = {
    "arrival_v_inf": "v_inf",
    "arrival_right_ascension": "rla",
    "arrival_declination": "dla",
}
_LAUNCH = ("c3", "v_inf", "rla", "dla", "v_inf_x", "v_inf_y", "v_inf_z")
_TRANSFER_COLUMNS = (*_ARRIVAL, "arrival_c3", "departure_dv", "total_dv", "launch_mass")


def day_of_departure(table: Table, model: Model, taken: Collection[str]) -> dict[int, Heading]:
    """Match a `departure` column to the `day` input of a launch, if `day` is not already given.

    This lets a table of transfers, such as a launch period, feed the launch model.
    """
    if "day" not in model.input_by_name or "day" in taken:
        return {}
    dated = {"departure": model.input_by_name["day"]}
    matches = (
        (index, match_heading(column.heading, dated)) for index, column in enumerate(table.columns)
    )
    return next(({k: replace(heading, stem="day")} for k, heading in matches if heading), {})


def match_heading(heading: Heading, quantities: Mapping[str, Quantity]) -> Heading | None:
    """Match a heading such as `ArrivalAltitude`, `tof_days` or `C3, km2/s2` to a quantity.

    Returns the heading with the quantity's name and the unit split off, or None if none fits.
    """
    names = {name.replace("_", ""): name for name in quantities}
    names |= {word: name for word, name in _SYNONYMS.items() if name in quantities}
    for stem, suffix in ((heading.name, ""), *heading.splits()):
        if name := names.get(re.sub("[_.]", "", stem)):
            for written in _unit_spellings(suffix):
                candidate = replace(heading, stem=name, unit="").qualified(written)
                if heading.unit and candidate.unit.lower() in ("", "date", heading.unit.lower()):
                    candidate = replace(candidate, unit=heading.unit)
                elif heading.unit:
                    continue
                if _unit_fits(candidate, quantities[name]):
                    return candidate
    return None


def _unit_spellings(suffix: str) -> Iterator[str]:
    """Possible readings of a unit that was written without a slash, such as `km_s` or `kmps`."""
    suffix = re.sub(r"(?i)^in(?:[ _]|$)", "" if len(suffix) > 3 else "?", suffix)
    yield suffix.replace("_", " ")
    yield re.sub(r"(?i)[ _-](per[ _])?", "/", suffix)
    yield re.sub(r"(?i)^(k?m2?|ft)p?(s|sec)(2?)$", r"\1/\2\3", suffix)


def _unit_fits(heading: Heading, quantity: Quantity) -> bool:
    """Whether the heading's unit suits the quantity.

    An ambiguous unit counts as suitable, so that it is later refused with its own message.
    """
    try:
        if quantity.kind == "date":
            UNSTATED.stated(heading.unit)
        elif quantity.kind in ("choice", "target"):
            return heading.unit.lower() in ("", "name", "body")
        else:
            units.factor(heading.unit, quantity.unit)
    except StudyError as error:
        return "ambiguous" in str(error) or "could be" in str(error)
    return True


def match_columns(
    table: Table, model: Model, written: Collection[str], arriving: bool | None
) -> tuple[dict[int, Heading], bool]:
    """Match columns to inputs.

    Returns the matched headings by column index, and whether they are the arrival asymptote of a
    table of transfers. `written` names the study's other inputs. `arriving` says whether the study
    is of an arrival, and is None if that varies from cell to cell.
    """
    known, headings = model.input_by_name, [column.heading for column in table.columns]
    matched = {index: heading for index, heading in enumerate(headings) if heading.name in known}
    present = {*written, *(heading.name for heading in matched.values())}
    for index, name in [
        (k, heading.name) for k, heading in matched.items() if known[heading.name].recent
    ]:
        if not _can_add_input(name, model, present - {name}):
            del matched[index]  # For example, a leg's date is a label beside its time of flight.
    known = {name: quantity for name, quantity in known.items() if not quantity.recent}
    from_arrival = arriving is not False and _use_arrival_asymptote(
        table, matched, known, written, arriving
    )
    taken = {*written, *(heading.name for heading in matched.values())}
    has_maximum = any(heading.name.endswith("_max") for heading in headings)
    for index, column in enumerate(table.columns):
        heading = column.heading
        if index in matched or heading.name in model.quantities:
            continue
        with table.reading(column):
            loose = None if heading.renamed else match_heading(heading, known)
            if loose and has_maximum and loose.unit == "min":
                loose = None
            if loose and _can_add_input(loose.name, model, taken):
                matched[index] = loose
            elif not loose and not (heading.renamed and _resembled_input(heading, known)):
                _refuse_near_miss(column, model, taken)
    return matched, from_arrival


def _can_add_input(name: str, model: Model, taken: Collection[str]) -> bool:
    """Whether the input can be added without conflicting with those `taken`.

    If it cannot, a column of that name is a label.
    """
    for rule in (rule for rule in model.rules if name in rule.names):
        present = {name, *(other for other in rule.names if other in taken)}
        if not any(present <= set(names) for names in rule.alternatives):
            return False
    return name not in taken


def _resembled_input(heading: Heading, known: Mapping[str, Quantity]) -> bool:
    """Whether a renamed column's original heading matched or resembled an input.

    If so, the study renamed it to keep it from being an input.
    """
    original = parse_heading(heading.text)
    return bool(match_heading(original, known) or _closest_name(original.name, known))


def _closest_name(name: str, names: Collection[str]) -> str | None:
    """The member of `names` that `name` abbreviates or misspells, if any."""
    words = [word for word in re.split(r"[_.,/]+", name) if word]
    for candidate in names:
        parts = candidate.split("_")
        shortened = all(len(w) > 2 and p.startswith(w) for w, p in zip(words, parts, strict=False))
        rest = " ".join(words[len(parts) :])
        if len(words) >= len(parts) and shortened and (not rest or units.is_unit(rest)):
            return candidate
    close = difflib.get_close_matches(name[:80], list(names), n=1, cutoff=0.88)
    return close[0] if close else None


def _refuse_near_miss(column: Column, model: Model, taken: Collection[str]) -> None:
    """Refuse a numeric column that looks like a misspelt input.

    Otherwise the column would become a label, and the input would silently take its default.
    """
    inputs = (q for q in model.inputs if not q.recent)
    numeric = [q.name for q in inputs if q.kind not in ("choice", "target", "date")]
    first = column.cells(slice(1))[0]
    if not (column.typed or is_number(first)):
        return
    name = _closest_name(
        column.heading.name, [n for n in numeric if _can_add_input(n, model, taken)]
    )
    if name:
        raise StudyError(
            f"this looks like the input {name}, which is not given. Beside the `file`, write "
            f"`columns: {{{column.heading.stem}: {name}}}` to use it, or give it another name "
            "there to carry it as a label."
        )


def _use_arrival_asymptote(
    table: Table,
    matched: dict[int, Heading],
    known: Mapping[str, Quantity],
    written: Collection[str],
    arriving: bool | None,
) -> bool:
    """Match a transfer table's arrival asymptote, in place of its launch asymptote.

    This applies to a study of an arrival. Updates `matched`, and returns whether it did so.
    """
    names: Sequence[str] = [column.heading.name for column in table.columns]
    launch = [index for index, h in matched.items() if h.name in _LAUNCH and not h.renamed]
    is_transfer_table = set(names) & set(_TRANSFER_COLUMNS) or names[:2] == ["departure", "arrival"]
    wanted = {old: new for old, new in _ARRIVAL.items() if new in known and new not in written}
    chosen_by_hand = any(h.name in _LAUNCH and h.renamed for h in matched.values())
    if not is_transfer_table or not (launch or set(wanted) & set(names)) or chosen_by_hand:
        return False
    fix = "Or choose the columns yourself, with `columns: {c3: c3}` beside the `file`."
    if arriving is None:
        raise StudyError(
            f"{table.source} has a transfer's two asymptotes, and `leg` varies. Study the "
            f"departure and the arrival apart. {fix}"
        )
    if missing := [name for name in wanted if name not in names]:
        if not launch:
            return False
        raise StudyError(
            f"the C3, RLA and DLA of {table.source} are the launch's, and this study is of the "
            f"arrival, but the table has no {', '.join(missing)}. Add those to the porkchop's "
            f"`outputs`, and make the table again. {fix}"
        )
    for index in launch:
        del matched[index]
    for old, new in wanted.items():
        matched[names.index(old)] = replace(table.columns[names.index(old)].heading, stem=new)
    return True
