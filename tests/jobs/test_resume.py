"""Tests that a run which is sharded, killed or short of disk still ends with the same result."""

import os
import random
import resource
import shutil
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from support import TRADESPACE, cli, five_axes, spawn, status_of, write

import tradespace as ts
from tradespace.store import folder

PLAIN = five_axes(400)
ONE_CELL = five_axes(400, reduce={"minimize": "dv"})
CHUNKS = ("--chunk-cells", 6000)


def files(pattern="part-*.parquet"):
    return {
        path.name: (path.stat().st_ino, path.stat().st_mtime_ns)
        for path in Path("out").rglob(pattern)
    }


def wait_for_more(process, pattern, count):
    while len(list(Path("out").rglob(pattern))) <= count:
        assert process.poll() is None, process.communicate()
        time.sleep(0.002)


@pytest.mark.parametrize(
    "study",
    [
        five_axes(),
        five_axes(reduce={"minimize": "dv"}),
        five_axes(reduce={"minimize": "dv", "over": "dla"}),
    ],
)
def test_shards_in_any_order_give_the_whole_result(study):
    run = ("run", write(study), "-o", "out", "--chunk-cells", 400)
    for shard in (4, 0, 2, 3):
        assert cli(*run, "--shard", f"{shard}/5").code == 0
        assert cli("status", "out").code == 3
    assert cli(*run, "--shard", "1/5").code == 0
    assert ts.load("out").identical(ts.run(study)) and not Path("out/_pieces").exists()
    assert ts.run(study, out="out").computed == 0


@pytest.mark.parametrize("study", [PLAIN, ONE_CELL])
def test_concurrent_and_duplicate_shards_give_the_same_result(study):
    expected = ts.run(study)
    runs = [
        spawn(
            "run",
            write(study) if not n else "study.yaml",
            "-o",
            "out",
            *CHUNKS,
            "--shard",
            f"{n // 2}/2",
        )
        for n in range(4)
    ]
    errors = [run.communicate()[1] for run in runs]
    assert [run.returncode for run in runs] == [0] * 4, errors
    assert ts.load("out").identical(expected)


@pytest.mark.parametrize(
    ("study", "pattern"),
    [(PLAIN, "part-*.parquet"), (five_axes(1500, reduce={"minimize": "dv"}), "piece-*")],
)
def test_no_signal_loses_finished_work(study, pattern):
    expected, moments = ts.run(study), random.Random(0)
    write(study)
    for number in (signal.SIGKILL, signal.SIGTERM, signal.SIGKILL, signal.SIGINT, signal.SIGKILL):
        before = files(pattern)
        process = spawn(
            "run",
            "study.yaml",
            "-o",
            "out",
            "--chunk-cells",
            2000,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        wait_for_more(process, pattern, len(before))
        time.sleep(moments.uniform(0, 0.02))
        process.send_signal(number)
        errors = process.communicate()[1]
        assert (
            process.returncode == (-9 if number == signal.SIGKILL else 3)
            and "Traceback" not in errors
        )
        assert before.items() <= files(pattern).items()
        assert "Damaged" not in cli("status", "out").out
    assert 0 < ts.run(study, out="out").computed < np.prod([study["inputs"]["c3"]["num"], 5292])
    assert ts.load("out").identical(expected) and not files("*.tmp")


def test_a_write_that_fails_half_way_is_reported_and_resumed():
    expected = ts.run(five_axes())
    assert cli("run", write(five_axes()), "-o", "out", *CHUNKS, "--shard", "0/2").code == 0
    before = files()
    process = spawn(
        "run",
        "study.yaml",
        "-o",
        "out",
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (8000, 8000)),
    )
    errors = process.communicate()[1]
    assert process.returncode == 1 and "Free some space" in errors and "Traceback" not in errors
    assert files() == before and not files("*.tmp")
    ts.run(five_axes(), out="out")
    assert ts.load("out").identical(expected)


def _can_mount():
    return (
        shutil.which("unshare")
        and not subprocess.run(["unshare", "--mount", "true"], capture_output=True).returncode
    )


@pytest.mark.skipif(
    not _can_mount(), reason="a really full disk needs a private mount, and so root"
)
def test_a_run_resumes_after_the_disk_fills():
    expected = ts.run(PLAIN)
    script = """
        mkdir disk && mount -t tmpfs -o size=60m none disk
        "$@" -o disk/out 2>errors & until [ -e disk/out/part-00002.parquet ]; do sleep 0.01; done
        kill -STOP $!; cat /dev/zero >disk/filler; kill -CONT $!; wait $!; echo $? >code
        rm disk/filler; "$@" -o disk/out && cp -r disk/out out
    """
    command = [
        "unshare",
        "--mount",
        "sh",
        "-c",
        script,
        "sh",
        *TRADESPACE,
        "run",
        write(PLAIN),
        "--chunk-cells",
        "6000",
    ]
    subprocess.run(command, check=True, capture_output=True, timeout=200)
    assert (
        Path("code").read_text() == "1\n"
        and "No space left on device" in Path("errors").read_text()
    )
    assert ts.load("out").identical(expected)


def _flip_a_bit(path):
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 1
    path.write_bytes(data)


@pytest.mark.parametrize(
    ("harm", "word"),
    [
        (Path.unlink, "Missing"),
        (lambda path: os.truncate(path, 500), "Damaged"),
        (lambda path: os.truncate(path, 0), "Damaged"),
        (_flip_a_bit, "Damaged"),
        (lambda path: shutil.copy("out/part-00000.parquet", path), "Damaged"),
    ],
)
def test_a_bad_part_is_reported_never_read_and_recomputed(harm, word):
    expected = ts.run(five_axes())
    ts.run(five_axes(), out="out", chunk_cells=5292)
    harm(Path("out/part-00003.parquet"))
    reply = cli("status", "out")
    assert (
        reply.code == 3
        and f"{word}  part-00003.parquet" in reply.out
        and cli("export", "out", "all.csv").code == 3
    )
    for read in (lambda: ts.load("out"), lambda: ts.load("out", chunks={}).load()):
        with pytest.raises(ts.IncompleteResultError):
            read()
    partial = ts.load("out", partial=True)
    assert (
        set(status_of(partial.isel(c3=3)).ravel()) == {"not_computed"}
        and partial.dv[3].isnull().all()
    )
    assert partial.drop_isel(c3=3).equals(expected.drop_isel(c3=3))
    assert ts.run(five_axes(), out="out").computed == 5292 and ts.load("out").identical(expected)


def test_lost_coordinates_are_restored():
    ts.run(five_axes(), out="out")
    next(Path("out").glob("_coordinates-*")).write_bytes(b"junk")
    assert cli("status", "out").code == 3
    assert ts.run(five_axes(), out="out").computed == 0 and cli("status", "out").code == 0


def test_another_study_or_version_is_refused_with_the_difference(monkeypatch):
    study = {
        "model": "injection",
        "cases": "cases.csv",
        "inputs": {"altitude": 185, "inclination": 28.5},
    }
    Path("cases.csv").write_text("c3,rla,dla\n9,0,0\n10,0,0\n")
    run = ("run", write(study), "-o", "out")
    assert (
        cli(*run).code
        == cli(*run, "--set", "inputs.altitude=185000 m", "--set", "plots=[{}]").code
        == 0
    )
    reply = cli(*run, "--set", "inputs.altitude=200")
    assert reply.code == 2 and "inputs.altitude: 185.0 there, 200.0 here" in reply.err
    with monkeypatch.context() as patch:
        patch.setattr(folder, "__version__", "99")
        assert f"begun by tradespace {ts.__version__}, and this is 99" in cli(*run).err
    Path("cases.csv").write_text("c3,rla,dla\n9,0,0\n11,0,0\n")
    assert "cases.c3: the contents differ" in cli(*run).err


def test_nodes_with_different_cpus_share_a_run():
    study = write(
        {
            "model": "flyby",
            "inputs": {"v_inf": {"start": 1, "stop": 9, "num": 99}, "altitude": 300},
            "outputs": ["e"],
        }
    )
    assert cli("run", study, "-o", "out", "--chunk-cells", 10, "--shard", "0/2").code == 0
    other = spawn(
        "run", study, "-o", "out", "--shard", "1/2", env=os.environ | {"NUMBA_CPU_NAME": "generic"}
    )
    assert "Traceback" not in other.communicate()[1]
    np.testing.assert_allclose(ts.load("out").e, ts.run(study).e, rtol=1e-15)


@pytest.mark.parametrize(
    "flags",
    [("--shard", "5/5"), ("--shard", "1"), ("--shard", "-1/2"), ("--shard", "0/2", "--overwrite")],
)
def test_an_invalid_shard_is_refused(flags):
    assert cli("run", write(five_axes()), *flags).code == 2 and not Path("results").exists()


@pytest.mark.parametrize("study", [five_axes(2), five_axes(2, reduce={"minimize": "dv"})])
def test_even_a_small_study_gives_every_shard_work(study):
    replies = [cli("run", write(study), "-o", "out", "--shard", f"{shard}/4") for shard in range(4)]
    assert all("cells/s" in reply.out for reply in replies)
    assert ts.load("out").identical(ts.run(study))
