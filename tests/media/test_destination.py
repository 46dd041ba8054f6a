import os
import shutil
import stat
from pathlib import Path

import numpy as np
import psutil
import pytest
from click.testing import CliRunner
from PIL import Image

import vdenoise
from tests.media.stills.copying import copy, samples
from vdenoise.cli.denoise import denoise
from vdenoise.media.destination import discard_unfinished
from vdenoise.media.opening import choose_destination

UNTOUCHED = ["--method", "mmse", "--sigma", "0", "--quiet"]


@pytest.fixture(autouse=True)
def burst(tmp_path, monkeypatch):
    """Works beside `burst` and `clean`, whose last frames are links into `store`."""
    monkeypatch.chdir(tmp_path)
    for folder in ("burst", "clean", "store"):
        Path(folder).mkdir()
    for seed, name in enumerate(["burst/f1.tif", "clean/f1.tif", "store/f2.png", "store/c.png"]):
        Image.fromarray(samples((16, 16), "u1", seed)).save(name)
    Path("burst/f2.png").symlink_to("../store/f2.png")
    Path("clean/f2.png").symlink_to("../store/c.png")


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def mode(name):
    return stat.S_IMODE(Path(name).stat().st_mode)


@pytest.mark.parametrize(
    ("output", "options"),
    [
        ("burst/f1.tif", {}),
        ("store/f2.png", {}),
        ("soft.tif", {}),
        ("hard.tif", {}),
        ("store", {}),
        ("clean/f1.tif", {"reference": "clean"}),
        ("out.tif", {"reports": "store/f2.png"}),
        ("out.tif", {"reports": iter(["r.csv", "soft.csv"])}),
        ("out.tif", {"reference": "clean", "reports": ["store/c.png"]}),
    ],
)
def test_no_output_replaces_a_frame_of_an_input(output, options):
    for name in ("soft.tif", "soft.csv"):
        Path(name).symlink_to("burst/f1.tif")
    Path("hard.tif").hardlink_to("burst/f1.tif")
    before = contents()
    with pytest.raises(vdenoise.OutputError, match="is a frame of the input"):
        copy("burst", output, overwrite=True, **options)
    assert contents() == before


def test_nor_does_a_report_of_compare():
    with pytest.raises(vdenoise.OutputError, match="is a frame of the input clean"):
        vdenoise.compare("clean", "burst", reports="store/c.png", overwrite=True)


@pytest.mark.parametrize(
    "arguments",
    [
        ["clean/f1.tif", "burst", "--output-dir", "burst"],
        ["burst", "out/burst/f1.tif", "--output-dir", "out"],
    ],
)
def test_nor_does_another_input_of_a_batch(arguments, capsys):
    shutil.copytree("clean", "out/burst")
    before = contents()
    result = CliRunner().invoke(denoise, [*arguments, "--overwrite", *UNTOUCHED])
    assert f"{arguments[0]} would be written over" in result.output + capsys.readouterr().err
    assert contents().items() >= before.items()


@pytest.mark.parametrize("old", [0o600, 0o666, 0o440])
@pytest.mark.parametrize(("output", "file"), [("out.mkv", "out.mkv"), ("out", "out/f1.tif")])
def test_overwriting_keeps_the_mode(old, output, file):
    Path("out").mkdir()
    Path("new").touch()
    for name in (file, "r.csv"):
        Path(name).touch()
        Path(name).chmod(old)
    copy("burst", output, reports=["r.csv", "r.json"], overwrite=True)
    assert (mode(file), mode("r.csv"), mode("r.json")) == (old, old, mode("new"))
    assert Path(file).stat().st_size


def test_a_private_file_is_private_while_it_is_written():
    Path("out.y4m").touch(0o600)
    with choose_destination("out.y4m", Path("burst").stat(), True) as output:
        assert mode(output.path) == 0o600


@pytest.mark.parametrize("name", ["take.02/", "take.mp4/", "take.02/.", "there.01"])
def test_a_final_slash_or_an_existing_folder_means_a_folder(name):
    Path("there.01").mkdir()
    CliRunner().invoke(denoise, ["burst/f1.tif", name, *UNTOUCHED], catch_exceptions=False)
    assert np.array_equal(Image.open(Path(name, "000001.tif")), Image.open("burst/f1.tif"))


def test_a_file_is_no_folder():
    with pytest.raises(vdenoise.OutputError, match="is a file, not a folder"):
        copy("burst", "store/c.png/", overwrite=True)


@pytest.mark.parametrize("name", ["shot.01", "shot.mov"])
def test_a_batch_takes_a_folder_with_a_dot_in_its_name(name):
    Path("burst").rename(name)
    CliRunner().invoke(denoise, [name, "--output-dir", "out", *UNTOUCHED])
    assert sorted(each.name for each in Path("out", name).iterdir()) == ["f1.tif", "f2.png"]


def test_an_unknown_suffix_is_told_of_videos_images_and_folders():
    with pytest.raises(vdenoise.UsageError, match=r"take\.02 must end .*\.mkv.*\.tif.*/ for a fol"):
        copy("burst", "take.02")


@pytest.fixture
def windows(monkeypatch):
    """Open files, and the folders that hold them, can be neither renamed nor deleted."""

    def guarded(function):
        def call(path, *others, dir_fd=None):
            folder = Path() if dir_fd is None else Path(f"/proc/self/fd/{dir_fd}")
            for file in psutil.Process().open_files():
                if Path(file.path).is_relative_to((folder / path).resolve()):
                    raise PermissionError(f"{path} is open")
            return function(folder / path, *others)

        return call

    for name in ("unlink", "rename", "replace"):
        monkeypatch.setattr(os, name, guarded(getattr(os, name)))


@pytest.mark.parametrize("output", ["out.tif", "out.y4m", "out"])
def test_outputs_are_closed_before_they_are_renamed_or_deleted(windows, output):
    def fail(done, total):
        if done:
            raise KeyError

    before = contents()
    with pytest.raises(KeyError):
        copy("burst", output, on_progress=fail)
    assert contents() == before
    copy("burst", output, reports="r.csv")
    assert {each.name for each in Path().iterdir()} == {"burst", "clean", "store", output, "r.csv"}


@pytest.mark.parametrize("name", ["out.y4m", "out"])
def test_an_interruption_deletes_outputs_that_are_open(windows, name):
    before = contents()
    output = choose_destination(name, Path("burst").stat(), False).__enter__()
    with (output if output.suffix else output.member("a.png")).open() as file:
        discard_unfinished()
        assert file.write(b"late") == 4
    assert (contents(), output.path.exists()) == (before, False)
