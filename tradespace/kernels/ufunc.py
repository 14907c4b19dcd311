"""Presents a list of stages as a function that broadcasts like a ufunc, on every core."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from tradespace.kernels.arguments import check_labels, plain
from tradespace.native import threads
from tradespace.native.equations import components
from tradespace.native.program import Program, allocate
from tradespace.native.stages import Stage, literal_value, wire


class Ufunc:
    """`inputs` and `outputs` are space-separated names; `r[]` is a vector on the last axis."""

    def __init__(self, stages: Sequence[Stage], inputs: str, outputs: str) -> None:
        self._stages = stages
        self._inputs, self._outputs = inputs.split(), outputs.split()

    def __call__(self, *arguments: Any, cores: int | None = None) -> Any:
        program, literals = _compiled(self)
        values = dict(literals)
        check_labels(self._inputs, arguments)
        for name, argument in zip(self._inputs, arguments, strict=True):
            values.update(_split(name, plain(argument, name)))
        shape = np.broadcast_shapes(*(array.shape for array in values.values()))
        results = [allocate((*shape, 3) if n.endswith("[]") else shape) for n in self._outputs]
        columns = [
            column
            for name, result in zip(self._outputs, results, strict=True)
            for column in _split(name, result).values()
        ]
        program.run(values, columns, cores or threads.available())
        return results[0][()] if len(results) == 1 else tuple(result[()] for result in results)


def port_names(ports: Sequence[str]) -> list[str]:
    return [n for port in ports for n in (components(port[:-2]) if "[" in port else (port,))]


@cache
def _compiled(ufunc: Ufunc) -> tuple[Program, dict[str, np.ndarray]]:
    wiring = wire(ufunc._stages, port_names(ufunc._inputs))
    wanted = port_names(ufunc._outputs)
    program = Program(wiring.needed_for(wanted), [wiring.sources[name] for name in wanted])
    constants = {name: literal_value(name) for name in program.inputs}
    return program, {name: np.array(x) for name, x in constants.items() if x is not None}


def _split(port: str, array: np.ndarray) -> dict[str, np.ndarray]:
    if not port.endswith("[]"):
        return {port: array}
    if array.shape[-1:] != (3,):
        raise ValueError(
            f"{port[:-2]} has shape {array.shape}; give it three components on its last axis"
        )
    return {name: array[..., k] for k, name in enumerate(components(port[:-2]))}
