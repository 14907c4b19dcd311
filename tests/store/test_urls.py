"""Results at URLs, in fsspec's in-memory store. `test_minio.py` tests a real server."""

import pickle
import uuid
from pathlib import Path

import fsspec
import pytest
from support import OPEN_STUDIES, cli, five_axes, mars, write

import tradespace as ts
from tradespace.store.paths import located
from tradespace.viewer.session import Session

MEMORY = fsspec.filesystem("memory")


@pytest.fixture
def url():
    yield (text := f"memory://{uuid.uuid4().hex}")
    if MEMORY.exists(text):
        MEMORY.rm(text, recursive=True)


@pytest.mark.parametrize("name", ["refine", "pareto", "samples", "summarize"])
def test_shards_meet_at_a_url_and_write_the_same_bytes_as_on_disk(name, url):
    study = OPEN_STUDIES[name]
    size = 1000 if name in ("refine", "pareto") else 20_000
    ts.run(study, "disk", chunk_cells=size)
    runs = [ts.run(study, f"{url}/r", shard=(k, 3), chunk_cells=size) for k in (2, 0, 1)]
    assert runs[-1].complete and not runs[0].complete
    stored = {Path(name).name: MEMORY.cat_file(name) for name in MEMORY.find(f"{url}/r")}
    assert stored == {path.name: path.read_bytes() for path in Path("disk").iterdir()}
    assert ts.load(f"{url}/r").identical(ts.run(study))
    assert ts.load(f"{url}/r", chunks={}).compute().identical(ts.run(study))


def test_every_command_reads_and_writes_at_a_url(url):
    study = write(mars() | {"plots": [{"file": "own.png"}]})
    for command in (
        f"run {study} -o {url}/r",
        f"status {url}/r",
        f"show {url}/r",
        f"study {url}/r --best",
        f"plot {url}/r",
        f"plot {url}/r -o {url}/x/p.html",
        f"report {url}/r -o {url}/x/review.html",
        f"trajectory {url}/r {url}/x/t.oem",
        f"period {url}/r --days 3 -o {url}/x/p.csv --plot {url}/x/p.png",
        f"opportunities {url}/r -o {url}/x/o.csv",
        *(f"export {url}/r {url}/x/all.{suffix}" for suffix in ("csv", "parquet", "nc")),
        f"export {url}/r here.csv",
    ):
        assert (reply := cli(*command.split())).code == 0, (command, reply.err)
    assert len(MEMORY.ls(f"{url}/x")) == 9 and len(MEMORY.ls(f"{url}/r/_plots")) == 3
    assert MEMORY.cat_file(f"{url}/x/all.csv") == Path("here.csv").read_bytes()
    assert {path.name for path in Path().iterdir()} == {study, "here.csv"}
    assert "exists" in cli("export", f"{url}/r", f"{url}/x/all.csv").err
    assert "for a part" in cli("export", f"{url}/r", f"{url}/r/all.parquet").err
    assert Session(located(f"{url}/r")).about()["name"] == "r"
    ts.plots.porkchop(f"{url}/r", file=f"{url}/y.png")
    assert MEMORY.cat_file(f"{url}/y.png").startswith(b"\x89PNG")


def test_overwriting_deletes_only_our_files_and_saving_can_replace_its_own_source(url):
    ts.run(mars() | {"plots": [{}]}, url)
    MEMORY.pipe_file(f"{url}/_plots/mine.png", b"mine")
    with pytest.raises(ts.StudyError, match="a different study"):
        ts.run(five_axes(2), url)
    ts.run(five_axes(2), url, overwrite=True, chunk_cells=2000)
    assert [Path(name).name for name in MEMORY.find(f"{url}/_plots")] == ["mine.png"]
    ts.save(ts.load(url, chunks={}).isel(c3=[1]), url, overwrite=True)
    assert ts.load(url).equals(ts.run(five_axes(2)).isel(c3=[1]))
    assert not [name for name in MEMORY.find(url) if "_saving" in name]


def test_a_damaged_part_is_named_and_repaired(url):
    ts.run(five_axes(2), url, chunk_cells=6000)
    whole = MEMORY.cat_file(part := f"{url}/part-00001.parquet")
    MEMORY.pipe_file(part, whole[:-100])
    assert "Damaged  part-00001" in cli("status", url).out
    assert ts.run(five_axes(2), url).computed == 5292 and MEMORY.cat_file(part) == whole
    MEMORY.pipe_file(part, whole[:4] + bytes(len(whole) // 2) + whole[4 + len(whole) // 2 :])
    with pytest.raises(ts.IncompleteResultError, match=r"part-00001.*Delete that file"):
        ts.load(url)
    assert "Delete that file" in cli("export", url, "all.csv").err
    assert not Path("all.csv").exists()


def test_a_file_url_is_a_local_path(tmp_path):
    ts.run(five_axes(2), (tmp_path / "a b").as_uri())
    assert ts.load("a b").identical(ts.load(Path((tmp_path / "a b").as_uri())))


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("s3://user:hunter22@bucket/r", "password or a query"),
        ("s3://bucket/r?X-Amz-Signature=hunter22", "password or a query"),
        ("https://127.0.0.1/r", "not a store"),
        ("simplecache::memory://b/r", "not a store"),
        ("memory://", "no one place"),
        ("memory://b/r*", "no one place"),
    ],
)
def test_an_unusable_url_is_refused_without_showing_its_secret(name, words):
    reply = cli("run", write(five_axes(2)), "-o", name)
    assert reply.code == 2 and words in reply.err and "hunter22" not in reply.err + reply.out


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"out": "r", "storage_options": {"key": "k"}}, "local path"),
        ({"storage_options": {"key": "k"}}, "need `out`"),
        ({"shard": (0, 2)}, "need `out`"),
        ({"out": "r", "shard": (2, 2)}, "impossible"),
        ({"out": "r", "shard": "0/2"}, "impossible"),
        ({"out": "r", "shard": (0, 2), "overwrite": True}, "each other's work"),
    ],
)
def test_an_option_that_cannot_apply_is_refused(options, words):
    with pytest.raises(ts.StudyError, match=words):
        ts.run(five_axes(2), **options)
    assert not Path("r").exists()


def test_a_summary_shows_no_credential_and_its_path_opens_again(url):
    summary = ts.run(five_axes(2), url, storage_options={"secret": "hunter22"})
    assert "hunter22" not in repr(summary) and str(summary.path) == url
    assert ts.load(pickle.loads(pickle.dumps(summary.path))).identical(ts.run(five_axes(2)))
