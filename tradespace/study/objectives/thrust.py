"""Checks a thrust given in newtons. Its thrust-to-weight ratio needs the mass at ignition."""

from collections.abc import Collection
from typing import NamedTuple

from tradespace.errors import StudyError, at, note
from tradespace.models.declaration import Model
from tradespace.study.objectives.budget import Budget


class Thrust(NamedTuple):
    """The names that belong to one engine.

    `newtons` is the input that can replace the thrust-to-weight input `ratio`. `burns` are the
    outputs that can hold the Δv of the engine's burn.
    """

    newtons: str
    ratio: str
    burns: tuple[str, ...]

    def index_in(self, budget: Budget) -> int | None:
        """The index of the budget item that is this engine's burn, if there is one."""
        return next((k for k, item in enumerate(budget.items) if item.amount in self.burns), None)


_DEPARTURE = Thrust("thrust", "thrust_to_weight", ("departure_dv", "finite_dv", "dv"))
ARRIVAL = Thrust("arrival_thrust", "arrival_thrust_to_weight", ("arrival_dv",))
RATIOS = _DEPARTURE.ratio, ARRIVAL.ratio


def thrusts_in(model: Model, given: Collection[str]) -> list[Thrust]:
    """The engines whose thrust is given in newtons, in flight order."""
    return [each for each in (_DEPARTURE, ARRIVAL) if each.newtons in given and not model.is_own]


def check_engines(model: Model, given: Collection[str]) -> None:
    """Refuse a thrust that conflicts with its ratio, or lacks a specific impulse or a mass."""
    for thrust in thrusts_in(model, given):
        with at("inputs", thrust.newtons):
            if thrust.ratio in given:
                raise StudyError(f"this and {thrust.ratio} conflict. Give one.")
            if (impulse := model.input_by_name[thrust.ratio].needs) not in given:
                raise StudyError(f"{thrust.newtons} needs {impulse}. Add that.")
            if thrust is _DEPARTURE and "initial_mass" not in given:
                raise StudyError("the mass at this burn is not known. Give initial_mass.")


def check_ignitions(model: Model, budget: Budget, given: Collection[str]) -> None:
    """Require a budget item for each such burn, and warn if it has another specific impulse."""
    for thrust in thrusts_in(model, given):
        if (index := thrust.index_in(budget)) is None:
            burn = next(name for name in thrust.burns if name in model.output_by_name)
            raise StudyError(
                "the budget does not say when this burn comes, so its mass is not known. Give the "
                f"burn an item of its own, with `dv: {burn}`.",
                ("inputs", thrust.newtons),
            )
        item, impulse = budget.items[index], model.input_by_name[thrust.ratio].needs
        if item.specific_impulse not in (impulse, "specific_impulse"):
            note(f"The gravity loss of {item.name} is for the study's {impulse}, not its own.")
