"""Tests that refinements, fronts, tours and statistics are bit-identical however they are run."""

from pathlib import Path

import pytest
from support import OPEN_STUDIES, cli, write

import tradespace as ts


@pytest.mark.parametrize("name", OPEN_STUDIES)
def test_results_do_not_depend_on_threads_chunks_or_shards(name):
    study, whole = OPEN_STUDIES[name], ts.run(OPEN_STUDIES[name], threads=1)
    chunk = 997 if name in ("refine", "pareto", "tour", "burns", "budget") else 14_999
    chunk = {"lunar": 14, "integrated tour": 2}.get(name, chunk)
    assert ts.run(study, threads=3, chunk_cells=chunk).identical(whole)
    for shard in (2, 0, 1):
        assert cli("status", "out").code != 0
        options = "--shard", f"{shard}/3", "--chunk-cells", chunk // 2
        assert cli("run", write(study), "-o", "out", *options).code == 0
    assert ts.load("out").identical(whole) and ts.run(study, out="out").computed == 0
    Path("out/part-00000.parquet").write_bytes(b"damaged")
    assert ts.run(study, out="out").complete and ts.load("out").identical(whole)
