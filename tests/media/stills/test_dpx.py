"""DPX frames go in and out at their depth, under their own header."""

import struct
from fractions import Fraction

import numpy as np
import pytest
import tifffile

from tests.media.stills.copying import copy
from tests.videos import ffmpeg, make, probe, psnr, read_frames, samples
from vdenoise import InputError, OutputError, denoise_file

pytestmark = pytest.mark.usefixtures("needs_ffmpeg")

HEADER_BYTES = 2100
TIMECODE = 1920


def picture(bits, channels, shape=(5, 7)):
    return np.random.default_rng(bits).integers(0, 1 << bits, (*shape, channels))


def write_dpx(path, pixels, bits, order=">", packing=1, **fields):
    """As a scanner would, a word at a time. `fields` are `at_PLACE=(format, value)`."""
    height, width, channels = pixels.shape
    header = bytearray(b"\xff" * 2048 + b"the lab's notes".ljust(HEADER_BYTES - 2048))
    stated = {
        **{0: ("I", 0x53445058), 4: ("I", HEADER_BYTES), 8: ("8s", b"V2.0"), 28: ("I", 384)},
        **{768: ("H", 0), 770: ("H", 1), 772: ("I", width), 776: ("I", height)},
        **{800: ("B", {1: 6, 3: 50, 4: 51}[channels]), 801: ("B", 1), 803: ("B", bits)},
        **{804: ("H", packing), 806: ("H", 0), TIMECODE: ("I", 0x01020304)},
    }
    for place, (code, value) in (stated | {int(k[3:]): v for k, v in fields.items()}).items():
        struct.pack_into(order + code, header, place, value)
    for row in pixels.reshape(height, -1).tolist():
        if bits == 10:
            shifts = (22, 12, 2)[:: -1 if channels == 1 else 1]
            words = [
                sum(map(int.__lshift__, row[n : n + 3], shifts)) for n in range(0, len(row), 3)
            ]
            data = struct.pack(f"{order}{len(words)}I", *(w >> 2 * (packing == 2) for w in words))
        else:
            row = [each << 4 for each in row] if (bits, packing) == (12, 1) else row
            data = struct.pack(f"{order}{len(row)}{'B' if bits == 8 else 'H'}", *row)
        header += data + bytes(-len(data) % 4)
    path.write_bytes(header)
    return path


def read(path):
    return np.array([np.dstack(frame.planes) for frame in read_frames(path)])


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("channels", [1, 3, 4])
@pytest.mark.parametrize("bits", [8, 10, 12, 16])
def test_samples_and_header_come_back(tmp_path, bits, channels, order):
    pixels = picture(bits, channels)
    source = write_dpx(tmp_path / "in.dpx", pixels, bits, order)
    assert copy(source, tmp_path / "out.dpx") == ()
    assert np.array_equal(read(source), [pixels])
    before, after = source.read_bytes(), (tmp_path / "out.dpx").read_bytes()
    assert after[820:] == before[820:]
    assert (after[:16], after[20:804]) == (before[:16], before[20:804])
    assert struct.unpack_from(order + "I", after, 16) == (len(after),)


@pytest.mark.parametrize(
    ("bits", "fields"),
    [(10, {"packing": 2}), (12, {"packing": 2}), (10, {"at_1556": ("8s", b"Scanity")})],
)
def test_other_packings(tmp_path, bits, fields):
    source = write_dpx(tmp_path / "in.dpx", picture(bits, 4), bits, **fields)
    copy(source, tmp_path / "out.dpx")
    assert np.array_equal(read(tmp_path / "out.dpx"), read(source))
    assert "packing" not in fields or np.array_equal(read(source), [picture(bits, 4)])


@pytest.mark.parametrize("bits", [8, 16])
def test_rows_without_padding_stay_so(tmp_path, bits):
    source = write_dpx(tmp_path / "in.dpx", picture(bits, 3), bits)
    body = picture(bits, 3).astype(f">u{bits // 8}").tobytes()
    source.write_bytes(source.read_bytes()[:HEADER_BYTES] + body)
    copy(source, tmp_path / "out.dpx")
    assert (tmp_path / "out.dpx").read_bytes()[HEADER_BYTES:].rstrip(b"\0") == body


@pytest.mark.parametrize("layout", ["rgb24", "abgr", "gbrp10le", "gbrp12be", "rgba64le", "gray16"])
def test_a_folder_that_ffmpeg_wrote_comes_back_for_ffmpeg(tmp_path, layout):
    (tmp_path / "in").mkdir()
    make(tmp_path / "in" / "%d.dpx", "-pix_fmt", layout, size="33x17", frames=3)
    assert copy(tmp_path / "in", tmp_path / "out") == ()
    after, before = (samples(tmp_path / each / "%d.dpx", layout) for each in ("out", "in"))
    assert after == before


def test_a_scan_is_denoised_at_its_depth_and_each_frame_keeps_its_timecode(tmp_path):
    (tmp_path / "in").mkdir()
    clean = np.broadcast_to(np.linspace(100, 900, 96)[:, None], (64, 96, 3))
    noisy = np.random.default_rng(0).normal(clean, 16, (4, *clean.shape)).round().astype(int)
    names = [f"scan.{number}.DPX" for number in range(98, 102)]
    for number, name in enumerate(names):
        write_dpx(tmp_path / "in" / name, noisy[number], 10, at_1920=("I", number))
    assert not denoise_file(tmp_path / "in", tmp_path / "out", "live").warnings
    assert psnr(clean, read(tmp_path / "out"), 1023) > psnr(clean, noisy, 1023) + 6
    assert len(np.unique(read(tmp_path / "out") % 4)) == 4
    assert [(tmp_path / "out" / name).read_bytes()[TIMECODE + 3] for name in names] == [0, 1, 2, 3]


def test_a_video_gets_the_headers_rate_and_aspect_and_the_rest_is_named(tmp_path):
    (tmp_path / "in").mkdir()
    fields = {"at_1724": ("f", 23.976), "at_1628": ("I", 2), "at_1632": ("I", 1)}
    for number in range(3):
        write_dpx(tmp_path / "in" / f"{number}.dpx", picture(10, 3, (16, 16)), 10, **fields)
    [warning] = copy(tmp_path / "in", tmp_path / "out.mkv", codec="ffv1")
    assert "the DPX header, with any timecode" in warning
    video = probe(tmp_path / "out.mkv")["video"]
    assert (Fraction(video["r_frame_rate"]), video["sample_aspect_ratio"]) == (
        Fraction(24000, 1001),
        "2:1",
    )
    assert np.array_equal(read(tmp_path / "out.mkv"), read(tmp_path / "in"))


def test_other_images_become_dpx(tmp_path):
    pixels = picture(16, 3).astype("u2")
    tifffile.imwrite(tmp_path / "in.tif", pixels)
    assert copy(tmp_path / "in.tif", tmp_path / "out.dpx") == ()
    decoded = ffmpeg("-i", tmp_path / "out.dpx", "-pix_fmt", "rgb48le", "-f", "rawvideo", "-")
    assert decoded == pixels.astype("<u2").tobytes()
    tifffile.imwrite(tmp_path / "float.tif", pixels.astype("f4"), photometric="rgb")
    with pytest.raises(OutputError, match=r"write an \.exr"):
        copy(tmp_path / "float.tif", tmp_path / "float.dpx")


def test_ycbcr_becomes_rgb_and_says_so(tmp_path):
    grey = np.broadcast_to([128, 235, 128], (4, 8, 3))
    source = write_dpx(tmp_path / "in.dpx", grey, 8, at_800=("B", 102))
    assert copy(source, tmp_path / "out.dpx") == ("the DPX's YCbCr becomes RGB",)
    assert (read(tmp_path / "out.dpx") == 255).all()


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"at_0": ("I", 0)}, "not a DPX image"),
        ({"at_776": ("I", 6)}, "cut short"),
        ({"at_4": ("I", 1 << 31)}, "cut short"),
        ({"at_772": ("I", 20000)}, "limit is 16384"),
        ({"at_803": ("B", 32)}, "samples of 32 bits"),
        ({"at_800": ("B", 100)}, "YCbCr of over 8 bits"),
        ({"at_806": ("H", 1)}, "run-length"),
    ],
)
def test_a_bad_frame_is_named_before_any_work(tmp_path, fields, cause):
    (tmp_path / "in").mkdir()
    write_dpx(tmp_path / "in" / "1.dpx", picture(10, 3), 10)
    write_dpx(tmp_path / "in" / "2.dpx", picture(10, 3), 10, **fields)
    with pytest.raises(InputError, match=rf"2\.dpx.*{cause}"):
        copy(tmp_path / "in", tmp_path / "out", on_progress=pytest.fail)
