import json
import re

import pytest

from tests.cli.running import run
from tests.videos import y4m_bytes

NOISE = y4m_bytes(4, 128, 96)


def test_json_gives_each_plane_its_deviation():
    report = json.loads(run("noise", "-", "--json", input=NOISE).stdout)
    assert report["sigma"] == pytest.approx(dict.fromkeys("yuv", 10), rel=0.1)
    assert list(report["subbands"]) == list(report["by_brightness"]) == ["y", "u", "v"]


def test_the_table_gives_the_same():
    row = re.search(r"overall(.*)", run("noise", "-", input=NOISE).stdout.decode())[1]
    assert [float(cell) for cell in row.split()] == pytest.approx([10] * 3, rel=0.1)
