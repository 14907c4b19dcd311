"""Results on a real S3 server. Run these with `.ci/with-minio pytest -m minio`."""

import json
import logging
import os
import signal
import socket
import subprocess
import sys
import threading
import time
import uuid
from contextlib import suppress
from pathlib import Path

import duckdb
import pytest
import s3fs
from distributed import Client, LocalCluster
from support import blocks, cli, five_axes, mars, spawn, write

import tradespace as ts
from tradespace.store.paths import located
from tradespace.viewer.session import Session

pytestmark = [
    pytest.mark.minio,
    pytest.mark.skipif("TRADESPACE_MINIO" not in os.environ, reason="run inside .ci/with-minio"),
]
REDUCED = five_axes(40, reduce={"minimize": "dv"})


@pytest.fixture
def s3():
    return s3fs.S3FileSystem(skip_instance_cache=True, use_listings_cache=False)


@pytest.fixture
def url(s3):
    s3.mkdir(bucket := uuid.uuid4().hex)
    return f"s3://{bucket}/a result"


class Relay:
    """A TCP relay to the server. It counts the traffic, and can go away."""

    def __init__(self):
        self.listener, self.sockets = socket.create_server(("127.0.0.1", 0)), []
        self.address = f"http://127.0.0.1:{self.listener.getsockname()[1]}"
        self.sent, self.received = bytearray(), bytearray()
        threading.Thread(target=self._accept, daemon=True).start()

    def _accept(self):
        with suppress(OSError):
            while client := self.listener.accept()[0]:
                self.sockets += [client, server := socket.create_connection(("127.0.0.1", 9000))]
                for ends in ((client, server, self.sent), (server, client, self.received)):
                    threading.Thread(target=self._copy, args=ends, daemon=True).start()

    def _copy(self, source, target, log):
        with suppress(OSError):
            while data := source.recv(1 << 16):
                log += data
                target.sendall(data)

    def traffic(self):
        """The requests made and bytes received since this was last called."""
        counts = self.sent.count(b" HTTP/1.1\r\n"), len(self.received)
        self.sent.clear(), self.received.clear()
        return counts

    def close(self):
        for each in (self.listener, *self.sockets):
            with suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)
            each.close()


@pytest.fixture
def relay(monkeypatch, url):
    monkeypatch.setenv("AWS_ENDPOINT_URL", (relay := Relay()).address)
    yield relay
    relay.close()


def parts_of(s3, url):
    with suppress(FileNotFoundError):
        return sorted(name for name in s3.ls(url) if name.endswith(".parquet"))
    return []


def wait_for_parts(s3, url, run):
    while len(parts_of(s3, url)) < 5:
        assert run.poll() is None, run.communicate()
        time.sleep(0.01)


@pytest.mark.parametrize("study", [five_axes(30), REDUCED], ids=["grid", "reduced"])
def test_shards_that_start_at_once_meet_in_the_bucket(study, url, s3):
    expected, options = ts.run(study), ("-o", url, "--chunk-cells", 6000)
    shards = [spawn("run", write(study), *options, "--shard", f"{k}/3") for k in range(3)]
    assert [shard.communicate() and shard.returncode for shard in shards] == [0, 0, 0]
    assert cli("status", url).code == 0 and ts.load(url).identical(expected)
    assert not [name for name in s3.find(url) if "piece" in name]


def test_a_killed_run_resumes_and_duckdb_reads_it_in_place(url, s3):
    expected = ts.run(study := write(five_axes(300)))
    wait_for_parts(s3, url, run := spawn("run", study, "-o", url, "--chunk-cells", 6000))
    run.send_signal(signal.SIGKILL)
    run.communicate()
    assert cli("status", url).code == 3
    assert 0 < ts.run(study, url).computed <= 295 * 5292 and ts.load(url).identical(expected)
    (database := duckdb.connect(config={"autoload_known_extensions": False})).register_filesystem(
        s3
    )
    query = f"SELECT count(*), min(dv) FROM read_parquet('{url}/*.parquet') WHERE feasible"
    feasible = expected.dv.where(expected.feasible)
    assert database.sql(query).fetchall() == [(feasible.count(), feasible.min())]


def test_a_server_that_goes_away_gives_a_clear_error_and_loses_no_part(url, s3, relay):
    expected = ts.run(study := write(five_axes(300)))
    wait_for_parts(s3, url, run := spawn("run", study, "-o", url, "--chunk-cells", 6000))
    relay.close()
    error, kept = run.communicate(timeout=120)[1], len(parts_of(s3, url))
    assert run.returncode == 1 and "Traceback" not in error, error
    assert "server is running" in error and "Finished parts are kept" in error
    direct = {"endpoint_url": "http://127.0.0.1:9000"}
    assert ts.run(study, url, storage_options=direct).computed == (300 - kept) * 5292
    assert ts.load(url, storage_options=direct).identical(expected)


def test_a_missing_bucket_is_named_and_is_not_created(s3):
    ts.run(study := write(mars()), "out")
    for command in (("run", study, "-o"), ("show",), ("export", "out"), ("plot", "out", "-o")):
        suffix = {"export": ".csv", "plot": ".png"}.get(command[0], "")
        reply = cli(*command, f"s3://absent/r{suffix}")
        assert reply.code == 1 and "bucket does not exist" in reply.err, (command, reply.err)
    with pytest.raises(ts.RunError, match="bucket does not exist"):
        ts.save(ts.load("out"), "s3://absent/r")
    assert not s3.exists("absent")


def test_a_reader_can_read_but_not_write_and_a_wrong_key_is_not_shown(url, s3):
    ts.run(five_axes(4), url, shard=(0, 2), chunk_cells=6000)
    name = f"arn:aws:s3:::{(bucket := url.split('/')[2])}"
    rule = {"Effect": "Allow", "Principal": {"AWS": ["*"]}, "Resource": [name, f"{name}/*"]}
    rule["Action"] = ["s3:GetObject", "s3:ListBucket"]
    policy = json.dumps({"Version": "2012-10-17", "Statement": [rule]})
    s3.call_s3("put_bucket_policy", Bucket=bucket, Policy=policy)
    before = parts_of(s3, url)
    with pytest.raises(ts.RunError, match=r"cannot write .*access is denied.*parts are kept"):
        ts.run(five_axes(4), url, storage_options={"anon": True})
    assert parts_of(s3, url) == before and len(before) == 2
    ts.run(five_axes(4), url)
    assert ts.load(url, storage_options={"anon": True}).identical(ts.run(five_axes(4)))
    with pytest.raises(ts.RunError, match="access is denied") as refusal:
        ts.load(url, storage_options={"key": "wrong-user", "secret": "wrong-secret"})
    assert "wrong-" not in str(refusal.value)


def test_readers_fetch_only_what_they_need(url, s3, relay):
    study = five_axes(1500, outputs=["dv", "raan", "r_x", "v_x"])
    ts.run(study, url, storage_options={"endpoint_url": "http://127.0.0.1:9000"})
    size, parts = s3.du(url), len(parts_of(s3, url))
    at = ("--at", "c3=5", "--at", "rla=0", "--at", "inclination=90")
    for read in (
        lambda: cli("status", url).code == 0,
        lambda: cli("show", url).code == 0,
        lambda: cli("plot", url, *at, "-o", "p.png").code == 0,
        lambda: Session(located(url)).about()["complete"],
        lambda: ts.run(study, url).computed == 0,
    ):
        assert read()
        requests, received = relay.traffic()
        assert received < 0.1 * size and requests < 2 * parts + 40
    assert cli("export", url, f"{url}.parquet").code == 0
    assert relay.traffic()[1] < 1.1 * size


def test_requests_grow_linearly_with_the_parts(url, relay):
    counts = []
    for parts in (20, 120):
        ts.run(five_axes(parts), f"{url}{parts}", chunk_cells=6000)
        counts.append(relay.traffic()[0])
    assert 100 <= counts[1] - counts[0] <= 2 * 100


def test_dask_workers_write_with_the_clients_options_which_are_never_stored(url, s3, monkeypatch):
    key, secret = os.environ["AWS_ACCESS_KEY_ID"], os.environ["AWS_SECRET_ACCESS_KEY"]
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "wrong-secret")
    options = {"key": key, "secret": secret}
    quiet = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.CRITICAL}
    with LocalCluster(n_workers=2, **quiet) as cluster, Client(cluster) as client:
        ts.run(REDUCED, url, client=client, chunk_cells=6000, storage_options=options)
    assert ts.load(url, storage_options=options).identical(ts.run(REDUCED))
    stored = b"".join(map(s3.cat_file, s3.find(url)))
    assert key.encode() not in stored and secret.encode() not in stored


def test_a_job_script_holds_no_credential_and_runs_its_shards(url, monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    reply = cli("submit", write(five_axes(4)), "-o", url, "--shards", 2, "--dry-run")
    (script,) = Path("state").rglob("job.sh")
    assert reply.code == 0 and "loopback-" not in reply.out + reply.err + script.read_text()
    for shard in "01":
        subprocess.run(["sh", script, shard], check=True, capture_output=True)
    assert ts.load(url).identical(ts.run(five_axes(4)))


def test_the_manuals_commands_run(s3):
    s3.mkdir("trades")
    code = dict(blocks("object-storage.md"))
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    subprocess.run(["sh", "-ec", code["bash"]], env=os.environ | {"PATH": path}, check=True)
    exec(code["py"], names := {})
    assert s3.cat_file("trades/best.csv").count(b"\n") == names["best"].status.size + 1
