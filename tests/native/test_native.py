"""Tests of the public kernels as ufuncs, of their machine code, and of the code cache."""

import os
import platform
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import mutually_broadcastable_shapes
from support import EARTH, MU, PAPER, RADIUS, ROOT, mars, spawn, vector, vectors, write

import tradespace as ts
from tradespace import kernels as k
from tradespace.jobs.prepare import prepare
from tradespace.kernels.ufunc import Ufunc
from tradespace.native.codegen import cache, target
from tradespace.native.codegen.loops import procedure
from tradespace.native.runtime import driver
from tradespace.numerics.vectors import subtract
from tradespace.study.syntax.document import read_study

SUBTRACT = Ufunc(subtract)
FLYBY = {"model": "flyby", "inputs": {"v_inf": [3, 4], "altitude": 300}, "outputs": ["e"]}


@given(
    mutually_broadcastable_shapes(num_shapes=2, max_dims=3, min_side=0, max_side=70),
    st.sampled_from([1, -1, 2]),
    st.booleans(),
)
def test_broadcasting_matches_numpy_for_any_layout(shapes, step, components_first):
    random, arrays = np.random.default_rng(0), []
    for shape in shapes.input_shapes:
        array = (
            random.normal(size=(*shape, 3, 2))[..., 0]
            if step == 2
            else random.normal(size=(*shape, 3))[::step]
        )
        arrays.append(
            np.moveaxis(np.moveaxis(array, -1, 0).copy(), 0, -1) if components_first else array
        )
    np.testing.assert_array_equal(SUBTRACT(*arrays), arrays[0] - arrays[1])


@pytest.mark.parametrize("length", [47, 48, 255, 257, 300, 385, 1000, 70_001])
def test_rows_of_any_length_are_split_over_blocks_and_threads(length):
    u, v = np.random.default_rng(1).normal(size=(2, 3, max(length, 200)))
    u, v = u.T[:length], v.T[: 200_000 // length + 1, None]
    np.testing.assert_array_equal(SUBTRACT(u, v), u - v)


def test_scalar_and_vector_calls_are_bit_identical():
    c3, dla = np.random.default_rng(2).uniform((1, -80), (90, 80), (300, 2)).T
    together = np.transpose(k.injection_dv(MU, 6563, c3, dla, 28.5, 3))
    assert np.array_equal(
        together, [k.injection_dv(MU, 6563, *pair, 28.5, 3) for pair in zip(c3, dla, strict=True)]
    )


def test_kernels_work_under_apply_ufunc_and_give_the_models_values():
    c3, dla = xr.DataArray([9.28, 20], dims="c3"), xr.DataArray([2.27, 10, 60], dims="dla")
    radius, given = RADIUS + 185.32, PAPER | {"c3": c3, "dla": dla, "body": EARTH}
    dv, _, _ = xr.apply_ufunc(
        k.periapsis_burn_dv, MU, radius, c3, dla, 28.5, 5, output_core_dims=[[], [], []]
    )
    np.testing.assert_array_equal(dv, ts.periapsis_burn(**given, periapsis_declination=5).dv)
    r, _, _ = xr.apply_ufunc(
        k.injection_state, MU, radius, c3, 352.59, dla, 28.5, output_core_dims=[["xyz"]] * 3
    )
    np.testing.assert_allclose(
        r, vector(ts.injection(**given, outputs=vectors("r")), "r"), rtol=1e-13
    )
    p, _, _ = k.lpip_axes(MU, radius, 9.28, 352.59, 2.27, 11.66693113719)
    np.testing.assert_allclose(p * radius, r[0, 0], rtol=1e-10)
    np.testing.assert_allclose(
        k.lpip_limits(MU, radius, 9.28, 2.27), [-2.27 - 29.84, -2.27 + 29.84], atol=0.005
    )


def test_an_argument_outside_its_domain_gives_nan():
    dv, penalty = k.injection_dv(
        MU, [6563, -1, 6563, 6563, 6563], [9, 9, -1, 9, 9], [0, 0, 0, 91, 0], [30, 30, 30, 30, 181]
    )
    assert np.isnan(dv).tolist() == np.isnan(penalty).tolist() == [False, True, True, True, True]
    with pytest.raises(ValueError, match="three components"):
        k.propagate(1, [1, 0], [0, 1], 1)


@pytest.mark.skipif(
    platform.machine() != "x86_64" or target.lanes() < 4, reason="reads AVX assembly"
)
@pytest.mark.parametrize(
    ("model", "inputs"),
    [
        ("periapsis_burn", PAPER | {"c3": [9, 10], "periapsis_declination": 0}),
        ("injection", PAPER | {"c3": [9, 10], "anomaly_offset": 1}),
        (
            "hyperbola",
            {
                "c3": [9, 10],
                "rla": 0,
                "dla": 0,
                "altitude": 9,
                "b_plane_angle": 0,
                "sample_time": 9,
            },
        ),
        ("porkchop", mars(inclination=28.5)["inputs"]),
        (
            "orbit_burn",
            PAPER
            | {"c3": [9, 10], "apoapsis_altitude": 9e3, "raan": 0, "argp": 0}
            | {"thrust_to_weight": 1, "specific_impulse": 300},
        ),
    ],
)
def test_the_loops_are_simd_and_call_no_library(model, inputs):
    outputs = {"outputs": ["r_x"]} if model == "hyperbola" else {}
    plan = prepare(read_study({"model": model, "inputs": inputs, **outputs}))
    register = "zmm" if target.lanes() == 8 else "ymm"
    widest = plan.schedule.groups[-1].program.loops
    for loop in (loop for loop in widest if loop.vectorised):
        assembly = cache.assembly(loop.source())
        assert re.search(rf"v(?!mov)\w+pd\s.*{register}", assembly), [
            s.function.__name__ for s in loop.stages
        ]
        assert not re.search(r"\$(sin|cos|atan2?|exp|log|pow|fma|sqrt)\b", assembly)


def test_processes_that_race_on_a_cold_cache_succeed_and_the_next_one_compiles_nothing(tmp_path):
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    places = [("out", "--shard", "0/2"), ("out", "--shard", "1/2"), ("own",)]
    runs = [
        spawn("run", write(FLYBY, f"{k}.yaml"), "-o", *to, env=env) for k, to in enumerate(places)
    ]
    errors = [run.communicate()[1] for run in runs]
    assert [run.returncode for run in runs] == [0] * 3, errors
    assert any("Compiling" in text for text in errors)
    assert not list(Path("cache/tradespace").glob("refine_*")), "a flyby solves no Kepler equation"

    write(FLYBY)
    warm = spawn(
        "run", "study.yaml", "-o", "warm", env=env | {"PYTHONPROFILEIMPORTTIME": "1"}
    ).communicate()[1]
    assert "Compiling" not in warm and not re.search(r" (numba|xarray)\n", warm)
    for path in (tmp_path / "cache/tradespace").glob("*.o"):
        path.write_bytes(path.read_bytes()[:100])
    assert "Compiling" in spawn("run", "study.yaml", "-o", "mended", env=env).communicate()[1]
    assert ts.load("mended").identical(ts.load("out"))


def test_a_run_needs_no_writable_home_or_install(tmp_path):
    """HOME is put inside a file, where not even root can create a folder."""
    (tmp_path / "file").touch()
    env = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    env |= dict.fromkeys(("HOME", "XDG_CACHE_HOME", "XDG_CONFIG_HOME"), str(tmp_path / "file/home"))
    run = spawn("run", write(FLYBY | {"plots": [{}]}), "-o", "out", env=env)
    assert "Traceback" not in run.communicate()[1] and run.returncode == 0
    assert not [
        p for p in (ROOT / "tradespace").rglob("*") if p.suffix in (".o", ".bc", ".nbi", ".nbc")
    ]


@pytest.mark.platforms
def test_a_cpu_without_fma_or_avx_gets_the_same_answers():
    script = (
        "import numpy as np; from tradespace import kernels as k; x = np.linspace(1, 3, 40);"
        "np.save('out', np.hstack([k.hyperbolic_anomaly(x**9, x + 1e-9), *k.injection_dv(4e5, "
        "7e3, 9, 25 * x, 28.5),"
        "k.lambert(1, [1, 0, 0], [-1, 1, 1], x)[0].ravel()]))"
    )
    results = []
    for env in ({}, {"NUMBA_CPU_NAME": "generic"}):
        subprocess.run(
            [sys.executable, "-c", script], env=os.environ | env, check=True, capture_output=True
        )
        results.append(np.load("out.npy"))
    np.testing.assert_allclose(*results, rtol=1e-12)


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="AVX is x86's")
def test_numba_enable_avx_0_disables_avx(monkeypatch):
    source = procedure(driver.drive)
    for function in source.functions:
        cache.bitcode_of(function)
    monkeypatch.setenv("NUMBA_ENABLE_AVX", "0")
    monkeypatch.setattr(target, "cpu", target.cpu.__wrapped__)
    assert target.lanes() == 2 and not re.search(r"^\s+v[a-z]+\s", cache.assembly(source), re.M)


def test_help_imports_nothing_heavy():
    trace = spawn("--help", env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}).communicate()[1]
    assert " typer\n" in trace and not re.search(r" (numba|xarray|pyarrow|numpy)\n", trace)
