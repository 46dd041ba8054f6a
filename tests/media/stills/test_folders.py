import numpy as np
import pytest
import tifffile
from PIL import Image

import vdenoise
from tests.media.stills.copying import copy, samples
from tests.methods.pictures import denoise, noisy, scene

NAMES = ["f1.png", "f2.PNG", "F7.tif", "f10.png"]
DATA = noisy(np.stack([scene(40, 48)] * 4), 10).astype(np.uint8)


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "in").mkdir()
    for name, image in zip(NAMES, DATA, strict=True):
        Image.fromarray(image).save(tmp_path / "in" / name)
    return tmp_path / "in"


def names(folder):
    return {each.name for each in folder.iterdir()}


def test_natural_order_and_stray_files(folder, tmp_path):
    (folder / "notes.txt").write_text("stray")
    (folder / "._f1.png").write_text("hidden")
    [warning] = copy(folder, tmp_path / "out.tif")
    assert warning.endswith(": notes.txt")
    assert np.array_equal(tifffile.imread(tmp_path / "out.tif"), DATA)


@pytest.mark.parametrize("method", ["default", "multiframe"])
def test_a_folder_is_one_sequence_and_keeps_its_names(folder, tmp_path, method):
    vdenoise.denoise_file(folder, tmp_path / "out", method=method, threads=1)
    assert names(tmp_path / "out") == set(NAMES)
    written = [np.asarray(Image.open(tmp_path / "out" / name)) for name in NAMES]
    assert np.array_equal(written, denoise(DATA, method))


def test_another_size_is_named_and_fits_only_a_folder(folder, tmp_path):
    stack = samples((5, 9, 11), "u2")
    tifffile.imwrite(folder / "f11.tif", stack)
    with pytest.raises(vdenoise.InputError, match=r"f11\.tif is 11x9 16-bit grey"):
        copy(folder, tmp_path / "out.tif")
    [warning] = copy(folder, tmp_path / "out")
    assert "f11.tif is 11x9" in warning
    assert np.array_equal(tifffile.imread(tmp_path / "out/f11.tif"), stack)


def test_only_overwrite_writes_among_other_files_and_it_keeps_them(folder, tmp_path):
    output = tmp_path / "out"
    output.mkdir()
    for name in ("mine.txt", "f1.png"):
        (output / name).write_text("mine")
    with pytest.raises(vdenoise.OutputError, match="not empty"):
        copy(folder, output)
    copy(folder, output, overwrite=True)
    assert names(output) == {*NAMES, "mine.txt"}
    assert np.array_equal(Image.open(output / "f1.png"), DATA[0])


def test_the_input_is_never_overwritten(folder):
    with pytest.raises(vdenoise.OutputError, match="is the input"):
        copy(folder, folder, overwrite=True)
    source = (folder / "f1.png").rename(folder / "000001.png")
    with pytest.raises(vdenoise.OutputError, match="is the input"):
        copy(source, folder, overwrite=True)


def test_a_failure_leaves_no_folder(folder, tmp_path):
    (folder / "f10.png").write_bytes((folder / "f10.png").read_bytes()[:200])
    with pytest.raises(vdenoise.InputError, match=r"f10\.png"):
        copy(folder, tmp_path / "out")
    assert names(tmp_path) == {"in"}


def test_a_stack_becomes_numbered_pages(tmp_path):
    stack = samples((2, 9, 11), "f4")
    tifffile.imwrite(tmp_path / "in.tif", stack)
    copy(tmp_path / "in.tif", tmp_path / "out")
    assert np.array_equal([tifffile.imread(tmp_path / f"out/00000{n}.tif") for n in (1, 2)], stack)
