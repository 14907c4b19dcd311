"""What every command has in common: the option --plugin, and URLs in place of paths."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any, get_args

from typer import Option

from tradespace.store.paths import Location, located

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
    """Wrap a command, so that it first loads plug-ins, and gets each `Location` from its text."""
    own = inspect.signature(command).parameters.values()
    places = {
        each.name: each.replace(annotation=Annotated[str, *get_args(each.annotation)[1:]])
        for each in own
        if get_args(each.annotation)[:1] in ((Location,), (Location | None,))
    }

    @wraps(command)
    def wrapper(*, plugins: list[str] | None = None, **arguments: Any) -> None:
        from tradespace.plugins import loading

        loading.load(plugins)
        given = {name: located(arguments[name]) for name in places if arguments[name] is not None}
        command(**arguments | given)

    keyword = inspect.Parameter.KEYWORD_ONLY
    shown = [places.get(each.name, each) for each in own]
    shown.append(inspect.Parameter("plugins", keyword, default=None, annotation=_Plugins))
    wrapper.__signature__ = inspect.Signature(shown)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {each.name: each.annotation for each in shown}
    return wrapper
