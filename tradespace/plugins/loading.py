"""Imports the plug-ins that a user names, and those that installed packages offer."""

import importlib
import importlib.util
import os
import sys
import traceback
from collections.abc import Callable, Iterable
from functools import cache
from importlib import metadata
from pathlib import Path
from types import ModuleType
from typing import Any

from tradespace.errors import StudyError, shorten, tell
from tradespace.plugins import registry
from tradespace.plugins.registry import Plugin

ENTRY_POINTS = "tradespace.plugins"
_PACKAGE = Path(__file__).parent.parent
# For each file that has been run: its contents then, and the plug-ins that it defined.
_files: dict[Path, tuple[bytes, list[Plugin]]] = {}


@cache
def load_installed() -> None:
    """Import every installed plug-in, whatever any study names. A broken one is only reported."""
    for entry in metadata.entry_points(group=ENTRY_POINTS):
        try:
            _imported(entry.name, entry.load)
        except StudyError as error:
            tell(f"An installed plug-in is left out: {error}")


def load(plugins: Any) -> None:
    """Load the installed plug-ins, and then each of these files or modules."""
    load_installed()
    one = isinstance(plugins, str | os.PathLike) or not isinstance(plugins, Iterable)
    for each in () if plugins is None else [plugins] if one else plugins:
        if isinstance(each, str | os.PathLike):
            _load_named(os.fspath(each))
        elif not (isinstance(each, ModuleType) or callable(each)):  # Those are already loaded.
            raise StudyError(f"{shorten(each)} is not a plug-in. Give a file's or a module's name.")


def _load_named(name: str) -> None:
    is_module = not name.endswith(".py") and all(map(str.isidentifier, name.split(".")))
    if not is_module or Path(f"{name}.py").is_file():
        return _load_file(Path(f"{name}.py" if is_module else name))
    package = name.partition(".")[0]
    if Path(package).is_dir():  # A console script does not look in the current folder.
        _search_in(Path.cwd())
    if package not in sys.modules and importlib.util.find_spec(package) is None:
        raise StudyError(
            f"there is no module or file {name}. Give the plug-in's path, or install it."
        )
    return _imported(name, lambda: importlib.import_module(name))


def _load_file(given: Path) -> None:
    """Run a file, unless it has been run with these same contents."""
    try:
        source = (path := given.resolve()).read_bytes()
    except OSError as error:
        raise StudyError(
            f"cannot read the plug-in {given}: {error.strerror}. Name a file."
        ) from None
    known, defined = _files.get(path, (None, []))
    if source != known:
        for key in [key for key, plugin in registry.LOADED.items() if plugin in defined]:
            del registry.LOADED[key]
        before = set(registry.LOADED.values())
        _imported(str(given), lambda: _run(path, source))
        defined = [plugin for plugin in registry.LOADED.values() if plugin not in before]
        _files[path] = source, defined
    if not defined:
        tell(f"The plug-in {given} defines nothing. Decorate with @ts.function or @ts.model.")
    for plugin in defined:
        registry.register(plugin)


def _run(path: Path, source: bytes) -> None:
    """Run source as a module. Python's own loader could take stale bytecode for a quick edit."""
    name = path.stem.replace(".", "_")
    other = getattr(sys.modules.get(name), "__file__", None)
    if name in sys.stdlib_module_names or (other and Path(other).name != path.name):
        name += "_plugin"
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = str(path)
    _search_in(path.parent)
    exec(compile(source, path, "exec"), vars(module))


def _search_in(folder: Path) -> None:
    """Let a plug-in import its neighbours, which never hide an installed module."""
    sys.path += [str(folder)] * (str(folder) not in sys.path)


def _imported(name: str, run: Callable[[], object]) -> None:
    try:
        run()
    except StudyError as error:
        raise StudyError(f"{name}: {error}") from None
    except (Exception, SystemExit) as error:
        frames = [
            frame
            for frame in traceback.extract_tb(error.__traceback__)
            if "importlib" not in frame.filename
            and not Path(frame.filename).is_relative_to(_PACKAGE)
        ]
        lines = *traceback.format_list(frames), *traceback.format_exception_only(error)
        raise StudyError(
            f"the plug-in {name} failed to load.\n{''.join(lines)}Correct it."
        ) from error
