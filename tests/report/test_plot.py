import io

import numpy as np
import pytest
from PIL import Image

from vdenoise.report.plot import write_png
from vdenoise.report.table import Report


@pytest.mark.filterwarnings("error")
def test_many_warnings_leave_room_for_the_curves():
    columns = {"time": np.arange(9.0), "sigma": np.arange(9.0), "scene_cut": np.zeros(9)}
    summary = {"files": {"input": "camera"}, "warnings": ["it has closed; reconnecting"] * 100}
    write_png(Report(summary, columns), file := io.BytesIO())
    red, _, blue = np.moveaxis(np.asarray(Image.open(file).convert("RGB"), int), 2, 0)
    is_orange = (red > blue + 80)[: len(red) // 2, 450:750].any(1)
    assert is_orange.mean() < 0.3
