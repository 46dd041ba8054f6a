"""Which frames a page shows, which way up, and what it says of them."""

import re
from base64 import b64decode

import numpy as np
import pytest
from PIL import ExifTags, Image, ImageOps

import vdenoise
from tests.browsers import decode
from tests.jobs.clips import in_segments
from tests.report.clips import compare, denoise, noisy, pan, save, video
from vdenoise.frame import Frame, PixelFormat
from vdenoise.report import stills
from vdenoise.report.viewer.encoding import encode_faithfully

JPEG = {"quality": 100, "subsampling": 0}
IMAGE = np.moveaxis(pan(1)[0], 0, -1).astype(np.uint8)


def page_on(path):
    """The text of the page that compares a file with itself, and its pictures in RGB."""
    vdenoise.compare(path, path, reports=path.parent / "r.html", overwrite=True)
    text = (path.parent / "r.html").read_text("utf-8")
    return text, [decode(b64decode(data))[..., ::-1] for data in re.findall('base64,(.*?)"', text)]


def labels(folder):
    found = re.findall(r"<button>(\w+): frame (\d+)", (folder / "r.html").read_text("utf-8"))
    return [(kind, int(number)) for kind, number in found]


@pytest.mark.parametrize("mirror", [False, True])
@pytest.mark.parametrize("turn", [0, 90, 180, 270])
def test_a_video_is_turned_and_mirrored(tmp_path, turn, mirror):
    played = np.rot90(page_on(video(tmp_path / "a.mov"))[1][0], turn // 90)
    _, (before, after) = page_on(video(tmp_path / "b.mov", turn, mirror))
    assert np.array_equal(before, after)
    assert np.array_equal(after, played[:, ::-1] if mirror else played)


def save_turned(path, orientation):
    """Save the image with this EXIF orientation, and return it as Pillow would show it."""
    image = Image.fromarray(IMAGE)
    image.getexif()[ExifTags.Base.Orientation] = orientation
    image.save(path, exif=image.getexif(), **JPEG if path.suffix == ".jpg" else {})
    return np.asarray(ImageOps.exif_transpose(image))


@pytest.mark.parametrize("orientation", range(10))
def test_an_image_is_shown_by_its_orientation(tmp_path, orientation):
    for suffix in (".png", ".jpg", ".tif")[: 3 if 1 <= orientation <= 8 else 2]:
        upright = save_turned(path := tmp_path / f"a{suffix}", orientation)
        text, pictures = page_on(path)
        assert np.abs(pictures[1] - upright).mean() < (1 if suffix == ".jpg" else 1e-9)
        assert f"<button>Typical: a{suffix}<" in text


def test_each_image_of_a_folder_has_its_own_orientation(tmp_path):
    (folder := tmp_path / "in").mkdir()
    uprights = [save_turned(folder / f"{number}.png", number) for number in (1, 6)]
    for shown, upright in zip(page_on(folder)[1][::2], uprights, strict=True):
        assert np.array_equal(shown, upright)


@pytest.mark.parametrize(
    ("options", "note"),
    [
        ({}, None),
        ({"transfer": 16}, "HDR (PQ) is not tone-mapped here, so it looks washed out."),
        ({"transfer": 18}, "HDR (HLG) is not tone-mapped here, so it looks washed out."),
        ({"turn": 30}, "The rotation is rounded to a quarter turn."),
    ],
)
def test_a_note_says_how_a_still_differs_from_a_player(tmp_path, options, note):
    text, _ = page_on(video(tmp_path / "a.mov", **options))
    assert re.findall('"note">(.*)<', text) == ([note] if note else [])


def test_a_stretched_contrast_is_noted(tmp_path):
    Image.fromarray(np.uint16([[100, 1100], [600, 300]])).save(tmp_path / "a.png")
    text, pictures = page_on(tmp_path / "a.png")
    assert pictures[0][..., 0].tolist() == [[0, 255], [128, 51]]
    assert "black is 100 and white is 1100" in text


def test_a_large_picture_keeps_faint_noise():
    picture = np.random.default_rng(0).normal(128, 2, (400, 640, 3)).round().astype(np.uint8)
    kind, data = encode_faithfully(picture)
    assert kind == "jpeg"
    assert (decode(data) - picture).std() < 1
    kept = np.polyfit(picture.ravel().astype(float), decode(data).ravel(), 1)[0]
    assert kept == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize(("length", "missing"), [(60, 30), (200, 100), (200, 185)])
def test_the_worst_frame_before_a_sync_loss_has_its_still(tmp_path, length, missing):
    clean = pan(length)
    test = np.delete(noisy(clean, 2), missing, 0)
    test[17] = noisy(clean[17], 4)
    summary = compare(tmp_path, clean, test, reports=tmp_path / "r.html").summary
    assert f"at frame {missing}" in summary["warnings"][0]
    worst, *typical = labels(tmp_path)
    assert worst == ("Worst", 17)
    assert [(kind, row < missing) for kind, row in typical] == [("Typical", True)] * 3


def test_a_useless_reference_leaves_the_choice_to_the_estimate(tmp_path):
    clean = pan(27)
    report = denoise(tmp_path, noisy(clean[3:]), clean, preset="live", reports=tmp_path / "r.html")
    assert "psnr" not in report.summary
    worst, *typical = labels(tmp_path)
    assert worst == ("Worst", report.columns["estimated_psnr"].argmin())
    assert worst[1] not in [row for _, row in typical]


def test_a_steady_decline_holds_few_large_frames_and_yet_the_one_before_a_sync_loss():
    frame = Frame((np.broadcast_to(np.uint8(0), (2160, 3840)),), PixelFormat("gray", 8))
    rows, kept = np.arange(400), stills.StillPicker()
    psnr = 50 - rows / 100 - 10 * (rows >= 301)
    for row in rows:
        kept.offer(stills.Still(row, frame, frame), {"psnr": psnr[row]})
        assert len(kept.contenders) <= 8
    assert kept.worst({"frame": rows, "psnr": psnr}).row == 399
    assert kept.worst({"frame": rows, "psnr": np.where(rows < 301, psnr, np.nan)}).row == 300


def test_a_job_keeps_the_worst_frame_before_a_sync_loss_in_its_segments(tmp_path):
    clean, report = pan(60), tmp_path / "r.html"
    source = save(tmp_path / "in.y4m", np.delete(noisy(clean), 30, 0))
    options = {"reference": save(tmp_path / "clean.y4m", clean), "reports": report}
    summary = in_segments(1, source, tmp_path / "out.y4m", "live", **options).report.summary
    assert "at frame 30" in summary["warnings"][0]
    assert labels(tmp_path)[0] == ("Worst", summary["worst_frames"][0]["frame"])
