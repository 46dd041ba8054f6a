"""The before/after viewer, on a report's page in headless Chromium."""

# ruff: noqa: F811

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

import vdenoise
from tests.browsers import PHONE, browser, decode, place_of, swipe, tabs, visit  # noqa: F401

PICTURE = np.random.default_rng(0).integers(0, 256, (251, 901, 3), np.uint8)


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("viewer")
    Image.fromarray(PICTURE[..., ::-1]).save(path := folder / "a.png")
    vdenoise.compare(path, path, reports=folder / "r.html")
    return (folder / "r.html").read_bytes()


@pytest.fixture(autouse=True)
def _copy(report, tmp_path):
    (tmp_path / "r.html").write_bytes(report)


def press(page, *names):
    for name in names:
        page.get_by_role("button", name=name, exact=True).click()


def divider(page):
    return float(page.get_by_role("slider").input_value())


def origin(page):
    """Which sample is at the top left, if each is one pixel of the screen."""
    hide = ".viewer-frame { opacity: 0 }"
    return place_of(
        decode(page.locator(".viewer-frame").screenshot(style=hide))[4:-4, 4:-4], PICTURE
    )


@pytest.mark.parametrize("ratio", [1.5, 2.625])
def test_one_sample_is_one_device_pixel_wherever_the_view_is(visit, ratio):
    page = visit(viewport={"width": 333, "height": 700}, device_scale_factor=ratio)
    press(page, "1:1")
    x, y = origin(page)
    stage = page.locator(".viewer-stage")
    stage.press("ArrowRight")
    moved = origin(page)
    room = (901 - stage.bounding_box()["width"] * ratio) / 2
    assert moved == pytest.approx((x + min(48 * ratio, room), y), abs=1)


def test_the_mouse_pans_to_the_edge_and_drags_the_divider_by_its_handle(visit):
    page = visit(viewport={"width": 432, "height": 700})
    press(page, "1:1")

    def drag(start, end):
        box = page.locator(".viewer-stage").bounding_box()
        page.mouse.move(box["x"] + start, box["y"] + 100)
        page.mouse.down()
        page.mouse.move(box["x"] + end, box["y"] + 100, steps=2)
        page.mouse.up()

    x, y = origin(page)
    drag(100, 130)
    assert (origin(page), divider(page)) == ((x - 30, y), 50)
    drag(200, 100)
    assert (origin(page), divider(page)) == ((x - 30, y), 25)
    drag(10, 390)
    drag(390, 380)
    assert origin(page) == (4 + 10, y)


def test_keys_move_the_divider_and_a_hidden_side_has_no_label(visit):
    page = visit()
    page.locator("#choices button").focus()
    labels = page.locator(".viewer-label:visible")
    for key, percent, names in [
        ("Tab", 50, ["Clean", "Test"]),
        ("ArrowRight", 51, ["Clean", "Test"]),
        ("End", 100, ["Clean"]),
        ("Home", 0, ["Test"]),
        ("ArrowRight", 1, ["Test"]),
    ]:
        page.keyboard.press(key)
        assert divider(page) == percent
        expect(labels).to_have_text(names)


def test_a_finger_drags_the_divider_pans_and_scrolls_without_mixing_them_up(visit):
    page = visit(**PHONE)
    stage = page.locator(".viewer-stage")
    swipe(stage, (-82, 5))
    assert divider(page) == pytest.approx(25, abs=0.5)
    press(page, "1:1")
    x = page.locator("img").first.bounding_box()["x"]
    swipe(stage, (-40, 0), start=(0.8, 0.5))
    assert page.locator("img").first.bounding_box()["x"] == pytest.approx(x - 40, abs=0.5)
    swipe(page.locator(".viewer-handle"), (164, 0))
    assert divider(page) == pytest.approx(75, abs=0.5)
    press(page, "Fit")
    scrolled = page.evaluate("scrollY")
    swipe(stage, (8, 120), start=(0.2, 0.2))
    assert page.evaluate("scrollY") < scrolled - 50
    assert divider(page) == pytest.approx(75, abs=0.5)
