"""Find a flat surround that is not a straight bar, such as a fisheye's or a mask's."""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from vdenoise.frame import Frame, Plane

CORNER = 4  # samples each way that must be flat
NEIGHBOURS = 3  # lines on each side
LINES = 16  # rows that are looked at first
# In shares of the range: what a codec's ringing adds to a flat surround, the darkest that is not
# black, and the least step from a surround to its picture. Clipping has no such step.
RINGING, BLACK, STEP = 0.02, 0.08, 0.06
FLAT_SHARE = 0.6  # of a surround's samples have exactly its value
BUSY_SHARE = 0.4  # of a camera's samples differ from the next. Graphics have fewer


def has_surround(frame: Frame) -> bool:
    """Whether three corners, or a black one, start a flat area that has a hard edge."""
    plane = frame.planes[0]
    if min(plane.shape) < 2 * LINES or (level := surround_level(plane)) is None:
        return False
    rows = plane[len(plane) // (2 * LINES) :: len(plane) // LINES].astype(np.float64)
    extent = _extent(frame, plane)
    is_black = level - frame.format.zero <= BLACK * extent if frame.format.depth else level == 0
    if not is_black and _flat_corners(plane).count(level) < 3:
        return False
    gaps = np.abs(np.concatenate([rows, rows[:, ::-1]]) - level)
    runs = (gaps > ringing_of(frame)).argmax(1)
    gaps, runs = gaps[runs >= CORNER], runs[runs >= CORNER]
    if len(runs) < LINES // 4 or np.ptp(np.percentile(runs, [10, 90])) < CORNER:  # a straight bar
        return False
    places = np.minimum(runs[:, None] + [1, 2, 8, 9], gaps.shape[1] - 1)
    step, further = np.median(np.take_along_axis(gaps, places, 1).reshape(-1, 2, 2), (0, 2))
    is_outside = np.arange(gaps.shape[1]) < runs[:, None]
    is_flat = np.mean(gaps[is_outside] == 0) > FLAT_SHARE
    is_busy = np.mean((np.diff(gaps) != 0)[gaps[:, 1:] > ringing_of(frame)]) > BUSY_SHARE
    return bool(step > max(STEP * extent, further / 2) and is_flat and is_busy)


def surround_level(plane: Plane) -> Any:
    """The commonest value of the flat corners, or None if there is none."""
    corners = _flat_corners(plane)
    return max(corners, key=corners.count, default=None)


def find_surround(frame: Frame, plane: Plane, level: Any) -> NDArray[np.bool]:
    """The samples of one plane that an edge reaches in a straight line at about this level."""
    ringing = ringing_of(frame)
    is_other = (plane < level - ringing) | (plane > level + ringing)
    mask = np.zeros(plane.shape, bool)
    for others, own in (is_other, mask), (is_other.T, mask.T):
        lines, places = np.ascontiguousarray(others), np.arange(own.shape[1], dtype=np.int32)
        starts, ends = (
            _steadied(np.where(lines.any(1), each.argmax(1), len(places)))
            for each in (lines, lines[:, ::-1])
        )
        own |= (places < starts[:, None]) | (places >= len(places) - ends[:, None])
    return mask


def _steadied(runs: Plane) -> Plane:
    """Ringing ends a line's run early, but those of its neighbours show how far it should go."""
    around = sliding_window_view(np.pad(runs, NEIGHBOURS, "edge"), 2 * NEIGHBOURS + 1)
    either_side = np.minimum(around[:, :NEIGHBOURS].max(1), around[:, -NEIGHBOURS:].max(1))
    return np.asarray(np.maximum(runs, either_side), np.int32)


def _flat_corners(plane: Plane) -> list[Any]:
    ends = np.s_[:CORNER], np.s_[-CORNER:]
    corners = (plane[rows, columns].tolist() for rows in ends for columns in ends)
    values = [{value for row in corner for value in row} for corner in corners]
    return [each.pop() for each in values if len(each) == 1]


def _extent(frame: Frame, plane: Plane) -> float:
    """The range that the picture uses: scientific data fills only a part of its depth."""
    if frame.format.family == "yuv":
        return float(1 << (frame.format.depth or 0))
    return float(np.ptp(plane[:: len(plane) // LINES]))


def ringing_of(frame: Frame) -> int:
    """How far a codec may have moved a surround's samples. Only video has been through one."""
    is_video = frame.format.depth == 8 or frame.format.family == "yuv"
    return int(RINGING * (1 << (frame.format.depth or 0))) if is_video else 0
