"""The filters of an orthogonal wavelet, and the one that aligns a parent with its child."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pywt  # type: ignore[import-untyped]

from vdenoise.errors import UsageError
from vdenoise.methods.core.filters import Filter


@dataclass(frozen=True)
class Wavelet:
    """Two filters that halve a signal, and the group-delay compensation W(z) between them."""

    low: Filter
    high: Filter
    compensation: Filter


@cache
def find_wavelet(name: str) -> Wavelet:
    """A wavelet by its name in PyWavelets, or a UsageError if there is no such orthogonal one."""
    known = pywt.Wavelet(name) if name in pywt.wavelist(kind="discrete") else None
    if not (known and known.orthogonal):
        raise UsageError(f"wavelet must be haar, dbN, symN, coifN or dmey, not {name!r}")
    low, high = np.array(known.dec_lo[::-1]), np.array(known.dec_hi[::-1])
    # The grid that reproduces the papers' tables: one sample before PyWavelets', at every level.
    start = -low.size // 2 if low.size > 2 else 0
    return Wavelet(Filter(low, start, 2), Filter(high, start, 2), _compensation(low, high))


def centre_of(taps: np.ndarray) -> float:
    """The centre of a filter's energy, which is its mean group delay."""
    return float(np.arange(taps.size) @ taps**2 / (taps @ taps))


def _compensation(low: np.ndarray, high: np.ndarray) -> Filter:
    """The shortest highpass filter that gives the lowpass band the highpass band's group delay.

    That is a shifted gradient. Luisier, Blu and Unser (2007) give an exact, longer filter for
    asymmetric wavelets, but it blurs the parent, and denoises worse with them too.
    """
    if low.size == 2:  # Haar's two bands have the same delay
        return Filter(np.array([-1, 0, 1]) / 2**0.5)
    delay = centre_of(high) - centre_of(low)
    return Filter(np.array([-1, 1]) / 2**0.5, round((delay - 1) / 2))
