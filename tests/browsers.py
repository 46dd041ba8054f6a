"""Headless Chromium, a finger for it, and ways to look at its screen."""

import shutil
from contextlib import ExitStack

import cv2
import numpy as np
import pytest
from playwright.sync_api import sync_playwright

from tests.conftest import missing

PHONE = {
    "viewport": {"width": 360, "height": 640},
    "device_scale_factor": 2,
    "is_mobile": True,
    "has_touch": True,
}


@pytest.fixture(scope="module")
def browser():
    if not (program := shutil.which("chromium") or shutil.which("google-chrome")):
        missing("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=["--disable-quic"])


@pytest.fixture(scope="module")
def tabs(browser):
    """Gives one offline tab for each device, since a new one costs more than most tests do."""
    opened = {}

    def tab_for(device):
        if (key := repr(device)) not in opened:
            opened[key] = browser.new_page(offline=True, **device)
        return opened[key]

    return tab_for


@pytest.fixture
def visit(tabs, tmp_path):
    """Opens `r.html`, which may neither fetch anything, nor log an error, nor open a dialog."""
    faults, address, listeners = [], (tmp_path / "r.html").as_uri(), ExitStack()

    def note(fault):
        faults.append(fault)

    def check(request):
        if request.url != address:
            note(request)

    def go(**device):
        page = tabs(device)
        handlers = {"pageerror": note, "console": note, "dialog": note, "request": check}
        for event, handler in handlers.items():
            page.on(event, handler)
            listeners.callback(page.remove_listener, event, handler)
        listeners.callback(settle, page)  # so that this test's late faults count against it
        page.mouse.move(0, 0)  # away from where the last test left it
        page.goto(address)
        settle(page)
        return page

    with listeners:
        yield go
    assert faults == []


def settle(page):
    page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")


def swipe(element, by, start=(0.5, 0.5)):
    """Drag a finger by these CSS pixels, from a point given in shares of the element."""
    element.scroll_into_view_if_needed()
    page, box = element.page, element.bounding_box()
    x, y = box["x"] + start[0] * box["width"], box["y"] + start[1] * box["height"]
    screen = page.context.new_cdp_session(page)
    for step in range(5):
        finger = {"x": x + by[0] * step / 4, "y": y + by[1] * step / 4}
        kind = "touchMove" if step else "touchStart"
        screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [finger]})
    settle(page)
    page.wait_for_timeout(150)  # a finger that leaves at speed flings, which swallows the next tap
    screen.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    settle(page)


def decode(data):
    return cv2.imdecode(np.frombuffer(data, np.uint8), cv2.IMREAD_COLOR).astype(int)


def place_of(part, whole):
    """The column and row at which a picture holds another, value for value; or None."""
    greens = (each[..., 1].astype(np.float32) for each in (whole, part))
    x, y = cv2.minMaxLoc(cv2.matchTemplate(*greens, cv2.TM_SQDIFF))[2]
    return (x, y) if np.array_equal(whole[y:, x:][: len(part), : part.shape[1]], part) else None
