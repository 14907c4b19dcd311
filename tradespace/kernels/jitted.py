"""Make a kernel callable from a user's Numba function, by generating source from its graph."""

import inspect
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numba
import numpy as np
from numba.core.errors import TypingError
from numba.core.registry import cpu_target
from numba.extending import overload, register_jitable

from tradespace.kernels.ufunc import Ufunc
from tradespace.native.codegen import frontend
from tradespace.native.equations import PORTS, Vector
from tradespace.native.tracing.graph import Stage, literal_value

_OPTIONS: Any = {"error_model": "numpy", "fastmath": False, "boundscheck": False}
_TEXT = (numba.types.UnicodeType, numba.types.StringLiteral, str)


def numba_type(kernel: Ufunc, words: Mapping[str, Mapping[str, float]], record: type | None) -> Any:
    """Register a Numba overload of a kernel, and return its Numba type.

    Scalars and single vectors give scalars and arrays of shape (3,). Larger arrays broadcast, and
    are evaluated one cell at a time.
    """
    parameters = inspect.signature(kernel.function).parameters.values()
    header = ", ".join(str(p.replace(annotation=p.empty)) for p in parameters)
    scope: dict[str, Any] = {"np": np, "record": record, "nan": math.nan, "inf": math.inf}
    scope["cell"] = register_jitable(**_OPTIONS)(_define(_cell_source(kernel, scope), scope))

    def implementation(*kinds: Any) -> Any:
        frontend.register_equations()
        kinds = tuple(
            getattr(kind, "value", kind) if isinstance(kind, numba.types.Omitted) else kind
            for kind in kinds
        )
        return _define([f"def call({header}):", *_call_source(kernel, kinds, words, record)], scope)

    scope["implementation"] = implementation
    stub = _define([f"def {kernel.function.__name__}({header}):", "pass"], scope)
    chooser = [f"def choose({header}):", f"return implementation({', '.join(kernel.inputs)})"]
    frontend.register_equations()
    overload(stub, jit_options=_OPTIONS)(_define(chooser, scope))
    cpu_target.typing_context.refresh()
    return cpu_target.typing_context.resolve_value_type(stub)


def _define(lines: list[str], scope: dict[str, Any]) -> Any:
    """Execute a function's source and return the function. The source never holds a user's text."""
    defined: dict[str, Any] = {}
    exec("\n    ".join(lines), scope, defined)
    return defined.popitem()[1]


def _cell_source(kernel: Ufunc, scope: dict[str, Any]) -> list[str]:
    """The source lines of `cell`, which maps one cell's input floats to its result floats."""

    def identifier(name: str) -> str:
        return name.replace(".", "_") if (value := literal_value(name)) is None else repr(value)

    def grouped(names: tuple[str, ...], ports: tuple[tuple[str, Any], ...]) -> str:
        rest = map(identifier, names)
        return ", ".join(
            f"({next(rest)}, {next(rest)}, {next(rest)})" if kind == Vector else next(rest)
            for _, kind in ports
        )

    def statements(stages: Sequence[Stage]) -> Iterator[str]:
        for stage in stages:
            if loop := stage.iteration:
                state = ", ".join(map(identifier, stage.outputs))
                yield f"{state} = {', '.join(map(identifier, stage.inputs[: len(stage.outputs)]))}"
                yield f"for _ in range({loop.most}):"
                yield f"    if {identifier(stage.outputs[-1])}: break"
                yield from (f"    {line}" for line in statements(loop.body))
                yield f"    {state} = {', '.join(map(identifier, loop.following))}"
            else:
                name, ports = f"make_{identifier(stage.outputs[0])}", PORTS[stage.function]
                scope[name], arguments = stage.function, grouped(stage.inputs, ports.parameters)
                yield f"{grouped(stage.outputs, ports.results)} = {name}({arguments})"

    return [
        f"def cell({', '.join(n for names in kernel.inputs.values() for n in names)}):",
        *statements(kernel.graph.needed_for(kernel.graph.sources)),
        f"return {', '.join(map(identifier, kernel.graph.sources.values()))},",
    ]


def _call_source(
    kernel: Ufunc,
    kinds: tuple[Any, ...],
    words: Mapping[str, Mapping[str, float]],
    record: type | None,
) -> list[str]:
    """The source lines that check arguments of these Numba types and broadcast `cell` over them."""
    lines, arrays, cell_arguments = [], {}, []
    for (name, names), kind in zip(kernel.inputs.items(), kinds, strict=True):
        is_vector, rank, source = len(names) > 1, getattr(kind, "ndim", 0), name
        if isinstance(kind, _TEXT):
            if name not in words:
                raise TypingError(f"{kernel.function.__name__} takes a number as {name}")
            source, listed = f"{name}_number", " or ".join(words[name])
            choice = " else ".join(f"{n!r} if {name} == {w!r}" for w, n in words[name].items())
            lines.append(f"{source} = {choice} else nan")
            lines.append(f"if {source} != {source}: raise ValueError('{name} must be {listed}')")
        if is_vector:
            length = f"{name}.shape[-1]" if rank else f"len({name})"
            lines.append(f"if {length} != 3: raise ValueError('{name} must have three components')")
        if rank > is_vector:
            arrays[name], source = is_vector, f"{name}_spread[i]"
        elif isinstance(kind, numba.types.Array) and not rank:
            source = f"{name}[()]"
        cell_arguments += [f"np.float64({source}{f'[{k}]' * is_vector})" for k in range(len(names))]
    flat = ", ".join(name for names in kernel.results for name in names)
    cell_call = f"{flat}, = cell({', '.join(cell_arguments)})"
    if arrays:
        shapes = ", ".join(f"{name}.shape{'[:-1]' * vector}" for name, vector in arrays.items())
        lines.append(f"shape = np.broadcast_shapes({shapes})")
        lines += [
            f"{n}_spread = np.broadcast_to({n}, shape{' + (3,)' * v})" for n, v in arrays.items()
        ]
        filling = []
        for k, names in enumerate(kernel.results):
            lines.append(f"result{k} = np.empty(shape{' + (3,)' * (len(names) > 1)})")
            places = [f"i + ({j},)" for j in range(3)] if len(names) > 1 else ["i"]
            filling += [f"result{k}[{at}] = {name}" for at, name in zip(places, names, strict=True)]
        lines += ["for i in np.ndindex(shape):", *(f"    {line}" for line in (cell_call, *filling))]
        results = [f"result{k}" for k in range(len(kernel.results))]
    else:
        lines.append(cell_call)
        results = [f"np.array(({', '.join(n)}))" if len(n) > 1 else n[0] for n in kernel.results]
    return [*lines, f"return {'record' * bool(record)}({', '.join(results)})"]
