"""Maps a tour's `legs` to numbered inputs such as `time_of_flight_2`, and back."""

import re
from collections.abc import Iterable

from tradespace.errors import Key, StudyError, unknown
from tradespace.models.declaration import Model
from tradespace.models.tour.records import MAX_LEGS
from tradespace.study.syntax.spec import StudySpec
from tradespace.trajectories.legs import Leg

_NUMBERED = re.compile(rf"({'|'.join(Leg._fields)})_([1-9][0-9]?)")


def of_legs(names: Iterable[str]) -> list[str]:
    """The names that are numbered inputs of a leg."""
    return [name for name in names if _NUMBERED.fullmatch(name)]


def spread(spec: StudySpec, model: Model) -> tuple[StudySpec, Model, int]:
    """Move a tour's `legs` into its numbered inputs.

    Returns the changed study, the model for that many legs, and the number of legs.
    """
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
    if not 1 <= count <= MAX_LEGS:
        raise StudyError(
            f"a tour has 1 to {MAX_LEGS} legs. List them, each as "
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
    """Translate an error's key from a numbered input to its place under `legs`."""
    if not (isinstance(document, dict) and document.get("legs") and key[:1] == ("inputs",)):
        return key
    match = _NUMBERED.fullmatch(str(key[1])) if len(key) > 1 else None
    if not match or key[1] in document.get("inputs", ()):
        return key
    return ("legs", int(match[2]) - 1, match[1], *key[2:])
