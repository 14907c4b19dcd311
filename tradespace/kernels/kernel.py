"""The `Kernel` wrapper: a traced function as a plain call, a `numpy.ufunc` and a Numba function."""

import inspect
import threading
from collections.abc import Callable, Mapping
from functools import cached_property, update_wrapper
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tradespace.errors import StudyError
from tradespace.kernels.ufunc import Ufunc
from tradespace.native.equations import Function

_lock = threading.Lock()


class Kernel:
    """A public kernel, made from a function of floats and three-vectors.

    `words` maps each argument that takes strings to the number that the function sees for each
    string. Several results are returned as a `record` if one is given, and otherwise as a tuple.
    """

    __name__: str

    def __init__(
        self, function: Function, words: Mapping[str, Mapping[str, float]], record: type | None
    ) -> None:
        update_wrapper(self, function, ("__name__", "__qualname__", "__doc__"), ())
        self.__module__ = "tradespace.kernels"
        self._traced, self._words, self._record = Ufunc(function), words, record
        self._ufunc: np.ufunc | None = None
        declared = inspect.signature(function).parameters.values()
        parameters = [parameter.replace(annotation="ArrayLike") for parameter in declared]
        out = inspect.Parameter("out", inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Any)
        self.__signature__ = inspect.Signature([*parameters, out])
        self.__annotations__ = {p.name: ArrayLike for p in parameters} | {"out": Any}

    def __call__(self, *arguments: Any, out: Any = None, **named: Any) -> Any:
        bound = self.__signature__.bind(*arguments, **named)
        bound.apply_defaults()
        for name, numbers in self._words.items():
            bound.arguments[name] = _as_numbers(name, bound.arguments[name], numbers)
        results = self._traced(*bound.args, out=out)
        return self._record(*results) if self._record else results

    @property
    def result_count(self) -> int:
        return len(self._traced.results)

    @property
    def ufunc(self) -> np.ufunc:
        """The kernel as a `numpy.ufunc`.

        It runs on one thread, takes every argument by position, and takes numbers in place of
        strings.
        """
        with _lock:
            if self._ufunc is None:
                self._ufunc = self._make_ufunc()
            return self._ufunc

    def _make_ufunc(self) -> np.ufunc:
        from tradespace.kernels import ufuncs
        from tradespace.native.runtime.numpy_api import make_ufunc

        traced = self._traced
        results = [[traced.graph.sources[name] for name in names] for names in traced.results]
        arguments = [*traced.inputs.values(), *results]
        doc = f"Takes {', '.join(traced.inputs)}.\n\n{inspect.getdoc(self.__wrapped__)}"  # type: ignore[attr-defined]
        ufunc = make_ufunc(
            self.__name__, doc, traced.program, arguments, len(traced.inputs), traced.constants
        )
        ufuncs.publish(ufunc)
        return ufunc

    @cached_property
    def _numba_type_(self) -> Any:
        """The kernel's type, which Numba looks up when jitted code refers to it."""
        from tradespace.kernels.jitted import numba_type

        return numba_type(self._traced, self._words, self._record)

    def __reduce__(self) -> str:
        return self.__name__

    def __repr__(self) -> str:
        return f"<tradespace kernel {self.__name__}>"


def kernel(function: Function) -> Kernel:
    return Kernel(function, {}, None)


def kernel_with(
    record: type | None = None, **words: Mapping[str, float]
) -> Callable[[Function], Kernel]:
    """Like `kernel`, with a named tuple for the results, or with arguments that take strings."""
    return lambda function: Kernel(function, words, record)


def _as_numbers(name: str, argument: Any, numbers: Mapping[str, float]) -> np.ndarray:
    words = np.asarray(argument)
    values = np.full(words.shape, np.nan)
    for word, number in numbers.items():
        values[words == word] = number
    if np.isnan(values).any():
        raise StudyError(f"{name} must be {' or '.join(map(repr, numbers))}, not {argument!r}")
    return values
