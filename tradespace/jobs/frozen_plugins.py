"""Copies a study's plug-ins into its job folder, so that edits cannot affect queued shards."""

import ast
import hashlib
import sys
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from tradespace.plugins.digest import is_installed
from tradespace.plugins.registry import Plugin
from tradespace.store import files

_MOST_BYTES = 1 << 28  # A larger data file is not copied, and must be read by its absolute path.


class FrozenPlugins(NamedTuple):
    """How a shard loads the plug-ins: a `folder` to import from, and the `names` for --plugin."""

    folder: Path | None = None
    names: tuple[str, ...] = ()


def freeze(job_folder: Path, plugins: Sequence[Plugin]) -> FrozenPlugins:
    """Copy the user's own modules, and the data files that they name.

    A plug-in in an installed package is only named. If that changes, the shards refuse the folder.
    """
    modules = {plugin.module: sys.modules[plugin.module] for plugin in plugins}
    own = {name: Path(str(m.__file__)) for name, m in modules.items() if not is_installed(m)}
    needed = [module for plugin in plugins for module in plugin.own_modules()]
    roots = {_root_of(m) for m in (*modules.values(), *needed) if not is_installed(m)} - {None}
    contents = {
        path.relative_to(root): path.read_bytes()
        for root in roots
        if root is not None
        for path in _files_under(root)
    }
    digest = hashlib.sha256(repr(sorted(contents.items())).encode()).hexdigest()[:16]
    folder = job_folder.absolute() / f"plugins-{digest}"
    for relative, data in contents.items():
        if not (folder / relative).exists():
            (folder / relative).parent.mkdir(parents=True, exist_ok=True)
            files.write(folder / relative, data)
    # A plain module is named by its path, since one in the current folder would hide it.
    names = (
        str(folder / own[name].name) if name in own and not module.__package__ else name
        for name, module in modules.items()
    )
    return FrozenPlugins(folder if contents else None, tuple(names))


def _root_of(module: object) -> Path | None:
    """The folder from which a module was imported, or None if it has no file."""
    if not isinstance(file := vars(module).get("__file__"), str):
        return None
    package = vars(module).get("__package__")
    return Path(file).absolute().parents[package.count(".") + 1 if package else 0]


def _files_under(root: Path) -> Iterator[Path]:
    """The modules that were imported from this folder, and the files there that they name."""
    for name, module in list(sys.modules.items()):
        ours = name.partition(".")[0] in ("tradespace", "__main__")
        if ours or not hasattr(module, "__dict__") or _root_of(module) != root:
            continue
        yield (source := Path(str(module.__file__)).absolute())
        with suppress(SyntaxError, ValueError):  # An extension module is not text.
            nodes = ast.walk(ast.parse(source.read_bytes()))
            for text in {n.value for n in nodes if isinstance(n, ast.Constant)}:
                yield from _data_files(source.parent, text) if isinstance(text, str) else ()


def _data_files(folder: Path, text: str) -> list[Path]:
    """The file in `folder` that a string names, or the files in the subfolder that it names."""
    relative = Path(text)
    if not relative.parts or relative.is_absolute() or ".." in relative.parts:
        return []
    with suppress(OSError, ValueError):  # Most strings are not names of files.
        named = [*(folder / text).iterdir()] if (folder / text).is_dir() else [folder / text]
        found = [path for path in named if path.is_file()]
        return found if sum(path.stat().st_size for path in found) <= _MOST_BYTES else []
    return []
