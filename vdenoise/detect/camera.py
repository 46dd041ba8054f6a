"""Tell a camera that moves from one that stands still, where only parts of the picture move.

Each region is cross-correlated with itself in later frames. The engine's flow would not do: it has
so much freedom that it finds motion in blotchy noise too.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vdenoise.frame import Plane

SIZE = 320  # frames are shrunk to about this, and at least halved
REGIONS, SMALLEST = 4, 12  # each way, and the fewest shrunk samples of one
BAND, HIGH = 0.2, 0.35  # in cycles a shrunk sample: where the picture is, and where noise is
PEAK = 5.0  # deviations of the correlation, which chance does not reach
LEAD = 1.5  # deviations by which a shift must fit better than none
STILL_SHARE = 0.6  # of the regions, which settles that the camera stood still
MOVED_SHARE, MOVED_PER_STILL = 0.4, 2  # of the regions, for the camera to have moved


class CameraMove(NamedTuple):
    """What happened in each region of the picture.

    Attributes:
        shifts: How many samples it is known to have moved, down and across.
        is_still: It shows detail that stayed in place.
    """

    shifts: NDArray[np.intp]
    is_still: NDArray[np.bool]


def regions_of(places: Sequence[Plane], shape: tuple[int, ...]) -> tuple[Plane, Plane]:
    """The regions that these rows and columns of a plane lie in."""
    return places[0] * REGIONS // shape[0], places[1] * REGIONS // shape[1]


def find_camera_move(first: Plane, later: Sequence[Plane]) -> CameraMove | None:
    """The furthest that the picture moved from the `first` frame, if the camera did move.

    The `later` frames begin with the last. Nearer ones find what has gone too far by then.
    """
    factor = max(max(first.shape) // SIZE, 2)
    height, width = size = [each // (factor * REGIONS) for each in first.shape]
    if min(size) < SMALLEST:
        return None
    start = np.fft.rfft2(_regions(first, factor, *size))
    frequencies = np.hypot(np.fft.fftfreq(height)[:, None], np.fft.rfftfreq(width))
    band = np.exp(-np.square(frequencies / BAND) / 2, dtype=np.float32)
    shifts, is_found = np.zeros((2, REGIONS, REGIONS), np.intp), np.zeros((REGIONS, REGIONS), bool)
    for other in later:
        cross = start * np.fft.rfft2(_regions(other, factor, *size)).conj()
        # Noise that stays put adds the same to every frequency, and would pin the peak to 0.
        fixed = cross.real[..., frequencies > HIGH].mean(2)[..., None, None]
        cross -= np.maximum(np.minimum(cross.real, fixed), 0)
        cross *= band / (np.abs(cross) ** 0.75 + 1e-12)  # nearly a phase correlation
        correlation = np.fft.irfft2(cross, size).reshape(REGIONS, REGIONS, -1)
        highest, chance = correlation.max(2), correlation.std(2)
        is_clear = highest > PEAK * chance + correlation.mean(2)
        is_off = is_clear & (highest > correlation[..., 0] + LEAD * chance)
        peaks = np.divmod(correlation.argmax(2), width)
        for own, peak, length in zip(shifts, peaks, size, strict=True):
            np.maximum(own, is_off * factor * np.minimum(peak, length - peak), out=own)
        is_found |= is_clear
        is_still = is_found & ~shifts.any(0)
        if is_still.mean() > STILL_SHARE:
            return None
    moved, still = np.mean(shifts.any(0)), np.mean(is_still)
    has_moved = moved >= MOVED_SHARE and moved >= MOVED_PER_STILL * still
    return CameraMove(shifts, is_still) if has_moved else None


def _regions(plane: Plane, factor: int, height: int, width: int) -> NDArray[np.float32]:
    """The shrunk regions, less their means, and fading out toward their edges."""
    rows, columns = REGIONS * height, REGIONS * width
    lines = plane[: rows * factor, : columns * factor].reshape(rows, factor, -1).sum(1, np.float32)
    small = lines.reshape(-1, factor) @ np.ones(factor, np.float32)
    regions = small.reshape(REGIONS, height, REGIONS, width).swapaxes(1, 2)
    regions = regions - regions.mean((2, 3), keepdims=True)
    window = np.outer(np.hanning(height + 2)[1:-1], np.hanning(width + 2)[1:-1]) ** 0.5
    return np.asarray(regions / (np.abs(regions).max() or 1) * window, np.float32)
