"""Tests of a busy or remote Slurm controller, with scripts in place of Slurm's commands."""

import os
from pathlib import Path

import pytest
from support import cli, five_axes, write

from tradespace.formatting import ranges_text
from tradespace.jobs import frozen, slurm, submission


@pytest.fixture
def commands(monkeypatch, tmp_path):
    """Install scripts as the only commands on the PATH. Each logs its arguments to `calls`."""
    (home := tmp_path / "bin").mkdir()
    monkeypatch.setenv("PATH", str(home))

    def install(**scripts):
        for name, body in ({"scontrol": "", "squeue": ""} | scripts).items():
            (home / name).write_text(f'#!/bin/sh\necho "{name} $*" >> calls\n{body}\n')
            (home / name).chmod(0o755)

    return install


def calls(name):
    return [line for line in Path("calls").read_text().splitlines() if line.startswith(name)]


def submit(*more):
    return cli("submit", write(five_axes(40)), "-o", "out", "--shards", 6, *more)


def test_scattered_shards_are_split_into_arrays_of_acceptable_length():
    indices = list(range(0, 9000, 3))
    arrays = list(slurm.within_array_text(indices))
    assert [index for array in arrays for index in array] == indices
    assert (
        max(len(ranges_text(array) + "%1000000") for array in arrays)
        <= 4096
        < len(ranges_text(indices))
    )


def test_a_timeout_keeps_the_frozen_study_and_does_not_blame_the_options(commands):
    said = "sbatch: error: Batch job submission failed: Socket timed out on send/recv operation"
    commands(sbatch=f"echo '{said}' >&2; exit 1")
    reply = submit()
    assert reply.code == 1 and said in reply.err and "may be queued" in reply.err
    assert "options" not in reply.err and Path("out/_job/job.sh").exists()
    assert cli("run", "out/_job/study.yaml", "-o", "out").code == 0


@pytest.mark.parametrize("options", [["-M", "far"], ["-Mfar"], ["--clusters=near,far"]])
def test_the_array_limit_is_that_of_the_cluster_named(commands, options):
    limit = (
        'case "$1" in --clusters=far) echo "MaxArraySize = 2";; *) echo "MaxArraySize = 99";; esac'
    )
    commands(sbatch="echo 'Submitted batch job 7 on cluster far'", scontrol=limit)
    assert submit("--", *options).code == 0
    assert [line.split()[1] for line in calls("sbatch")] == ["--array=0-1"] * 3


def test_a_job_does_not_inherit_the_cores_of_an_interactive_one(commands, monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")
    commands(sbatch='echo "cores [$SLURM_CPUS_PER_TASK]" >> calls; echo 7')
    assert submit("--", "--exclusive").code == 0
    assert calls("cores") == ["cores []"] and os.environ["SLURM_CPUS_PER_TASK"] == "1"


def test_waiting_polls_one_job_at_a_time_with_backoff(commands, monkeypatch):
    commands(squeue='[ -e over ] || echo "11 0 RUNNING"')
    Path("out/_job").mkdir(parents=True)
    for job in (10, 11):
        frozen.record(Path("out"), frozen.Submission(job, None, 0, 2))
    pauses = []

    def sleep(seconds):
        pauses.append(seconds)
        if sum(pauses) >= 30:
            Path("over").touch()

    monkeypatch.setattr(submission, "time", type("Clock", (), {"sleep": sleep}))
    submission.wait_for(Path("out"))
    asked = [line.split("--jobs=")[1].split()[0] for line in calls("squeue")]
    assert asked == ["10"] + ["11"] * 5 and sum(pauses) >= 30
