"""Add up what a run writes, and what it warns of."""

from collections.abc import Mapping

from vdenoise.filters.notes import Announcer
from vdenoise.frame import Frame
from vdenoise.media.base import Warn

_NOISELESS_SIGMA = 0.15
"""In integer code values. The engine reports 0.1 where it finds no noise at all."""


class RunTotals:
    """A run's totals so far.

    Attributes:
        resumed: The frames that an earlier run had finished.
        noiseless: The frames with no noise at all.
        sigma_sums: The other frames' `sigma`, summed.
        bits: The frames' `bit_rate`, summed.
    """

    def __init__(self, on_warning: Warn, on_note: Warn = lambda text: None) -> None:
        self.frames = self.resumed = self.noiseless = 0
        self.sigma_sums: dict[str, float] = {}
        self.bits = 0.0
        warnings: list[str] = []

        def warn(message: str) -> None:  # no method: the announcer would hold `self` in a cycle
            warnings.append(message)
            on_warning(message)

        self.warnings, self.warn, self.announcer = warnings, warn, Announcer(on_note, warn)

    def add_frame(self, frame: Frame) -> None:
        self.announcer.announce(frame.notes)
        least = _NOISELESS_SIGMA if frame.format.depth else 0.0
        is_noiseless = bool(frame.sigma) and max(frame.sigma.values()) <= least
        sigmas = dict.fromkeys(frame.sigma, 0.0) if is_noiseless else frame.sigma
        self.add(1, sigmas, frame.bit_rate or 0, is_noiseless)

    def add(
        self, frames: int, sigma_sums: Mapping[str, float], bits: float, noiseless: int
    ) -> None:
        self.frames += frames
        self.noiseless += noiseless
        self.bits += bits
        for plane, total in sigma_sums.items():
            self.sigma_sums[plane] = self.sigma_sums.get(plane, 0.0) + total

    def mean_sigmas(self) -> dict[str, float]:
        """Over the frames with noise; 0 if there are none."""
        noisy = max(self.frames - self.noiseless, 1)
        return {plane: total / noisy for plane, total in self.sigma_sums.items()}
