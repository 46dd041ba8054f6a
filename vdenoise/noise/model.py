"""A plane's noise: a spectrum at each scale, times a variance that follows brightness and place."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from vdenoise.kernels.jit import Floats
from vdenoise.kernels.noise import look_up, multiply_by_rows
from vdenoise.noise.brightness import KNOTS, Scale
from vdenoise.noise.spectrum import WHITE_SPECTRA

GRID = 5  # a model's gains have this many nodes each way, from edge to edge of the picture
TRAITS = ("persistence", "coarse persistence", "coding", "doubt", "coarse doubt")
# Stein's estimate is of no use any more at these values of the traits, and fades from half of them.
_UNTRUSTED = np.array([0.4, np.inf, 0.5, 0.3, np.inf], np.float32)


def tents(places: Floats, count: int) -> Floats:
    """For each place, the weights that interpolate between `count` knots at 0, 1, 2 and so on."""
    gaps = np.abs(places.clip(0, count - 1)[..., None] - np.arange(count, dtype=np.float32))
    return np.asarray(np.maximum(1 - gaps, 0))


def trust_in(traits: Floats) -> float:
    """How surely noise with these traits is fresh and of a known level, from 0 to 1."""
    return min(max(2 - 2 * float((traits / _UNTRUSTED).max()), 0), 1)


@lru_cache(8)
def _across(width: int) -> Floats:
    return tents((np.arange(width, dtype=np.float32) + 0.5) * ((GRID - 1) / width), GRID).T


@dataclass(frozen=True)
class NoiseModel:
    """The noise of one plane of one frame.

    Attributes:
        spectra: For each scale, the relative variance of each cosine coefficient. The mean of the
            finest is 1.
        variances: A sample's noise variance at each knot of `scale`.
        gains: What that variance is multiplied by, on a grid across the picture.
        traits: As named in `TRAITS`. Persistence is the correlation with the last frame's noise,
            coding is the share of the noise that a codec made, and doubt is the error to be
            expected in the logarithm of the variance.
    """

    spectra: Floats
    variances: Floats
    scale: Scale
    gains: Floats
    traits: Floats

    @classmethod
    def white(cls, variance: float, scale: Scale) -> "NoiseModel":
        """The same, known noise at every frequency, brightness and place, and new in each frame."""
        variances, gains = np.full(KNOTS, variance, np.float32), np.ones((GRID, GRID), np.float32)
        return cls(WHITE_SPECTRA, variances, scale, gains, np.zeros(len(TRAITS), np.float32))

    @property
    def spectrum(self) -> Floats:
        """The finest of the spectra."""
        return np.asarray(self.spectra[0])

    def trait(self, name: str) -> float:
        """One of the `TRAITS`."""
        return float(self.traits[TRAITS.index(name)])

    @property
    def trust(self) -> float:
        """How far Stein's lemma holds, from 0 to 1. It needs fresh noise of a known level."""
        return trust_in(self.traits)

    @property
    def unevenness(self) -> float:
        """The greatest deviation across the picture over the least, at one brightness."""
        return float(np.sqrt(self.gains.max() / self.gains.min()))

    def variance_at(self, brightness: Floats) -> Floats:
        """The noise variance for each value of `brightness`, where the gain is 1."""
        out = np.zeros(brightness.shape, np.float32)
        scale = self.scale.low, self.scale.high, self.scale.last_step
        look_up(brightness.ravel(), *scale, self.variances, out.ravel())
        return out

    def variance_map(self, brightness: Floats) -> Floats:
        """The noise variance across the picture, given a map of its brightness."""
        out = self.variance_at(brightness)
        multiply_by_rows(out, self.gains @ _across(out.shape[1]))
        return out

    def mixed(self, other: "NoiseModel", share: float) -> "NoiseModel":
        """This model, moved by `share` of the way to another, whose scale it takes."""

        def between(own: Floats, new: Floats) -> Floats:
            return np.asarray(own * (new / own) ** np.float32(share))

        spectra = between(self.spectra, other.spectra)
        variances = between(self.variance_at(other.scale.knots), other.variances)
        gains, mean = between(self.gains, other.gains), spectra[0].mean()
        traits = self.traits + np.float32(share) * (other.traits - self.traits)
        return NoiseModel(spectra / mean, variances * mean, other.scale, gains, traits)
