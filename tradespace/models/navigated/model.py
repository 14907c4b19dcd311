"""Extends a transfer model with the analysis of its navigation."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cache, wraps
from itertools import pairwise
from typing import Annotated, Any

import numpy as np

from tradespace.astro.twobody import lpip
from tradespace.bodies.epochs import SECONDS_PER_DAY
from tradespace.models.declaration import Model, Navigation, OneOf, Record, Setting
from tradespace.models.navigated import checks, records
from tradespace.models.transfer.posing import arrival_end
from tradespace.native.equations import equation
from tradespace.navigation import injection
from tradespace.navigation.analysis import Analysis, Plan, analyse
from tradespace.navigation.deviations import Deviation
from tradespace.navigation.gates import Execution
from tradespace.numerics.choice import is_equal, where
from tradespace.numerics.elementary import NAN, RADIANS_PER_DEGREE, wrap
from tradespace.trajectories.ends import End
from tradespace.trajectories.trajectory import Trajectory


@cache
def with_navigation(model: Model, navigation: Navigation) -> Model:
    """The model with navigation's inputs and outputs added to its own."""
    own_inputs, own_outputs = model.record_classes
    added = records.inputs_of(navigation)
    fields = {name: Annotated[float | None, each] for name, each in added.items()}
    inputs = type("Inputs", (own_inputs,), {"__annotations__": fields})
    outputs: Any = type(
        "Outputs", (own_outputs,), {"__annotations__": records.output_fields(navigation)}
    )

    @wraps(model.function)
    def function(given: Any, setting: Setting) -> Record:
        # The trajectory's solvers never see these inputs, so a sweep of one does not repeat them.
        own = own_inputs(
            **{name: value for name, value in vars(given).items() if name not in added}
        )
        results = vars(model.function(own, setting))
        found, trajectory = _navigated(navigation, given, setting, results)
        return outputs.of(results | found, trajectory)

    def validate(
        setting: Setting, values: Mapping[str, np.ndarray], written: Collection[str]
    ) -> Any:
        lacking = model.validate(setting, values, written)
        checks.check(navigation, model.complete_setting(setting, values), values)
        return lacking

    return replace(
        model,
        function=function,
        records=(inputs, outputs),
        rules=(*model.rules, *map(OneOf, records.correction_names(navigation))),
        default_outputs=(*model.default_outputs, *records.default_outputs(navigation)),
        validate=validate,
    )


def _navigated(
    navigation: Navigation, given: Any, setting: Setting, results: Mapping[str, Any]
) -> tuple[dict[str, Any], Trajectory]:
    """Navigation's outputs and statuses, and the trajectory with its injection errors."""
    trajectory: Trajectory = results["trajectory"]
    stated = {name: value for name, value in vars(given).items() if value is not None}
    first, last = trajectory.legs[0], trajectory.legs[-1]
    duration = first.seconds if first is last else last.end_date - first.start_date
    times = [
        _seconds_from_departure(stated[n], duration) for n in records.correction_names(navigation)
    ]
    after = stated.get("injection_after", 0.0)
    outside = sum(_is_not_before(*pair) for pair in pairwise((after, *times, duration)))

    pole = (0.0, 0.0, 1.0) if setting.frame == "icrf" else first.start.pole
    partials = injection.target_partials(trajectory, pole)
    errors = _injection_errors(navigation, stated, trajectory, partials)
    execution, knowledge = (_section(stated, name) for name in ("execution", "knowledge"))
    plan = Plan(
        injection=errors,
        partials=partials,
        times=[where(outside, NAN, time) for time in times],
        execution=execution
        and Execution._make((*execution[:3], RADIANS_PER_DEGREE * execution[3])),
        knowledge=knowledge,
        limit=given.max_impact_probability,
    )
    analysis = analyse(trajectory, setting.body.mu, _arrival_of(given), plan)
    outputs = _outputs_of(analysis, results)
    is_free_return = "return_inclination" in stated
    if "entry_flight_path_angle" in stated and ("arrival_mode" in stated or is_free_return):
        outputs["delivery_flight_path_angle"] = analysis.entry_angle
    outputs = {name: where(outside, NAN, value) for name, value in outputs.items()}
    outputs |= {records.OUTSIDE: outside, records.NONLINEAR: analysis.nonlinear}
    outputs[records.UNCORRECTED] = analysis.uncorrected_flyby
    return outputs, trajectory._replace(injection_errors=errors)


def _arrival_of(given: Any) -> End:
    """The arrival's conditions. A model with a fixed route has at most an entry's."""
    if hasattr(given, "arrival_mode"):
        return arrival_end(given)
    entry = (getattr(given, name, NAN) for name in ("entry_altitude", "entry_flight_path_angle"))
    return End(lpip.ARRIVAL, NAN, None, entry=(next(entry), next(entry)))


@equation("seconds")
def _seconds_from_departure(days: float, duration: float) -> float:
    return SECONDS_PER_DAY * days + (duration if days < 0.0 else 0.0)


@equation("disordered")
def _is_not_before(earlier: float, later: float) -> float:
    return earlier >= later


def _section(stated: Mapping[str, Any], section: str) -> Any:
    """A section's values in order, with 0 for any that is absent; or None if all are."""
    names = [f"{section}_{key}" for key in records.SECTIONS[section]]
    return None if stated.keys().isdisjoint(names) else tuple(stated.get(n, 0.0) for n in names)


def _injection_errors(
    navigation: Navigation,
    stated: Mapping[str, Any],
    trajectory: Trajectory,
    partials: list[Deviation],
) -> list[Deviation]:
    if navigation.frame is None:
        pairs = zip(records.TARGET_ERRORS, partials, strict=True)
        errors = [injection.scaled(stated[name], each) for name, each in pairs if name in stated]
    else:
        entries = [stated[name] for name in records.COVARIANCE]
        icm = injection.Covariance(
            entries, navigation.frame == "rtn", stated.get("injection_after", 0.0)
        )
        # The first of a day's two parking planes has its B vector north of T.
        side = where(is_equal(stated.get("opportunity", 1.0), 1.0), -90.0, 90.0)
        plane = (stated["inclination"], side) if "inclination" in stated else (NAN, 0.0)
        errors = injection.from_covariance(
            trajectory, icm, injection.Parking(stated["altitude"], *plane)
        )
    if "injection_sigmas" in stated:
        return [injection.scaled(1.0 / stated["injection_sigmas"], each) for each in errors]
    return errors


def _outputs_of(analysis: Analysis, results: Mapping[str, Any]) -> dict[str, Any]:
    outputs = {"tcm_dv99": analysis.total_percentile, "tcm_dv_mean": analysis.total_mean}
    for k, (rms, percentile) in enumerate(zip(analysis.rms, analysis.percentiles, strict=True), 1):
        outputs |= {f"tcm_rms_{k}": rms, f"tcm_dv99_{k}": percentile}
    for kind, dispersion in (("miss", analysis.miss), ("delivery", analysis.delivery)):
        fields = dispersion._asdict()
        fields = fields.pop("ellipse")._asdict() | fields
        outputs |= {f"{kind}_{name}": value for name, value in fields.items()}
    outputs["impact_probability"] = analysis.miss.impact_probability
    if (bias := analysis.bias) is None:
        return outputs
    c3, rla, dla = (
        results[n] + change for n, change in zip(("c3", "rla", "dla"), bias.targets, strict=True)
    )
    return outputs | {
        "unbiased_impact_probability": analysis.unbiased.impact_probability,
        "bias_dv": bias.dv,
        **dict(zip(("bias_b_dot_t", "bias_b_dot_r", "bias_time"), bias.miss, strict=True)),
        "biased_c3": c3,
        "biased_rla": wrap(rla),
        "biased_dla": dla,
    }
