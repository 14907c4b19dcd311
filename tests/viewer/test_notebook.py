"""The functions for notebooks, and the example notebook in a real kernel."""

import json
import re
import socket
from urllib.parse import urlsplit

import nbformat
import numpy as np
import pytest
from nbclient import NotebookClient
from support import ROOT, five_axes, mars
from users import DRAWN

import tradespace as ts


def test_the_example_notebook_runs_and_shows_the_viewer_inline(monkeypatch, tmp_path):
    monkeypatch.setenv("BROWSER", "touch opened %s")
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    notebook = nbformat.read(ROOT / "docs/notebook.ipynb", as_version=4)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    NotebookClient(notebook, timeout=600).execute()
    shown = [each.get("data", {}) for cell in notebook.cells for each in cell.get("outputs", ())]
    assert sum("image/png" in data for data in shown) >= 2
    assert any(
        re.match('<iframe src="http://127.0.0.1', data.get("text/html", "")) for data in shown
    )
    assert (tmp_path / "review.html").exists() and not (tmp_path / "opened").exists()


def test_a_selection_in_memory_is_viewed_inside_another_page(user, tmp_path):
    result = ts.run(mars(inclination=[10, 28.5])).sel(inclination=10).transpose()
    with ts.view(result, browser=False) as viewer:
        user.open(viewer.url)
        user.resize(900, 860)
        user.sees(DRAWN, "inclination\u00a010")
        user.click("#best")
        user.sees("#key tr", f"total_dv{result.total_dv.where(result.feasible).min().item():.6g}")
        assert user.box("#figure .plot")["width"] > 550
        (tmp_path / "page.html").write_text(viewer._repr_html_())
        user.open((tmp_path / "page.html").as_uri())
        user.until("() => frames.length === 1")
        assert "frame-ancestors" not in json.dumps(
            dict(viewer._server.app.test_client().get("/").headers)
        )
    assert "closed" in repr(viewer) and viewer._repr_html_() is None
    socket.create_server(("127.0.0.1", urlsplit(viewer.url).port)).close()


def test_what_cannot_be_viewed_is_refused():
    result = ts.run(mars())
    for arguments, message in (
        ({"result": result.drop_vars("status")}, "Keep its `status`"),
        ({"result": result.c3}, "Dataset"),
        ({"result": "nowhere"}, "nowhere"),
        ({"result": result, "port": 70000}, "up to 65535"),
    ):
        with pytest.raises(ts.StudyError, match=message):
            ts.view(**arguments, browser=False)


def test_status_names_follow_the_codes_through_masks_and_dask():
    ts.run(five_axes(), out="out")
    result = ts.load("out")
    names, meanings = ts.status_names(result), result.status.flag_meanings.split()
    assert names.dims == result.status.dims and (names == "ok").equals(
        result.feasible.rename("status")
    )
    for code in np.unique(result.status):
        assert {*names.values[result.status.values == code]} == {meanings[code]}
    lazily = ts.status_names(ts.load("out", chunks={}))
    assert lazily.chunks and lazily.equals(names) and ts.status_names(result.status).equals(names)
    assert {*ts.status_names(result.where(result.feasible)).values.flat} == {"ok", ""}
    assert (
        ts.status_names(result.isel(dict.fromkeys(result.dims, 0))).item() == names.values.flat[0]
    )
    with pytest.raises(ts.StudyError, match=r"ts\.load"):
        ts.status_names("out")
