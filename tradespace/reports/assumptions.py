"""Words a recorded study's random inputs, tables and plug-ins, for the console and the review."""

from collections.abc import Iterator, Mapping
from typing import Any

from tradespace.formatting import value_text, with_unit
from tradespace.study.axes.distributions import PARAMETERS, SIZES, is_distribution
from tradespace.study.study import model_in

_METHODS = {"sobol": "a scrambled Sobol sequence", "latin_hypercube": "a Latin hypercube"}


def drawn_inputs(record: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """Yield the name of each input that is drawn or dispersed, and its distribution as text."""
    for name, drawn in record.get("inputs", {}).items():
        if is_distribution(drawn):
            ((kind, values),) = drawn.items()
            listed = zip(PARAMETERS[kind], values, strict=True)
            yield name, f"{kind}, with {', '.join(f'{a} {value_text(b)}' for a, b in listed)}"
    for name, error in record.get("dispersions", {}).items():
        ((kind, size),), model = error.items(), model_in(record)
        assert model is not None
        quantity = model.input_by_name[name]
        size_text = with_unit(size, "d" if quantity.kind == "date" else quantity.unit)
        yield name, f"its value plus a {kind} error, with {SIZES[kind]} {size_text}"


def sampling_sentences(record: Mapping[str, Any]) -> Iterator[str]:
    if method := _METHODS.get(record.get("sampling", "")):
        yield f"The samples are {method}"
    for first, second, value in record.get("correlations", ()):
        yield f"The correlation of {first} and {second} is {value:g}"


def plugin_sentences(record: Mapping[str, Any]) -> Iterator[str]:
    """Yield a sentence on each plug-in that the study used, with the start of its code's hash."""
    used = [("model", record["model"], record["own_model"])] if "own_model" in record else []
    used += [("function", name, entry) for name, entry in record.get("functions", {}).items()]
    for kind, name, entry in used:
        module, digest = value_text(entry["module"]), value_text(entry["sha256"][:8])
        yield f"The {kind} {name} is from {module} (hash {digest})"


def table_sentences(record: Mapping[str, Any]) -> Iterator[str]:
    for name, entry in record.get("tables", {}).items():
        *arguments, value = map(value_text, entry["names"])
        size = " × ".join(map(str, entry["shape"]))
        yield f"The table {name} interpolates {size} values of {value} in {', '.join(arguments)}"
