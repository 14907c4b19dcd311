"""Run a traced function over arrays, with ufunc broadcasting, on every core."""

import inspect
from collections.abc import Sequence
from functools import cached_property
from typing import Any, get_args, get_type_hints

import numpy as np

from tradespace.errors import StudyError
from tradespace.kernels.arguments import as_float_array, check_labels
from tradespace.native import threads
from tradespace.native.equations import PORTS, Function, Vector, components
from tradespace.native.runtime.program import Program, allocate
from tradespace.native.tracing.graph import Graph, literal_value
from tradespace.native.tracing.recorder import trace

Names = tuple[str, ...]  # the name of a scalar, or of a vector's three components


class Ufunc:
    """A broadcasting wrapper for a function of floats and three-vectors.

    The function's annotations say which arguments and results are vectors, of shape (..., 3). Each
    result must be a distinct value that an equation computes.
    """

    def __init__(self, function: Function) -> None:
        self.function = function

    @cached_property
    def inputs(self) -> dict[str, Names]:
        kinds = get_type_hints(self.function)
        parameters = inspect.signature(self.function).parameters
        return {n: components(n) if kinds[n] == Vector else (n,) for n in parameters}

    @cached_property
    def results(self) -> list[Names]:
        returned = get_type_hints(self.function)["return"]
        kinds = get_args(returned) or (returned,)
        # Only an equation's ports distinguish one vector result from three scalars.
        if ports := PORTS.get(self.function):
            kinds = tuple(kind for _, kind in ports.results)
        named = enumerate(kinds)
        return [components(f"out{k}") if kind == Vector else (f"out{k}",) for k, kind in named]

    @cached_property
    def graph(self) -> Graph:
        def flat(values: dict[str, Any]) -> dict[str, Any]:
            groups = ([values[name] for name in names] for names in self.inputs.values())
            returned = self.function(*(tuple(g) if len(g) > 1 else g[0] for g in groups))
            returned = returned if len(self.results) > 1 else (returned,)
            parts = (
                x for value in returned for x in (value if isinstance(value, tuple) else (value,))
            )
            return dict(zip((n for names in self.results for n in names), parts, strict=True))

        return trace(flat, (name for names in self.inputs.values() for name in names))

    @cached_property
    def program(self) -> Program:
        return Program(self.graph.needed_for(self.graph.sources), list(self.graph.sources.values()))

    @cached_property
    def constants(self) -> dict[str, np.ndarray]:
        values = {name: literal_value(name) for name in self.program.inputs}
        return {name: np.array(value) for name, value in values.items() if value is not None}

    def __call__(self, *arguments: Any, out: Any = None, cores: int | None = None) -> Any:
        check_labels(self.inputs, arguments)
        values, radians = dict(self.constants), next(iter(self.inputs)).endswith("anomaly")
        for (name, names), argument in zip(self.inputs.items(), arguments, strict=True):
            values.update(
                zip(
                    names, _split(name, names, as_float_array(argument, name, radians)), strict=True
                )
            )
        out_arrays = self._checked_out(out)
        shapes = [array.shape for array in values.values()]
        targets = [
            None if array is None else _split("out", names, array)
            for names, array in zip(self.results, out_arrays, strict=True)
        ]
        shape = np.broadcast_shapes(*shapes, *(columns[0].shape for columns in targets if columns))
        results, in_use = [], list(values.values())
        for names, array in zip(self.results, out_arrays, strict=True):
            result_shape = (*shape, 3) if len(names) > 1 else shape
            if array is not None and array.shape != result_shape:
                raise StudyError(
                    f"out has shape {array.shape}, but the result has shape {result_shape}. "
                    "Pass an array of that shape."
                )
            results.append(array if _can_write_directly(array, in_use) else allocate(result_shape))
            in_use += [] if array is None else [array]
        columns = [
            c for names, r in zip(self.results, results, strict=True) for c in _split("", names, r)
        ]
        self.program.run(values, columns, cores or threads.available())
        for index, array in enumerate(out_arrays):
            if array is not None and array is not results[index]:
                np.copyto(array, results[index], casting="same_kind")
            results[index] = results[index][()] if array is None else array
        return results[0] if len(results) == 1 else tuple(results)

    def _checked_out(self, out: Any) -> Sequence[Any]:
        """Validate `out`, and return an array or None for each result."""
        count = len(self.results)
        arrays = (None,) * count if out is None else out if isinstance(out, tuple) else (out,)
        usable = (a is None or (isinstance(a, np.ndarray) and a.flags.writeable) for a in arrays)
        if len(arrays) != count or not all(usable):
            wanted = (
                "a writable NumPy array" if count == 1 else f"a tuple of {count} writable arrays"
            )
            raise StudyError(f"out does not fit this kernel's results. Give {wanted}.")
        if any(a is not None and a.dtype.kind not in "fc" for a in arrays):
            raise StudyError("out cannot hold the results, which are floats. Make it float64.")
        return arrays


def _can_write_directly(array: np.ndarray | None, others: Sequence[np.ndarray]) -> bool:
    """Whether results can go straight into `array`, with no temporary copy.

    The compiled loops may evaluate a cell twice, so they must not overwrite their inputs.
    """
    if array is None or array.dtype != np.float64:
        return False
    contiguous = array.flags.c_contiguous and array.flags.aligned
    return contiguous and not any(np.may_share_memory(array, other) for other in others)


def _split(name: str, names: Names, array: np.ndarray) -> list[np.ndarray]:
    """Views of a vector array's three components, or a scalar array alone."""
    if len(names) == 1:
        return [array]
    if array.shape[-1:] != (3,):
        raise StudyError(
            f"{name} has shape {array.shape}; give it three components on its last axis"
        )
    return [array[..., k] for k in range(3)]
