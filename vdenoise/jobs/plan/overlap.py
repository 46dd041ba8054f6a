"""How much of the video around a segment goes into it, so that its joins do not show."""

from dataclasses import dataclass
from typing import Self

from vdenoise.frame import StreamPosition
from vdenoise.jobs.spec import JobSpec

PREROLL = 48
"""Frames before a segment that has no checkpoint to go on from.

The noise estimate settles in 32, but in flat, still areas the running average remembers more.
They are held in memory, 150 MB at 1080p, and 64 would take a worker past 1 GB.
"""

# PURE-LET fits its noise to 2000 blocks of 8 x 8, of planes that may be a sixteenth of the frame.
_POISSON_PIXELS, _MOST_POISSON_FRAMES = 2000 * 64 * 16, 64


@dataclass(frozen=True)
class Overlap:
    """The frames that one filter needs before and after a segment.

    Attributes:
        preroll: Frames before a segment. For the engine, repeats do not count.
        look_ahead: The frames that follow the `chunk` in which a segment ends.
    """

    is_engine: bool
    preroll: int
    look_ahead: int
    chunk: int

    @classmethod
    def of(cls, spec: JobSpec) -> Self:
        preset = spec.settings.preset
        if spec.method.entry is None:
            from vdenoise.engine.presets import PRESET_CONFIGS  # with Numba

            config = PRESET_CONFIGS[preset]
            return cls(True, PREROLL, config.look_ahead, config.chunk)
        neighbours = (spec.method.with_defaults().frames or 1) - 1
        ahead = 0 if preset == "live" else neighbours // 2
        pooled = 0
        if "gain" in spec.method.entry.options:
            pixels = spec.info.width * spec.info.height
            pooled = min(_POISSON_PIXELS // pixels + 1, _MOST_POISSON_FRAMES)
        return cls(False, neighbours - ahead + pooled, ahead, 1)

    def before(self, first: int) -> int:
        """How many frames to read before a range, so that its chunks are the whole video's."""
        return min(self.preroll + (first - self.preroll) % self.chunk, first)

    def after(self, last: tuple[StreamPosition, ...]) -> int:
        """How many frames must follow a segment whose last frame has these positions."""
        return max(-(each.frames_since_reset + 1) % self.chunk for each in last) + self.look_ahead
