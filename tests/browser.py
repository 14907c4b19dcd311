"""Drive headless Chromium, and move its pointer to a figure's data coordinates."""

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
    """Open a browser tab. Fail on a page error, a logged error, or a request outside `home`."""
    from playwright.sync_api import sync_playwright

    assert CHROMIUM, "chromium is required"
    offline_flags = ["--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    errors, requested = [], []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=offline_flags)
        page = browser.new_page(viewport={"width": 1500, "height": 900}, **options)
        page.set_default_timeout(90_000)
        page.on("pageerror", errors.append)
        page.on("console", lambda message: message.type == "error" and errors.append(message.text))
        page.on("request", lambda request: requested.append(request.url))
        yield page
        browser.close()
    assert not errors and all(url.startswith((home, "data:", "blob:")) for url in requested)


@contextmanager
def viewing(folder):
    """Run `tradespace view` and yield its address, then check that it stops cleanly."""
    server = spawn("view", folder, "--no-browser")
    try:
        yield server.stdout.readline().strip()
    finally:
        server.terminate()
    errors = server.communicate(timeout=30)[1]
    assert server.returncode == 0 and "Traceback" not in errors, errors


def point_at(page, x, y):
    """Move the pointer to the data point (x, y), leave it there, and return the readout's rows."""
    page.mouse.move(0, 0)
    page.mouse.move(*page.evaluate(PIXEL, [x, y]))
    page.wait_for_selector("#figure .readout")
    rows = "(rows) => rows.map((row) => [...row.childNodes].map((node) => node.textContent))"
    return dict(page.eval_on_selector_all("#figure .readout > div", rows))
