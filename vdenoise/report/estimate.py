"""Estimate a denoised frame's PSNR without a clean one.

Stein's risk estimate sees all of a plane's error, but as a small difference between large numbers,
one of which is the noise variance. It decides alone only where most of the noise was left in. The
noise that the thresholding expects to have left is steady, but blind to lost detail. So elsewhere
the error comes from a regression on both, and on traces in the picture.

A codec loses detail, and carries noise from frame to frame, where neither can be measured. If the
noise shows its marks, a second regression takes that off, and the range is wider. Where hardly
any noise is found, the video is either clean or ruined in that way, and the range is wider still.
`tools/calibrate` fits the weights and the ranges.
"""

import json
from importlib.resources import files
from typing import NamedTuple

import numpy as np

from vdenoise.frame import Findings, Frame, PixelFormat
from vdenoise.report.evidence import Evidence, Values, Witness
from vdenoise.report.scale import peak_of

Weights = dict[str, float]

CALIBRATION = files(__package__) / "calibration.json"
_ROUNDING = 1 / 12
_LEAST = 1e-4  # of the noise: no share is believed to be smaller
# Stein's estimate starts to take over, and has done so, at these shares of the noise removed.
_STEIN_STARTS, _STEIN_DECIDES = 0.75, 0.45
# Noise is faint if no more than this was found, and removed. Both are variances where white is 1.
_FAINT, _FAINT_REMOVED = (3.5 / 235) ** 2, (1.6 / 235) ** 2
_COMPRESSED = 0.633  # an evenness that noise straight from a sensor stays above
_NOISE_DOUBT = 0.1  # by how much the measured noise variance may fall short
_GRAIN = (0.55 / 235) ** 2  # a variance that even clean footage has, where white is 1


class Calibration(NamedTuple):
    """The weights of `terms` and `codec_terms`, and each regime's 90% range about its `anchor`."""

    weights: Weights
    codec_weights: Weights
    ranges: dict[str, list[float]]


def terms(seen: Evidence) -> dict[str, Values]:
    """What the logarithm of error over noise is a weighted sum of."""
    detail = np.maximum(seen.detail, _LEAST)
    churn, grain = np.tanh(seen.churn / detail), _GRAIN * seen.brightest**2
    return {
        "constant": np.ones_like(detail),
        "left": np.log(np.maximum(seen.left, _LEAST)),
        "risk": seen.risk.clip(-0.3, 0.5),
        "detail": np.log(detail),
        "detail_squared": np.log(detail) ** 2,
        "erosion": (seen.erosion / detail).clip(-1, 2),
        "churn": churn,
        "churn_averaged": churn * np.log(np.maximum(seen.averaged, _LEAST)),
        "grain": grain / (grain + detail * seen.noise),
    }


def mean_squared_error(seen: Evidence, weights: Weights, rounding: float) -> Values:
    """Over all planes. `rounding` is what storing a changed sample adds."""
    logs = sum(weights[name] * values for name, values in terms(seen).items())
    fitted = np.exp(np.minimum(logs, 0)) + np.minimum(rounding / seen.noise, seen.change)
    trust = np.interp(seen.change, (_STEIN_DECIDES, _STEIN_STARTS), (1, 0))
    error = fitted + trust * (np.maximum(seen.risk, seen.left) - fitted)
    # An output cannot be further from the input than the noise and its own error put it.
    error = np.maximum(error, np.maximum(seen.change - 1 - _NOISE_DOUBT, _LEAST))
    return np.asarray((error * seen.noise * seen.share).sum(-1))


def regimes(seen: Evidence) -> Values:
    """Each frame's kind of noise: `faint`, `compressed` or `plain`."""
    noise, white = seen.noise[..., 0], seen.brightest[..., 0] ** 2
    is_faint = (noise < _FAINT * white) & (noise * seen.change[..., 0] < _FAINT_REMOVED * white)
    is_compressed = (seen.evenness * seen.share).sum(-1) < _COMPRESSED
    return np.where(is_faint, "faint", np.where(is_compressed, "compressed", "plain"))


def codec_terms(seen: Evidence) -> dict[str, Values]:
    """What the dB lost to a codec are a weighted sum of. They are luma's."""
    luma = Evidence(*(values[..., 0] for values in seen))
    level = luma.noise / (luma.brightest**2 + luma.noise)
    return {
        "constant": np.ones_like(level),
        "unevenness": np.minimum(_COMPRESSED - luma.evenness, 0.3),
        "level": np.log(np.maximum(level, _GRAIN)),
        "change": np.minimum(luma.change, 2),
        "detail": np.log(np.maximum(luma.detail, _LEAST)),
        "churn": np.log(np.maximum(luma.churn, _LEAST)),
    }


def psnr(seen: Evidence, fit: Calibration, pixel_format: PixelFormat) -> Values:
    """The estimate, of one frame or of a stack of them."""
    error = mean_squared_error(seen, fit.weights, _ROUNDING if pixel_format.depth else 0)
    loss = sum(fit.codec_weights[name] * values for name, values in codec_terms(seen).items())
    loss = np.where(regimes(seen) == "compressed", np.maximum(loss, 0), 0)
    return 10 * np.log10(peak_of(pixel_format) ** 2 / error) - loss


def anchor(seen: Evidence, estimate: Values, pixel_format: PixelFormat) -> Values:
    """What a range is set about. Faint noise says nothing of the error, so there it is fixed."""
    faint = _FAINT_REMOVED * (seen.brightest[..., 0] ** 2 + seen.noise[..., 0])
    fixed = 10 * np.log10(peak_of(pixel_format) ** 2 / faint)
    return np.where(regimes(seen) == "faint", fixed, estimate)


class Estimator:
    """Estimates one stream's frames, in order."""

    def __init__(self) -> None:
        stored = json.loads(CALIBRATION.read_text())
        self._fit = Calibration(*(stored[key] for key in Calibration._fields))
        self._witness = Witness()
        self._last: tuple[Findings, dict[str, float]] | None = None

    def estimate(self, noisy: Frame, denoised: Frame, following: Frame | None) -> dict[str, float]:
        """The estimate and its range, under their names in a report."""
        found = denoised.findings
        assert found
        if self._last and self._last[0].noise is found.noise:  # the engine repeated a frame
            return self._last[1]
        seen = self._witness.examine(noisy, denoised, following)
        value = float(psnr(seen, self._fit, noisy.format))
        ends = anchor(seen, value, noisy.format) + np.array(self._fit.ranges[str(regimes(seen))])
        low, high = min(float(ends[0]), value), max(float(ends[1]), value)
        fields = {"estimated_psnr": value, "estimated_psnr_low": low, "estimated_psnr_high": high}
        self._last = found, fields
        return fields
