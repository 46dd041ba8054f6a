"""Run the code of docs/recipes.md as it stands, on tiny inputs."""

import re
import shlex
import subprocess

import numpy as np
import pytest
import zarr

from tests.cli.running import COMMAND
from tests.noise.test_grain import assert_as_strong, needs_av1_tools, planes_of  # noqa: F401
from tests.scenes import noisy, pan, psnr
from tests.videos import ROOT, ffmpeg, probe, tone, tracks
from tools.clips import stack, write_clip
from tools.measure.grain_savings import decode

PAGE = (ROOT / "docs" / "recipes.md").read_text("utf-8")
RECIPES = dict(re.findall(r"^## (.*?)\n.*?^```\w+\n(.*?)^```", PAGE, re.MULTILINE | re.DOTALL))
CLEAN = pan(count=28, shape=(96, 128))


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def film(path, count, *options):
    chroma = noisy(np.full((count, 2, 48, 64), 128), 4, seed=1)
    pictures = (stack([y, *uv]) for y, uv in zip(noisy(CLEAN[:count], 8), chroma, strict=True))
    source = write_clip(path.with_suffix(".y4m"), pictures)
    ffmpeg("-i", source, *tone(count / 25), *options, path)
    return path


def follow(title):
    script = f'set -e -o pipefail\nvdenoise() {{ {shlex.join(COMMAND)} "$@"; }}\n{RECIPES[title]}'
    result = subprocess.run(["bash", "-c", script], input=b"", stderr=subprocess.PIPE)
    assert result.returncode == 0, result.stderr.decode()


def test_every_recipe_has_a_test_here():
    assert len(RECIPES) == PAGE.count("```") // 2 == 4


def test_from_an_editor_and_back(needs_ffmpeg, tmp_path):
    prores = "-c:v", "prores_ks", "-profile:v", "hq", "-c:a", "pcm_s24le"
    tags = "-timecode", "01:00:00:20", "-metadata:s:v", "reel_name=A001"
    film(tmp_path / "shot.mov", 28, *prores, *tags)
    follow("From an editor and back")
    found = probe(tmp_path / "shot-clean.mov")
    assert (found["video"]["codec_name"], found["video"]["profile"]) == ("prores", "HQ")
    [timecode], [sound] = tracks(found, "data"), tracks(found, "audio")
    assert (timecode["tags"]["timecode"], timecode["tags"]["reel_name"]) == ("01:00:01:07", "A001")
    assert (sound["codec_name"], float(sound["duration"])) == ("pcm_s24le", pytest.approx(0.52))
    assert psnr(CLEAN[12:25], planes_of(tmp_path / "shot-clean.mov")[0] / 4).min() > 35


def test_av1_with_grain(needs_ffmpeg, needs_av1_tools, tmp_path):  # noqa: F811
    source = film(tmp_path / "night.mp4", 6, "-qp", 0)
    follow("AV1 with grain")
    grainy, plain = (planes_of(decode(tmp_path / "night.ivf", each)) for each in (True, False))
    assert psnr(CLEAN[:6], plain[0]).min() > 34
    assert_as_strong(map(np.subtract, planes_of(source), plain), map(np.subtract, grainy, plain))


def test_in_a_pipe(needs_ffmpeg, tmp_path):
    film(tmp_path / "night.mp4", 6, "-qp", 0)
    follow("In a pipe")
    assert psnr(CLEAN[:6, 24:72, 32:96], planes_of(tmp_path / "clean.mkv")[0]).min() > 33
    assert len(tracks(probe(tmp_path / "clean.mkv"), "audio")) == 1


def test_a_stack_larger_than_memory(capsys):
    clean = np.stack([CLEAN[:4, n : n + 48, :64] for n in range(0, 40, 10)], axis=1)
    zarr.create_array("cells.zarr", data=noisy(clean).astype(np.uint16), chunks=(2, 1, 48, 64))
    exec(RECIPES["A stack larger than memory"], {})
    assert psnr(clean, zarr.open_array("clean.zarr")[:]).min() > 32
    assert capsys.readouterr().out.splitlines()[-1] == "16 of 16"
