import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image

import vdenoise
from tests.media.stills.copying import copy, samples
from tests.methods.pictures import colour_scene, noisy, psnr
from tests.videos import ffmpeg, make

ORIENTATION = 274


@pytest.mark.parametrize("dtype", ["u1", "u2"])
@pytest.mark.parametrize("channels", [(), (2,), (3,), (4,)])
def test_png_is_lossless_directly_and_by_way_of_tiff(tmp_path, channels, dtype):
    data = samples((17, 23, *channels), dtype)
    imagecodecs.imwrite(tmp_path / "in.png", data)
    for source, output in [("in.png", "a.png"), ("in.png", "b.tif"), ("b.tif", "c.png")]:
        assert not copy(tmp_path / source, tmp_path / output)
        np.testing.assert_array_equal(imagecodecs.imread(tmp_path / output), data, strict=True)


@pytest.mark.parametrize("suffix", [".bmp", ".ppm"])
def test_other_lossless_formats(tmp_path, suffix):
    data = samples((17, 23, 3), "u1")
    Image.fromarray(data).save(tmp_path / f"in{suffix}")
    copy(tmp_path / f"in{suffix}", tmp_path / f"out{suffix}")
    assert np.array_equal(Image.open(tmp_path / f"out{suffix}"), data)


@pytest.mark.parametrize("method", ["default", "intercolor"])
@pytest.mark.parametrize("suffix", [".JPG", ".png"])
def test_a_photograph_is_denoised_and_keeps_its_rotation_and_profile(tmp_path, method, suffix):
    clean, exif = colour_scene(75, 101), Image.Exif()
    exif[ORIENTATION] = 6
    picture = Image.fromarray(noisy(clean, 12).clip(0, 255).astype(np.uint8))
    picture.save(tmp_path / "in.jpg", quality=100, subsampling=0, exif=exif, icc_profile=b"profile")
    vdenoise.denoise_file(tmp_path / "in.jpg", tmp_path / f"out{suffix}", method=method, threads=1)
    with Image.open(tmp_path / f"out{suffix}") as result:
        assert (result.getexif()[ORIENTATION], result.info["icc_profile"]) == (6, b"profile")
        assert psnr(clean, np.asarray(result)) > psnr(clean, np.asarray(picture)) + 5


@pytest.mark.parametrize(
    ("shape", "dtype", "output", "cause"),
    [
        ((8, 8), "f4", "out.png", "write a .tif"),
        ((8, 8), "f4", "out.mkv", "write a .tif"),
        ((8, 8), "u2", "out.jpg", "cannot hold 16 bits"),
        ((8, 8, 4), "u1", "out.jpg", "cannot hold alpha"),
        ((2, 8, 8), "u1", "out.png", "only one frame"),
    ],
)
def test_an_output_that_would_lose_samples_is_refused(tmp_path, shape, dtype, output, cause):
    tifffile.imwrite(tmp_path / "in.tif", samples(shape, dtype))
    with pytest.raises(vdenoise.OutputError, match=cause):
        copy(tmp_path / "in.tif", tmp_path / output)
    assert [each.name for each in tmp_path.iterdir()] == ["in.tif"]


@pytest.mark.parametrize("name", ["in.png", "in.jpg", "in.tif"])
@pytest.mark.parametrize("length", [5, 30, 700])
def test_a_damaged_image_is_named(tmp_path, capfd, name, length):
    Image.fromarray(samples((64, 64), "u1")).save(tmp_path / name)
    (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:length])
    with pytest.raises(vdenoise.InputError, match=name):
        copy(tmp_path / name, tmp_path / "out.png")
    assert capfd.readouterr().err == ""


def test_a_stack_goes_to_a_video_and_back(tmp_path):
    data = samples((5, 18, 24), "u2")
    tifffile.imwrite(tmp_path / "in.tif", data)
    copy(tmp_path / "in.tif", tmp_path / "video.mkv", codec="ffv1")
    copy(tmp_path / "video.mkv", tmp_path / "out.tif")
    assert np.array_equal(tifffile.imread(tmp_path / "out.tif"), data)


def test_yuv_becomes_the_rgb_that_ffmpeg_shows(needs_ffmpeg, tmp_path):
    tags = ["-vf", "scale=out_color_matrix=bt709", "-colorspace", "bt709", "-color_range", "tv"]
    video = make(tmp_path / "in.mkv", "-c:v", "ffv1", "-pix_fmt", "yuv444p", *tags, frames=2)
    assert "converted to gbrp" in copy(video, tmp_path / "frames")[-1]
    shown = np.frombuffer(ffmpeg("-i", video, "-f", "rawvideo", "-pix_fmt", "rgb24", "-"), np.uint8)
    written = [np.asarray(Image.open(tmp_path / f"frames/00000{n}.png")) for n in (1, 2)]
    np.testing.assert_allclose(np.ravel(written), shown.astype(int), atol=2)
