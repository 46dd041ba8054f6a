"""Estimate a denoised frame's PSNR without a clean one.

Stein's risk estimate sees all of a plane's error, but as a small difference between large numbers,
one of which is the noise variance. It decides alone only where most of the noise was left in. The
noise that the thresholding expects to have left is steady, but blind to lost detail. So elsewhere
a small network weighs both against traces in the picture, and gives each block's error.

A codec loses detail, and carries noise from frame to frame, where neither can be measured. If the
noise shows signs of one, a second network takes over, and the range is wider. Where hardly any
noise is found, the video is either clean or ruined in that way, and the range is wider still.
`tools/calibrate` fits the networks and the ranges.
"""

from collections.abc import Mapping, Sequence
from importlib.resources import files

import numpy as np

from vdenoise.frame import Findings, Frame, PixelFormat
from vdenoise.kernels.jit import Floats
from vdenoise.report.estimate.evidence import Evidence, EvidenceCollector, Values
from vdenoise.report.scale import peak_of

Calibration = Mapping[str, Floats]
"""`KIND.blocks`, `KIND.plane` and `KIND.output` for three kinds of noise, and `REGIME.range`."""

CALIBRATION = files(__package__) / "calibration.npz"
ROUNDING = 1 / 12
MOST_LOG = 6  # of a block's error over its noise
_LEAST = 1e-4  # of the noise: no share is believed to be smaller
_ENERGY_FLOORS = np.array([0.3, 0.01, 0.01], np.float32)[:, None, None]
_NEAR = 0.25  # a band that was removed this much more than others has noise of another colour
# Stein's estimate starts to take over, and has done so, at these shares of the noise removed.
_STEIN_STARTS, _STEIN_DECIDES = 0.75, 0.45
# Noise is faint if no more than this was found, and removed. Both are variances where white is 1.
_FAINT, _FAINT_REMOVED = (3.5 / 235) ** 2, (1.6 / 235) ** 2
_COMPRESSED = 0.633  # an evenness that noise straight from a sensor stays above
_LEAST_TRAIT = 0.25  # of coding or persistence, below which noise counts as fresh from a sensor
_FLAT = 0.6  # noise is white if its weakest band has this share of its strongest
_NOISE_TOLERANCE = 0.1  # by how much the measured noise variance may fall short
_GRAIN = (0.55 / 235) ** 2  # a variance that even clean footage has, where white is 1


def block_inputs(plane: Evidence) -> Floats:
    """The network's inputs for each block, of shape (inputs, blocks)."""
    energies = np.log(np.minimum(plane.traces[:3], 1e4) + _ENERGY_FLOORS)
    return np.concatenate([*energies, *plane.traces[3:].clip(-2, 2)])


def plane_inputs(plane: Evidence) -> Floats:
    """The network's inputs for the whole plane."""
    removed = np.log(plane.removed + _LEAST)
    level = plane.noise / (plane.brightest**2 + plane.noise)
    inputs = [
        1,
        plane.is_chroma,
        *np.log(np.clip([plane.averaged, plane.left], 1e-3, 2)),
        np.clip(plane.risk, -0.3, 0.5),
        np.clip(plane.change, 0.5, 2),
        np.clip(_COMPRESSED - plane.evenness, 0, 0.3),
        plane.persistence,
        plane.coding,
        np.log(max(level, _GRAIN)),
        *np.log(plane.spectrum[[0, 3, 7]]),
        # Detail that changes like noise is taken for noise. Its spectrum gives it away: less flat
        # than white noise's, and less alike down and across than a sensor's.
        *(removed[:-1] - removed[-1]).clip(-_NEAR, _NEAR),
        *np.abs(removed[1:7:2] - removed[2:7:2]).clip(0, _NEAR),
    ]
    return np.array(inputs, np.float32)


def is_compressed(planes: Sequence[Evidence]) -> bool:
    """Whether the noise has been through a codec, or a camera's own temporal filter."""
    is_sparse = sum(plane.share * (plane.evenness - _COMPRESSED) for plane in planes) < 0
    return is_sparse or max(planes[0].coding, planes[0].persistence) > _LEAST_TRAIT


def kind(planes: Sequence[Evidence]) -> str:
    """Which network serves a frame: `compressed`, `white` or `plain`."""
    if is_compressed(planes):
        return "compressed"
    spectrum = planes[0].spectrum
    return "white" if spectrum.min() > _FLAT * spectrum.max() else "plain"


def regime(planes: Sequence[Evidence]) -> str:
    """A frame's kind of noise: `faint`, or else its `kind`."""
    luma, white = planes[0], planes[0].brightest ** 2
    if luma.noise < _FAINT * white and luma.noise * luma.change < _FAINT_REMOVED * white:
        return "faint"
    return kind(planes)


def psnr(planes: Sequence[Evidence], fit: Calibration, pixel_format: PixelFormat) -> float:
    """The estimate for one frame."""
    name, total = kind(planes), 0.0
    for plane in planes:
        hidden = np.einsum("hi,in->hn", fit[f"{name}.blocks"], block_inputs(plane))
        hidden += (fit[f"{name}.plane"] @ plane_inputs(plane))[:, None]
        weights = fit[f"{name}.output"]
        logs = np.einsum("h,hn->n", weights[:-1], np.maximum(hidden, 0)) + weights[-1]
        error = float(np.mean(np.exp(np.minimum(logs, MOST_LOG)) * plane.levels))
        error += min(ROUNDING / plane.noise, plane.change) if pixel_format.depth else 0
        if regime(planes) != "compressed":
            trust = float(np.interp(plane.change, (_STEIN_DECIDES, _STEIN_STARTS), (1, 0)))
            error += trust * (max(plane.risk, plane.left) - error)
        # An output cannot be further from the input than the noise and its own error put it.
        total += max(error, plane.change - 1 - _NOISE_TOLERANCE, _LEAST) * plane.noise * plane.share
    return float(10 * np.log10(peak_of(pixel_format) ** 2 / total))


def anchor(planes: Sequence[Evidence], estimate: float, pixel_format: PixelFormat) -> Values:
    """The PSNR that a range is relative to. It is fixed for faint noise, which predicts nothing."""
    if regime(planes) != "faint":
        return estimate
    faint = _FAINT_REMOVED * (planes[0].brightest ** 2 + planes[0].noise)
    return 10 * np.log10(peak_of(pixel_format) ** 2 / faint)


class Estimator:
    """Estimates one stream's frames, in order."""

    def __init__(self, collector: EvidenceCollector | None = None) -> None:
        with CALIBRATION.open("rb") as file:
            self._fit: Calibration = dict(np.load(file))
        self._collector = collector or EvidenceCollector()
        self._last: tuple[Findings, dict[str, float]] | None = None

    def estimate(self, noisy: Frame, denoised: Frame, following: Frame | None) -> dict[str, float]:
        """The estimate and its range, under their names in a report."""
        found = denoised.findings
        assert found
        if self._last and self._last[0].noise is found.noise:  # the engine repeated a frame
            return self._last[1]
        planes = self._collector.examine(noisy, denoised, following)
        value = psnr(planes, self._fit, noisy.format)
        ends = anchor(planes, value, noisy.format) + self._fit[f"{regime(planes)}.range"]
        low, high = min(float(ends[0]), value), max(float(ends[1]), value)
        fields = {"estimated_psnr": value, "estimated_psnr_low": low, "estimated_psnr_high": high}
        self._last = found, fields
        return fields
