"""Decide how much quality to give up, so that a live run need not drop frames."""

from collections import deque
from statistics import fmean

from vdenoise.engine.presets import MAX_SPEED_LEVEL

# A frame's lag is the time from its arrival until it is denoised, in frames of the source. Each of
# the filter's two steps may take one. The lower bound leaves room for the next slower level.
SPEED_UP_LAG, SLOW_DOWN_LAG = 1.5, 1.0
# One late frame raises the speed level, but only the mean of this many lowers it.
RECOVERY_FRAMES = 15


class SpeedGovernor:
    """Chooses `level`, the next frame's `Controls.speed_level`, from the lag of recent frames."""

    def __init__(self) -> None:
        self.level = 0
        self._lags: deque[float] = deque(maxlen=RECOVERY_FRAMES)  # at this level

    def note(self, level: int, lag: float) -> None:
        """Record a frame's lag. A frame that was begun at another level is ignored."""
        if level != self.level:
            return
        lags = self._lags
        lags.append(lag)
        is_catching_up = lags[-1] < lags[-2] if len(lags) > 1 else self.level > 0
        if lags[-1] > SPEED_UP_LAG and not is_catching_up:
            self._move_to(min(self.level + 1, MAX_SPEED_LEVEL))
        elif len(lags) == RECOVERY_FRAMES and fmean(lags) < SLOW_DOWN_LAG:
            self._move_to(max(self.level - 1, 0))

    def _move_to(self, level: int) -> None:
        self.level = level
        self._lags.clear()
