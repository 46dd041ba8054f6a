"""Reports on images, stacks and folders, and on the published methods."""

import cv2
import numpy as np
import pytest
import tifffile

import vdenoise
from tests.report.clips import denoise, noisy, pan
from vdenoise import InputError, OutputError

GREY = pan(4)[:, 0]


def stack(path, samples):
    tifffile.imwrite(path, samples.astype(np.float32), photometric="minisblack")
    return path


def folder(path, images):
    path.mkdir()
    for index, image in enumerate(images):
        cv2.imwrite(str(path / f"{index}.png"), image.round().clip(0, 255).astype(np.uint8))
    return path


def test_a_float_stack(tmp_path):
    clean, source = (
        stack(tmp_path / "a.tif", GREY / 255),
        stack(tmp_path / "b.tif", noisy(GREY) / 255),
    )
    done = vdenoise.denoise_file(
        source, tmp_path / "c.tif", reference=clean, reports=tmp_path / "r.html"
    )
    error = np.square(tifffile.imread(tmp_path / "c.tif") - GREY / 255).mean((1, 2))
    assert done.report.columns["psnr"] == pytest.approx(-10 * np.log10(error), abs=0.001)


def test_a_sample_that_is_no_number_is_named(tmp_path):
    holed = GREY.copy()
    holed[2, 5, 5] = np.nan
    with pytest.raises(InputError, match=r"frame 2 of .*b.tif has a sample that is not a finite"):
        vdenoise.compare(stack(tmp_path / "a.tif", GREY), stack(tmp_path / "b.tif", holed))


def test_a_report_may_lie_among_the_frames_but_not_be_one(tmp_path):
    source, output = folder(tmp_path / "in", noisy(GREY)), folder(tmp_path / "out", [])
    with pytest.raises(OutputError, match="would be a frame of the input"):
        vdenoise.denoise_file(source, output, reports=source / "0.png", overwrite=True)
    vdenoise.denoise_file(source, output, reports=output / "r.csv")
    assert sorted(path.stem for path in output.iterdir()) == [*"0123r"]


def test_a_published_method_is_measured_but_not_estimated(tmp_path):
    clean = np.concatenate([pan(2), pan(2, "coins")])
    options = {"method": "interscale", "reports": tmp_path / "r.html"}
    summary = denoise(tmp_path, noisy(clean), clean, **options).summary
    assert summary["psnr"] > summary["input_psnr"] + 3
    assert summary["scene_cuts"] == [2]
    assert "estimated_psnr" not in summary
