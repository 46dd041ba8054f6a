"""Add up what a run writes, and what it warns of."""

from collections.abc import Mapping

from vdenoise.media.base import Warn


class Tally:
    """A run's totals so far.

    Attributes:
        resumed: The frames that an earlier run had finished.
        sigma_sums, bits: The frames' `sigma` and `bit_rate`, summed.
    """

    def __init__(self, on_warning: Warn) -> None:
        self._on_warning = on_warning
        self.frames = self.resumed = 0
        self.sigma_sums: dict[str, float] = {}
        self.bits = 0.0
        self.warnings: list[str] = []

    def add(self, frames: int, sigma_sums: Mapping[str, float], bits: float) -> None:
        self.frames += frames
        self.bits += bits
        for plane, total in sigma_sums.items():
            self.sigma_sums[plane] = self.sigma_sums.get(plane, 0.0) + total

    def warn(self, message: str) -> None:
        self.warnings.append(message)
        self._on_warning(message)
