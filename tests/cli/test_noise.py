import json
import re

import pytest

from tests.cli.running import run
from tests.videos import y4m_bytes
from vdenoise.cli.noise import describe
from vdenoise.frame import PlaneNoise

NOISE = y4m_bytes(4, 128, 96)


def test_json_gives_each_plane_its_deviation():
    report = json.loads(run("noise", "-", "--json", input=NOISE).stdout)
    assert report["sigma"] == pytest.approx(dict.fromkeys("yuv", 10), rel=0.1)
    assert list(report["subbands"]) == list(report["by_brightness"]) == ["y", "u", "v"]


def test_fresh_white_noise_is_called_fine_and_nothing_else():
    lines = run("noise", "-", input=NOISE).stdout.decode().splitlines()
    assert re.fullmatch(r"Luma has fine noise, of sigma (9|10)\.\d\d\.\s*", lines[0])


def test_what_stands_out_is_said():
    plane = PlaneNoise(2, {}, [], (2, 4, 6, 7), persistence=0.4, coding=0.7, unevenness=1.5)
    assert describe("u", plane) == (
        "Cb has blotchy noise, of sigma 2.00. 40% of it lasts from one frame to the next."
        " A codec made about 70% of it. It is 1.5 times as strong in some places as in others."
    )


def test_the_table_gives_the_same():
    row = re.search(r"overall(.*)", run("noise", "-", input=NOISE).stdout.decode())[1]
    assert [float(cell) for cell in row.split()] == pytest.approx([10] * 3, rel=0.1)
