"""Estimate a denoised frame's PSNR without a clean one.

Stein's risk estimate sees all of a plane's error, but as a small difference between large numbers,
one of which is the noise variance. It decides alone only where most of the noise was left in. The
noise that the thresholding expects to have left is steady, but blind to lost detail. So elsewhere
the error comes from a regression on both, and on traces in the picture. `tools/calibrate` fits it.
"""

import json
from dataclasses import dataclass
from importlib.resources import files
from typing import Self

import numpy as np

from vdenoise.frame import Findings, Frame
from vdenoise.report.evidence import Evidence, Values, Witness
from vdenoise.report.scale import decibels, peak_of

CALIBRATION = files(__package__) / "calibration.json"
ROUNDING = 1 / 12
_LEAST = 1e-4  # of the noise: no share is believed to be smaller
# Stein's estimate starts to take over, and has done so, where these shares of the noise are removed.
_STEIN_STARTS, _STEIN_DECIDES = 0.75, 0.45
_NOISE_DOUBT = 0.1  # by how much the measured noise variance may fall short
_GRAIN = (0.55 / 235) ** 2  # a variance that even clean footage has, where white is 1


@dataclass(frozen=True)
class Calibration:
    """The weight of each of `terms`, and the 90% range in dB around an estimate."""

    weights: dict[str, float]
    below: float
    above: float

    @classmethod
    def load(cls) -> Self:
        stored = json.loads(CALIBRATION.read_text())
        return cls(stored["weights"], stored["below"], stored["above"])


def terms(seen: Evidence) -> dict[str, Values]:
    """What the logarithm of error over noise is a weighted sum of."""
    detail = np.maximum(seen.detail, _LEAST)
    grain = _GRAIN * seen.brightest**2
    return {
        "constant": np.ones_like(detail),
        "left": np.log(np.maximum(seen.left, _LEAST)),
        "risk": seen.risk.clip(-0.3, 0.5),
        "detail": np.log(detail),
        "detail_squared": np.log(detail) ** 2,
        "erosion": (seen.erosion / detail).clip(-1, 2),
        "churn": np.tanh(seen.churn / detail),
        "grain": grain / (grain + detail * seen.noise),
    }


def mean_squared_error(seen: Evidence, weights: dict[str, float], rounding: float) -> Values:
    """Over all planes. `rounding` is what storing a changed sample adds."""
    logs = sum(weights[name] * values for name, values in terms(seen).items())
    fitted = np.exp(np.minimum(logs, 0)) + np.minimum(rounding / seen.noise, seen.change)
    trust = np.interp(seen.change, (_STEIN_DECIDES, _STEIN_STARTS), (1, 0))
    error = fitted + trust * (np.maximum(seen.risk, seen.left) - fitted)
    # An output cannot be further from the input than the noise and its own error put it.
    error = np.maximum(error, np.maximum(seen.change - 1 - _NOISE_DOUBT, _LEAST))
    return np.asarray((error * seen.noise * seen.share).sum(-1))


class Estimator:
    """Estimates one stream's frames, in order."""

    def __init__(self) -> None:
        self._calibration, self._witness = Calibration.load(), Witness()
        self._last: tuple[Findings, dict[str, float]] | None = None

    def estimate(self, noisy: Frame, denoised: Frame, following: Frame | None) -> dict[str, float]:
        """The estimate and its range, under their names in a report."""
        found = denoised.findings
        assert found
        if self._last and self._last[0].noise is found.noise:  # the engine repeated a frame
            return self._last[1]
        seen, fit = self._witness.examine(noisy, denoised, following), self._calibration
        error = mean_squared_error(seen, fit.weights, ROUNDING if noisy.format.depth else 0)
        psnr = decibels(float(error), peak_of(noisy.format))
        fields = {
            "estimated_psnr": psnr,
            "estimated_psnr_low": psnr - fit.below,
            "estimated_psnr_high": psnr + fit.above,
        }
        self._last = found, fields
        return fields
