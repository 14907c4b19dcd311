"""Makes the type stubs of `tradespace` and `tradespace.kernels` from their declarations."""

import inspect
import subprocess
import sys
import textwrap
from pathlib import Path

import tradespace as ts
from tradespace.kernels.kernel import Kernel
from tradespace.models import MODELS

PACKAGE = Path(__file__).resolve().parent.parent / "tradespace"
HEAD = "# Made by docs/stubs.py, from the declarations. Edit those, and run it again.\n"
OPTIONS = {
    "body": "str | Mapping[str, Any] | Sequence[str | Mapping[str, Any]] | None",
    "derived": "Mapping[str, str | Mapping[str, str]] | None",
    "tables": "Mapping[str, _File | Mapping[str, Any]] | None",
    "budget": "Sequence[Mapping[str, Any]] | None",
    "outputs": "str | Sequence[str] | None",
    "constraints": "Mapping[str, Mapping[str, Any]] | None",
    "frame": 'Literal["equatorial", "icrf"] | None',
    "epoch": "_Dates | None",
    "ephemeris": "_File | Sequence[_File] | None",
    "vehicle": "_File | Mapping[str, Any] | Sequence[_File | Mapping[str, Any]] | None",
    "engine": "Mapping[str, Any] | None",
    "navigation": "Mapping[str, Any] | None",
    "legs": "Sequence[Mapping[str, Any]] | None",
    "threads": "int | None",
}
KINDS = {"date": "_Dates", "target": "_Targets"}


def docstring(text, indent):
    lines = [part for line in text.splitlines() for part in textwrap.wrap(line, 86) or [""]]
    return textwrap.indent('"""{}\n"""\n'.format("\n".join(lines)), " " * indent)


def annotation(model, name):
    if name in OPTIONS:
        return OPTIONS[name]
    quantity = model.input_by_name[name]
    words = f"Literal[{', '.join(map(repr, quantity.choices))}] | ArrayLike"
    return f"{words if quantity.choices else KINDS.get(quantity.kind, '_Numbers')} | None"


def package_stub():
    text = f"""{HEAD}
import datetime as dt
import os
from collections.abc import Mapping, Sequence
from typing import Any, Literal, Protocol, TypeAlias

import xarray as xr
from numpy.typing import ArrayLike

from tradespace import kernels, plots
from tradespace.api import (
    load, opportunities, period, report, run, save, status_names, trajectory, view,
)
from tradespace.errors import IncompleteResultError, RunError, StudyError
from tradespace.plugins.decorators import function, model
from tradespace.version import __version__

__all__ = {sorted([*ts.__all__, *MODELS])}

class _Time(Protocol):
    @property
    def jd1(self) -> Any: ...

_Numbers: TypeAlias = ArrayLike | dt.timedelta | Sequence[Any]
_Dates: TypeAlias = ArrayLike | dt.date | _Time | Sequence[Any]
_Targets: TypeAlias = ArrayLike | Mapping[str, Any] | Sequence[str | Mapping[str, Any]]
_File: TypeAlias = str | os.PathLike[str]
"""
    for name, model in MODELS.items():
        function = getattr(ts, name)
        names = inspect.signature(function).parameters
        listed = ", ".join(f"{n}: {annotation(model, n)} = None" for n in names)
        text += f"\ndef {name}(*, {listed}) -> xr.Dataset:\n{docstring(function.__doc__, 4)}"
    return text


def kernels_stub():
    text = f"""{HEAD}
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tradespace.kernels.public import Elements

__all__ = {ts.kernels.__all__}

_Out: TypeAlias = NDArray[Any] | tuple[NDArray[Any] | None, ...] | None

class _Kernel:
    @property
    def ufunc(self) -> np.ufunc: ...
"""
    for name in ts.kernels.__all__:
        if isinstance(kernel := getattr(ts.kernels, name), Kernel):
            *given, _ = inspect.signature(kernel).parameters.values()
            listed = "".join(f"{str(p).replace(repr('ArrayLike'), 'ArrayLike')}, " for p in given)
            several = f"tuple[{', '.join(['Any'] * kernel.result_count)}]"
            result = "Elements" if name == "elements" else several if "," in several else "Any"
            kind = f"_{name.title().replace('_', '')}"
            text += (
                f"\nclass {kind}(_Kernel):\n"
                f"    def __call__(self, {listed}*, out: _Out = None) -> {result}:\n"
                f"{docstring(inspect.getdoc(kernel), 8)}\n{name}: {kind}\n"
            )
    return text


STUBS = {PACKAGE / "__init__.pyi": package_stub, PACKAGE / "kernels/__init__.pyi": kernels_stub}

if __name__ == "__main__":
    for path, make in STUBS.items():
        path.write_text(make(), encoding="utf-8")
    subprocess.run([sys.executable, "-m", "ruff", "format", "-q", *STUBS], check=True)
