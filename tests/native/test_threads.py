"""Tests of the number of cores that a run uses under schedulers and control groups."""

import os
from pathlib import Path

import pytest

from tradespace.native import cgroups, threads


@pytest.mark.parametrize(
    ("variables", "membership", "files", "cores"),
    [
        ({}, "0::/", {"cpu.max": "max 100000"}, 64),
        ({"SLURM_CPUS_ON_NODE": "6"}, "", {}, 6),
        ({"SLURM_CPUS_ON_NODE": "6", "SLURM_CPUS_PER_TASK": "3"}, "", {}, 3),
        ({"PBS_JOBID": "1[2].a", "NCPUS": "4"}, "", {}, 4),
        ({"JOB_ID": "7", "NSLOTS": "5"}, "", {}, 5),
        ({"NCPUS": "4", "NUMBA_NUM_THREADS": "0"}, "", {}, 64),
        ({}, "0::/a/b", {"a/b/cpu.max": "max 100000", "a/cpu.max": "250000 100000"}, 3),
        ({}, "0::/seen/from/outside", {"cpu.max": "50000 100000"}, 1),
        (
            {},
            "4:cpu,cpuacct:/a",
            {"cpu/a/cpu.cfs_quota_us": "200000", "cpu/a/cpu.cfs_period_us": "100000"},
            2,
        ),
        ({}, "4:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 64),
    ],
)
def test_available_cores_respect_scheduler_and_container_limits(
    variables, membership, files, cores, monkeypatch
):
    for name, text in (files | {"membership": membership}).items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text + "\n")
    monkeypatch.setattr(os, "environ", variables)
    monkeypatch.delattr(os, "sched_getaffinity", raising=False)  # macOS lacks this function.
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    monkeypatch.setattr(cgroups, "MEMBERSHIP", Path("membership"))
    monkeypatch.setattr(cgroups, "ROOT", Path())
    monkeypatch.setattr(threads, "_quota", threads._quota.__wrapped__)
    assert threads.available() == cores
