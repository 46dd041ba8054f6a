import inspect
import threading
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import vdenoise
from tests.videos import y4m_bytes
from vdenoise.methods.settings import MethodOptions

IMAGE = np.random.default_rng(0).integers(0, 255, (16, 16), np.uint8)
REQUIRED = {
    "Denoiser": {},
    "denoise": {"array": IMAGE},
    "denoise_iter": {"images": [IMAGE]},
    "compare": {"clean": "in.y4m", "test": "in.y4m"},
    "denoise_file": {"source": "in.y4m", "destination": "out.mkv"},
    "measure_file": {"source": "in.y4m"},
    "denoise_live": {"source": "in.y4m"},
}


@pytest.fixture(autouse=True)
def video(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in.y4m").write_bytes(y4m_bytes())


def call(function, **arguments):
    return getattr(vdenoise, function)(**{**REQUIRED[function], **arguments})


@pytest.mark.parametrize("function", REQUIRED)
def test_every_argument_is_checked(function):
    names = [*inspect.signature(getattr(vdenoise, function)).parameters]
    if "method_options" in names:
        names[-1:] = MethodOptions.__annotations__
    for name in names:
        for value in (object(), 1j, b"a", [[1], [1, 2]]):
            with pytest.raises(vdenoise.UsageError, match=f"^{name} must be [^\n]*$"):
                call(function, **{name: value})
    assert [each.name for each in Path().iterdir()] == ["in.y4m"]


@pytest.mark.parametrize(
    ("function", "name", "value"),
    [
        ("denoise", "strength", "1"),
        ("denoise", "strength", None),
        ("denoise", "sigma", np.ones(3)),
        ("denoise", "array", None),
        ("denoise", "strenght", 1),
        ("Denoiser", "threads", 2.0),
        ("Denoiser", "channel_axis", "last"),
        ("denoise_file", "crf", "18"),
        ("denoise_file", "codec", 264),
        ("denoise_file", "source", None),
        ("denoise_file", "source", 0),
        ("denoise_file", "destination", None),
        ("denoise_file", "destination", "a\0.mkv"),
        ("denoise_file", "overwrite", "no"),
        ("compare", "offset", 1.5),
        ("compare", "reports", ["a.csv", None]),
        ("denoise_live", "size", "640x480"),
        ("denoise_live", "size", (640,)),
        ("denoise_live", "preview", True),
        ("denoise_live", "stop", threading.Event),
    ],
)
def test_a_likely_mistake_is_named(function, name, value):
    with pytest.raises(vdenoise.UsageError, match=name):
        call(function, **{name: value})


def test_positional_arguments_and_pushed_images_too():
    with pytest.raises(vdenoise.UsageError, match=r"offset must be a whole number, not 1\.5"):
        vdenoise.compare("in.y4m", "in.y4m", 1.5)
    with vdenoise.Denoiser() as denoiser, pytest.raises(vdenoise.UsageError, match="image must"):
        denoiser.push([[1, 2], [3]])


def test_a_password_is_not_repeated():
    with pytest.raises(vdenoise.UsageError) as caught:
        vdenoise.denoise_live(b"rtsp://user:secret@camera.invalid/")
    assert "secret" not in str(caught.value)


@pytest.mark.parametrize("half", [np.float32(0.5), np.array(0.5), Fraction(1, 2)])
def test_other_types_of_number_work(half):
    expected = vdenoise.denoise(IMAGE.astype(int), strength=0.5, method="mmse", levels=2)
    options = {"threads": np.int8(1), "levels": np.int64(2), "method": np.str_("mmse")}
    assert np.array_equal(vdenoise.denoise(IMAGE.tolist(), strength=half, **options), expected)


def test_other_types_of_path_and_flag_work():
    class Name:
        def __fspath__(self):
            return "in.y4m"

    Path("r.csv").touch()
    reports = (name for name in [Path("r.csv")])
    report = vdenoise.compare(Name(), Name(), np.int64(0), reports=reports, overwrite=np.True_)
    assert len(Path("r.csv").read_text().splitlines()) == len(report.frames) + 1
