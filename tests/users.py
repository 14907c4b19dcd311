"""Drivers that act as a user, with pointer and keyboard, in Chromium or Firefox."""

import json
import os
import shutil
import threading
import time
from contextlib import contextmanager
from pathlib import Path

import pytest
from browser import CHROMIUM, PIXEL, needs_browser

from tradespace.viewer.server import listen
from tradespace.viewer.session import Session

DRAWN = "body[data-state=drawn] #figure"
FIREFOX = next(filter(None, map(shutil.which, ("firefox-esr", "firefox"))), None)
_needs_firefox = pytest.mark.skipif(
    not FIREFOX and not os.environ.get("TRADESPACE_REQUIRE_BROWSER"),
    reason="there is no firefox on the PATH",
)
BROWSERS = [
    pytest.param("chromium", marks=needs_browser),
    pytest.param("firefox", marks=[_needs_firefox, pytest.mark.platforms]),
]
_RECORD_ERRORS = """() => {
  window.faults = [];
  addEventListener("error", (event) => faults.push(event.message));
  addEventListener("unhandledrejection", (event) => faults.push(String(event.reason)));
}"""
_CENTRE_OF = """(selector) => {
  const found = document.querySelector(selector);
  found.scrollIntoView({ block: "nearest", inline: "nearest" });
  const box = found.getBoundingClientRect();
  return [box.left + box.width / 2, box.top + box.height / 2];
}"""


@contextmanager
def served(folder, port=0, token=""):
    """Serve a result in a thread, and yield the viewer's address."""
    with listen(Session(Path(folder).resolve()), port, token) as server:
        thread = threading.Thread(target=server.serve_forever, args=(0.02,))
        thread.start()
        try:
            yield f"http://127.0.0.1:{server.port}/" + f"?token={token}" * bool(token)
        finally:
            server.shutdown()
            thread.join()


class User:
    """Actions on a page. A subclass supplies `js`, `visit`, `keys` and the pointer's methods."""

    def until(self, function, argument=None):
        """Poll a JavaScript function until its result is truthy, and return that result."""
        deadline = time.monotonic() + 90
        while not (result := self._unless_reloading(function, argument)):
            assert time.monotonic() < deadline, (function, argument, self.text("aside, #error"))
            time.sleep(0.03)
        return result

    def _unless_reloading(self, function, argument):
        try:
            return self.js(function, argument)
        except Exception as error:
            if "navigation" not in str(error) and "unloaded" not in str(error):
                raise
        return None

    def text(self, selector):
        script = "(s) => [...document.querySelectorAll(s)].map((e) => e.textContent).join(' ')"
        return self.js(script, selector)

    def sees(self, selector, text=""):
        """Wait until an element that matches `selector` is visible and contains `text`."""
        shown = "(e) => e.checkVisibility() && e.textContent.includes(t)"
        self.until(f"([s, t]) => [...document.querySelectorAll(s)].some({shown})", [selector, text])

    def value(self, selector):
        return self.js("(s) => document.querySelector(s).value", selector)

    def box(self, selector):
        return self.js(
            "(s) => document.querySelector(s).getBoundingClientRect().toJSON()", selector
        )

    def open(self, address):
        self.visit("about:blank")
        self.visit(address)
        self.js(_RECORD_ERRORS)

    def click(self, selector):
        self.sees(selector)
        self.move(*self.js(_CENTRE_OF, selector))
        self.press_button()

    def fill(self, label, text):
        """Replace the text of a field by typing, without pressing Enter."""
        self.sees(selector := f"[aria-label='{label}'], [name='{label}']")
        self.js("(s) => { const e = document.querySelector(s); e.focus(); e.select(); }", selector)
        self.keys("Backspace", *text)

    def focus(self, selector):
        self.js("(s) => document.querySelector(s).focus()", selector)

    def choose(self, selector, value):
        pick = "([s, v]) => Object.assign(document.querySelector(s), { value: v })"
        self.js(f"(a) => ({pick})(a).dispatchEvent(new Event('change'))", [selector, value])

    def pixel(self, x, y):
        return self.js(PIXEL, [x, y])

    def readout(self, x, y):
        """Hover over a point, and return the figure's readout as a dict."""
        self.move(5, 5)
        self.until("() => document.querySelector('#figure .readout').hidden")
        self.move(x - 1, y)
        time.sleep(0.12)  # Plotly ignores a hover that comes straight after another.
        self.move(x, y)
        time.sleep(0.25)
        self.sees("#figure .readout")
        rows = "[...document.querySelectorAll('#figure .readout > div')]"
        return dict(
            self.js(f"() => {rows}.map((r) => [...r.childNodes].map((n) => n.textContent))")
        )

    def clipboard(self):
        self.js("() => { held = null; navigator.clipboard.readText().then((t) => (held = [t])); }")
        return self.until("() => window.held")[0]


class _Chromium(User):
    def __init__(self, page):
        self.js, self.visit, self.move = page.evaluate, page.goto, page.mouse.move
        self._page = page

    def resize(self, width, height):
        self._page.set_viewport_size({"width": width, "height": height})

    def press_button(self):
        self._page.mouse.down()
        self._page.mouse.up()

    def double_click(self):
        self.press_button(), self.press_button()

    def wheel(self, pixels):
        self._page.mouse.wheel(0, pixels)

    def keys(self, *names):
        for name in names:
            self._page.keyboard.press(name)


class _Firefox(User):
    def __init__(self, driver):
        self._driver, self.visit = driver, driver.navigate

    def js(self, function, argument=None):
        call = [f"({function})({json.dumps(argument)})"]  # Only eval sees the page's constants.
        return self._driver.execute_script("return window.eval(arguments[0])", call, sandbox=None)

    def resize(self, width, height):
        bars = self._driver.execute_script("return outerHeight - innerHeight")
        self._driver.set_window_rect(width=width, height=height + bars)

    def _mouse(self):
        return self._driver.actions.sequence("pointer", "mouse", {"pointerType": "mouse"})

    def move(self, x, y):
        self._at = round(x), round(y)
        self._mouse().pointer_move(*self._at).perform()

    def press_button(self):
        self._mouse().click().perform()

    def double_click(self):
        self._mouse().click().click().perform()

    def wheel(self, pixels):
        self._driver.actions.sequence("wheel", "wheel").scroll(*self._at, 0, pixels).perform()

    def keys(self, *names):
        from marionette_driver.keys import Keys

        special = {"Backspace": Keys.BACK_SPACE, "Enter": Keys.RETURN, "Escape": Keys.ESCAPE}
        special |= {"ArrowLeft": Keys.ARROW_LEFT, "ArrowRight": Keys.ARROW_RIGHT, "Home": Keys.HOME}
        typing = self._driver.actions.sequence("key", "keyboard")
        typing.send_keys("".join(special.get(name, name) for name in names)).perform()


@contextmanager
def chromium(scratch):
    from playwright.sync_api import sync_playwright

    assert CHROMIUM, "chromium is required"
    offline = ["--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=offline)
        allowed = ["clipboard-read", "clipboard-write"]
        yield _Chromium(browser.new_page(permissions=allowed))
        browser.close()


@contextmanager
def firefox(scratch):
    """Drive Firefox by Marionette, as Playwright needs its own build, which no distribution has."""
    from marionette_driver.marionette import Marionette

    assert FIREFOX, "firefox is required"
    prefs = {"network.dns.disabled": True, "dom.events.testing.asyncClipboard": True}
    prefs |= {"browser.download.folderList": 2, "browser.download.dir": str(scratch)}
    prefs |= {"browser.download.alwaysOpenPanel": False}
    log = str(scratch / "gecko.log")
    driver = Marionette(bin=FIREFOX, headless=True, port=0, prefs=prefs, gecko_log=log)
    try:
        driver.start_session()
        yield _Firefox(driver)
    finally:
        driver.quit(in_app=False, clean=True)
        driver.cleanup()
