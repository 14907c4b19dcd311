"""What every command has in common: the option --plugin."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

from typer import Option

Command = Callable[..., None]
_Plugins = Annotated[
    list[str] | None,
    Option(
        "--plugin",
        metavar="FILE_OR_MODULE",
        help="Load your own functions and models. Repeatable.",
    ),
]


def with_common_options(command: Command) -> Command:
    """Wrap a command, so that it first loads the installed plug-ins and those that are named."""

    @wraps(command)
    def wrapper(*, plugins: list[str] | None = None, **arguments: Any) -> None:
        from tradespace.plugins import loading

        loading.load(plugins)
        command(**arguments)

    own = list(inspect.signature(command).parameters.values())
    added = inspect.Parameter(
        "plugins", inspect.Parameter.KEYWORD_ONLY, default=None, annotation=_Plugins
    )
    wrapper.__signature__ = inspect.Signature([*own, added])  # type: ignore[attr-defined]
    wrapper.__annotations__ = {each.name: each.annotation for each in (*own, added)}
    return wrapper
