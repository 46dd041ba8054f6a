"""`start` and `end` on folders and stacks."""

import numpy as np
import pytest
import tifffile

from tests.media.stills.copying import copy, samples
from vdenoise import UsageError

PAGES = samples((6, 8, 10), "u2")


def test_the_files_of_a_range_keep_their_names(tmp_path):
    (tmp_path / "in").mkdir()
    for number, page in enumerate(PAGES, 8):
        tifffile.imwrite(tmp_path / "in" / f"f{number}.tif", page)
    assert copy(tmp_path / "in", tmp_path / "out", start="1f", end="3f") == ()
    written = {each.name: tifffile.imread(each).tolist() for each in (tmp_path / "out").iterdir()}
    assert written == {"f9.tif": PAGES[1].tolist(), "f10.tif": PAGES[2].tolist()}

    tifffile.imwrite(tmp_path / "in" / "stack.tif", PAGES)
    with pytest.raises(UsageError, match=r"single images, unlike .*stack\.tif"):
        copy(tmp_path / "in", tmp_path / "again", start="1f")


@pytest.mark.parametrize("is_imagej", [False, True])
def test_a_range_of_a_stack_is_a_plain_stack(tmp_path, is_imagej):
    tifffile.imwrite(tmp_path / "in.tif", PAGES, imagej=is_imagej, metadata={"axes": "TYX"})
    warnings = copy(tmp_path / "in.tif", tmp_path / "out.tif", start="4f")
    assert np.array_equal(tifffile.imread(tmp_path / "out.tif"), PAGES[4:])
    assert ["description" in each for each in warnings] == [True] * is_imagej


def test_a_stack_with_several_axes_has_no_range(tmp_path):
    tifffile.imwrite(tmp_path / "in.tif", PAGES.reshape(3, 2, 8, 10), metadata={"axes": "TCYX"})
    with pytest.raises(UsageError, match="one axis, not with TC"):
        copy(tmp_path / "in.tif", tmp_path / "out.tif", end="2f")
