import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image, PngImagePlugin

import vdenoise
from tests.media.stills.copying import copy, samples
from tests.methods.pictures import colour_scene, noisy, psnr, scene
from tests.videos import ffmpeg

ORIENTATION, MAKE = 274, 271
PHOTO = colour_scene(45, 61).astype(np.uint8)


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("dtype", ["u1", "u2"])
def test_white_is_zero_is_the_same_picture_in_every_output(tmp_path, dtype):
    data = samples((18, 24), dtype)
    (tmp_path / "in").mkdir()
    tifffile.imwrite("in/1.tif", ~data, photometric="miniswhite")
    tifffile.imwrite("in/2.tif", data)
    copy("in/1.tif", "out.png")
    assert np.array_equal(Image.open("out.png"), data)
    copy("in", "out.mkv", codec="ffv1")
    for source in ("in", "out.mkv"):
        copy(source, "out.tif", overwrite=True)
        assert np.array_equal(tifffile.imread("out.tif"), [data, data])


def test_alpha_is_not_inverted_with_the_grey():
    data = samples((17, 23, 2), "u1")
    tifffile.imwrite("in.tif", data, photometric="miniswhite", extrasamples=["unassalpha"])
    copy("in.tif", "out.png")
    assert np.array_equal(Image.open("out.png"), data ^ [255, 0])


@pytest.mark.parametrize(("dtype", "scale"), [("u1", 1), ("u2", 257)])
def test_premultiplied_alpha_is_divided_out_or_named(dtype, scale):
    data = (np.tile([[[40, 20, 0, 51], [0, 0, 0, 0]]], (8, 4, 1)) * scale).astype(dtype)
    tifffile.imwrite("in.tif", data, photometric="rgb", extrasamples=["assocalpha"])
    assert not copy("in.tif", "out.png")
    assert (imagecodecs.imread("out.png")[0, :2] / scale).tolist() == [[200, 100, 0, 51], [0] * 4]
    copy("in.tif", "out.tif")
    assert np.array_equal(tifffile.imread("out.tif"), data)
    assert "premultiplied" in copy("in.tif", "out.mkv", codec="ffv1")[0]


def test_a_tiff_of_12_bits_is_as_bright_in_a_png():
    tifffile.imwrite("in.tif", np.tile(np.uint16([0, 4095]), (8, 4)), bitspersample=12)
    copy("in.tif", "out.png")
    assert imagecodecs.imread("out.png")[0, :2].tolist() == [0, 65535]


@pytest.mark.parametrize(("dtype", "middle"), [("u1", "a.jpg"), ("u1", "a.png"), ("u2", "a.png")])
def test_profile_rotation_and_resolution_go_there_and_back(dtype, middle):
    tags = [(ORIENTATION, "H", 1, 6, True), (MAKE, "s", 0, "Acme", True)]
    options = {"iccprofile": b"profile", "resolution": (300, 150), "extratags": tags}
    tifffile.imwrite("in.tif", PHOTO.astype(dtype), **options)
    assert not copy("in.tif", middle) + copy(middle, "b.tif")
    for name in (middle, "b.tif"):
        with Image.open(name) as image:
            assert (image.getexif()[ORIENTATION], image.getexif()[MAKE]) == (6, "Acme")
            assert image.info["icc_profile"] == b"profile"
            assert [*map(float, image.info["dpi"])] == pytest.approx([300, 150], abs=0.1)
    [warning] = copy(middle, "c.ppm")
    assert "rotation" in warning and "ICC profile" in warning


@pytest.mark.parametrize("dtype", ["u1", "u2"])
def test_a_png_keeps_its_colour_tags_and_text_or_they_are_named(tmp_path, dtype):
    def pack(kind, data):
        with (tmp_path / "chunk").open("wb") as file:
            PngImagePlugin.putchunk(file, kind, data)
        return (tmp_path / "chunk").read_bytes()

    early = [pack(b"gAMA", b"\0\1\x86\xa0"), pack(b"cHRM", bytes(range(32)))]
    early += [pack(b"cICP", b"\x09\x10\0\1")]
    late = [pack(b"tEXt", b"Title\0night"), pack(b"iTXt", "Author\0\0\0\0\0Zoë".encode())]
    plain = bytes(imagecodecs.png_encode(PHOTO.astype(dtype)))
    parts = [plain[:33], *early, plain[33:-12], *late, plain[-12:]]
    (tmp_path / "in.png").write_bytes(b"".join(parts))
    assert not copy("in.png", "out.png")
    assert (tmp_path / "out.png").read_bytes()[33:].startswith(b"".join(early + late))
    assert np.array_equal(imagecodecs.imread("out.png"), PHOTO)
    assert copy("in.png", "out.tif")[0].endswith("PNG's cHRM, cICP, gAMA, iTXt, tEXt")


def test_a_transparent_shade_of_16_bits_becomes_alpha():
    Image.fromarray(np.tile(np.uint16([7, 999]), (8, 4))).save("in.png", transparency=7)
    copy("in.png", "out.png")
    assert imagecodecs.imread("out.png")[0, :2].tolist() == [[7, 0], [999, 65535]]


@pytest.mark.parametrize("output", ["out.jpg", "out.png"])
def test_a_jpeg_keeps_its_xmp_and_comment(tmp_path, output):
    Image.fromarray(PHOTO).save("in.jpg", xmp=b"<x:xmpmeta/>", comment=b"by night")
    assert not copy("in.jpg", output)
    with Image.open(output) as image:
        assert image.info["xmp"] == b"<x:xmpmeta/>"
    assert b"by night" in (tmp_path / output).read_bytes()


@pytest.mark.parametrize("maxval", [15, 255, 1000, 1023, 2047, 4095, 65535])
@pytest.mark.parametrize(("magic", "channels"), [(5, 1), (6, 3)])
def test_pnm_keeps_its_maxval_and_samples(tmp_path, maxval, magic, channels):
    data = np.random.default_rng(0).integers(0, maxval + 1, (9, 11, channels))
    header = b"\n# a note\n11 9\n%d\n" % maxval
    binary = b"P%d" % magic + header + data.astype(">u2" if maxval > 255 else "u1").tobytes()
    text = b"P%d" % (magic - 3) + header + " ".join(map(str, data.flat)).encode()
    for content in (text, binary):
        (tmp_path / "in.pnm").write_bytes(content)
        assert not copy("in.pnm", "out.pnm", overwrite=True)
        assert (tmp_path / "out.pnm").read_bytes() == binary
    for output in ("out.png", "out.tif"):
        copy("in.pnm", output)
        written = imagecodecs.imread(output).reshape(data.shape)
        shades = written / np.iinfo(written.dtype).max
        np.testing.assert_allclose(shades, data / maxval, atol=0.51 / maxval)
    (tmp_path / "in.pnm").write_bytes(binary[:-1])
    with pytest.raises(vdenoise.InputError, match="cut short"):
        copy("in.pnm", "short.pnm")


def test_a_pgm_of_10_bits_is_measured_and_encoded_in_its_own_values(tmp_path):
    data = noisy(4 * scene(64, 64), 20).astype(">u2")
    (tmp_path / "in.pgm").write_bytes(b"P5 64 64 1023\n" + data.tobytes())
    assert vdenoise.denoise_file("in.pgm", "out.pgm").sigma["y"] == pytest.approx(20, rel=0.2)
    copy("in.pgm", "out.y4m")
    assert (tmp_path / "out.y4m").read_bytes().endswith(data.astype("<u2").tobytes())


@pytest.mark.parametrize("options", [{"rowsperstrip": 16}, {"tile": (32, 32)}])
@pytest.mark.parametrize("compression", ["jpeg", "zlib", None])
def test_planar_ycbcr(compression, options):
    planes = np.moveaxis(np.asarray(Image.fromarray(PHOTO).convert("YCbCr")), -1, 0)
    options = {**options, "planarconfig": "separate", "subsampling": (1, 1)}
    tifffile.imwrite(
        "in.tif", np.stack([planes] * 2), photometric="ycbcr", compression=compression, **options
    )
    assert not copy("in.tif", "out.tif")
    assert psnr(PHOTO, np.moveaxis(tifffile.imread("out.tif"), 1, -1)) > 40


@pytest.mark.parametrize(
    ("layout", "compression"),
    [("yuv420p", "packbits"), ("yuv422p", "lzw"), ("yuv444p", "raw"), ("yuv410p", "deflate")],
)
def test_the_ycbcr_that_ffmpeg_writes(needs_ffmpeg, layout, compression):
    y, x = np.mgrid[:45, :61]
    picture = np.dstack([60 + 2 * x, 200 - 2 * y, 40 + x + y]).astype(np.uint8)
    Image.fromarray(picture).save("in.png")
    ffmpeg("-i", "in.png", "-pix_fmt", layout, "-compression_algo", compression, "in.tif")
    assert not copy("in.tif", "out.png")
    assert psnr(picture, np.asarray(Image.open("out.png"))) > (35 if layout == "yuv410p" else 38)


@pytest.mark.parametrize(
    ("true", "false", "cause"),
    [
        ('SizeX="23" SizeY="17"', 'SizeX="1000000" SizeY="1000000"', "is 1000000x1000000; the lim"),
        ('SizeT="5"', 'SizeT="10000000"', "claims 10000000 pages in its OME-XML, but holds 5"),
        ('PlaneCount="5"', 'PlaneCount="900000000"', "claims 900000000 pages"),
    ],
)
def test_absurd_ome_claims_are_refused(true, false, cause):
    tifffile.imwrite("in.ome.tif", samples((5, 17, 23), "u1"), metadata={"axes": "TYX"})
    tifffile.tiffcomment("in.ome.tif", tifffile.tiffcomment("in.ome.tif").replace(true, false))
    with pytest.raises(vdenoise.InputError, match=cause):
        copy("in.ome.tif", "out.tif")
