"""Headless Chromium, and a pointer that finds a place in a figure by its values."""

import os
import shutil
from contextlib import contextmanager

import pytest
from support import spawn

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "chrome"))), None)
needs_browser = pytest.mark.skipif(
    not CHROMIUM and not os.environ.get("TRADESPACE_REQUIRE_BROWSER"),
    reason="there is no chromium on the PATH",
)
PIXEL = """([x, y]) => {
  const plot = document.querySelector("#figure .plot"), box = plot.getBoundingClientRect();
  const { xaxis, yaxis } = plot._fullLayout;
  return [box.left + xaxis._offset + xaxis.d2p(x), box.top + yaxis._offset + yaxis.d2p(y)];
}"""


@contextmanager
def tab(home, **options):
    """Fails if the page raises, logs an error, or asks for anything that is not under `home`."""
    from playwright.sync_api import sync_playwright

    assert CHROMIUM, "chromium is required"
    closed = ["--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    faults, asked = [], []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=closed)
        page = browser.new_page(viewport={"width": 1500, "height": 900}, **options)
        page.set_default_timeout(90_000)
        page.on("pageerror", faults.append)
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("request", lambda request: asked.append(request.url))
        yield page
        browser.close()
    assert not faults and all(url.startswith((home, "data:", "blob:")) for url in asked)


@contextmanager
def viewing(folder):
    """Gives the viewer's address. It must then stop cleanly."""
    server = spawn("view", folder, "--no-browser")
    try:
        yield server.stdout.readline().strip()
    finally:
        server.terminate()
    errors = server.communicate(timeout=30)[1]
    assert server.returncode == 0 and "Traceback" not in errors, errors


def point_at(page, x, y):
    """Returns the rows of the readout, and leaves the pointer there."""
    page.mouse.move(0, 0)
    page.mouse.move(*page.evaluate(PIXEL, [x, y]))
    page.wait_for_selector("#figure .readout")
    rows = "(rows) => rows.map((row) => [...row.childNodes].map((node) => node.textContent))"
    return dict(page.eval_on_selector_all("#figure .readout > div", rows))
