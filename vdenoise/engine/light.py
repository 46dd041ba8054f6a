"""Light that changes between frames: a fade, a lamp's flicker, auto exposure, or rolling bands.

A neighbour is given the frame's own light before it is searched and averaged. The change of light
therefore stays in the output.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from vdenoise.compute.planes import PaddedPlane
from vdenoise.engine.thresholding import Estimate
from vdenoise.kernels.jit import Floats
from vdenoise.kernels.light import match_squares, relight
from vdenoise.kernels.maps import SQUARE
from vdenoise.motion.search import Search, find_flow
from vdenoise.noise.brightness import map_brightness

COLUMNS, QUICK_ROWS = 48, 32  # of the squares that are compared. The quick look ends most frames
SLIGHT = 0.12  # a change of fewer deviations of the noise is left to the gates
EXPLAINED = 0.85  # a change is believed if it leaves at most this share of the differences
GAINS = (0.5, 2)  # beyond these, it is another scene
ROUNDS, OUTLIER = 4, 2.5  # of the robust fit; a square counts a quarter at so many median misses
SETTLING_ROUNDS, DOUBT = 3, 2  # the doubt is at first this many times the change
SMOOTH = 0.6  # rolling bands are this alike from square to square. A sensor's row noise is not


@dataclass(frozen=True)
class Light:
    """Takes one frame's luma to the next one's: `bands * (gain * luma + offset)`.

    Attributes:
        bands: A gain for each row of the map of the frame that is relit.
        lift: How many of those rows further up the picture lies in the other frame.
        size: The typical change, in sample values.
    """

    gain: float
    offset: float
    bands: Floats
    lift: float
    size: float

    @property
    def inverse(self) -> "Light":
        """From the next frame's luma to this one's."""
        bands = np.reciprocal(_shifted(self.bands, self.lift))
        return Light(1 / self.gain, -self.offset / self.gain, bands, -self.lift, self.size)

    def on_plane(self, plane: PaddedPlane, neutral: float | None = None) -> PaddedPlane:
        """Relight luma, or a chroma plane, which is scaled about its `neutral` value."""
        bands, out = self._by_row(plane.height), plane.blank()
        gains = np.float32(self.gain) * bands
        offsets = self.offset * bands if neutral is None else neutral * (1 - gains)
        offsets = (offsets + plane.centre * (gains - 1)).astype(np.float32)
        return out.fill(partial(relight, plane.data, gains, offsets, out.data))

    def on(self, estimate: Estimate, neutral: float | None = None) -> Estimate:
        """The same with the noise that is in the plane."""
        gains = np.float32(self.gain) * self._by_row(len(estimate.variance))[:, None]
        return Estimate(self.on_plane(estimate.plane, neutral), estimate.variance * gains**2)

    def _by_row(self, rows: int) -> Floats:
        places = (np.arange(rows) + 0.5) * len(self.bands) / rows - 0.5
        return np.interp(places, range(len(self.bands)), self.bands).astype(np.float32)


def find_light(
    now: Floats, before: Floats, flow: Floats, deviation: float, halvings: int = 0
) -> Light | None:
    """The change from one map of brightness to another, if it matters beside this much noise."""
    changes = np.subtract(*_match(now, before, flow, halvings, QUICK_ROWS))
    if _middle(np.abs(np.sort(changes)[:, changes.shape[1] // 2])) <= SLIGHT * deviation:
        return None
    new, old = _match(now, before, flow, halvings, len(now)).astype(np.float64)
    size, bands = _middle(np.abs(new - old)), np.ones((len(new), 1), np.float32)
    misses = new - old - np.median(new - old)
    for _ in range(ROUNDS):
        weights = 1 / (1 + (misses / (OUTLIER * _middle(np.abs(misses)) + 0.01 * size)) ** 2) ** 2
        gain, offset = _fit_line(new / bands, old, weights, deviation)
        lit = gain * old + offset
        bands = _fit_bands(new - lit, lit, weights, deviation)
        misses = new - bands * lit
    if not GAINS[0] < gain < GAINS[1] or _middle(np.abs(misses)) > EXPLAINED * size:
        return None
    lift = float(np.median(flow[0, ::4, ::4])) * 2**halvings / SQUARE
    return Light(gain, offset, _shifted(bands[:, 0], -lift), lift, size)


def settle_light(now: PaddedPlane, before: PaddedPlane, light: Light, deviation: float) -> Light:
    """Improve on a change that has misled the motion search, which it does toward no change.

    The two are found in turn, on small pictures. The search takes what is in doubt for noise.
    """
    maps, doubt = (map_brightness(now), map_brightness(before)), DOUBT * light.size
    now, before = now.half.half, before.half.half
    for _ in range(SETTLING_ROUNDS):
        flow = find_flow(now, light.on_plane(before), [doubt**2 + deviation**2 / 8] * 3, Search())
        light, doubt = find_light(*maps, flow, deviation, 2) or light, doubt / 2
    return light


def _match(now: Floats, before: Floats, flow: Floats, halvings: int, rows: int) -> Floats:
    pairs = np.empty((2, min(rows, len(now)), min(COLUMNS, now.shape[1])), np.float32)
    match_squares(now, before, flow, halvings, pairs)
    return pairs


def _fit_line(new: Floats, old: Floats, weights: Floats, deviation: float) -> tuple[float, float]:
    """Both are noisy, so the gain is the ratio of their spreads. A flat picture has none."""
    means = [np.average(each, weights=weights) for each in (new, old)]
    spreads = [
        np.average((a - b) ** 2, weights=weights) for a, b in zip((new, old), means, strict=True)
    ]
    gain = float(np.sqrt((spreads[0] + deviation**2 / 16) / (spreads[1] + deviation**2 / 16)))
    return gain, float(means[0] - gain * means[1])


def _fit_bands(misses: Floats, lit: Floats, weights: Floats, deviation: float) -> Floats:
    """A column of gains, which are all 1 unless the rows' misses are smooth."""
    changes = (weights * misses * lit).sum(1) / (weights * (lit**2 + deviation**2)).sum(1)
    alike = changes[1:] @ changes[:-1] / (changes @ changes + 1e-30)
    return np.asarray((1 + changes[:, None] * (alike > SMOOTH)).clip(*GAINS), np.float32)


def _middle(values: Floats) -> float:
    """The median, in a fraction of NumPy's time."""
    return float(np.sort(values, None)[values.size // 2])


def _shifted(bands: Floats, rows: float) -> Floats:
    places = np.arange(len(bands))
    return np.asarray(np.interp(places + rows, places, bands), np.float32)
