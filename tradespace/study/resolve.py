"""Validates a study's document, section by section, and builds the `Study` that it describes."""

import math
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from tradespace.bodies.constants import planet_of
from tradespace.errors import StudyError, at, note
from tradespace.models import MODELS, model_for, spheres
from tradespace.models.declaration import STUDY_KEYS, Model, OneOf, Setting, is_integrated
from tradespace.models.sequences import FLYBYS, Sequences
from tradespace.numerics.arithmetic import FUNCTIONS
from tradespace.plugins import registry as plugins
from tradespace.plugins.own_function import OwnFunction
from tradespace.reading.text import canonical
from tradespace.reading.values.objects import as_array
from tradespace.study import engine, navigation
from tradespace.study.axes import sequences
from tradespace.study.axes.distributions import SAMPLE, aliases_of
from tradespace.study.axes.grid import Grid, digest
from tradespace.study.axes.sampling import Sampling, read_sampling
from tradespace.study.calculation import calculation, note_unsteered
from tradespace.study.cases.table import Cases
from tradespace.study.environment.setting import check_setting, read_setting, record_of
from tradespace.study.environment.targets import TargetRegistry
from tradespace.study.objectives import budget_checks, questions, thrust
from tradespace.study.objectives.derived import Additions, note_differences, read_additions
from tradespace.study.objectives.lookups import read_lookups
from tradespace.study.objectives.questions import Names
from tradespace.study.objectives.reductions import read_question
from tradespace.study.own_models import own_model_named, typical_values
from tradespace.study.study import AnyReduction, Optimisation, Pareto, Statistics, Study, fixed_in
from tradespace.study.syntax import legs
from tradespace.study.syntax.document import Document
from tradespace.study.syntax.expressions import DERIVATIVE, Callees
from tradespace.study.syntax.spec import BodySpec, StudySpec, validated

AddInputs = Callable[[Grid, Mapping[str, Any]], None]
_MAX_STATUSES = 126  # A status code is one byte, and a partial result adds one more status.


def resolve(document: Document, add_inputs: AddInputs = Grid.add_axes) -> Study:
    """Build a document's study. Any error is given its location in the document."""
    try:
        return _resolve(document, add_inputs)
    except StudyError as error:
        error.key = legs.as_written(error.key, document.data)
        error.key = navigation.as_written(error.key, document.data)
        error.key = engine.as_written(error.key, document.data)
        raise document.locate(error) from None


def _resolve(document: Document, add_inputs: AddInputs) -> Study:
    spec: StudySpec = validated(StudySpec, document.data)
    with at("model"):
        own = own_model_named(spec.model)
    declared = own.model if own else MODELS[spec.model]
    if spec.sequences is not None and "sequences" in declared.settings:
        model, leg_count = sequences.model_of(spec)
    else:
        spec, model, leg_count = legs.spread(spec, declared)
    spec = _as_lunar(spec) if model.lunar else spec
    setting, readings = read_setting(spec, model, document)
    setting = replace(setting, legs=leg_count)
    if spec.engine is not None:
        spec, propulsion, throttle_readings = engine.spread(spec, document)
        setting, readings = replace(setting, engine=propulsion), readings + throttle_readings
        model = model_for(model.name, leg_count, has_engine=True)
    reader = navigation.NavigationReader(spec.navigation, document) if spec.navigation else None
    if reader:
        spec, form = reader.spread(spec)
        setting, model = (
            replace(setting, navigation=form),
            model_for(model.name, leg_count, False, form),
        )
    registry = TargetRegistry(
        document, setting.body, setting.ephemeris, lunar=model.lunar or bool(model.route)
    )
    for name in ("earth", "moon") if model.route else ():
        registry.register(name)
    grid = Grid(model, setting, registry)
    if leg_count and (spec.reduce or spec.pareto) and not setting.engine:
        grid.most_cells = math.inf  # The search limits the work instead.
    setting, cases, implied = _fill_grid(spec, document, grid, setting, add_inputs, reader)
    if own:
        own = own.tried_on(typical_values(grid))
        model = grid.model = own.model
    _note_unused_inputs(grid, setting, spec)

    count = grid.sizes.get(SAMPLE, 0)
    sampling = read_sampling(grid.draws, spec.sampling, count, spec.correlations)
    given = frozenset(grid.inputs())
    available = calculation(model, setting, given, sampling, Additions()).sources
    labels = {*grid.labels(), *grid.sizes}
    inputs = {*given, *grid.draws}
    functions = {n: partial(OwnFunction.loaded, p) for n, p in plugins.named("function").items()}
    lookups, tables_read = read_lookups(spec.tables, document, {*FUNCTIONS, DERIVATIVE, *functions})
    callees: Callees = functions | {n: partial(lookups.__getitem__, n) for n in lookups}
    additions = read_additions(spec.derived, spec.budget, model, inputs, available, labels, callees)
    called = additions.callees
    for name in (name for name in lookups if name not in called):
        note(f"The table {name} changes nothing, since no expression calls it.")
    if additions.budget:
        thrust.check_ignitions(model, additions.budget, grid.given)
    added = additions.quantities
    aliases = aliases_of(model, (draw.name for draw in sampling.draws if draw.alias))
    for name in aliases.keys() & {*added, *model.quantities}:
        raise StudyError(f"this would make {name}, which is taken. Rename that.", ("dispersions",))
    names = Names(model.quantities | added | aliases, {*available, *added})
    constraints, reduction, summarised = read_question(spec, document, grid, names, sampling)
    if setting.sequences:
        _check_search(spec, model, reduction, list(grid.sizes))
    with at("outputs"):
        integrated_outputs = (
            n
            for n in model.integrated_defaults
            if n not in given or model.quantities[n].integrated_only
        )
        usual = [*(integrated_outputs if setting.integrated else ()), *implied, *added]
        usual += [each.ratio for each in thrust.thrusts_in(model, available)]
        outputs = _outputs(spec, grid, names, reduction, usual, summarised)
    if SAMPLE in grid.sizes and (reduction is None or len(grid.sizes) - 1 not in reduction.over):
        with at("samples"):
            grid.number_samples()

    dims, coordinates = tuple(grid.sizes), grid.coordinates()
    in_cases = (n for n, f in coordinates.items() if cases and f.axes == {0})
    record = record_of(spec, model, setting) | {
        **grid.roster.record(),
        "sequences": setting.sequences
        and sequences.record_of(setting.sequences, list(grid.roster.by_name)),
        "axes": list(dims),
        "inputs": grid.record,
        "samples": spec.samples and {"count": grid.sizes[SAMPLE], "seed": spec.seed},
        **sampling.record(),
        "own_model": own and own.record(),
        "functions": {n: each.record() for n, each in called.items() if n not in lookups},
        "tables": {n: each.record() for n, each in called.items() if n in lookups},
        "cases": {name: digest(grid.labels()[name]) for name in in_cases},
        "derived": [each.record() for each in additions.derived],
        "best": {each.quantity.name: each.best for each in additions.derived if each.best},
        "budget": additions.budget and additions.budget.record(),
        "outputs": outputs,
        "constraints": [
            [c.name, *(b if math.isfinite(b) else None for b in (c.low, c.high))]
            for c in (*constraints, *getattr(reduction, "constraints", ()))
        ],
        **(reduction.record(dims) if reduction else {}),
        "keep": spec.keep,
    }
    study = Study(
        model_name=model.name,
        setting=setting,
        dims=dims,
        shape=tuple(grid.sizes.values()),
        inputs=grid.inputs(),
        coordinates=coordinates,
        sampling=sampling,
        additions=additions,
        outputs=tuple(outputs),
        constraints=tuple(constraints),
        reduction=reduction,
        keep_feasible=spec.keep == "feasible",
        plots=tuple(spec.plots),
        record={key: value for key, value in record.items() if value},
        readings=(
            *readings,
            *grid.roster.readings,
            *([cases.reading] if cases else ()),
            *tables_read,
            *(reader.readings if reader else ()),
        ),
        own_model=own,
    )
    if len(study.statuses) + len(spec.constraints) + 2 > _MAX_STATUSES:
        raise StudyError(
            "there are too many constraints for each to have its own status. Combine some.",
            ("constraints",),
        )
    note_line_of_sight(study)
    _note_unswept_planes(study)
    note_unsteered(study.model, study.setting, additions, study.constraints, study.graph)
    note_differences(additions, study.graph, bool(setting.sequences))
    if additions.budget:
        budget_checks.note_unbudgeted(additions, study.graph, fixed_in(study.record))
    return study


def _as_lunar(spec: StudySpec) -> StudySpec:
    """Make a transfer between Earth and the Moon integrated by default.

    A `body` of plain Earth is dropped, so the study is the same with or without it.
    """

    def names(written: Any) -> set[str]:
        if isinstance(written, Mapping):
            return (
                names(written.get("name"))
                if written.keys() <= BodySpec.model_fields.keys()
                else {""}
            )
        if isinstance(written, list | tuple) or getattr(written, "ndim", 0) > 0:
            return set().union(*map(names, getattr(written, "values", written)))
        return {canonical(str(written)).replace("luna", "moon")}

    if names([spec.inputs.get(end) for end in ("origin", "target")]) != {"earth", "moon"}:
        return spec
    about_earth = spec.body == BodySpec(name="earth")
    changes = {"inputs": {"dynamics": "integrated"} | spec.inputs}
    return spec.model_copy(update=changes | ({"body": None} if about_earth else {}))


def _note_unswept_planes(study: Study) -> None:
    """Warn if a cislunar model chooses its planes by cost alone, although there are constraints."""
    planes = (name for name in ("opportunity", "return_plane") if name in study.model.input_by_name)
    free = [name for name in planes if name not in study.inputs]
    limited = {constraint.name for constraint in study.constraints} - {*study.model.merit[:1]}
    if study.model.route and free and limited:
        note(
            f"Each cell takes its cheapest {' and '.join(free)}, whatever the constraints, so a "
            "cell that breaks one may have another solution that meets them all. To try each, give "
            f"{' and '.join(f'`{name}: [1, 2]`' for name in free)}."
        )


def note_line_of_sight(study: Study) -> None:
    """Warn if a study that ends at Earth uses sun_earth_probe_angle, which is undefined there."""
    name, targets = "sun_earth_probe_angle", study.setting.targets
    asked = (*study.outputs, *(c.name for c in study.constraints), *study.record.get("derived", ()))
    if targets is None or name not in str(asked).lower():
        return
    ends = ("target", *(f"to_{k}" for k in range(study.setting.legs, 0, -1)), "origin")
    last = next(study.inputs[end].values for end in ends if end in study.inputs)
    if any(planet_of(targets.members[int(k)].body.name) == "earth" for k in set(last.flat)):
        note(
            f"At Earth, earth_range is 0 and {name} is undefined. Its value there is that of the "
            "approach, seen back along v∞; at Earth's barycentre it means nothing."
        )


def _fill_grid(
    spec: StudySpec,
    document: Document,
    grid: Grid,
    setting: Setting,
    add_inputs: AddInputs,
    reader: navigation.NavigationReader | None,
) -> tuple[Setting, Cases | None, list[str]]:
    """Put every input on the grid, and check the inputs together.

    Returns the completed setting, the table of cases, and the names of its columns that are
    outputs.
    """
    model = grid.model
    with at("inputs"):
        if misplaced := spec.inputs.keys() & StudySpec.model_fields.keys():
            raise StudyError(
                "this is not an input. Move it to the top level, beside `model`.",
                (misplaced.pop(),),
            )
        written = grid.with_targets(spec.inputs)
    with at("cases"):
        cases = None if spec.cases is None else Cases(spec, document, grid, setting)
    setting = cases.setting if cases else setting
    if reader and setting.navigation:
        reader.add_covariances(spec, grid, setting.navigation)
    with at("inputs"):
        add_inputs(grid, grid.take_draws(written, spec.seed))
    grid.add_settings_axes(spec, setting)
    grid.add_samples(spec)
    with at("inputs"):
        _check_needs(grid, written, spec)
        given = grid.given
        _check_rules_and_add_defaults(grid, cases.labels_note if cases else "")
    if reader:
        reader.check_centres(grid)
    if spec.sequences is not None:
        setting = replace(setting, sequences=_add_sequences(spec, grid))
    if grid.roster.by_name:
        setting = replace(setting, targets=grid.roster.targets())
    oblate_bodies = grid.names("origin") if "orbit_epoch" in given else []
    oblate_bodies += grid.roster.by_name if "oblateness" in given else ()
    check_setting(spec, model, setting, oblate_bodies, is_integrated(grid.values_to_check()))
    with at("cases"):
        implied = cases.settle(setting) if cases else []
    with at("dispersions"):
        grid.add_dispersions(spec.dispersions, spec.seed)
    values, grid.written = grid.values_to_check(), given
    thrust.check_engines(model, given)
    lacking = model.validate(setting, values, [*given, *["budget"] * bool(spec.budget)])
    setting = replace(setting, lacking=frozenset(lacking or ()))
    setting = model.complete_setting(setting, values)
    spheres.note_wide_orbits(setting, values)
    return setting, cases, implied


def _add_sequences(spec: StudySpec, grid: Grid) -> Sequences:
    """Read `sequences`, and add the axes of the sequences and the legs' options to the grid."""
    assert spec.sequences is not None
    name, limit = "time_of_flight", None
    if name in spec.constraints:
        with at("constraints"):
            names = Names(grid.model.quantities, [name])
            limit = questions.read_constraint(name, spec.constraints[name], names, ())
    with at("sequences"):
        settings = sequences.read_sequences(spec.sequences, grid, limit)
    sequences.add_axes(settings, grid)
    return settings


def _check_search(
    spec: StudySpec, model: Model, reduction: AnyReduction | None, dims: Sequence[str]
) -> None:
    """Refuse a reduction, constraint or expression that a search of sequences cannot honour."""
    assert isinstance(reduction, Optimisation | Pareto)
    with at("reduce" if spec.reduce else "pareto"):
        sequences.refuse_numbered((each.name for each in reduction.objectives), model)
        if not {*legs.of_legs(dims)} <= {dims[axis] for axis in reduction.over}:
            raise StudyError("a search of sequences chooses every leg. Add `legs`.", ("over",))
    for key, entries in (("constraints", spec.constraints), ("derived", spec.derived)):
        for name, entry in entries.items():
            with at(key, name):
                text = name if key == "constraints" else str(entry).lower()
                if text != FLYBYS or key != "constraints":
                    sequences.refuse_numbered(re.findall(r"\w+", text), model)
    for k, item in enumerate(spec.budget or ()):
        with at("budget", k):
            text = f"{item.dv} {item.drop} {item.specific_impulse}".lower()
            sequences.refuse_numbered(re.findall(r"\w+", text), model)


def _check_needs(grid: Grid, written: Collection[str], spec: StudySpec) -> None:
    """Refuse an input that lacks another which it needs. A column of cases becomes a label."""
    keys = [key for key in STUDY_KEYS if getattr(spec, key) is not None]
    for quantity in grid.model.inputs:
        name, needs = quantity.name, quantity.needs
        if name in grid.given and not quantity.usable_with([*grid.given, *keys]):
            if name in written:
                raise StudyError(f"{name} needs {needs}. Add that, or remove this.", (name,))
            note(f"The column {name} is only a label, since as an input it needs {needs}.")
            grid.demote(name)


def _check_rules_and_add_defaults(grid: Grid, labels_note: str) -> None:
    """Check which inputs are given together, and fill in the defaults."""
    given, rules = grid.given, grid.model.rules
    for rule in rules:
        _check_rule(rule, given, labels_note)
    for quantity in grid.model.inputs:
        rivals = {name for rule in rules if quantity.name in rule.names for name in rule.names}
        rivals |= {quantity.name, quantity.chosen_by}
        if quantity.default is not None and rivals.isdisjoint(given):
            grid.add_input(quantity, (), as_array(quantity.default))


def _check_rule(rule: OneOf, given: list[str], labels_note: str) -> None:
    present = [name for name in given if name in rule.names]
    fitting = [names for names in rule.alternatives if set(present) <= set(names)]
    if not fitting:
        raise StudyError(f"{' and '.join(present)} conflict. Give {rule}.", (present[-1],))
    if all(len(names) > len(present) for names in fitting) and (present or not rule.optional):
        missing = ", ".join(name for name in fitting[0] if name not in present)
        fix = f"The model takes {rule}." if len(rule.names) > 1 else "Add it."
        raise StudyError(f"{missing} must be given. {fix} {labels_note}".strip())


def _note_unused_inputs(grid: Grid, setting: Setting, spec: StudySpec) -> None:
    """Name each input on which no output and no status depends."""
    model, inputs = grid.model, frozenset(grid.given)
    given = [name for name in dict.fromkeys((*grid.written, *spec.dispersions)) if name in inputs]
    graph = calculation(model, setting, inputs, Sampling(), Additions())
    results = [*model.output_by_name, *model.statuses]
    stages = graph.needed_for(name for name in results if name in graph.sources)
    used = {name for stage in stages for name in stage.inputs}
    used |= set(re.findall(r"\w+", str(list(spec.derived.values())).lower()))
    for item in spec.budget or ():
        engine = "specific_impulse" if item.specific_impulse is None else item.specific_impulse
        text = f"initial_mass {item.drop if item.dv is None else (item.dv, engine)}"
        used |= set(re.findall(r"\w+", text.lower()))
    for name in (name for name in given if name not in used and name != "dynamics"):
        if name in model.input_by_name and model.input_by_name[name].integrated_only:
            note(f"{name} changes nothing on conics. Only an integrated trajectory uses it.")
            continue
        needs = [q.needs for q in model.output_by_name.values() if name in q.needs.split()]
        why = f": what uses it needs {needs[0]}" if needs else ""
        note(f"{name} changes nothing in this study{why}.")


def _outputs(
    spec: StudySpec,
    grid: Grid,
    names: Names,
    reduction: AnyReduction | None,
    usual: Sequence[str],
    needed: Sequence[str],
) -> list[str]:
    """List the outputs to store. `usual` is added to the model's defaults if none are given.

    The `needed` outputs are always added.
    """
    taken = {*grid.labels(), *grid.sizes}
    axes = taken if spec.outputs is None else taken & {*grid.given}
    if spec.outputs is None:
        outputs = [n for n in (*grid.model.default_outputs, *usual) if n in names.available]
        chosen = {quantity.name for quantity in grid.model.inputs if quantity.chosen_by}
        axes = axes | {name for name in grid.inputs() if name in chosen}
    else:
        axes = set() if isinstance(reduction, Statistics) else axes
        outputs = questions.read_outputs(spec.outputs, names, f"{grid.model.name} output", axes)
    if isinstance(reduction, Optimisation | Pareto):
        outputs += [objective.name for objective in reduction.objectives]
    if not isinstance(reduction, Statistics):
        outputs = [*(draw.alias or name for name, draw in grid.draws.items()), *outputs]
    outputs = [*dict.fromkeys((*(name for name in outputs if name not in axes), *needed))]
    search = getattr(reduction, "then", reduction)
    made = reduction.names(outputs) if isinstance(reduction, Statistics) else outputs
    if clashes := {*made, "status", "feasible", *["design"] * isinstance(search, Pareto)} & taken:
        raise StudyError(
            f"an input has a dimension called {clashes.pop()}. Rename that dimension or label."
        )
    return outputs
