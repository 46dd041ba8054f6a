"""The preview's page in Chromium, by mouse, keyboard and touch."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect as expect_within

from tests.api.test_measure import write
from tests.browsers import PHONE, browser, decode, place_of, swipe  # noqa: F401
from tests.cli.running import HUNG_SECONDS
from tests.scenes import noisy
from tools.measure.preview_delay import serving

PATIENT = {"timeout": 1000 * HUNG_SECONDS}
# A grey that tells the frame, with four times the noise in the lower half.
LEVELS = 60 + 8 * np.arange(12)
NOISY = noisy(LEVELS[:, None, None] + np.zeros((96, 192)), np.c_[[3] * 48 + [12] * 48])


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    with serving(write(tmp_path_factory.mktemp("page") / "<b>&.y4m", NOISY)) as url:
        yield url


@pytest.fixture
def visit(browser, url, tmp_path, monkeypatch):  # noqa: F811
    monkeypatch.chdir(tmp_path)
    pages, faults = [], []

    def go(**device):
        pages.append(
            page := browser.new_page(permissions=["clipboard-read", "clipboard-write"], **device)
        )
        page.set_default_timeout(PATIENT["timeout"])
        page.on("pageerror", lambda fault: faults.append(fault))
        page.on("console", lambda fault: faults.append(fault))
        page.goto(url)
        shows(page, "state", "Ready")
        return page

    yield go
    for page in pages:
        page.close()
    assert faults == []


def shows(page, id, pattern):
    expect_within(page.locator(f"#{id}")).to_have_text(re.compile(pattern), **PATIENT)


def screen(page):
    shows(page, "state", "Ready")
    return decode(page.locator(".viewer-stage").screenshot())


def lower_corners(page):
    """The noisy half of the picture as the screen has it, left and right of the divider."""
    shows(page, "state", "Ready")
    shown = decode(page.locator(".viewer-frame").screenshot())[..., 0]
    rows, columns = (size // 4 for size in shown.shape)
    return shown[-rows:-2, 2:columns], shown[-rows:-2, -columns:-2]


def sigma_in_box(page):
    shows(page, "region-sigma", r"^Y")
    return float(page.inner_text("#region-sigma").split()[-1])


def test_by_mouse(visit, tmp_path):
    page = visit(viewport={"width": 900, "height": 600})
    shows(page, "source", r"<b>&\.y4m$")
    shows(page, "duration", r"^about \d+ (s|min)$")
    page.click("#next")
    before, after = lower_corners(page)
    assert before.std() > 9 > 4 > after.std()
    assert after.mean() == pytest.approx(LEVELS[1], abs=2)
    for zoom in 1, 2:
        page.get_by_role("button", name=f"{zoom}:1").click()
        samples = NOISY[1, 60:, :40].repeat(zoom, 0).repeat(zoom, 1)
        assert place_of(np.dstack([samples] * 3), screen(page))

    page.check("#removed")
    _, removed = lower_corners(page)
    assert removed.mean() == pytest.approx(128, abs=6)
    assert removed.std() > 30
    expect_within(page.locator(".viewer-label")).to_have_text(["Before", "Removed ×4"])  # noqa: RUF001

    page.click("#draw")
    frame = page.locator(".viewer-frame").bounding_box()
    page.mouse.move(frame["x"] + 300, frame["y"] + 104)
    page.mouse.down()
    page.mouse.move(frame["x"] + 20, frame["y"] + 400)
    page.mouse.up()
    assert page.input_value("#region") == "10,52,140,44"
    assert sigma_in_box(page) == pytest.approx(12, rel=0.15)
    page.click("#save")
    shows(page, "command", r"--noise-profile '<b>&-noise\.json'$")
    assert (tmp_path / "<b>&-noise.json").is_file()
    page.uncheck("#profile")
    shows(page, "command", r"denoised\.y4m'$")


def test_by_keyboard(visit):
    page = visit(viewport={"width": 900, "height": 600})

    def tab_to(id, *keys):
        for _ in range(20):
            if page.evaluate("document.activeElement.id") != id:
                page.keyboard.press("Tab")
        assert page.evaluate("document.activeElement.id") == id
        for key in keys:
            page.keyboard.press(key)

    tab_to("position", "End", "ArrowLeft")
    shows(page, "time", r"^of 12, at 0:00\.400$")
    tab_to("frame", "7", "Enter")
    assert lower_corners(page)[1].mean() == pytest.approx(LEVELS[7], abs=2)
    tab_to("preset", "ArrowUp")
    tab_to("strength", "Home")
    assert lower_corners(page)[1].std() > 9
    tab_to("chroma_strength", "End")
    tab_to("grain", "ArrowRight")
    tab_to("region", *"0,0,192,44", "Enter")
    assert sigma_in_box(page) == pytest.approx(3, rel=0.15)
    tab_to("copy", "Enter")
    shows(page, "copy", "Copied")
    copied = page.evaluate("navigator.clipboard.readText()")
    assert copied.endswith("' --preset live --strength 0 --chroma-strength 3 --grain 0.05")

    page.fill("#region", "there")
    page.keyboard.press("Enter")
    shows(page, "problem", "^Region must be X,Y,W,H")


def test_by_touch(visit):
    page = visit(**PHONE)
    assert page.evaluate("document.documentElement.scrollWidth") == PHONE["viewport"]["width"]
    swipe(page.locator(".viewer-frame"), (-160, 0))
    assert lower_corners(page)[0][:, 100:].std() < 4
    page.tap("#draw")
    page.wait_for_selector("#draw[aria-pressed=true]")
    swipe(page.locator(".viewer-frame"), (250, 65), start=(0.1, 0.02))
    assert sigma_in_box(page) == pytest.approx(3, rel=0.15)

    page.tap("#loop")
    shows(page, "state", "Playing")
    levels = page.evaluate("""async () => {
        const [after, seen] = [document.querySelector(".after canvas"), []];
        const copy = new OffscreenCanvas(1, 1).getContext("2d", { willReadFrequently: true });
        while (seen.length < 24) {
            await new Promise(requestAnimationFrame);
            copy.drawImage(after, -20, -20);
            const level = Math.round((copy.getImageData(0, 0, 1, 1).data[0] - 60) / 8);
            if (level !== seen.at(-1)) seen.push(level);
        }
        return seen;
    }""")
    assert levels == [(levels[0] + step) % 12 for step in range(24)]
    page.tap("#loop")
    assert lower_corners(page)[1].mean() == pytest.approx(LEVELS[0], abs=2)
