"""List the models and their inputs and outputs, for `tradespace models`."""

from tradespace.formatting import table, unit_text, value_text
from tradespace.models import MODELS
from tradespace.models.declaration import Model, Quantity
from tradespace.reading.text import canonical
from tradespace.study.own_models import every_model, own_model_named


def model_named(name: str) -> Model:
    own = own_model_named(canonical(name))
    return own.described().model if own else MODELS[canonical(name)]


def list_models() -> list[str]:
    rows = ((model.name, model.summary) for model in every_model().values())
    return [*table(rows, "<<", ""), "", "`tradespace models NAME` lists one's inputs and outputs."]


def describe_model(model: Model) -> list[str]:
    rules = (f"  {'at most one of' if r.optional else 'required'}: {r}" for r in model.rules)
    outputs = (
        (
            q.name + "*" * (q.name in (*model.default_outputs, *model.integrated_defaults)),
            unit_text(q.unit),
            meaning(q),
        )
        for q in model.output_by_name.values()
    )
    return [
        f"{model.name}: {model.summary}",
        "",
        "Inputs",
        *table(
            ((q.name, unit_text(q.unit), q.description, limits(q)) for q in model.inputs), "<<<<"
        ),
        "",
        *rules,
        "",
        "Outputs (* by default)",
        *table(outputs, "<<<"),
        "",
        f"Statuses: ok, {', '.join(model.statuses)}",
    ]


def meaning(output: Quantity) -> str:
    """An output's description, with what it needs in order to be computed."""
    return output.description + (f" (needs {output.needs})" if output.needs else "")


def limits(quantity: Quantity) -> str:
    """An input's valid range and default, as text."""
    default = "" if quantity.default is None else f"default {value_text(quantity.default)}"
    return "; ".join(filter(None, (quantity.valid_range, default)))
