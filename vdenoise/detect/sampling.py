"""Find samples that are not one picture's plain grid: a Bayer mosaic, or an upscale's copies."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from vdenoise.frame import Frame, Plane

BLOCK, BLOCKS = 16, 8  # the mosaic is sought in so many blocks each way
MOSAIC = 8.0  # times the energy at nearby frequencies, in the median block

PERIOD = 12  # copies recur with this period at scales of 4/3, 3/2, 2, 3, 4 and 6
FEWEST_PERIODS = 3
LINES = 24  # that are sampled each way
COPIED, FRESH = 0.3, 0.6  # a step's mean size over the largest: between copies, and between others
BUSY = 0.25  # the share of steps that must change at all, or the picture is graphics


def sample_blocks(plane: Plane, count: int) -> NDArray[np.float64]:
    """Up to `count` blocks each way, at even rows and columns, of shape (down, across, 16, 16)."""
    rows, columns = (block_indices(size, count) for size in plane.shape)
    blocks = plane[rows.ravel()][:, columns.ravel()].reshape(*rows.shape, *columns.shape)
    return np.asarray(blocks.swapaxes(1, 2), np.float64)


@lru_cache(16)
def block_indices(size: int, count: int) -> NDArray[np.intp]:
    """The rows, or the columns, of each of those blocks."""
    count = min(count, size // BLOCK)
    starts = (2 * np.arange(count) + 1) * size // (4 * count or 1) * 2 - BLOCK // 2
    return np.asarray(starts[:, None] + np.arange(BLOCK))


def _waves() -> NDArray[np.float64]:
    """At frequency 0, at the highest, and at one a little below that."""
    places = np.arange(BLOCK) + 0.5
    waves = np.array([places * 0 + 1, np.sin(np.pi * places), np.sin(np.pi * places * 0.75)])
    waves *= np.sin(np.pi * places / BLOCK) ** 2
    return np.asarray(waves / np.linalg.norm(waves, axis=1, keepdims=True))


_WAVES = _waves()


def is_mosaic(frame: Frame) -> bool | None:
    """Whether a grey frame's samples alternate both ways. None if it is flat or too small to tell.

    Green against red and blue makes a chequerboard, and red against blue stripes both ways.
    """
    blocks = sample_blocks(frame.planes[0], BLOCKS).reshape(-1, BLOCK, BLOCK)
    blocks = blocks[(blocks != blocks[:, :1, :1]).any((1, 2))]
    if len(blocks) < 4:
        return None
    blocks -= blocks.mean((1, 2), keepdims=True)
    energy = np.sort(np.square(_WAVES @ blocks @ _WAVES.T), 0)[len(blocks) // 2]
    is_chequered = energy[1, 1] > MOSAIC * max(energy[1, 2], energy[2, 1])
    is_striped = energy[0, 1] > MOSAIC * energy[0, 2] and energy[1, 0] > MOSAIC * energy[2, 0]
    return bool(is_chequered or is_striped) and _is_grey(frame)


def _is_grey(frame: Frame) -> bool:
    """Colour that alternates is dither, not a sensor's filter."""
    first, *others = (plane[:: max(len(plane) // LINES, 1)] for plane in frame.picture)
    is_rgb = frame.format.family == "rgb"
    return all((plane == (first if is_rgb else plane[0, 0])).all() for plane in others)


def find_copies(plane: Plane) -> tuple[int, ...] | None:
    """Which columns, counted modulo `PERIOD`, copy the one before. None if there is no telling."""
    length = (plane.shape[1] - 1) // PERIOD * PERIOD
    lines = plane[:: max(len(plane) // LINES, 1) | 1, : length + 1].astype(np.float32)
    steps = np.abs(lines[:, 1:] - lines[:, :-1]).reshape(-1, PERIOD)
    if length < FEWEST_PERIODS * PERIOD or len(lines) < LINES // 2 or not steps.any():
        return None
    sizes = np.sqrt(steps).mean(0) ** 2  # so that a few strong edges do not outweigh the rest
    is_copy = sizes < COPIED * sizes.max()
    fresh = np.flatnonzero(~is_copy)
    widths = np.diff(fresh, append=fresh[0] + PERIOD)
    is_even = 1 < widths.max() <= min(widths.min() + 1, PERIOD // 2)
    if not is_even or sizes[fresh].min() < FRESH * sizes.max():
        return ()
    is_busy = np.count_nonzero(steps[:, fresh]) > BUSY * steps[:, fresh].size
    return tuple(sorted(((np.flatnonzero(is_copy) + 1) % PERIOD).tolist())) if is_busy else None
