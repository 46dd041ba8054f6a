"""Find a letterbox or pillarbox, and follow it through a stream."""

from collections.abc import Iterator

import numpy as np

from vdenoise.frame import Frame, Letterbox, Plane, StreamPosition

NO_LETTERBOX: Letterbox = (0, 0, 0, 0)
THINNEST = 4  # samples; a thinner border is left in the picture
# Each time the picture grows into the letterbox, the denoiser starts afresh. After this many
# restarts, as in a clipped night sky, nothing is cropped any more.
MOST_RESTARTS = 6
SETTLED = 125  # frames, after which a letterbox that has held is likely to stay


class LetterboxTracker:
    """Follows the letterbox of one stream, which only ever gets thinner."""

    def __init__(self) -> None:
        self._letterbox: Letterbox | None = None  # until a frame has shown any picture
        self._shapes: list[tuple[int, ...]] = []
        self._restarts = self._frames_since_reset = 0

    @property
    def is_settled(self) -> bool:
        """Whether the letterbox is unlikely to change again. Once there is none, it cannot."""
        return self._letterbox == NO_LETTERBOX or (
            self._letterbox is not None and self._frames_since_reset >= SETTLED
        )

    def skip(self, count: int) -> None:
        """Count frames that are taken to change nothing."""
        self._frames_since_reset += count

    def place(self, frame: Frame) -> StreamPosition:
        """The next frame's position. `frames_since_reset` is 0 wherever the letterbox changes."""
        shapes = [plane.shape for plane in frame.planes]
        self._shapes, letterbox = self._shapes or shapes, self._letterbox
        is_open = letterbox != NO_LETTERBOX and shapes == self._shapes
        if frame.format.depth is None:
            self._letterbox = NO_LETTERBOX  # floats are measurements, which nobody letterboxes
        elif is_open and (found := find_letterbox(frame, letterbox)) not in (None, letterbox):
            self._restarts, self._frames_since_reset = self._restarts + 1, 0
            self._letterbox = found if self._restarts <= MOST_RESTARTS else NO_LETTERBOX
        self._frames_since_reset += 1
        return StreamPosition(self._frames_since_reset - 1, self._letterbox or NO_LETTERBOX)


def find_letterbox(frame: Frame, most: Letterbox | None) -> Letterbox | None:
    """The flat strips along the edges, no thicker than `most`. None if that is the whole frame."""
    rows, columns = frame.planes[0].shape
    letterbox = np.array(most or (rows, rows, columns, columns))
    steps = np.repeat(1 << np.array(frame.format.subsampling), 2)
    for index, plane in enumerate(frame.planes[: len(frame.format.plane_names)]):
        scales = steps if index else np.ones(4, int)
        for side, view in enumerate((plane, plane[::-1], plane.T, plane.T[::-1])):
            limit = -(-letterbox[side] // scales[side])
            letterbox[side] = min(letterbox[side], _flat_rows(view[:limit]) * scales[side])
    if letterbox[0] + letterbox[1] >= rows or letterbox[2] + letterbox[3] >= columns:
        return most if most else None
    # The picture must start and end on whole chroma samples.
    letterbox[::2] -= letterbox[::2] % steps[::2]
    letterbox[1::2] -= (letterbox[1::2] - (rows, columns)) % steps[1::2]
    return tuple(np.where(letterbox >= THINNEST, letterbox, 0).tolist())


def _flat_rows(plane: Plane) -> int:
    """How many rows from the top hold nothing but the first sample's value."""
    if not len(plane) or (plane[0] != plane[0, 0]).any():
        return 0
    is_uneven = (plane != plane[0, 0]).any(1)
    return int(is_uneven.argmax()) if is_uneven.any() else len(plane)


def plane_windows(frame: Frame, letterbox: Letterbox) -> Iterator[tuple[slice, slice]]:
    """The part of each plane that lies inside the letterbox."""
    rows, columns = frame.planes[0].shape
    for index in range(len(frame.planes)):
        down, across = frame.format.subsampling if index in (1, 2) else (0, 0)
        yield (
            slice(letterbox[0] >> down, -(letterbox[1] - rows >> down)),
            slice(letterbox[2] >> across, -(letterbox[3] - columns >> across)),
        )
