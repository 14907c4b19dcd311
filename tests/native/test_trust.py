"""Tests that the code cache and compiler detect changes in source, toolchain and permissions."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from support import spawn, write

from tradespace.native.codegen import disk_cache
from tradespace.native.codegen.fingerprint import fingerprint

EQUATION = """
from constants import GAIN
from tradespace.native.equations import equation
@equation("y")
def scaled(x: float) -> float:
    return GAIN * x + 1.0
"""
USE = "from tradespace.kernels.ufunc import Ufunc; print(Ufunc(own.scaled)(10.0))"
FLYBY = {"model": "flyby", "inputs": {"v_inf": 3, "altitude": 300}, "outputs": ["e"]}


@pytest.fixture
def python(tmp_path):
    write(EQUATION, "own.py"), write("GAIN = 2.0", "constants.py")

    def run(script, **variables):
        env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), **variables}
        return subprocess.run(
            [sys.executable, "-B", "-c", script], env=env, capture_output=True, text=True
        )

    return run


def test_the_cache_key_follows_the_code_in_memory_not_the_source_file(python):
    edited = EQUATION.replace("1.0", "5.0")
    assert python(f"import own; open('own.py', 'w').write({edited!r}); {USE}").stdout == "21.0\n"
    assert python(f"import own; {USE}").stdout == "25.0\n"
    write("GAIN = 3.0", "constants.py")
    assert python(f"import own; {USE}").stdout == "35.0\n"
    write(f"# A comment moves every line.\n{edited}", "own.py")
    assert "Compiling" not in python(f"import own; {USE}").stderr
    upgraded = f"import numba; numba.__version__ = '9.9'; import own; {USE}"
    assert "Compiling" in python(upgraded).stderr


def test_fingerprints_do_not_change_when_numba_is_imported(python):
    """A changed fingerprint would make every warm start miss the cache and compile again."""
    script = f"""
import own, sys, tradespace.api
from tradespace.native.equations import COMPILABLE
from tradespace.native.codegen.fingerprint import fingerprint
def names():
    known = dict()
    return {{function: fingerprint(function, known) for function in list(COMPILABLE)}}
before = names()
assert "numba" not in sys.modules and {{"integrate", "sweep"}} <= {{f.__name__ for f in before}}
{USE}
print([f.__name__ for f, name in names().items() if before.get(f, name) != name])
"""
    ended = python(script)
    assert ended.stdout == "21.0\n[]\n", ended.stderr


def test_a_changed_calling_convention_is_refused_with_the_supported_versions(python):
    moved = """
from numba.core import callconv
original = callconv.CPUCallConv.return_value
def reversed_results(self, builder, value):
    if len(getattr(value.type, "elements", ())) == 2:
        value = builder.insert_value(value, builder.fneg(builder.extract_value(value, 0)), 0)
    original(self, builder, value)
callconv.CPUCallConv.return_value = reversed_results
import own
"""
    ended = python(moved + USE)
    assert not ended.stdout and "RunError" in ended.stderr and "Numba 0.62 to" in ended.stderr
    assert not list(Path("cache/tradespace").iterdir())


def test_with_numbas_jit_disabled_the_kernels_still_compile(python):
    assert python(f"import own; {USE}", NUMBA_DISABLE_JIT="1").stdout == "21.0\n"


@pytest.mark.skipif(not hasattr(os, "geteuid"), reason="POSIX permissions")
@pytest.mark.parametrize("exposed", ["folder", "file", "owner"])
def test_a_cache_that_another_user_could_write_is_not_loaded(
    exposed, monkeypatch, caplog, tmp_path
):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "shared"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "own"))
    disk_cache.write("a.o", b"code")
    assert disk_cache.read("a.o") == b"code"
    home = tmp_path / "shared/tradespace"
    if exposed != "owner":
        (home if exposed == "folder" else home / "a.o").chmod(0o777)
    elif os.geteuid() == 0:
        os.chown(home, 12345, -1)
    else:
        monkeypatch.setattr(os, "geteuid", lambda: os.getuid() + 1)
    disk_cache._usable_folder.cache_clear()
    assert disk_cache.read("a.o") is None and (exposed == "file" or disk_cache.TRUST in caplog.text)
    monkeypatch.setenv(disk_cache.TRUST, "1")
    assert disk_cache.read("a.o") == b"code"


def test_long_unused_cache_files_are_pruned(monkeypatch, tmp_path):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    for name in ("old.o", "old.bc", "used.o"):
        disk_cache.write(name, b"code")
    write("", "tradespace/notes.txt")
    for path in Path("tradespace").iterdir():
        os.utime(path, (0, time.time() - 40 * 86400))
    disk_cache.read("used.o"), disk_cache._prune.cache_clear(), disk_cache.write("new.o", b"code")
    assert {path.name for path in Path("tradespace").iterdir()} == {"used.o", "new.o", "notes.txt"}


@pytest.mark.parametrize("delay", [0.05, 0.5, 0.9])
def test_sigterm_while_compiling_stops_the_run(delay, tmp_path):
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    run = spawn("run", write(FLYBY), "-o", "out", env=env)
    assert "Compiling" in run.stderr.readline()
    time.sleep(delay)
    run.send_signal(signal.SIGTERM)
    errors = run.communicate()[1]
    assert run.returncode == 3 and "Interrupted" in errors and "Traceback" not in errors


def test_different_constant_slices_have_different_fingerprints():
    def sliced(part):
        def function():
            return 0

        function.__code__ = function.__code__.replace(co_consts=(None, part))
        return fingerprint(function, {})

    assert sliced(slice(0, 3)) == sliced(slice(0, 3)) != sliced(slice(3, 6))
