"""The HTML page, in headless Chromium with the network off."""

# ruff: noqa: F811

import subprocess
from base64 import b64decode
from fractions import Fraction

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

import vdenoise
from tests.browsers import PHONE, browser, decode, swipe, tabs, visit  # noqa: F401
from tests.report.clips import compare, denoise, noisy, pan, save, video
from tests.videos import ffmpeg
from vdenoise.report.stills import StillPicker
from vdenoise.report.summary import summarize
from vdenoise.report.writers.page import write_html


def pictures(page):
    """The first still's before and after."""
    sources = (page.locator("img").nth(i).get_attribute("src") for i in (0, 1))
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
    expect(page.locator("img:visible").last).to_have_attribute(
        "alt", f"{choices.last.inner_text()}, after"
    )


def test_each_label_lies_on_its_own_side_of_the_worst_frame(tmp_path, visit):
    clean = np.full((9, 3, 40, 100), 128)
    test = clean + 1
    test[5, 0] = 235
    compare(tmp_path, clean, test, reports=tmp_path / "r.html")
    page = visit()
    frame, labels = page.locator(".viewer-frame"), page.locator(".viewer-label:visible")

    def greys():
        shown = decode(frame.screenshot())[100, :, 1]
        return shown[len(shown) * np.array([10, 30, 60, 90]) // 100].tolist()

    page.get_by_role("slider").fill("20")
    assert greys() == pytest.approx([130, 255, 255, 255], abs=1)
    expect(labels).to_have_text(["Clean", "Test"])
    assert labels.first.bounding_box()["x"] < labels.last.bounding_box()["x"]
    for name, grey in (("Test", 255), ("Clean", 130)):
        page.get_by_role("button", name=name).click()
        assert greys() == pytest.approx([grey] * 4, abs=1)
        expect(labels).to_have_text([name])


def test_a_large_still_is_cropped_and_a_turned_one_is_upright(needs_ffmpeg, tmp_path, visit):
    flat, turned = tmp_path / "flat.mp4", tmp_path / "turned.mp4"
    pattern = "color=blue:2000x200,drawbox=w=300:c=red:t=fill"
    # Without a tag, FFmpeg would assume BT.601 at this width, and players and the page BT.709.
    ffmpeg("-f", "lavfi", "-i", pattern, "-frames:v", 1, "-colorspace", "smpte170m", flat)
    try:
        ffmpeg("-display_rotation", 90, "-i", flat, "-c", "copy", turned)
    except subprocess.CalledProcessError:  # before FFmpeg 6
        ffmpeg("-i", flat, "-c", "copy", "-metadata:s:v", "rotate=90", turned)
    played = decode(ffmpeg("-i", turned, "-c:v", "png", "-f", "image2pipe", "-"))
    vdenoise.compare(turned, turned, reports=tmp_path / "r.html")
    assert played.shape == (2000, 200, 3)
    page = visit()
    assert np.abs(pictures(page)[1] - played[40:-40]).mean() < 3
    expect(page.locator(".note")).to_have_text("Cropped to the middle 200x1920 of 200x2000.")


@pytest.mark.parametrize(("turn", "aspect"), [(0, 2 * 64 / 48), (90, 48 / 64 / 2)])
def test_fit_applies_the_sample_aspect_and_one_to_one_does_not(tmp_path, visit, turn, aspect):
    path = video(tmp_path / "a.mov", turn, sample_aspect=Fraction(2))
    vdenoise.compare(path, path, reports=tmp_path / "r.html")
    page = visit()
    box = page.locator("img").first.bounding_box()
    assert box["width"] / box["height"] == pytest.approx(aspect, rel=0.001)
    page.get_by_role("button", name="1:1").click()
    box = page.locator("img").first.bounding_box()
    assert sorted([box["width"], box["height"]]) == [48, 64]


def test_images_go_by_their_names_which_stay_text(tmp_path, visit):
    names = ["a1.png", "<b>2.png", "c3.png"]
    for side, sigmas in (("clean", [0, 0, 0]), ("test", [2, 9, 3])):
        (tmp_path / side).mkdir()
        for name, sigma, image in zip(names, sigmas, pan(3)[:, 0], strict=True):
            Image.fromarray(noisy(image, sigma).clip(0, 255).astype("u1")).save(
                tmp_path / side / name
            )
    vdenoise.compare(tmp_path / "clean", tmp_path / "test", reports=tmp_path / "r.html")
    page = visit()
    labels = ["Worst: <b>2.png", "Typical: a1.png", "Typical: c3.png"]
    expect(page.locator("#choices button")).to_have_text(labels)
    expect(page.locator("#summary")).to_contain_text("<b>2.png (29.")
    page.locator("svg").first.press("End")
    expect(page.locator("figcaption").first).to_contain_text("c3.png")


def write_curves(folder, **columns):
    frame = np.arange(len(next(iter(columns.values()))), dtype=float)
    columns = {"frame": frame, "time": frame / 25, "scene_cut": 0 * frame, **columns}
    summary = {"files": {"test": "b"}, **summarize(columns), "warnings": []}
    with (folder / "r.html").open("w", encoding="utf-8") as file:
        write_html(vdenoise.Report(summary, columns), StillPicker(), None, file)


@pytest.mark.parametrize("sigma", [5.1, 1.23e-6, 45678.9])
def test_a_constant_gets_a_readable_axis(tmp_path, visit, sigma):
    write_curves(tmp_path, sigma=sigma * (1 + 2e-7 * (np.arange(9) % 3)))
    page = visit()
    labels = page.locator("text[text-anchor=end]")
    values = [float(text) / sigma for text in labels.all_text_contents()]
    assert len(values) >= 2
    assert 0.989 < min(values) < 0.999 < 1.001 < max(values) < 1.011
    assert labels.evaluate_all("(all) => all.every((text) => text.getBBox().x >= 0)")
    reading = page.locator("figcaption output").last.inner_text()
    assert float(reading) == pytest.approx(sigma, rel=0.05)


@pytest.mark.parametrize("count", [20, 3000])
def test_a_curve_breaks_where_no_frames_came(tmp_path, visit, count):
    time = np.arange(count) / 25 + 8 * (np.arange(count) >= 11)
    write_curves(tmp_path, time=time, sigma=np.full(count, 5.0))
    path = visit().locator(".curve").get_attribute("d")
    one, other = (
        [float(at.split(",")[0]) for at in part.split("L")] for part in path.split("M")[1:]
    )
    share = (other[0] - one[-1]) / (other[-1] - one[0])
    assert share * time[-1] == pytest.approx(8.04, abs=0.1)


def test_every_chart_is_read_and_zoomed_by_keys(tmp_path, visit):
    report = compare(tmp_path, pan(20), noisy(pan(20)), reports=tmp_path / "r.html")
    page, reached = visit(), 0
    for _ in range(20):
        page.keyboard.press("Tab")
        if page.locator("svg:focus").count():
            reached += 1
            caption = page.locator("figure:focus-within figcaption")
            page.keyboard.press("Home")
            first = caption.inner_text()
            page.keyboard.press("ArrowRight")
            assert caption.inner_text() != first
            if reached == page.locator("svg").count():
                break
    assert reached == 5
    chart = page.locator("svg").first
    chart.press("End")
    chart.press("+")
    chart.press("Home")
    caption = page.locator("figcaption").first
    expect(caption).to_contain_text("Frame 9 at 0.36 s")
    expect(caption).to_contain_text(f"Measured {report.frames[9]['psnr']:.2f}")
    chart.press("Escape")
    chart.press("Home")
    expect(caption).to_contain_text("Frame 0 at")


def test_on_a_phone_all_fits_targets_are_large_and_a_finger_zooms(tmp_path, visit):
    compare(tmp_path, pan(20), noisy(pan(20)), reports=tmp_path / "r.html")
    page = visit(**PHONE)
    page.get_by_role("button", name="Clean").tap()
    assert page.evaluate("document.documentElement.scrollWidth") == PHONE["viewport"]["width"]
    boxes = [each.bounding_box() for each in page.locator("button, input, .viewer-handle").all()]
    assert min(min(box["width"], box["height"]) for box in boxes) >= 44
    swipe(page.locator("svg").first, (100, 0))
    expect(page.locator("#unzoom")).to_be_enabled()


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
        write_html(vdenoise.Report(summary, columns), StillPicker(), None, file)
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
