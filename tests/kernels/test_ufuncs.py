"""The public kernels give identical bits with `out`, as NumPy ufuncs, and from jitted code."""

import os
import pickle
import subprocess
import sys
import warnings

import dask.array as da
import numba
import numpy as np
import pytest
import xarray as xr

import tradespace as ts
from tradespace import kernels as k

RANDOM = np.random.default_rng(5)
SIZE = 301
X, FLAG = RANDOM.uniform(0.1, 2.0, SIZE), RANDOM.random(SIZE) > 0.5
R, V = RANDOM.normal(size=(2, SIZE, 3))
ARGUMENTS = {
    "lpip_limits": (4e5, 7e3, 20 * X, 50 * X, FLAG),
    "lpip_axes": (4e5, 7e3, 20 * X, 100, 10 * X, -5, FLAG, True),
    "periapsis_burn_dv": (4e5, 7e3, 20 * X, 10 * X, 28.5, -5, FLAG),
    "injection_dv": (4e5, 7e3, 20 * X, 40 * X, 28.5, 1),
    "injection_state": (4e5, 7e3, 20 * X, 100, 40 * X, 28.5, 2, 0),
    "parabolic_anomaly": (X,),
    "elements": (1, R, V),
    "state": (1, X, X[::-1], 10, 20, 30, 90 * X),
    "propagate": (1, R, V[0], X),
    "lambert": (1, R, V, 9 * X, 0, FLAG),
}
NAMES = [name for name in k.__all__ if name != "Elements"]


def arguments_of(name, for_ufunc=False):
    return ARGUMENTS.get(name, (X, X[::-1])) + (0,) * (for_ufunc and name == "lambert")


def as_list(results):
    return list(results) if isinstance(results, tuple) else [results]


def assert_same(actual, expected):
    for one, other in zip(as_list(actual), as_list(expected), strict=True):
        np.testing.assert_array_equal(one, other)


@pytest.mark.parametrize("name", NAMES)
def test_the_ufunc_and_out_match_the_plain_call_exactly(name):
    kernel, given = getattr(k, name), arguments_of(name, for_ufunc=True)
    expected = kernel(*arguments_of(name))
    assert np.isfinite(as_list(expected)[0]).any() and isinstance(kernel.ufunc, np.ufunc)
    with warnings.catch_warnings(), np.errstate(all="raise"):
        warnings.simplefilter("error")
        assert_same(kernel.ufunc(*given), expected)
    assert pickle.loads(pickle.dumps((kernel, kernel.ufunc))) == (kernel, kernel.ufunc)
    for call, values in ((kernel, arguments_of(name)), (kernel.ufunc, given)):
        for step in (1, -2):
            out = tuple(
                np.zeros((SIZE * abs(step), *a.shape[1:]))[::step] for a in as_list(expected)
            )
            assert all(a is b for a, b in zip(as_list(call(*values, out=out)), out, strict=True))
            assert_same(out, tuple(as_list(expected)))
    lazy = [da.from_array(a, (100, *a.shape[1:])) if np.size(a) > 3 else a for a in given]
    assert_same(da.compute(*as_list(kernel.ufunc(*lazy))), tuple(as_list(expected)))


def test_out_may_alias_an_input():
    expected = k.eccentric_anomaly(X, 0.3)
    for call in (k.eccentric_anomaly, k.eccentric_anomaly.ufunc):
        assert_same(call(in_place := X.copy(), 0.3, out=in_place), expected)
    for call in (k.propagate, k.propagate.ufunc):
        r, v = R.copy(), V.copy()
        assert_same(call(1, r, v, X, out=(r, v)), k.propagate(1, R, V, X))


def test_the_methods_and_keywords_of_a_ufunc():
    mean, e = k.mean_from_eccentric.ufunc, X / 3
    np.testing.assert_allclose(mean.outer(X, e), X[:, None] - e * np.sin(X[:, None]), rtol=1e-14)
    assert_same(mean(X, e, where=FLAG, out=np.zeros(SIZE)), np.where(FLAG, mean(X, e), 0))
    running = [e[0]]
    for value in e[1:]:
        running.append(k.mean_from_eccentric(running[-1], value))
    assert mean.accumulate(e).tolist() == running and mean.reduce(e) == running[-1]
    assert mean(np.empty(0), 0.5).size == 0 and mean(np.float32(1), 0).dtype == float


def test_a_ufunc_dispatches_through_xarray_by_name():
    c3, dla = xr.DataArray([9.0, 12], dims="c3"), xr.DataArray([0.0, 40, 60], dims="dla")
    expected = ts.injection(c3=c3, rla=0, dla=dla, inclination=28.5, altitude=185).dv
    for values in (c3, c3.chunk(c3=1)):
        dv, _ = k.injection_dv.ufunc(398600.43550702266, 6563.1366, values, dla, 28.5, 0)
        assert bool(dv.chunks) == bool(values.chunks)
        np.testing.assert_allclose(dv.transpose(*expected.dims), expected, rtol=1e-14)


@pytest.mark.parametrize(
    ("out", "message"),
    [
        (np.empty(2), "tuple of 2"),
        ((np.empty(1), None), "shape"),
        ((np.empty(2, int), None), "floats"),
    ],
)
def test_an_out_that_does_not_fit_is_refused(out, message):
    with pytest.raises(ValueError, match=message):
        k.injection_dv(4e5, 7e3, [9, 10], 0, 28.5, out=out)


def test_kernels_inside_a_users_jitted_function():
    def design(c3, r, v, times):
        return (
            k.injection_dv(4e5, 7e3, c3, 40, inclination=28.5),
            k.lambert(1, r, (v[0], v[1], v[2]), 40.0, 1, branch="high"),
            k.elements(1, r, v).argp,
            ts.kernels.propagate(1, r, v, times),
        )

    given = 9, R[0], V[0], X.reshape(7, 43)
    for actual, expected in zip(numba.njit(design)(*given), design(*given), strict=True):
        assert_same(actual, expected)
        assert np.isfinite(actual).all()


def test_patching_dask_leaves_other_calls_unchanged():
    assert k.propagate.ufunc and k.injection_dv.ufunc
    assert sys.modules["dask.array.gufunc"].apply_gufunc is da.apply_gufunc
    assert not hasattr(sys.modules["dask.array.ufunc"], "injection_dv")
    counts = da.from_array(np.arange(6).reshape(2, 3), (1, 3))
    assert da.apply_gufunc(lambda a: a.sum(-1), "(i)->()", counts).dtype == counts.dtype
    assert_same(da.compute(*np.divmod(counts, 4)), np.divmod(counts.compute(), 4))


def test_xarray_applies_a_generalised_ufunc_lazily_without_being_told_its_types():
    r, v = (xr.DataArray(a, dims=("case", "xyz")).chunk(case=100) for a in (R, V))
    cores = {"input_core_dims": [[], ["xyz"], ["xyz"], []], "output_core_dims": [["xyz"]] * 2}
    actual = xr.apply_ufunc(k.propagate.ufunc, 1.0, r, v, 2.0, dask="parallelized", **cores)
    assert_same(tuple(result.values for result in actual), k.propagate(1, R, V, 2))


def test_with_dasks_query_planning():
    program = """
import dask.array as da, tradespace as ts
dv, _ = ts.kernels.injection_dv.ufunc(4e5, 7e3, da.ones(4, chunks=2), 0, 28.5, 0)
assert dv.compute()[0] == ts.kernels.injection_dv(4e5, 7e3, 1, 0, 28.5)[0]
ts.save(ts.flyby(v_inf=[3, 4], altitude=300), "result")
try:
    ts.load("result", chunks={})
except ts.StudyError as error:
    print(error)
"""
    planning = os.environ | {"DASK_ARRAY__QUERY_PLANNING": "True"}
    done = subprocess.run([sys.executable, "-c", program], env=planning, capture_output=True)
    if b"Dask array requirements are not installed" in done.stderr:
        pytest.skip("this Dask cannot start with query planning")
    assert done.returncode == 0 and b"query planning" in done.stdout + done.stderr, done.stderr
