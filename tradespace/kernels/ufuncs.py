"""Expose each kernel's ufunc by name, so that pickle and Dask can find it."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial, wraps
from importlib import import_module
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from tradespace import kernels

_SEVERAL_RESULTS: list[np.ufunc] = []


def __getattr__(name: str) -> np.ufunc:
    if name not in kernels.__all__ or name == "Elements":
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    return getattr(kernels, name).ufunc


def publish(ufunc: np.ufunc) -> None:
    """Make a new ufunc picklable, and usable with Dask if it has several results."""
    # Before NumPy 2.2 this attribute cannot be set, and pickle searches every module instead.
    with suppress(AttributeError):
        ufunc.__module__ = __name__
    if ufunc.nout > 1:
        _SEVERAL_RESULTS.append(ufunc)
        with suppress(ImportError):
            _teach_dask()


def _is_ours(function: object) -> bool:
    return any(function is ufunc for ufunc in _SEVERAL_RESULTS)


@cache
def _teach_dask() -> None:
    """Patch Dask to support our ufuncs that have several results.

    Dask dispatches such a ufunc only if it has its own of that name. It also infers a generalised
    ufunc's dtypes by calling it on vectors of one component. It has no hook for either, so two of
    its internal functions are wrapped. They handle our ufuncs, and pass on every other call.
    """
    import dask.array as da

    dispatch = da.Array.__array_ufunc__

    @wraps(dispatch)
    def dispatch_ours(self: Any, ufunc: Any, method: str, /, *inputs: Any, **options: Any) -> Any:
        if method != "__call__" or not _is_ours(ufunc) or any(map(_wraps_arrays, inputs)):
            return dispatch(self, ufunc, method, *inputs, **options)
        return _lazily(ufunc, inputs, options)

    da.Array.__array_ufunc__ = dispatch_ours  # type: ignore[method-assign, assignment]
    # With query planning, Dask has two `apply_gufunc` modules, and xarray calls the older one.
    for name in {da.apply_gufunc.__module__, "dask.array.gufunc"}:
        names = vars(import_module(name))
        names["apply_infer_dtype"] = _knowing_ours(names["apply_infer_dtype"])


def _lazily(ufunc: np.ufunc, inputs: tuple[Any, ...], options: dict[str, Any]) -> tuple[Any, ...]:
    """Apply a ufunc of several results to Dask arrays.

    The results are concatenated into one array and then sliced apart, because Dask's query planning
    cannot return several.
    """
    import dask.array as da

    takes, _, gives = (ufunc.signature or ",".join(["()"] * ufunc.nin)).partition("->")
    widths = [3 if "3" in core else 1 for core in gives.split(",")] if gives else [1] * ufunc.nout
    joined = da.apply_gufunc(
        partial(_side_by_side, ufunc, widths, options),
        f"{takes}->(joined)",
        *inputs,
        output_dtypes=np.float64,
        output_sizes={"joined": sum(widths)},
        allow_rechunk=True,
    )
    spans = pairwise(accumulate(widths, initial=0))
    return tuple(joined[..., a if b == a + 1 else slice(a, b)] for a, b in spans)


def _side_by_side(ufunc: np.ufunc, widths: list[int], options: Any, *blocks: Any) -> np.ndarray:
    results = zip(ufunc(*blocks, **options), widths, strict=True)
    return np.concatenate([a if width > 1 else np.expand_dims(a, -1) for a, width in results], -1)


def _wraps_arrays(value: object) -> bool:
    """Whether a value is a wrapper such as a DataArray, which must dispatch before Dask."""
    return hasattr(value, "dims") and hasattr(value, "__array_ufunc__")


def _knowing_ours(infer: Callable[..., Any]) -> Callable[..., Any]:
    """Wrap Dask's dtype inference, to report float64 for our ufuncs without a trial call."""

    @wraps(infer)
    def infer_types(*arguments: Any, **options: Any) -> Any:
        if arguments and _is_ours(arguments[0]):
            return (np.dtype(float),) * arguments[0].nout
        return infer(*arguments, **options)

    return infer_types
