"""The HTML page, in headless Chromium with the network off."""

import shutil
import subprocess
from base64 import b64decode

import cv2
import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

import vdenoise
from tests.conftest import missing
from tests.report.clips import compare, denoise, noisy, pan, save
from tests.videos import ffmpeg
from vdenoise.report.page import write_html
from vdenoise.report.stills import Stills
from vdenoise.report.summary import summarize


@pytest.fixture(scope="module")
def browser():
    if not (program := shutil.which("chromium") or shutil.which("google-chrome")):
        missing("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=["--disable-quic"])


@pytest.fixture
def visit(browser, tmp_path):
    """Opens `r.html`, which may neither fetch anything, nor log an error, nor open a dialog."""
    page, faults, address = browser.new_page(offline=True), [], (tmp_path / "r.html").as_uri()
    for event in ("pageerror", "console", "dialog"):
        page.on(event, faults.append)
    page.on("request", lambda request: request.url == address or faults.append(request))

    def go():
        page.goto(address)
        page.evaluate(
            "new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))"
        )
        return page

    yield go
    page.close()
    assert faults == []


def decode(data):
    return cv2.imdecode(np.frombuffer(data, np.uint8), cv2.IMREAD_COLOR).astype(int)


def pictures(page):
    """The first still's before and after."""
    sources = (page.locator("img").nth(i).get_attribute("src") for i in (1, 0))
    return [decode(b64decode(source.split(",")[1])) for source in sources]


def test_curves_cuts_noise_and_stills_of_a_denoised_video(tmp_path, visit):
    clean = np.concatenate([pan(10), pan(10, "coins")])
    report = denoise(tmp_path, noisy(clean), clean, reports=tmp_path / "r.html")
    page = visit()
    titles = ["PSNR (dB)", "PSNR by plane (dB)", "SSIM", "Noise sigma"]
    expect(page.locator("figcaption b")).to_have_text(
        [*titles, "Noise by brightness", "Noise by scale"]
    )
    expect(page.locator("#summary")).to_contain_text("90% range")
    assert page.locator(".band").bounding_box()["height"] > 10
    expect(page.locator("#noise figure").last.locator("circle")).to_have_count(9)

    cut = page.locator(".cuts").first.bounding_box()
    page.mouse.move(cut["x"] + 2, cut["y"] + 20)
    caption = page.locator("figcaption").first
    expect(caption).to_contain_text("Frame 10 at 0.4 s")
    expect(caption).to_contain_text(f"Measured {report.frames[10]['psnr']:.2f}")

    worst = report.summary["worst_frames"][0]["frame"]
    choices = page.locator("#choices button")
    expect(choices).to_contain_text([f"Worst: frame {worst}", *["Typical"] * 3])
    choices.last.click()
    expect(page.locator("img:visible").first).to_have_attribute(
        "alt", f"{choices.last.inner_text()}, after"
    )


def test_the_slider_uncovers_the_worst_frame(tmp_path, visit):
    clean = np.full((9, 3, 40, 100), 128)
    test = clean + 1
    test[5, 0] = 235
    compare(tmp_path, clean, test, reports=tmp_path / "r.html")
    page = visit()
    for percent in (20, 70):
        page.locator("#slider").fill(str(percent))
        row = decode(page.locator(".still").first.screenshot())[20, :, 1]
        assert row[2 : percent - 2] == pytest.approx(130, abs=1)
        assert row[percent + 2 : 98] == pytest.approx(255, abs=1)


def test_a_large_still_is_cropped_and_a_turned_one_is_upright(needs_ffmpeg, tmp_path, visit):
    flat, turned = tmp_path / "flat.mp4", tmp_path / "turned.mp4"
    ffmpeg(
        "-f", "lavfi", "-i", "color=blue:2000x200,drawbox=w=300:c=red:t=fill", "-frames:v", 1, flat
    )
    try:
        ffmpeg("-display_rotation", 90, "-i", flat, "-c", "copy", turned)
    except subprocess.CalledProcessError:  # before FFmpeg 6
        ffmpeg("-i", flat, "-c", "copy", "-metadata:s:v", "rotate=90", turned)
    played = decode(ffmpeg("-i", turned, "-c:v", "png", "-f", "image2pipe", "-"))
    vdenoise.compare(turned, turned, reports=tmp_path / "r.html")
    assert played.shape == (2000, 200, 3)
    assert np.abs(pictures(visit())[1] - played[40:-40]).mean() < 3


def test_a_file_name_stays_text(tmp_path, visit):
    (tmp_path / "<script>alert(1)<").mkdir()
    path = save(tmp_path / "<script>alert(1)<" / 'script><img src=x>{{7}}".y4m', pan(3))
    short = save(tmp_path / "short.y4m", pan(2))
    vdenoise.compare(path, short, reports=tmp_path / "r.html", on_warning=lambda text: None)
    page = visit()
    for place in ("h1", ".warning"):
        expect(page.locator(place)).to_contain_text(str(path))
    expect(page.locator("script")).to_have_count(2)


@pytest.mark.parametrize(("frames", "size"), [(1, (1, 1)), (4, (48, 64))])
def test_identical_frames_are_marked(tmp_path, visit, frames, size):
    compare(tmp_path, *[pan(frames, size=size)] * 2, reports=tmp_path / "r.html")
    assert visit().locator(".infinite").first.get_attribute("d").count("M") == frames


def test_two_hours_draw_no_more_than_the_screen_shows_and_hide_no_frame(tmp_path, visit):
    frame, bad = np.arange(2 * 3600 * 30.0), 123_456
    psnr = np.where(frame == bad, 20, 40 + np.sin(frame))
    columns = {"frame": frame, "time": frame / 30, "scene_cut": frame % 150 == 149, "psnr": psnr}
    summary = {"files": {"clean": "a", "test": "b"}, **summarize(columns), "warnings": []}
    with (tmp_path / "r.html").open("w", encoding="utf-8") as file:
        write_html(vdenoise.Report(summary, columns), Stills(), None, file)
    page = visit()
    assert page.locator("*").count() < 200
    assert page.locator(".curve").get_attribute("d").count("L") < 2 * page.viewport_size["width"]

    def dip():
        steps = page.locator(".curve").get_attribute("d")[1:].split("L")
        x, _ = max((tuple(map(float, step.split(","))) for step in steps), key=lambda at: at[1])
        chart = page.locator("svg").bounding_box()
        return chart["x"] + x, chart["y"] + 50

    for _ in range(2):
        x, y = dip()
        page.mouse.move(x - 10, y)
        page.mouse.down()
        page.mouse.move(x + 10, y)
        page.mouse.up()
    page.mouse.move(*dip())
    expect(page.locator("figcaption")).to_contain_text(f"Frame {bad} at 1:08:35.200")
    expect(page.locator("figcaption")).to_contain_text("Measured 20.00")
    page.locator("#unzoom").click()
    expect(page.locator("svg")).to_contain_text("2:00:00")
