"""Find letterbox and pillarbox bars, and follow them through a stream."""

from collections.abc import Iterator

import numpy as np

from vdenoise.frame import Bars, Frame, Place, Plane

NONE: Bars = (0, 0, 0, 0)
THINNEST = 4
# Each time the picture grows into a bar, the denoiser starts afresh. After this many, as in a
# clipped night sky, the bars are given up.
MOST_RESTARTS = 6
SETTLED = 125  # frames, after which bars that have held are likely to stay


class BarWatcher:
    """Follows the bars of one stream, which only ever get thinner."""

    def __init__(self) -> None:
        self._bars: Bars | None = None  # until a frame has shown any picture
        self._shapes: list[tuple[int, ...]] = []
        self._restarts = self._beat = 0

    @property
    def is_settled(self) -> bool:
        """Whether the bars are unlikely to change again. Without any, they cannot."""
        return self._bars == NONE or (self._bars is not None and self._beat >= SETTLED)

    def skip(self, count: int) -> None:
        """Count frames that are taken to change nothing."""
        self._beat += count

    def place(self, frame: Frame) -> Place:
        """The next frame's place. Its beat is 0 wherever the bars change."""
        shapes = [plane.shape for plane in frame.planes]
        self._shapes, bars = self._shapes or shapes, self._bars
        is_open = bars != NONE and shapes == self._shapes
        if frame.format.depth is None:
            self._bars = NONE  # floats are measurements, which nobody letterboxes
        elif is_open and (found := find_bars(frame, bars)) not in (None, bars):
            self._restarts, self._beat = self._restarts + 1, 0
            self._bars = found if self._restarts <= MOST_RESTARTS else NONE
        self._beat += 1
        return Place(self._beat - 1, self._bars or NONE)


def find_bars(frame: Frame, most: Bars | None) -> Bars | None:
    """The even strips along the edges, no thicker than `most`. None if that is the whole frame."""
    rows, columns = frame.planes[0].shape
    bars = np.array(most or (rows, rows, columns, columns))
    steps = np.repeat(1 << np.array(frame.format.subsampling), 2)
    for index, plane in enumerate(frame.planes[: len(frame.format.plane_names)]):
        scales = steps if index else np.ones(4, int)
        for side, view in enumerate((plane, plane[::-1], plane.T, plane.T[::-1])):
            limit = -(-bars[side] // scales[side])
            bars[side] = min(bars[side], _even_rows(view[:limit]) * scales[side])
    if bars[0] + bars[1] >= rows or bars[2] + bars[3] >= columns:
        return most if most else None
    # The picture must start and end on whole chroma samples.
    bars[::2] -= bars[::2] % steps[::2]
    bars[1::2] -= (bars[1::2] - (rows, columns)) % steps[1::2]
    return tuple(np.where(bars >= THINNEST, bars, 0).tolist())


def _even_rows(plane: Plane) -> int:
    """How many rows from the top hold nothing but the first sample's value."""
    if not len(plane) or (plane[0] != plane[0, 0]).any():
        return 0
    is_uneven = (plane != plane[0, 0]).any(1)
    return int(is_uneven.argmax()) if is_uneven.any() else len(plane)


def plane_windows(frame: Frame, bars: Bars) -> Iterator[tuple[slice, slice]]:
    """The part of each plane that lies between the bars."""
    rows, columns = frame.planes[0].shape
    for index in range(len(frame.planes)):
        down, across = frame.format.subsampling if index in (1, 2) else (0, 0)
        yield (
            slice(bars[0] >> down, -(bars[1] - rows >> down)),
            slice(bars[2] >> across, -(bars[3] - columns >> across)),
        )
