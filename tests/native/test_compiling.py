"""Tests of `tradespace compile`, and of the worker processes that share the compiling."""

import os
import re
import sys
from pathlib import Path

import pytest
from support import CAPTURE, cli, mars, spawn, write

import tradespace as ts
from tradespace.jobs import warmup
from tradespace.native.codegen import cache, progress, workers


def test_after_compile_no_shard_compiles(tmp_path):
    """The solver chooses its kernels as it runs, so the plan alone does not name them."""
    env, study = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}, mars(**CAPTURE)
    study["inputs"] |= {"dynamics": "integrated", "departure": ["2026-11-01", "2026-11-09"]}
    options = write(study), "--chunk-cells", "8"
    out, errors = spawn("compile", *options, env=env).communicate()
    assert re.match(r"Compiled \d+ kernels for this CPU", out), errors
    shard = spawn("run", *options, "-o", "out", "--shard", "1/2", env=env)
    assert "Compiling" not in shard.communicate()[1] and shard.returncode == 0
    assert cli("run", *options, "-o", "out").code == 0
    assert ts.load("out").identical(ts.run(study)), "the workers' code gives the same bits"


def test_compile_drops_a_long_first_task(monkeypatch):
    monkeypatch.setattr(warmup, "_QUIET_SECONDS", 0.1)
    reached = []

    def endless(plan, task):
        reached.append(task)
        while True:
            pass

    monkeypatch.setattr("tradespace.engine.plan.Plan.compute", endless)
    assert cli("compile", write(mars())).code == 0 and reached


def test_compile_needs_a_cache(monkeypatch):
    monkeypatch.setattr(cache.disk_cache, "folder", lambda: None)
    ended = cli("compile", write(mars()))
    assert ended.code == 1 and "Set NUMBA_CACHE_DIR" in ended.err


def test_a_claim_lapses_when_its_worker_dies():
    team = workers.Team(sys.exit, 1)  # This worker ends at once, with an error.
    try:
        (team.folder / "job").touch()
        team._workers[0].wait()
        with team.claim("job") as ours:
            assert ours and team.failed()
    finally:
        team.stop()
    assert not team.folder.exists()


def test_a_job_has_one_owner_at_a_time():
    claims = workers.Claims(Path())
    with claims.claim("job") as first, claims.claim("job") as second:
        assert first and not second
    with claims.claim("job") as third:
        assert third


@pytest.mark.parametrize("left", [0, 3])
def test_a_log_shows_progress_while_kernels_remain(left, monkeypatch, caplog):
    monkeypatch.setattr(progress, "_state", progress._State(logged_at=-60.0, compiled=4))
    progress.advance(left)
    assert caplog.messages == ["Compiling: 5 of 8 kernels"] * bool(left)
