"""Where pickle and Dask find each kernel's ufunc, by its name."""

from contextlib import suppress
from functools import partial, wraps
from importlib import import_module
from typing import Any

import numpy as np

from tradespace import kernels


def __getattr__(name: str) -> np.ufunc:
    if name not in kernels.__all__ or name == "Elements":
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    return getattr(kernels, name).ufunc


def publish(ufunc: np.ufunc) -> None:
    with suppress(AttributeError):  # before NumPy 2.2, pickle searches every module instead
        ufunc.__module__ = __name__
    if ufunc.nout > 1:
        with suppress(ImportError):
            _teach_dask(ufunc)


def _teach_dask(ufunc: np.ufunc) -> None:
    """Dask dispatches a ufunc of several results only if it has its own of that name, and tries a
    generalised one on vectors of one component to learn its types. It has no hook for either."""
    by_name, generalised = (import_module(f"dask.array.{name}") for name in ("ufunc", "gufunc"))
    apply = generalised.apply_gufunc
    known = {
        "output_dtypes": [np.float64] * ufunc.nout,
        "output_sizes": {"3": 3},
        "allow_rechunk": True,
    }

    @wraps(apply)
    def with_types(function: Any, *arguments: Any, **options: Any) -> Any:
        defaults = known if function is ufunc and "meta" not in options else {}
        return apply(function, *arguments, **defaults | options)

    if ufunc.signature is None:
        signature = f"{','.join(['()'] * ufunc.nin)}->{','.join(['()'] * ufunc.nout)}"
        vars(by_name).setdefault(ufunc.__name__, partial(with_types, ufunc, signature))
    else:
        vars(generalised)["apply_gufunc"] = with_types
