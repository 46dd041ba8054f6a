"""OpenEXR frames go in and out with their type, their range and all else that they hold."""

from fractions import Fraction

import numpy as np
import OpenEXR
import pytest
import tifffile
from PIL import Image

from tests.media.stills.copying import copy, samples
from tests.videos import make, probe, read_frames
from tests.videos import samples as decoded
from vdenoise import InputError, denoise_file

SHAPE = (18, 20)


def channels_of(names, dtype="f2"):
    return {name: samples(SHAPE, dtype, seed) for seed, name in enumerate(names)}


def write_exr(path, channels, **header):
    header = {"type": OpenEXR.scanlineimage, "compression": OpenEXR.ZIP_COMPRESSION, **header}
    OpenEXR.File(header, dict(channels)).write(str(path))
    return path


def read_exr(path, part=0):
    found = OpenEXR.File(str(path), separate_channels=True).parts[part]
    return {name: channel.pixels for name, channel in found.channels.items()}, found.header


def assert_same(ours, theirs):
    assert ours.keys() == theirs.keys()
    for name in ours:
        np.testing.assert_array_equal(ours[name], theirs[name], strict=True)


@pytest.mark.parametrize("dtype", ["f2", "f4"])
@pytest.mark.parametrize("names", ["RGB", "RGBA", "Y", "YA", "Z"])
def test_the_same_file_comes_back(tmp_path, names, dtype):
    window = np.array([-3, 4], "i4"), np.array([16, 21], "i4")
    tags = {"timeCode": OpenEXR.TimeCode(), "owner": "Zoë", "framesPerSecond": Fraction(24)}
    tags |= {"chromaticities": (0.75, 0.25, 0.0, 1.0, 0.0, -0.125, 0.25, 0.375)}
    tags |= {"dataWindow": window, "compression": OpenEXR.PIZ_COMPRESSION}
    source = write_exr(tmp_path / "in.exr", channels_of(names, dtype), **tags)
    assert copy(source, tmp_path / "out.exr") == ()
    assert (tmp_path / "out.exr").read_bytes() == source.read_bytes()


@pytest.mark.parametrize("dtype", ["f2", "f4"])
def test_a_folder_is_denoised_with_its_highlights_and_its_other_channels(tmp_path, dtype):
    (tmp_path / "in").mkdir()
    clean = np.full((96, 144), 0.5)
    clean[:, 48:], clean[24:72, 96:] = 4, 60
    others = {"A": np.ones(clean.shape, dtype), "Z": np.full(clean.shape, np.inf, "f4")}
    others["id"] = samples(clean.shape, "u4")
    for number in range(4):
        noisy = np.random.default_rng(number).normal(clean, 0.2, (3, *clean.shape)).astype(dtype)
        write_exr(tmp_path / "in" / f"{number}.exr", dict(zip("RGB", noisy, strict=True)) | others)
    warnings = []
    denoise_file(tmp_path / "in", tmp_path / "out", "live", on_warning=warnings.append)
    assert warnings == ["of the EXR's channels, only R, G, B, A are read as the picture"]
    found, _ = read_exr(tmp_path / "out" / "3.exr")
    colours = np.array([found.pop(name) for name in "RGB"])
    assert colours.dtype == dtype
    assert np.std(colours - clean) < 0.1
    assert colours[:, 24:72, 96:].mean(dtype=float) == pytest.approx(60, abs=0.05)
    assert_same(found, others)


@pytest.mark.parametrize("layout", ["gbrpf32le", "gbrapf32le", "grayf32le"])
def test_a_folder_that_ffmpeg_wrote_comes_back_for_ffmpeg(needs_ffmpeg, tmp_path, layout):
    (tmp_path / "in").mkdir()
    make(tmp_path / "in" / "%d.exr", "-pix_fmt", layout, "-format", "half", frames=3)
    assert copy(tmp_path / "in", tmp_path / "out") == ()
    assert decoded(tmp_path / "out" / "%d.exr") == decoded(tmp_path / "in" / "%d.exr")


def test_the_main_layer_of_a_render_is_the_picture(tmp_path):
    main = channels_of([f"View.Combined.{name}" for name in "RGB"], "f4")
    parts = [({}, channels_of(["Albedo.R", "Albedo.G", "Albedo.B"]), "albedo"), ({}, main, "main")]
    OpenEXR.File([OpenEXR.Part(h, dict(c), n) for h, c, n in parts]).write(str(tmp_path / "in.exr"))
    copy(tmp_path / "in.exr", tmp_path / "out.exr")
    for index, (_, channels, _) in enumerate(parts):
        assert_same(read_exr(tmp_path / "out.exr", index)[0], channels)
    assert "the channels and parts albedo" in copy(tmp_path / "in.exr", tmp_path / "out.tif")[1]
    assert np.array_equal(tifffile.imread(tmp_path / "out.tif"), np.dstack([*main.values()]))


def test_lossy_compression_is_not_applied_twice(tmp_path):
    tiles = OpenEXR.TileDescription()
    tiles.xSize = tiles.ySize = 16
    header = {"type": OpenEXR.tiledimage, "tiles": tiles, "compression": OpenEXR.DWAA_COMPRESSION}
    source = write_exr(tmp_path / "in.exr", channels_of("RGB"), **header)
    assert "DWAA compression becomes lossless ZIP" in copy(source, tmp_path / "out.exr")[0]
    found, header = read_exr(tmp_path / "out.exr")
    assert_same(found, read_exr(source)[0])
    assert (header["compression"], header["tiles"].xSize) == (OpenEXR.ZIP_COMPRESSION, 16)


def test_a_video_gets_the_rate_and_what_it_cannot_hold_is_named(needs_ffmpeg, tmp_path):
    (tmp_path / "in").mkdir()
    channels = dict.fromkeys("RGB", np.repeat([[0.25], [7]], 9, 0).repeat(20, 1).astype("f2"))
    for number in range(2):
        tags = {"framesPerSecond": Fraction(30000, 1001), "owner": "me"}
        write_exr(tmp_path / "in" / f"{number}.exr", channels, **tags)
    warnings = copy(tmp_path / "in", tmp_path / "out.mkv")
    assert "the EXR attributes owner; values above 1 and below 0" in warnings[0]
    assert probe(tmp_path / "out.mkv")["video"]["r_frame_rate"] == "30000/1001"
    green = read_frames(tmp_path / "out.mkv")[1].planes[1]
    assert green[[0, -1], 0] / 65535 == pytest.approx([0.25, 1], abs=0.001)


def test_integers_run_from_0_to_1_and_alpha_multiplies_them(tmp_path):
    Image.new("RGBA", (4, 4), (255, 102, 0, 51)).save(tmp_path / "in.png")
    copy(tmp_path / "in.png", tmp_path / "out.exr")
    found, _ = read_exr(tmp_path / "out.exr")
    assert [found[name][0, 0] for name in "RGBA"] == pytest.approx([0.2, 0.08, 0, 0.2])


def test_a_frame_cut_anywhere_is_named_in_one_line_before_any_work(tmp_path, capfd):
    (tmp_path / "in").mkdir()
    whole = write_exr(tmp_path / "in" / "1.exr", channels_of("RGB")).read_bytes()
    for length in [*range(1, 400, 7), len(whole) // 2, len(whole) - 1]:
        (tmp_path / "in" / "2.exr").write_bytes(whole[:length])
        with pytest.raises(InputError, match=r"2\.exr(: it is cut short| is not an OpenEXR)"):
            copy(tmp_path / "in", tmp_path / "out", on_progress=pytest.fail)
    assert capfd.readouterr() == ("", "")


def test_a_file_without_a_picture_is_refused(tmp_path):
    with pytest.raises(InputError, match="no R, G and B, nor Y"):
        copy(write_exr(tmp_path / "in.exr", channels_of("UV")), tmp_path / "out.exr")
