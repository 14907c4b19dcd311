"""Tests on real Dask and Slurm clusters, which listen on loopback only."""

import logging
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path
from unittest import mock

import dask
import numpy as np
import orbit_files
import pytest
from distributed import Client, LocalCluster, get_worker
from support import CONFIGS, OPEN_STUDIES, ROOT, TRADESPACE, blocks, cli, five_axes, mars, write

import tradespace as ts
from tradespace.jobs import slurm
from tradespace.jobs.cluster import Dask
from tradespace.jobs.prepare import prepare
from tradespace.store import pieces
from tradespace.study.syntax.document import read_study

LOOPBACK = {
    "host": "127.0.0.1",
    "dashboard_address": "127.0.0.1:0",
    "silence_logs": logging.CRITICAL,
}
AWKWARD_PATH = "a b 'c' \"d\" %j $HOME `id`"
REDUCED = five_axes(40, reduce={"minimize": "dv"})
HAS_SLURM = os.geteuid() == 0 and all(map(shutil.which, ("slurmctld", "slurmd", "munged", "ip")))
needs_slurm = pytest.mark.skipif(
    not HAS_SLURM and not os.environ.get("TRADESPACE_REQUIRE_SLURM"),
    reason="Slurm is absent: its tests need root, and Debian's slurmctld, slurmd, "
    "slurm-client, munge and iproute2",
)


def test_dask_is_bit_identical_and_survives_a_killed_worker():
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **LOOPBACK) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        for study in (REDUCED, mars(), *(s for n, s in OPEN_STUDIES.items() if "front" not in n)):
            # Running locally first fills the code cache, so that the workers need not compile.
            here = ts.run(study, chunk_cells=2000)
            assert ts.run(study, client=client, chunk_cells=2000).identical(here)
            assert here.identical(ts.run(study))
        reply = cli(
            "run",
            write(REDUCED),
            "-o",
            "cli",
            "--chunk-cells",
            2000,
            "--scheduler",
            cluster.scheduler_address,
        )
        assert reply.code == 0 and ts.load("cli").identical(ts.run(REDUCED))

        victim, seen = next(iter(client.run(os.getpid).values())), []

        def kill_mid_run():
            while len(parts := list(Path("out").glob("part-*"))) < 10:
                time.sleep(0.002)
            os.kill(victim, signal.SIGKILL)
            seen.append(len(parts))

        expected, killer = (
            ts.run(five_axes(300)),
            threading.Thread(target=kill_mid_run, daemon=True),
        )
        killer.start()
        assert ts.run(five_axes(300), out="out", client=client, chunk_cells=6000).complete
        killer.join()
        assert seen[0] < 300 and ts.load("out").identical(expected)


def test_a_dry_run_writes_a_frozen_job_with_safely_quoted_paths():
    Path("cases.csv").write_text("c3,rla,dla\n9,0,0\n10,0,0\n11,0,0\n")
    study = write(
        {
            "model": "injection",
            "cases": "cases.csv",
            "inputs": {"altitude": 185, "inclination": [10, 20]},
        }
    )
    submit = (
        "submit",
        study,
        "-o",
        AWKWARD_PATH,
        "--shards",
        3,
        "--dry-run",
        "--chunk-cells",
        2,
        "--set",
        "inputs.altitude=300",
    )
    reply = cli(*submit, "--", "--time=5")
    assert reply.code == 0 and "--array=0-2" in reply.out and "--time=5" in reply.out

    def run_shard(number):
        env = os.environ | {"SLURM_ARRAY_TASK_ID": str(number)}
        subprocess.run(
            ["sh", Path(AWKWARD_PATH, "_job/job.sh").absolute()],
            env=env,
            cwd="/",
            check=True,
            capture_output=True,
        )

    run_shard(1)
    assert "--array=0,2" in cli(*submit).out
    Path("cases.csv").write_text("edited after submitting")
    Path(study).unlink()
    run_shard(0), run_shard(2)
    assert (
        ts.load(AWKWARD_PATH).dv[2, 1]
        == ts.injection(c3=11, rla=0, dla=0, inclination=20, altitude=300).dv
    )


def test_without_sbatch_nothing_is_written(monkeypatch):
    monkeypatch.setenv("PATH", "")
    reply = cli("submit", write(REDUCED), "--shards", 2)
    assert reply.code == 1 and "--dry-run" in reply.err and not Path("results").exists()


def with_slurm(*command):
    reply = subprocess.run(
        ["bash", ROOT / ".ci/with-slurm", *command], capture_output=True, text=True, timeout=280
    )
    assert reply.returncode == 0, reply.stderr
    return reply


@pytest.mark.platforms
@needs_slurm
def test_slurm_runs_only_the_unfinished_shards():
    expected = ts.run(REDUCED)
    assert (
        cli("run", write(REDUCED), "-o", AWKWARD_PATH, "--chunk-cells", 2000, "--shard", "1/3").code
        == 0
    )
    submit = [
        *TRADESPACE,
        "submit",
        "study.yaml",
        "-o",
        AWKWARD_PATH,
        "--shards",
        "3",
        "--wait",
        "--",
        "--time=5",
    ]
    reply = with_slurm(*submit)
    assert "Submitting 2 of 3 shards" in reply.stderr and ts.load(AWKWARD_PATH).identical(expected)
    assert sorted(path.name for path in Path(AWKWARD_PATH, "_job").glob("*.log")) == [
        "shard-1-0.log",
        "shard-1-2.log",
    ]
    assert "nothing to submit" in with_slurm(*submit).stdout


@pytest.mark.platforms
@needs_slurm
def test_the_docs_dask_jobqueue_program_on_slurm():
    on_loopback = """
import functools, dask_jobqueue
dask_jobqueue.SLURMCluster = functools.partial(
    dask_jobqueue.SLURMCluster,
    scheduler_options={"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"},
    worker_extra_args=["--host", "127.0.0.1", "--no-dashboard"],
)
"""
    expected = ts.run(write(REDUCED, "best.yaml"))
    with_slurm(sys.executable, "-c", on_loopback + dict(blocks("large-studies.md"))["py"])
    assert ts.load("results/dask").identical(expected)


@pytest.mark.platforms
@needs_slurm
def test_low_thrust_navigation_and_cislunar_studies_are_bit_identical_on_slurm_and_dask():
    days = "inputs.departure={{start: {0}-01, stop: {0}-04, step: 1}}".format
    changes = {
        "mars_electric": days("2028-09"),
        "mars_navigation": days("2028-11"),
        "free_return": days("2027-03"),
        "nrho": days("2028-06"),
        "l2_observatory": "inputs.day=[2027-05-01, 2027-05-02]",
    }
    options = {
        name: [
            CONFIGS / f"{name}.yaml",
            "--set",
            change,
            "--set",
            "plots=null",
            "--chunk-cells",
            16,
        ]
        for name, change in changes.items()
    }
    with LocalCluster(n_workers=2, threads_per_worker=1, **LOOPBACK) as cluster:
        for name, words in options.items():
            assert cli("run", *words, "-o", name).code == 0
            scheduler = "--scheduler", cluster.scheduler_address
            assert cli("run", *words, "-o", f"dask/{name}", *scheduler).code == 0
    commands = (
        [*TRADESPACE, "submit", *map(str, words), "-o", f"slurm/{name}", "--shards", "2", "--wait"]
        for name, words in options.items()
    )
    with_slurm("sh", "-c", " && ".join(map(shlex.join, commands)))
    for name in options:
        expected = ts.load(name)
        assert expected.feasible.any()
        assert all(ts.load(f"{where}/{name}").identical(expected) for where in ("dask", "slurm"))


def test_a_job_freezes_every_file_that_it_reads():
    write(orbit_files.sbdb_csv(), "rocks.csv"), write("0,9000\n900,0\n", "vehicle.csv")
    write("Leave\n2026-01-10\n", "days.csv")
    dates = orbit_files.EPOCH + np.arange(0.0, 300.0, 10.0)
    orbit_files.write_spk("probe.bsp", [{"kind": 13, "dates": dates}])
    orbit_files.write_spk("mars.bsp", [{"kind": 13, "dates": dates, "naif": 499}])
    study = {
        "model": "porkchop",
        "ephemeris": ["de440", "mars.bsp"],
        "vehicle": {"file": "vehicle.csv"},
        "cases": {"file": "days.csv", "columns": {"Leave": "departure"}},
        "inputs": {
            "origin": "earth",
            "target": ["mars", {"file": "rocks.csv"}, {"file": "probe.bsp"}],
            "time_of_flight": 200,
        },
    }
    expected = ts.run(study)
    assert cli("submit", write(study), "-o", "out", "--shards", 1, "--dry-run").code == 0
    for path in (*Path().glob("*.csv"), *Path().glob("*.bsp")):
        path.unlink()
    env = os.environ | {"SLURM_ARRAY_TASK_ID": "0"}
    subprocess.run(["sh", "out/_job/job.sh"], env=env, check=True, capture_output=True)
    assert ts.load("out").identical(expected)


def slow_work(plan, task):
    time.sleep(0.05)
    return get_worker().name


def test_an_adaptive_cluster_scales_up():
    plan, workers = prepare(read_study(five_axes(100)), 1000), set()
    with (
        LocalCluster(
            n_workers=0, threads_per_worker=1, processes=False, protocol="tcp", **LOOPBACK
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        cluster.adapt(minimum=0, maximum=4, interval="200ms")
        Dask(client).run(plan, slow_work, plan.tasks(), lambda _, name: workers.add(name))
    assert plan.task_count > 500 and len(workers) >= 4


def dies_twice(plan, task):
    """Kill the worker without warning on two attempts at one task, as a walltime limit would."""
    if task.part == 3 and len(deaths := list(Path().glob("death*"))) < 2:
        Path(f"death{len(deaths)}").touch()
        os.kill(os.getpid(), signal.SIGKILL)


def test_repeated_worker_deaths_on_one_task_do_not_fail_the_run():
    plan, finished = prepare(read_study(five_axes()), 3000), []
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        LocalCluster(n_workers=1, threads_per_worker=1, **LOOPBACK) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        Dask(client).run(plan, dies_twice, plan.tasks(), lambda task, _: finished.append(task))
    assert sorted(finished) == sorted(plan.tasks()) and Path("death1").exists()


def test_a_dry_run_writes_no_manifest_and_its_script_works_under_pbs_and_sge():
    submit = "submit", write(REDUCED), "-o", "out", "--dry-run"
    assert cli(*submit, "--shards", 500).code == cli(*submit, "--shards", 2).code == 0
    assert not Path("out/_tradespace.json").exists()
    scripts = (code for language, code in blocks("large-studies.md") if language == "bash")
    pbs, sge = (code.replace("results/array", "out") for code in scripts)
    bare = {
        name: value for name, value in os.environ.items() if name.startswith(("NUMBA", "PYTHONP"))
    }
    bare["PATH"] = "/usr/bin:/bin"
    pbs_variables = {"PBS_O_WORKDIR": str(Path.cwd()), "PBS_ARRAY_INDEX": "0"}
    subprocess.run(["sh", "-c", pbs], env=bare | pbs_variables, cwd="/", check=True)
    subprocess.run(["sh", "-c", sge], env=bare | {"SGE_TASK_ID": "2"}, check=True)
    assert ts.load("out").identical(ts.run(REDUCED))


def test_a_reduction_that_no_shard_merged_is_finished_by_the_next_command(monkeypatch):
    submit = "submit", write(REDUCED), "-o", "out", "--shards", 1, "--chunk-cells", 20000
    cli(*submit, "--dry-run")
    # A stale NFS client would not see the other shard's pieces.
    with mock.patch.object(pieces, "read", return_value=None):
        for shard in ("0/2", "1/2"):
            cli("run", "study.yaml", "-o", "out", "--chunk-cells", 20000, "--shard", shard)
    for command in ("status", "show"):
        reply = cli(command, "out")
        assert (
            reply.code == 3 and "tradespace run out/_job/study.yaml -o out" in reply.out + reply.err
        )
    monkeypatch.setattr(slurm, "require_sbatch", lambda: None)
    monkeypatch.setenv("PATH", "")
    assert "Best cell" in cli(*submit).out and ts.load("out").identical(ts.run(REDUCED))


@pytest.mark.platforms
@needs_slurm
def test_slurm_with_small_arrays_a_refusal_and_a_second_submission(monkeypatch):
    monkeypatch.setenv("WITH_SLURM_SETTINGS", "MaxArraySize=2")
    monkeypatch.setenv("SQUEUE_PARTITION", "other")  # A user's filters must not hide a queued job.
    monkeypatch.setenv("SQUEUE_NAMES", "other")
    script = f"""
        ts() {{ {shlex.join(TRADESPACE)} "$@"; }}
        submit() {{ ts submit study.yaml -o out "$@"; }}
        submit --shards 40 --wait -- --partition=none --quiet; echo "refused $?"; ls
        submit --shards 3 -- --hold
        submit --shards 3; ts status out
        submit --shards 4; echo "another cut $?"
        submit --shards 3 --overwrite; echo "overwrite $?"
        scontrol release name=tradespace
        submit --shards 3 --wait; echo "waited $?"
        submit --shards 3 --overwrite -- --partition=none; ts status out
    """
    expected = ts.run(write(REDUCED))
    shown = with_slurm("sh", "-c", script).stdout
    assert shown.startswith("refused 1\nstudy.yaml\n") and shown.count("Submitted batch job") == 2
    assert len(re.findall(r"Queued +shards 0-2 of 3, in Slurm job \d+, \d+", shown)) >= 2
    assert all(line in shown for line in ("another cut 2", "overwrite 2", "waited 0"))
    assert ts.load("out").identical(expected)
