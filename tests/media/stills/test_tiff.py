import tracemalloc

import numpy as np
import pytest
import tifffile

import vdenoise
from tests.media.stills.copying import copy, samples
from tests.methods.pictures import denoise, noisy, psnr, scene
from vdenoise.media.stills import tiff_sink


@pytest.mark.parametrize(
    ("shape", "dtype", "options"),
    [
        ((17, 23), "u1", {}),
        ((5, 17, 23), "u2", {"byteorder": ">"}),
        ((5, 17, 23), "i2", {"compression": "lzw"}),
        ((5, 17, 23), "f4", {"bigtiff": True}),
        ((5, 17, 23), "f2", {"truncate": True}),
        ((2, 5, 40, 40), "u2", {"tile": (16, 16), "compression": "zlib"}),
        ((2, 17, 23, 3), "u1", {"photometric": "rgb"}),
        ((17, 23, 4), "u2", {"photometric": "rgb"}),
        ((2, 3, 17, 23), "u1", {"photometric": "rgb", "planarconfig": "separate"}),
        ((17, 23, 2), "u1", {"extrasamples": ["unassalpha"]}),
        ((17, 23), "u1", {"photometric": "miniswhite"}),
    ],
)
def test_samples_shape_and_type_come_back(tmp_path, shape, dtype, options):
    data = samples(shape, dtype)
    tifffile.imwrite(tmp_path / "in.tif", data, **{"photometric": "minisblack", **options})
    assert not copy(tmp_path / "in.tif", tmp_path / "out.tif")
    with tifffile.TiffFile(tmp_path / "out.tif") as file:
        np.testing.assert_array_equal(file.asarray(), data, strict=True)
        assert file.pages[0].photometric.name.lower() == options.get("photometric", "minisblack")


def test_wide_samples_keep_their_type_with_a_warning(tmp_path):
    data = samples((17, 23), "f8")
    tifffile.imwrite(tmp_path / "in.tif", data)
    [warning] = copy(tmp_path / "in.tif", tmp_path / "out.tif")
    assert "float32" in warning
    np.testing.assert_array_equal(tifffile.imread(tmp_path / "out.tif"), data, strict=True)


@pytest.mark.parametrize("truncate", [False, True])
def test_imagej_axes_and_pixel_size_are_kept(tmp_path, truncate):
    data = samples((5, 3, 2, 17, 23), "u2")
    metadata = {"axes": "TZCYX", "spacing": 0.37, "unit": "um", "finterval": 2.5, "Info": "µ notes"}
    options = {"imagej": True, "resolution": (11, 7), "truncate": truncate, "byteorder": ">"}
    tifffile.imwrite(tmp_path / "in.tif", data, metadata=metadata, **options)
    assert not copy(tmp_path / "in.tif", tmp_path / "out.tif")
    with (
        tifffile.TiffFile(tmp_path / "in.tif") as old,
        tifffile.TiffFile(tmp_path / "out.tif") as new,
    ):
        assert new.imagej_metadata == old.imagej_metadata
        assert (new.series[0].axes, new.pages[0].resolution) == ("TZCYX", (11, 7))
        assert np.array_equal(new.asarray(), data)


def test_ome_axes_and_pixel_size_are_kept_and_further_images_are_named(tmp_path):
    data = samples((2, 5, 17, 23), "u2")
    metadata = {"axes": "CZYX", "PhysicalSizeX": 0.09, "PhysicalSizeXUnit": "µm"}
    with tifffile.TiffWriter(tmp_path / "in.ome.tif") as file:
        file.write(data, metadata={**metadata, "Channel": {"Name": ["DAPI", "GFP"]}})
        file.write(data[0, 0])
    [warning] = copy(tmp_path / "in.ome.tif", tmp_path / "out.ome.tif")
    assert "1 further image" in warning
    with tifffile.TiffFile(tmp_path / "out.ome.tif") as file:
        [series] = file.series
        assert (series.kind, series.axes) == ("ome", "CZYX")
        assert np.array_equal(series.asarray(), data)
        pixels = tifffile.xml2dict(file.ome_metadata)["OME"]["Image"]["Pixels"]
    assert (pixels["PhysicalSizeX"], pixels["PhysicalSizeXUnit"]) == (0.09, "µm")
    assert [channel["Name"] for channel in pixels["Channel"]] == ["DAPI", "GFP"]


@pytest.mark.parametrize("method", ["default", "pure-let"])
def test_each_channel_is_a_sequence_of_its_own(tmp_path, method):
    clean = np.stack([[scene(48, 64) - 100, 9 * scene(48, 64)[::-1]]] * 4)
    data = noisy(clean, 15)
    tifffile.imwrite(tmp_path / "in.tif", data, imagej=True, metadata={"axes": "TCYX"})
    vdenoise.denoise_file(tmp_path / "in.tif", tmp_path / "out.tif", method=method, threads=1)
    result = tifffile.imread(tmp_path / "out.tif")
    for channel in range(2):
        assert np.array_equal(result[:, channel], denoise(data[:, channel], method))
    assert psnr(clean, result) > psnr(clean, data) + 3


def test_a_stack_written_a_page_at_a_time(tmp_path):
    data = samples((5, 17, 23), "u1")
    for page in data:
        tifffile.imwrite(tmp_path / "in.tif", page, append=True)
    assert not copy(tmp_path / "in.tif", tmp_path / "out.tif")
    assert np.array_equal(tifffile.imread(tmp_path / "out.tif"), data)


@pytest.mark.parametrize("options", [{}, {"imagej": True}])
def test_a_truncated_stack_gives_its_whole_pages_and_a_warning(tmp_path, capfd, options):
    data, source = samples((10, 64, 64), "u2"), tmp_path / "in.tif"
    tifffile.imwrite(source, data, **options)
    source.write_bytes(source.read_bytes()[: int(6.5 * data[0].nbytes)])
    [warning] = copy(source, tmp_path / "out.tif")
    assert "4 of its 10 pages are lost" in warning
    assert np.array_equal(tifffile.imread(tmp_path / "out.tif"), data[:6])
    assert capfd.readouterr().err == ""


def test_a_truncated_compressed_stack_too(tmp_path):
    data, source = samples((10, 64, 64), "u2"), tmp_path / "in.tif"
    tifffile.imwrite(source, data, compression="zlib")
    source.write_bytes(source.read_bytes()[: int(0.65 * source.stat().st_size)])
    [warning] = copy(source, tmp_path / "out.tif")
    assert "pages may be lost; 6 can be read" in warning
    assert np.array_equal(tifffile.imread(tmp_path / "out.tif"), data[:6])


def test_a_large_output_is_a_bigtiff(tmp_path, monkeypatch):
    monkeypatch.setattr(tiff_sink, "CLASSIC_LIMIT", 10_000)
    for pages in (2, 20):
        tifffile.imwrite(tmp_path / "in.tif", samples((pages, 32, 32), "u1"))
        copy(tmp_path / "in.tif", tmp_path / f"{pages}.tif")
        with tifffile.TiffFile(tmp_path / f"{pages}.tif") as file:
            assert file.is_bigtiff == (pages == 20)


def test_memory_does_not_grow_with_the_stack(tmp_path):
    def peak(pages):
        tifffile.imwrite(tmp_path / "in.tif", samples((pages, 256, 256), "f4"))
        tracemalloc.start()

        def forget_the_start(done, total):
            if done == 1:
                tracemalloc.reset_peak()

        try:
            copy(tmp_path / "in.tif", tmp_path / f"{pages}.tif", on_progress=forget_the_start)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(2)  # compiles
    assert peak(200) < 10e6  # of 52 MB


@pytest.mark.parametrize(
    ("data", "options", "cause"),
    [
        (np.zeros((8, 8), "c8"), {}, "complex64"),
        (np.zeros((8, 8, 4), "u1"), {"photometric": "separated"}, "not grey, RGB or alpha"),
        (np.zeros((8, 8), "u1"), {"colormap": samples((3, 256), "u2")}, "indexed colours"),
        (np.zeros((1, 16385), "u1"), {}, "the limit is 16384"),
    ],
)
def test_refusals(tmp_path, data, options, cause):
    tifffile.imwrite(tmp_path / "in.tif", data, **options)
    with pytest.raises(vdenoise.InputError, match=cause):
        copy(tmp_path / "in.tif", tmp_path / "out.tif")
    assert [each.name for each in tmp_path.iterdir()] == ["in.tif"]
