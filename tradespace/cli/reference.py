"""The commands that describe tradespace itself."""

import json
from pathlib import Path
from typing import Annotated

from typer import Argument

from tradespace.cli.console import emit
from tradespace.errors import unknown

Name = Annotated[str | None, Argument(metavar="[NAME]")]


def models(name: Name = None) -> None:
    """List the models, or one model's inputs and outputs with their units."""
    from tradespace.reports import catalogue

    emit(catalogue.describe_model(catalogue.model_named(name)) if name else catalogue.list_models())


def example(name: Name = None) -> None:
    """List the example studies, or print one, or the plug-in that one names."""
    package = Path(__file__).parent.parent
    # A wheel has the examples inside the package, and a checkout has them beside it.
    folder = package / "examples" if (package / "examples").is_dir() else package.parent / "configs"
    texts = {path.stem: path.read_text(encoding="utf-8") for path in sorted(folder.glob("*.yaml"))}
    plugins = {path.name: path for path in folder.glob("*.py")}
    if name is None:
        width = max(map(len, texts))
        emit(f"{stem:{width}}  {text.splitlines()[0].lstrip('# ')}" for stem, text in texts.items())
    elif name in plugins:
        emit([plugins[name].read_text(encoding="utf-8").rstrip()])
    elif (stem := name.removesuffix(".yaml")) in texts:
        # The printed study will be saved elsewhere, so its data files need absolute paths.
        text = texts[stem].rstrip()
        for data in folder.glob("*.csv"):
            text = text.replace(f": {data.name}", f": {json.dumps(str(data.resolve()))}")
        emit([text])
    else:
        raise unknown("example", name, [*texts, *plugins])


def schema() -> None:
    """Print the JSON Schema of study files, for editor completion."""
    from tradespace.study.own_models import every_model
    from tradespace.study.syntax.schema import json_schema

    emit([json.dumps(json_schema(every_model()), indent=2)])
