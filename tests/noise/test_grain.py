"""Grain tables, judged by what a real AV1 encoder and decoder make of them."""

import shutil

import numpy as np
import pytest
import tifffile

import vdenoise
from tests.conftest import missing
from tests.scenes import noisy, pan
from tests.videos import ffmpeg, read_frames
from tools.clips import stack, write_clip
from tools.measure import grain_savings
from tools.measure.grain_savings import decode, encode

SHAPE = (128, 160)


@pytest.fixture(scope="session")
def needs_av1_tools():
    if not (shutil.which("aomenc") and shutil.which("dav1d")):
        missing("aomenc and dav1d are not installed")


def film(path, sigma=lambda luma: 6, blur=0.0, count=6):
    luma, half = pan(count=count, shape=SHAPE), np.full((count, 64, 80), 128)
    planes = noisy(luma, sigma(luma), blur), noisy(half, 4, blur, 1), noisy(half, 2, seed=2)
    return write_clip(path, map(stack, zip(*planes, strict=True)))


def planes_of(path):
    return [
        np.array(each, float) for each in zip(*(f.planes for f in read_frames(path)), strict=True)
    ]


def round_trip(source):
    """Denoised luma; and for each plane what was removed, and what the decoder adds."""
    clean, table = source.with_name("clean.y4m"), source.with_name("grain.tbl")
    vdenoise.denoise_file(source, clean)
    vdenoise.measure_file(source, grain_table=table)
    coded = encode(
        clean, clean.with_suffix(".ivf"), "--rt", "--cpu-used=9", f"--film-grain-table={table}"
    )
    given, denoised = planes_of(source), planes_of(clean)
    added = map(np.subtract, planes_of(decode(coded, True)), planes_of(decode(coded, False)))
    return denoised[0], list(map(np.subtract, given, denoised)), list(added)


def assert_as_strong(removed, added):
    for gone, back in zip(removed, added, strict=True):
        assert back.std() / gone.std() == pytest.approx(1, abs=0.2)


def correlations(noise):
    """With the next sample down, and across."""
    return [np.mean(noise * np.roll(noise, 1, axis)) / noise.var() for axis in (1, 2)]


@pytest.mark.parametrize(("sigma", "blur"), [(2, 0), (20, 0.8)])
def test_the_grain_has_the_strength_and_size_of_what_was_removed(
    needs_av1_tools, tmp_path, sigma, blur
):
    _, removed, added = round_trip(film(tmp_path / "in.y4m", lambda luma: sigma, blur))
    assert_as_strong(removed, added)
    for gone, back in zip(removed, added, strict=True):
        assert correlations(back) == pytest.approx(correlations(gone), abs=0.1)


def test_it_follows_the_brightness(needs_av1_tools, tmp_path):
    luma, removed, added = round_trip(film(tmp_path / "in.y4m", lambda luma: 14 - luma / 18))
    thirds = np.digitize(luma, np.quantile(luma, [1 / 3, 2 / 3]))
    gone, back = ([each[0][thirds == n] for n in range(3)] for each in (removed, added))
    assert_as_strong(gone, back)
    assert back[0].std() > 1.5 * back[2].std()


@pytest.mark.parametrize("filters", ["format=yuv420p10le", "pad=160:192:0:32"])
def test_so_it_is_at_ten_bits_and_in_a_letterbox(needs_av1_tools, needs_ffmpeg, tmp_path, filters):
    ffmpeg("-i", film(tmp_path / "a.y4m"), "-vf", filters, "-strict", -1, tmp_path / "in.y4m")
    _, removed, added = round_trip(tmp_path / "in.y4m")
    assert_as_strong(removed[:2], added[:2])
    assert added[0][:, :30].std() < removed[0][:, :30].std() + 1.5


def table_of(source):
    vdenoise.measure_file(source, grain_table=source.with_suffix(".tbl"), on_warning=id)
    header, entry, *lines = source.with_suffix(".tbl").read_text().splitlines()
    assert (header, entry.split()[:3]) == ("filmgrn1", ["E", "0", str(2**63 - 1)])
    return {key: [*map(int, numbers)] for key, *numbers in map(str.split, lines)}


def sigma_in(table, plane):
    """For white noise, whose filter does nothing."""
    _, _, white_shift, shift, *_ = table["p"]
    return np.median(table[plane][2::2]) * 32 / 2 ** (white_shift + shift)


def test_rgb_gets_the_table_of_the_yuv_that_it_will_become(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", noisy(np.full((4, 95, 97, 3), 128)), photometric="rgb")
    table = table_of(tmp_path / "a.tif")
    assert sigma_in(table, "sY") == pytest.approx(10 * 0.75 * 219 / 255, rel=0.1)
    assert sigma_in(table, "sCb") == pytest.approx(10 * 0.64 * 224 / 255 / 2, rel=0.15)


def test_grey_gets_no_chroma_grain_and_black_none_at_all(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", np.zeros((2, 48, 48), np.uint8), photometric="minisblack")
    table = table_of(tmp_path / "a.tif")
    assert (table["sY"], table["sCb"], table["sCr"]) == ([1, 0, 0], [0], [0])


def test_floats_are_refused(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", np.zeros((48, 48), np.float32))
    with pytest.raises(vdenoise.UsageError, match="no floats"):
        table_of(tmp_path / "a.tif")


def test_the_table_saves_bits(needs_av1_tools, tmp_path, capsys):
    grain_savings.main([str(film(tmp_path / "in.y4m", count=4))])
    _, before, after, _, grain = capsys.readouterr().out.splitlines()[-1].strip("| ").split(" | ")
    assert float(after) < 0.7 * float(before)
    assert [*map(float, grain.split(","))] == pytest.approx([1] * 3, abs=0.2)
