"""Runs a user's NumPy function as a graph's stage, checks its results, and explains its errors."""

import math
import traceback
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tradespace.errors import RunError, StudyError, shorten, some
from tradespace.plugins.digest import python_function
from tradespace.plugins.registry import Plugin
from tradespace.reading.text import canonical

Arrays = dict[str, np.ndarray]
Call = Callable[[Mapping[str, np.ndarray]], Any]
RESULT = "result"  # the name under which a function's one result is kept
# NumPy's temporary arrays stay in the CPU's cache, and threads seldom wait for the GIL.
_BATCH = 1 << 16
_PACKAGE = Path(__file__).parent.parent


@dataclass(frozen=True)
class ArrayStage:
    """A graph stage that calls a plug-in on batches of cells, as flat arrays of equal length.

    `call` takes the arrays by the names of the plug-in's `parameters`.
    """

    plugin: Plugin
    call: Call
    parameters: tuple[str, ...]
    outputs: tuple[str, ...]

    @property
    def __name__(self) -> str:
        return self.plugin.name

    def __call__(self, *arrays: np.ndarray) -> list[np.ndarray]:
        shape = np.broadcast_shapes(*(array.shape for array in arrays))
        results = [np.empty(shape) for _ in self.outputs]
        spread = [np.broadcast_to(array, shape) for array in arrays]
        for box in _batches(shape):
            cells = dict(zip(self.parameters, (array[box] for array in spread), strict=True))
            try:
                values = results_of(self.plugin, self.call, cells, self.outputs)
            except StudyError as error:
                raise RunError(f"{error} Finished parts are kept.") from None
            for result, name in zip(results, self.outputs, strict=True):
                result[box] = values[name]
        return results


def _batches(shape: tuple[int, ...]) -> Iterator[tuple[Any, ...]]:
    """Yield indices that cut an array into consecutive boxes of up to `_BATCH` cells."""
    axis = next(k for k in range(len(shape) + 1) if math.prod(shape[k:]) <= _BATCH)
    if axis == 0:
        yield (...,)
        return
    step = _BATCH // math.prod(shape[axis:])
    for outer in np.ndindex(shape[: axis - 1]):
        for start in range(0, shape[axis - 1], step):
            yield *outer, slice(start, start + step)


def _called(call: Call, cells: Mapping[str, np.ndarray]) -> Any:
    """Call the user's code on copies, which it may change. A NaN gets a status, not a warning."""
    with np.errstate(all="ignore"):
        return call({name: array.flatten() for name, array in cells.items()})


def results_of(
    plugin: Plugin, call: Call, cells: Mapping[str, np.ndarray], outputs: Sequence[str] | None
) -> Arrays:
    """A plug-in's results by name, for some cells. If `outputs` is given, they must be those."""
    shape = next(iter(cells.values())).shape
    try:
        returned = _called(call, cells)
    except (Exception, SystemExit) as error:
        raise RunError(_failure_text(plugin, call, cells, error)) from error
    if plugin.kind == "function":
        return {RESULT: _numbers(f"the function {plugin.name} returns", returned, shape)}
    if not (hasattr(returned, "items") and len(returned)):
        raise StudyError(
            f"the model {plugin.name} returns {shorten(returned)}. Return a dict of its outputs, "
            "as in {'propellant': propellant}."
        )
    results = {
        canonical(str(name)): _numbers(f"the model {plugin.name} gives {name} as", values, shape)
        for name, values in returned.items()
    }
    if outputs is not None and results.keys() != set(outputs):
        raise StudyError(
            f"the model {plugin.name} returns {some(list(results))} for some cells, and "
            f"{some(outputs)} for others. Always return every output, with NaN where it has none."
        )
    return results


def _numbers(subject: str, returned: Any, shape: tuple[int, ...]) -> np.ndarray:
    """Check that a returned value is one real number for each cell, or one for them all."""
    if hasattr(returned, "magnitude") or hasattr(returned, "to_value"):
        raise StudyError(f"{subject} a quantity, whose unit would be lost. Return its numbers.")
    try:
        values = np.asarray(returned)
    except ValueError:  # The rows have different lengths.
        values = np.empty(0, object)
    if values.dtype.kind not in "fiub":
        raise StudyError(f"{subject} {shorten(returned)}. Return real numbers.")
    if isinstance(returned, np.ma.MaskedArray):
        values = np.where(returned.mask, np.nan, values)
    if values.shape not in ((), (count := math.prod(shape),)):
        raise StudyError(
            f"{subject} an array of shape {values.shape}, for arguments of shape ({count},). "
            "Return one value for each of their elements."
        )
    return values.reshape(shape) if values.ndim else values


def tried(plugin: Plugin, call: Call, cells: Mapping[str, np.ndarray]) -> Arrays:
    """A plug-in's results for a few cells, after checking that each depends on its own cell alone.

    Otherwise the results would change with the chunks, and be wrong with no sign of it.
    """
    together = results_of(plugin, call, cells, None)
    for k in range(count := len(next(iter(cells.values())))):
        cell = {name: values[k : k + 1] for name, values in cells.items()}
        for name, alone in results_of(plugin, call, cell, list(together)).items():
            among = np.broadcast_to(together[name], count)[k].astype(float)
            if not np.isclose(among, alone.astype(float), 1e-6, 1e-12, equal_nan=True).all():
                what = "result" if plugin.kind == "function" else name
                form = ", as one number for all of them" * (not together[name].ndim)
                raise StudyError(
                    f"the {plugin.kind} {plugin.name} gives another {what} for one cell alone "
                    f"than among {count} cells{form}. Return an array of its arguments' shape, in "
                    "which each element depends only on theirs: with no sum, mean or random draw."
                )
    return together


def _failure_text(
    plugin: Plugin, call: Call, cells: Mapping[str, np.ndarray], error: BaseException
) -> str:
    """Describe an exception by the user's own traceback, and by a cell that raises it."""
    flat = {name: array.flatten() for name, array in cells.items()}
    while (count := len(next(iter(flat.values())))) > 1:
        halves = (
            {name: array[part] for name, array in flat.items()}
            for part in (slice(count // 2), slice(count // 2, None))
        )
        failing = ((half, raised) for half in halves if (raised := _error_of(call, half)))
        if (found := next(failing, None)) is None:
            break
        flat, error = found
    cell = {name: float(values[0]) for name, values in flat.items()}
    if plugin.is_jitted:  # Compiled code has no traceback, so the Python behind it is tried.
        error = _error_of(lambda _: python_function(plugin.function)(*cell.values()), {}) or error
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if not Path(frame.filename).is_relative_to(_PACKAGE)]
    where = "in the cell" if count == 1 else f"on {count:,} cells at once, the first of which is"
    fix = "Correct it, or return NaN for a cell that has no answer."
    if count > 1 or (isinstance(error, TypeError) and "array" in str(error)):
        fix = (
            "Its arguments are arrays. Use NumPy's functions in place of math's, np.where in place "
            "of `if`, and done.all() to end a loop."
        )
    return "".join(
        [
            f"the {plugin.kind} {plugin.name} raised an exception {where} ",
            ", ".join(f"{name}={value!r}" for name, value in cell.items()),
            ".\nTraceback (most recent call last):\n",
            *traceback.format_list(own),
            *traceback.format_exception_only(error),
            f"{fix} Any finished parts are kept.",
        ]
    )


def _error_of(call: Call, cells: Mapping[str, np.ndarray]) -> BaseException | None:
    try:
        _called(call, cells)
    except (Exception, SystemExit) as error:
        return error
    return None
