"""The viewer on 1e8 rows, from a change of a control until Chromium has painted the answer."""

import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pyarrow.dataset as pds
from departures import five_axes, study_of
from harness import report, timed
from playwright.sync_api import sync_playwright

import tradespace as ts

# Sets a control as a user would, and waits for the first frame after the figure is drawn.
CHANGE = """([selector, value]) => new Promise((done) => {
  const control = document.querySelector(selector), start = performance.now();
  new MutationObserver((_, watcher) => {
    if (document.body.dataset.state === "drawing") return;
    watcher.disconnect();
    const drawn = document.body.dataset.state === "drawn";
    const seconds = () => drawn && (performance.now() - start) / 1000;
    requestAnimationFrame(() => setTimeout(() => done(seconds())));
  }).observe(document.body, {attributes: true});
  control.value = value;
  control.dispatchEvent(new Event(control.type === "range" ? "input" : "change"));
})"""


@contextmanager
def viewing(folder):
    """Gives a function that times one change, and one that gives the server's peak in MiB."""
    command = [sys.executable, "-m", "tradespace", "view", folder, "--no-browser"]
    server = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)

    def change(selector, value):
        if not (seconds := page.evaluate(CHANGE, [selector, value])):
            raise SystemExit(page.inner_text("#error"))
        return seconds

    def peak():
        status = Path(f"/proc/{server.pid}/status").read_text()
        return int(status.partition("VmHWM:")[2].split()[0]) / 1024

    try:
        with sync_playwright() as playwright:
            browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
            page = browser.new_page(viewport={"width": 1600, "height": 950})
            page.goto(server.stdout.readline())
            page.wait_for_selector("body[data-state=drawn]")
            yield change, peak
    finally:
        server.terminate()


def measure(work, times, folder, names, where):
    """The peer only reads the same cells."""
    parts = pds.dataset(sorted(folder.glob("*.parquet")))
    peer = min(timed(lambda: parts.to_table(names, filter=where)) for _ in range(2))
    detail = f"{np.median(times):.2f} s, at worst {max(times):.2f}; pyarrow's read {peer:.2f}"
    report(work, detail, f"{peer / np.median(times):.1f}×", "< 1 s", max(times) < 1)


def viewer(folder):
    axes, field = five_axes(282), pds.field
    ts.run(study_of(axes, ["dv", "dv_penalty", "raan"]), out=(grid := folder / "grid"))
    with viewing(grid) as (change, peak):
        change("[name=x]", "dla")
        change("[name=y]", "periapsis_declination")
        times = [change("[aria-label=c3]", k) for k in range(20, 270, 50)]
        where = (field("c3") == 5) & (field("rla") == 0) & (field("inclination") == 28.5)
        measure("viewer, 1e8 rows: a slider", times, grid, ["dv_penalty", "status"], where)

        change("[name=color]", "raan")
        times = [change("[name=y]", "c3"), change("[name=x]", "rla")]
        times += [change("[aria-label=dla]", k) for k in (30, 40, 50)]
        where = (field("dla") == 0) & (field("inclination") == 28.5)
        where &= field("periapsis_declination") == 0
        measure("a slice through every row group", times, grid, ["raan", "status"], where)
        peaks = [peak()]

    dates = {"start": "2026-01-01", "stop": "2053-05-18", "step": 1}
    flights = {"start": 100, "stop": 600, "num": 10_000}
    inputs = {"origin": "earth", "target": "mars", "departure": dates, "time_of_flight": flights}
    outputs = ["c3", "dla", "arrival_v_inf", "total_dv", "transfer_type"]
    study = {"model": "porkchop", "inputs": inputs, "outputs": outputs}
    ts.run(study, out=(chop := folder / "chop"))
    with viewing(chop) as (change, peak):
        times = [change("[name=color]", name) for name in ("c3", "dla", "status", "total_dv")]
        times += [change("#add", "c3"), *(change("[aria-label='c3 max']", k) for k in (30, 15))]
        measure("one porkchop of 1e8 cells", times, chop, ["c3", "status"], field("c3") < 8)
        peaks.append(peak())
    report("the viewer's peak memory", "", f"{max(peaks):.0f} MiB", "< 1 GiB", max(peaks) < 1024)
