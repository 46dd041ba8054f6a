"""Decide how much quality to give up, so that a live run need not drop frames."""

from collections import deque
from statistics import fmean

from vdenoise.engine.presets import MAX_SPEED_LEVEL

# A frame's lag is the time from its arrival until it is denoised, in frames of the source. Each of
# the filter's two steps may take one. The lower bound leaves room for the next slower level.
BEHIND, AHEAD = 1.5, 1.0
CALM_FRAMES = 15  # whose mean lag is judged: quality is given up at once, and taken back slowly


class SpeedGovernor:
    """Follows how long frames take. `level` is the `Controls.speed_level` for the next."""

    def __init__(self) -> None:
        self.level = 0
        self._lags: deque[float] = deque(maxlen=CALM_FRAMES)  # at this level

    def note(self, level: int, lag: float) -> None:
        """Take in the lag of a frame that was denoised at this level."""
        if level != self.level:
            return
        lags = self._lags
        lags.append(lag)
        is_catching_up = lags[-1] < lags[-2] if len(lags) > 1 else self.level > 0
        if lags[-1] > BEHIND and not is_catching_up:
            self._move_to(min(self.level + 1, MAX_SPEED_LEVEL))
        elif len(lags) == CALM_FRAMES and fmean(lags) < AHEAD:
            self._move_to(max(self.level - 1, 0))

    def _move_to(self, level: int) -> None:
        self.level = level
        self._lags.clear()
