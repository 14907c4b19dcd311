"""Settings and fixtures for every test."""

import compileall
import gc
import os
import sys
from pathlib import Path

import matplotlib
import pytest
from hypothesis import HealthCheck, settings

from tradespace.plugins import loading, registry

# Garbage collection is made rare because Numba leaves millions of objects for it to visit. BLAS
# gets one thread because its idle threads would spin.
gc.set_threshold(100_000, 20, 20)
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
matplotlib.use("agg")
# An unconfigured S3 client would look for a cloud's hosts. `.ci/with-minio` sets its own server.
if "TRADESPACE_MINIO" not in os.environ:
    os.environ |= {"AWS_ENDPOINT_URL": "http://127.0.0.1:1", "AWS_EC2_METADATA_DISABLED": "true"}
    os.environ |= {"AWS_ACCESS_KEY_ID": "no-such-key", "AWS_SECRET_ACCESS_KEY": "no-such-secret"}
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=100,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_configure(config):
    """Compile the package to bytecode once.

    Hundreds of subprocesses import it, and under PYTHONDONTWRITEBYTECODE each would parse it again.
    """
    if not hasattr(config, "workerinput"):
        compileall.compile_dir(Path(__file__).parent.parent / "tradespace", quiet=2)


@pytest.fixture(autouse=True)
def _scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.fixture(autouse=True)
def _unload_plugins(monkeypatch, tmp_path):
    """Give each test an empty registry, and forget the modules and folders that it adds."""
    monkeypatch.setattr(sys, "path", sys.path.copy())
    folder = str(tmp_path)
    yield
    registry.LOADED.clear()
    for name, module in list(sys.modules.items()):
        if str(getattr(module, "__dict__", {}).get("__file__")).startswith(folder):
            del sys.modules[name]


@pytest.fixture
def example_plugin():
    """Load the plug-in that some of the shipped examples need."""
    loading.load(Path(__file__).parent.parent / "configs" / "sizing.py")
