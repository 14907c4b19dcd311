"""The review page's sections on what the study asks and what it assumes."""

from collections.abc import Iterator, Mapping
from typing import Any

from tradespace.analysis.relevance import irrelevant, massless_in
from tradespace.analysis.selection import case_label, fixed_inputs
from tradespace.bodies.epochs import to_dates
from tradespace.errors import some
from tradespace.formatting import Table, unit_text, value_text, with_unit
from tradespace.models.declaration import Quantity
from tradespace.plots.captions import itinerary_of
from tradespace.plots.style import proper
from tradespace.reports import assumptions as worded
from tradespace.review.markup import Markup, aside, bullets, pairs, prose, table, tag
from tradespace.review.subject import Subject
from tradespace.store.datasets import merit_of
from tradespace.study.axes.distributions import SAMPLE
from tradespace.study.recorded import is_built_in, quantities_in
from tradespace.study.study import fixed_in, is_integrated_in, model_in, searched_axes, shown_fixed


def title_of(subject: Subject) -> str:
    record = subject.record
    route = itinerary_of(fixed_inputs(subject.data), record.get("legs", 0))
    about = route or proper(record.get("model", "result"))
    return f"{subject.name}: {about}" if subject.name else about


def _quantities(record: Mapping[str, Any]) -> dict[str, Quantity]:
    model = model_in(record)
    return quantities_in(record, model) if model else {}


def _goal(subject: Subject) -> str:
    """The study's objective, phrased as a question."""
    record = subject.record

    def sought(sense: str, name: str) -> str:
        return f"the {'most' if sense == 'maximize' else 'least'} `{name}`"

    summarised = ", ".join(record.get("summarize", {}).get("over", ()))
    basis = f" The statistics are over {summarised}." * bool(summarised)
    if search := record.get("reduce"):
        (goal,) = (sought(sense, name) for sense, name in search.items() if "imize" in sense)
        kept = [str(dim) for dim, size in subject.whole.sizes.items() if size > 1]
        each = f", for each {' and '.join(kept)}" * bool(kept)
        refined = " The best is refined between the grid's values." * ("refine" in search)
        searched = ", ".join(searched_axes(record))
        return f"Which choice of {searched} gives {goal}{each}?{refined}{basis}"
    if front := record.get("pareto"):
        return (
            f"Which designs best trade {' against '.join(sought(*each) for each in front)}?{basis}"
        )
    if summary := record.get("summarize"):
        return f"What are each output's {', '.join(summary['statistics'])}, over {summarised}?"
    if (merit := merit_of(subject.whole)) and subject.whole["status"].size > 1:
        goal = sought("maximize" if merit[1] else "minimize", merit[0])
        return f"Which cells are feasible, and which gives {goal}?"
    return "Which cells are feasible, and what are their outputs?"


def _axis_summary(subject: Subject, name: str, unit: str) -> tuple[str, str]:
    """The number of values on an axis and a short list of them, both as text."""
    recorded = subject.record.get("inputs", {}).get(name)
    if isinstance(recorded, dict) and "num" in recorded:
        ends = f"{value_text(recorded['start'])} to {with_unit(recorded['stop'], unit)}"
        return f"{recorded['num']:,}", ends.replace("T00:00:00", "")
    column = subject.whole.coords.get(name)
    held: Any = column.values if column is not None and column.ndim == 1 else ()
    values = recorded if isinstance(recorded, list) else held
    if name == SAMPLE and "samples" in subject.record:
        return f"{subject.record['samples']['count']:,}", "random draws"
    if not len(values):
        return "", "searched"
    shown = [*map(value_text, values[:6]), *["…", value_text(values[-1])] * (len(values) > 6)]
    return f"{len(values):,}", f"{', '.join(shown)} {unit_text(unit)}"


def _constraint_sentences(
    record: Mapping[str, Any], quantities: Mapping[str, Quantity]
) -> Iterator[str]:
    """Yield a sentence for each bound of the study's constraints."""
    for name, *ends in record.get("constraints", ()):
        quantity = quantities[name]
        for words, end in zip(("at least", "at most"), ends, strict=True):
            if end is not None:
                value = to_dates(end)[()] if quantity.kind == "date" else end
                yield f"`{name}` is {words} {with_unit(value, quantity.unit)}."


def question(subject: Subject) -> list[Markup]:
    """The section that states the objective, the model, the swept axes and the constraints."""
    record = subject.record
    if (model := model_in(record)) is None:
        return [prose("This result was saved without its study.")]
    quantities, axes = _quantities(record), record.get("axes", [])
    axes = axes[: -record["legs"]] if "sequences" in record else axes
    axes = [case_label(subject.whole) or n if n == "case" else n for n in axes]
    spans = (
        (n, *_axis_summary(subject, n, quantities[n].unit if n in quantities else "")) for n in axes
    )
    rows = [(name, values, count) for name, count, values in spans]
    content = [prose(_goal(subject)), aside(f"Model `{model.name}`. {model.summary}")]
    content += [table(Table(("swept", "values", "count"), ("",) * 3, rows, 2))] * bool(rows)
    if search := record.get("sequences"):
        floors = (
            f"{proper(name)} (above {km:,g} km)" for name, km in search["safe_altitude"].items()
        )
        others = (f"`{k}` {v:g}" for k, v in search.items() if isinstance(v, int | float))
        content.append(prose(f"A tour may fly by {', '.join(floors)}, with {', '.join(others)}."))
    if limits := [*_constraint_sentences(record, quantities)]:
        content += [tag("h3", "Constraints"), bullets(limits)]
    if subject.at:
        content.append(prose(f"This page's design is chosen with {subject.at_text}."))
    return content


def _ephemeris_sentences(record: Mapping[str, Any]) -> Iterator[str]:
    """Yield sentences that name the source of each body's ephemeris, and the time scale."""
    if not (ephemeris := record.get("ephemeris")):
        return
    default_source = ephemeris if isinstance(ephemeris, str) else "the study's `ephemeris`"
    sources: dict[str, list[str]] = {}
    for name, about in record.get("targets", {}).items():
        if isinstance(about, dict) and "name" in about:
            source = default_source if is_built_in(name, about) else "a file"
            source = "elements, on a fixed conic" if "e" in about else source
            sources.setdefault(source, []).append(proper(name))
    for source, names in sources.items():
        yield f"Positions are from {source}: {some(names)}."
    yield "Dates are in TDB."


def _assumption_sentences(record: Mapping[str, Any]) -> Iterator[str]:
    """Yield a sentence for each assumption: physics, draws, plug-ins, tables and expressions."""
    yield from () if "own_model" in record else _physics_sentences(record)
    for name, text in worded.drawn_inputs(record):
        yield f"`{name}` is drawn: {text}."
    for sentences in (worded.sampling_sentences, worded.plugin_sentences, worded.table_sentences):
        yield from (f"{sentence}." for sentence in sentences(record))
    for name, text, unit in record.get("derived", ()):
        best = record.get("best", {}).get(name)
        ending = f", in {unit}" * bool(unit) + f", and is best when {best}" * bool(best)
        yield f"`{name}` is `{value_text(text)}`{ending}."


def _forces(record: Mapping[str, Any]) -> str:
    """The end of a sentence that lists an integrated path's forces."""
    is_swept = "oblateness" in (*record.get("axes", ()), *record.get("cases", ()))
    j2 = ", and the J2 of the two end bodies" * bool(is_swept or fixed_in(record).get("oblateness"))
    return (
        f"the point masses of the Sun, the planets and the Moon{j2}"
        f"{' where `oblateness` is set' * is_swept}. Relativity, solar radiation pressure and drag "
        "are left out."
    )


def _physics_sentences(record: Mapping[str, Any]) -> Iterator[str]:
    """Yield a built-in model's assumptions: its dynamics, burns, ephemeris and vehicles."""
    name = record["body"]["name"]
    centre = "the " * (name in ("sun", "moon")) + (name if "bodies" in record else proper(name))
    if not is_integrated_in(record) and "origin" not in {
        *record.get("inputs", ()),
        *record.get("cases", ()),
    }:
        yield f"Two-body motion about {centre}, whose altitudes are above a sphere."
    elif is_integrated_in(record):
        yield f"Paths are integrated under {_forces(record)}"
    elif engine := record.get("engine"):
        thruster = (
            engine["thruster"] if isinstance(engine["thruster"], str) else "in the study's table"
        )
        yield (
            "Paths are under the Sun's gravity and the engine's thrust, from each body's centre to "
            "the next, and flybys are unpowered. Each cell's thrust history is the best of several "
            "local optima, so the search is not exact."
        ) + f" The thruster is {thruster}." * bool(engine["thruster"])
    else:
        yield f"Paths are patched conics about {centre}."
    burns = "Chemical burns" if "engine" in record else "Burns"
    yield f"{burns} are impulses, with a gravity loss added only where their thrust is given."
    if "deep_space_burns" in str(record.get("inputs")) or record.get("sequences", {}).get(
        "deep_space_burns"
    ):
        yield "Deep-space manoeuvres are placed by a search that is not exact."
    if navigation := record.get("navigation"):
        frame = navigation["frame"]
        errors = (
            f"a covariance in {frame.upper()} axes" if frame else "independent in C3, RLA and DLA"
        )
        yield (
            f"Navigation is by linear covariance. The injection errors are {errors}. Each "
            "correction restores the nominal position at the nominal time of the next encounter."
        )
    yield from _ephemeris_sentences(record)
    for about in [record["vehicle"]] if "vehicle" in record else record.get("vehicles", ()):
        c3, dla = ("{:g} to {:g}".format(*about[key]) for key in ("c3_range", "dla_range"))
        yield (
            f"The vehicle {about['name']} is known for C3 from {c3} km²/s² and DLA from {dla}°, "
            f"and holds back {100.0 * about['margin']:g} % of its mass."
        )


def assumptions(subject: Subject) -> list[Markup]:
    """The section that lists the modelling assumptions, fixed inputs and constants."""
    record = subject.record
    if (model := model_in(record)) is None:
        return []
    quantities, given = _quantities(record), shown_fixed(fixed_in(record))
    unused = irrelevant(model, fixed_inputs(subject.data), massless_in(record))
    fixed = [
        (name, with_unit(value, quantities[name].unit), quantities[name].description)
        for name, value in given.items()
        if name in quantities and name not in unused
    ]
    bodies = {**record.get("bodies", {}), **record.get("targets", {})}
    bodies = {record["body"]["name"]: record["body"]} | bodies
    rows = [
        (name, value_text(about["mu"], 13), value_text(about["radius"], 10))
        for name, about in bodies.items()
        if isinstance(about, dict) and "mu" in about and "own_model" not in record
    ]
    converted = [f"The design alone is integrated, under {_forces({})}"] * subject.is_converted
    content = [bullets([*_assumption_sentences(record), *converted])]
    content += [tag("h3", "Fixed inputs, with the defaults"), pairs(fixed)] * bool(fixed)
    constants = Table(("body", "GM", "radius"), ("", "km³/s²", "km"), rows)
    return content + [tag("h3", "Constants"), table(constants)] * bool(rows)
