"""A tour's `legs`, as the numbered inputs that they stand for."""

import re
from collections.abc import Iterable

from tradespace.errors import Key, StudyError, unknown
from tradespace.models.declaration import Model
from tradespace.models.tour.records import MOST_LEGS
from tradespace.study.syntax.spec import StudySpec
from tradespace.trajectories.legs import Leg

_NUMBERED = re.compile(rf"({'|'.join(Leg._fields)})_([1-9][0-9]?)")


def of_legs(names: Iterable[str]) -> list[str]:
    return [name for name in names if _NUMBERED.fullmatch(name)]


def spread(spec: StudySpec, model: Model) -> tuple[StudySpec, Model, int]:
    """The study with its legs among its inputs, its model for that many legs, and how many."""
    if model.with_legs is None:
        return spec, model, 0
    if "target" in spec.inputs:
        raise StudyError(
            "a tour's last leg names its target, with `to`. Move it there; or to search for the "
            "legs, add `sequences`.",
            ("inputs", "target"),
        )
    numbers = (int(name.rpartition("_")[2]) for name in of_legs(spec.inputs))
    count = max(numbers, default=0) if spec.legs is None else len(spec.legs)
    if not 1 <= count <= MOST_LEGS:
        raise StudyError(
            f"a tour has 1 to {MOST_LEGS} legs. List them, each as "
            "{to: venus, time_of_flight: 150}.",
            ("legs",),
        )
    model, inputs = model.with_legs(count), dict(spec.inputs)
    for index, leg in enumerate(spec.legs or ()):
        for key, value in leg.items():
            name, place = f"{key}_{index + 1}", ("legs", index, key)
            if key not in Leg._fields:
                raise unknown("key", key, Leg._fields, place)
            if name not in model.input_by_name:
                fix = "Remove it" if key == "stay" else f"Give the input arrival_{key} instead"
                raise StudyError(f"the last leg ends in the arrival. {fix}.", place)
            if name in inputs:
                raise StudyError(f"this is also the input {name}. Give it in one place.", place)
            inputs[name] = value
    return spec.model_copy(update={"inputs": inputs}), model, count


def as_written(key: Key, document: object) -> Key:
    """The place under `legs` of a fault that was found in a numbered input."""
    if not (isinstance(document, dict) and document.get("legs") and key[:1] == ("inputs",)):
        return key
    match = _NUMBERED.fullmatch(str(key[1])) if len(key) > 1 else None
    if not match or key[1] in document.get("inputs", ()):
        return key
    return ("legs", int(match[2]) - 1, match[1], *key[2:])
