import io

import numpy as np
import pytest
from PIL import Image

from vdenoise.report.table import Report
from vdenoise.report.writers.curves import rows_after_gaps
from vdenoise.report.writers.plot import write_png


@pytest.mark.filterwarnings("error")
def test_many_warnings_leave_room_for_the_curves():
    columns = {"time": np.arange(9.0), "sigma": np.arange(9.0), "scene_cut": np.zeros(9)}
    summary = {"files": {"input": "camera"}, "warnings": ["it has closed; reconnecting"] * 100}
    write_png(Report(summary, columns), file := io.BytesIO())
    red, _, blue = np.moveaxis(np.asarray(Image.open(file).convert("RGB"), int), 2, 0)
    is_orange = (red > blue + 80)[: len(red) // 2, 450:750].any(1)
    assert is_orange.mean() < 0.3


def green_columns(**columns):
    """For each column of pixels below the legend, whether the curve of sigma crosses it."""
    columns["scene_cut"] = 0 * columns["time"]
    write_png(Report({"files": {"input": "camera"}, "warnings": []}, columns), file := io.BytesIO())
    red, green, _ = np.moveaxis(np.asarray(Image.open(file).convert("RGB"), int), 2, 0)
    return (green > red + 60)[80:].any(0)


def test_the_curve_breaks_where_no_frames_came_and_a_lone_frame_shows():
    time = np.concatenate([np.arange(2500), [3500], 4500 + np.arange(2500)]) / 25
    edges = np.flatnonzero(np.diff(green_columns(time=time, sigma=5 + np.sin(time))))
    seconds = (edges - edges[0]) / np.ptp(edges) * 280
    assert seconds == pytest.approx([0, 100, 140, 140, 180, 280], abs=1.5)


@pytest.mark.parametrize(
    ("frame", "time", "rows"),
    [
        ([0], [0], []),
        ([0, 1, 2], [0, 0.04, 8], [2]),
        ([0, 1, 2, 3], [0, 0.04, 0.5, 0.54], []),  # dropped frames
        ([0, 1, 2, 3], [0, 10, 20, 30], []),  # a time lapse
        (range(20), [*np.arange(10) / 25, *np.arange(1, 11) * 2], []),  # slower at night
        ([0, 1, 127, 128, 255], [0, 0.04, 5.08, 5.12, 10.2], []),  # the rows of a long run
        ([0, 1, 127, 128, 255], [0, 0.04, 5.08, 5.12, 70.2], [4]),
    ],
)
def test_what_counts_as_a_gap(frame, time, rows):
    assert rows_after_gaps({"frame": np.array(frame), "time": np.array(time)}).tolist() == rows
