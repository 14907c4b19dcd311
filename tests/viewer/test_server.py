"""The viewer's server: its answers, and the requests that it refuses."""

import json
import queue
import shutil
import socket
import sys
from pathlib import Path
from unittest import mock
from urllib.error import HTTPError
from urllib.request import ProxyHandler, build_opener

import numpy as np
import pytest
from matplotlib.dates import date2num
from ruamel.yaml import YAML
from support import OPEN_STUDIES, ROOT, cli, five_axes, mars, write

import tradespace as ts
from tradespace.plots.output import figure_of
from tradespace.store.result import Result
from tradespace.viewer import tickets
from tradespace.viewer.server import application, listen
from tradespace.viewer.session import Session

MAP = {"x": "dla", "y": "periapsis_declination", "at": {"c3": 4, "rla": 0, "inclination": 1}}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    ts.run(five_axes(), out=(path := tmp_path_factory.mktemp("viewed") / "out"), chunk_cells=1323)
    return path


def client_of(folder):
    return application(Session(Path(folder))).test_client()


def ask(client, path, **query):
    return client.get(path, query_string={key: json.dumps(value) for key, value in query.items()})


def test_only_the_slice_is_read_and_a_new_limit_reads_nothing(folder):
    client, cut = client_of(folder), ts.load(folder).isel(MAP["at"])
    with mock.patch.object(
        Result, "_read_part", autospec=True, side_effect=Result._read_part
    ) as spy:
        for most in (9, 0.5, 0.1):
            plot = MAP | {"constraints": {"dv_penalty": {"max": most}}}
            counts = ask(client, "/figure", plot=plot).json["counts"]
            assert counts == [(cut.feasible & (cut.dv_penalty <= most)).sum(), 441]
    read = sorted(call.args[1:3] for call in spy.call_args_list)
    assert read == [(16, "dv_penalty"), (16, "status")]


def test_the_yaml_makes_the_same_plot():
    study = mars(inclination={"start": 20, "stop": 21, "num": 4})
    ts.run(study, out="viewed")
    plot = {"x": "departure", "y": ["c3", "total_dv"], "at": {"arrival": 30, "inclination": 1}}
    plot["constraints"] = {"departure": {"max": "2026-11-20"}}
    client = client_of("viewed")
    text = ask(client, "/figure", plot=plot).json["yaml"]
    keys = "".join(f"{key}: {json.dumps(value)}\n" for key, value in study.items())
    assert cli("run", write(keys + text), "-o", "again").code == 0
    assert ask(client, "/figure.png", plot=plot).data == Path("again/_plots/c3.png").read_bytes()


def test_a_cells_report_matches_the_case_command(folder):
    result = ts.load(folder)
    number = int(np.flatnonzero(result.feasible.values)[700])
    place = np.unravel_index(number, result.status.shape)
    inputs = [f"{dim}={result[dim][k].item()}" for dim, k in zip(result.dims, place, strict=True)]
    answer = ask(client_of(folder), "/case", cell=number).json
    expected = cli("case", "periapsis_burn", "altitude=185.32", *inputs).out
    assert answer["report"] == expected.partition("== Result ==")[2].strip()
    assert "scene" in answer["pictures"][0]["figure"]["layout"]


@pytest.mark.parametrize("name", [*sorted(OPEN_STUDIES.keys() - {"burns"}), "format 1"])
def test_any_result_opens_on_a_plot_and_a_case(name):
    if name in OPEN_STUDIES:
        ts.run(OPEN_STUDIES[name], out="out")
    else:
        shutil.copytree(min((ROOT / "tests/results").rglob("_tradespace.json")).parent, "out")
    client = client_of("out")
    about = ask(client, "/about").json
    if start := about["start"]:
        shown = [dict(about["along"]).get(start[key]) for key in ("x", "y", "color")]
        free = (*shown, "design", "sample")
        at = {dim: best for dim, _, best in about["axes"] if dim not in free}
        assert ask(client, "/figure", plot=start | {"at": at}).json["figure"]["data"]
    assert ask(client, "/case", cell=0).json["report"].startswith("Status: ")


def test_an_unfinished_result_opens_with_its_gaps():
    cli("run", write(five_axes()), "-o", "out", "--shard", "0/2", "--chunk-cells", 1323)
    client = client_of("out")
    assert ask(client, "/about").json["complete"] is False
    readouts = [ask(client, "/readout", cell=1323 * part).json[0] for part in range(20)]
    assert sum(status["words"] == ["not_computed"] for status in readouts) == 10


def test_the_server_is_read_only_and_refuses_file_paths_and_other_hosts(folder):
    def listing():
        return {path: path.stat().st_mtime_ns for path in (folder, *folder.rglob("*"))}

    client, before = client_of(folder), listing()
    for host, code in (("localhost:9", 200), ("127.0.0.1", 200), ("localhost.invalid", 400)):
        for path in ("/", "/about"):
            assert client.get(path, headers={"Host": host}).status_code == code
    assert client.get("/about", headers={"Sec-Fetch-Site": "cross-site"}).status_code == 403
    for method in ("POST", "PUT", "DELETE"):
        assert client.open("/figure", method=method).status_code == 405
    for path in ("/_tradespace.json", "/static/../server.py", "/static/..%2Fserver.py"):
        assert client.get(path).status_code == 404
    assert ask(client, "/figure.png", plot=MAP | {"file": "written.png"}).mimetype == "image/png"
    assert listing() == before and not list(Path().iterdir())


@pytest.mark.parametrize(
    ("path", "query", "message"),
    [
        ("/figure", {"plot": []}, "malformed"),
        ("/figure", {"plot": {"at": {"c3": 5}}}, "no such place"),
        ("/figure", {"plot": MAP | {"range": [3, "far"]}}, "range"),
        ("/case", {"cell": -1}, "no such cell"),
    ],
)
def test_a_bad_request_is_explained(folder, path, query, message):
    reply = ask(client_of(folder), path, **query)
    assert reply.status_code == 400 and message in reply.json["error"]


def test_the_server_listens_on_loopback_and_explains_a_failed_start(folder, monkeypatch):
    with listen(Session(folder), 0) as server:
        assert server.socket.family == socket.AF_INET
        host, port = server.socket.getsockname()
        taken = cli("view", folder, "--port", port, "--no-browser")
    assert host == "127.0.0.1" and taken.code == 2 and "leave out --port" in taken.err
    assert cli("view", "nowhere").code == 2
    monkeypatch.setitem(sys.modules, "flask", None)
    assert "[view]" in cli("view", folder).err


def test_every_data_route_requires_the_token(folder):
    app = application(Session(folder), "secret")
    paths = [rule.rule for rule in app.url_map.iter_rules() if "<" not in rule.rule]
    assert len(paths) == 10
    for path in paths:
        for query in ({}, {"token": ""}, {"token": "secre"}, {"token": "sécret"}):
            reply = app.test_client().get(path, query_string=query)
            assert reply.status_code == 403 and "needs its token" in reply.text
        assert app.test_client().get(f"{path}?token=secret").status_code in (200, 400)


def fetched(address):
    """The HTTP status of a page, and the address at which it ended."""
    try:
        with build_opener(ProxyHandler({})).open(address) as reply:
            return reply.status, reply.url
    except HTTPError as error:
        return error.code, address


def test_the_browser_gets_the_token_by_a_ticket_that_works_once(folder):
    opened, urls = queue.Queue(), []
    with mock.patch("webbrowser.open", opened.put):
        for _ in range(2):
            with ts.view(folder) as viewer:
                argument, token = opened.get(timeout=30), viewer.url.partition("?token=")[2]
                assert len(token) >= 32 and token not in argument
                assert fetched(argument + "x")[0] == 403
                assert fetched(argument) == (200, viewer.url) and fetched(argument)[0] == 403
                urls.append(token)
    assert urls[0] != urls[1]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux lists each connection's owner")
def test_another_users_connection_cannot_use_the_ticket(monkeypatch, tmp_path):
    host = f"{int.from_bytes(socket.inet_aton('127.0.0.1'), sys.byteorder):08X}"
    rows = (
        f"0: {host}:{port:04X} {host}:0050 01 0:0 0:0 0 {user} 0"
        for port, user in ((9, 1001), (10, 1000))
    )
    (table := tmp_path / "tcp").write_text("\n".join(["heading", *rows]))
    monkeypatch.setattr(tickets, "_TABLES", [table])
    monkeypatch.setattr("os.geteuid", lambda: 1000)
    monkeypatch.setattr("platform.release", lambda: "6.1")
    ticket = tickets.Ticket()
    admitted = [ticket.redeem(ticket.text, ("127.0.0.1", port), 80) for port in (9, 11, 10)]
    assert admitted == [False, False, True]


def test_the_best_of_a_long_catalogue_is_drawn_without_its_study():
    rows = (f"rock {k},{1.05 + 0.002 * k},0.1,2,{k},{3 * k},2461300.5" for k in range(210))
    Path("rocks.csv").write_text("\n".join(["name,a,e,i,node,peri,tp", *rows]))
    study = mars(target={"file": "rocks.csv"}, arrival=None, time_of_flight=[200, 300])
    ts.run(
        study | {"reduce": {"minimize": "total_dv", "over": ["departure", "time_of_flight"]}}, "out"
    )
    Path("rocks.csv").unlink()
    client, result = client_of("out"), ts.load("out")
    answer = ask(client, "/case", cell=ask(client, "/best").json["cell"]).json
    labels = [key["label"] for key in answer["pictures"][0]["figure"]["keys"]]
    assert f"orbit of {result.total_dv.idxmin().item().capitalize()}" in labels
    assert f"Δv {result.arrival_dv[result.total_dv.argmin(...)].item():.3f}" in labels[-1]


def test_a_png_has_the_zoom_and_no_mark_beyond_it():
    ts.run(mars(), out="out")
    zoom = {"xaxis": ["2026-10-05", "2026-10-15 12:00"], "yaxis": ["2027-06-01", "2027-07-01"]}
    plot, session = {"x": "departure", "y": "arrival"}, Session(Path("out"))
    ax = figure_of(session.picture(plot, zoom)).axes[0]
    assert [*ax.get_xlim()] == [*date2num(np.array(zoom["xaxis"], "M8[s]"))] and not ax.lines
    client = client_of("out")
    assert (
        ask(client, "/figure.png", plot=plot, zoom=zoom).data
        != ask(client, "/figure.png", plot=plot).data
    )
    assert "zoom" in ask(client, "/figure.png", plot=plot, zoom={"xaxis": ["a", 1]}).json["error"]


def test_a_slider_at_its_tightest_still_keeps_the_extreme_cell():
    ts.run(mars(arrival=None, time_of_flight=[200.123, 300.4567]), out="out")
    client, plot = client_of("out"), {"x": "departure", "y": "time_of_flight"}
    for span in ask(client, "/figure", plot=plot, watched=["c3", "total_dv", "arrival"]).json[
        "spans"
    ]:
        for end, step in (("max", 0), ("min", 100)):
            limit = {span["name"]: {end: span["texts"][end][step]}}
            assert (
                0 < ask(client, "/figure", plot=plot | {"constraints": limit}).json["counts"][0] < 9
            )


def test_a_constraint_on_a_statistic_moves_into_the_copied_study():
    ts.run(OPEN_STUDIES["summarize"], out="out")
    limits = {"dv_mean": {"max": 9}, "inclination": {"max": 30}}
    plot = {"x": "inclination", "y": "dv_mean", "constraints": limits}
    text = ask(client_of("out"), "/study", plot=plot).json["yaml"]
    copied = YAML(typ="safe").load(text)
    assert (
        copied["constraints"]["dv_mean"] == {"max": 9} and "constraints" not in copied["plots"][0]
    )
    assert (
        copied["constraints"]["inclination"] == {"max": 30} and cli("check", write(text)).code == 0
    )


def test_the_best_cell_respects_the_plots_constraints(folder):
    result = ts.load(folder)
    allowed = result.dv.where(result.feasible & (result.c3 >= 30) & (result.dla >= 35))
    plot = MAP | {"constraints": {"c3": {"min": 30}, "dla": {"min": 35}}}
    found = ask(client_of(folder), "/best", plot=plot).json
    assert (
        allowed.isel(dict(found["places"])) == allowed.values.flat[found["cell"]] == allowed.min()
    )
