"""The names, units and descriptions of the statistics that `summarize` gives."""

from collections.abc import Iterable, Sequence

from tradespace.models.declaration import Quantity

SENSITIVITY = "sensitivity"
FRACTIONS = {
    name: Quantity("", description, name=name)
    for name, description in (
        ("feasible_fraction", "feasible share of the cells"),
        ("out_of_range_fraction", "share of the cells with a draw out of range"),
    )
}
_WORDS = {"std": "standard deviation of", "min": "least", "max": "greatest", "mean": "mean"}


def expanded(wanted: Iterable[str], drawn: Iterable[str]) -> list[str]:
    """The statistics' names, with one `sensitivity` for each drawn input."""
    indices = [f"{SENSITIVITY}_{name}" for name in drawn]
    return [each for name in wanted for each in (indices if name == SENSITIVITY else [name])]


def statistics_of(outputs: Iterable[Quantity], wanted: Sequence[str]) -> dict[str, Quantity]:
    """The quantity of each of the `expanded` statistics of each output, by name."""
    described = (_statistic_of(output, statistic) for output in outputs for statistic in wanted)
    return {quantity.name: quantity for quantity in described}


def _statistic_of(output: Quantity, statistic: str) -> Quantity:
    name, (first, _, drawn) = f"{output.name}_{statistic}", statistic.partition("_")
    if first == SENSITIVITY:
        return Quantity("", f"total Sobol index of {drawn} in {output.description}", name=name)
    description = f"{_WORDS.get(statistic, f'{statistic} of')} {output.description}"
    if output.kind == "date" and statistic != "std":
        return output.but(description=description, name=name)
    return Quantity("d" if output.kind == "date" else output.unit, description, name=name)
