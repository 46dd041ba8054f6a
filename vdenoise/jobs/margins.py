"""How much of the video around a segment goes into it, so that its joins do not show."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import groupby, islice
from typing import Self

import numpy as np

from vdenoise.frame import Place
from vdenoise.jobs.marks import Take
from vdenoise.jobs.recipe import Recipe

LEAD_IN = 32
"""Frames before a segment. The noise estimate settles in these, as does most of the average.

With 24, one join in a hundred lost just over 0.2 dB.
"""

POOLED = 4
DISTANT = {"live": 2 * POOLED, "balanced": 8 * POOLED, "best": 10 * POOLED}
"""Frames before those, which go in as means of `POOLED` at a time.

In flat, still areas the running average remembers 60 frames and more. Means fill that memory at
a quarter of the cost, and where the picture moves the gates drop them. Means of eight blur a slow
pan by too little to be dropped, and cost 0.3 dB.
"""

SPACING = {"live": 2, "balanced": 1, "best": 1}
"""Seams are so many times further apart. Without a backward pass, a lead-in saves little."""

REHEARSED = 4
"""The last frames of a lead-in are denoised in full, so that a report's estimate settles too."""

BESIDE_CUT = 3
"""Frames on either side of a cut: enough for the engine to find it, and start afresh."""

# PURE-LET fits its noise to 2000 blocks of 8 x 8, of planes that may be a sixteenth of the frame.
_POISSON_PIXELS, _MOST_POISSON_FRAMES = 2000 * 64 * 16, 64


@dataclass(frozen=True)
class Margins:
    """What one filter needs.

    Attributes:
        lead_in, distant: Frames before a segment. For the engine, repeats do not count.
        look_ahead: The frames that follow the `chunk` in which a segment ends.
    """

    is_engine: bool
    lead_in: int
    distant: int
    look_ahead: int
    chunk: int
    spacing: int = 1

    @classmethod
    def of(cls, recipe: Recipe) -> Self:
        preset = recipe.settings.preset
        if recipe.method.entry is None:
            from vdenoise.engine.presets import EFFORTS  # with Numba

            effort = EFFORTS[preset]
            return cls(
                True, LEAD_IN, DISTANT[preset], effort.look_ahead, effort.chunk, SPACING[preset]
            )
        neighbours = (recipe.method.with_defaults().frames or 1) - 1
        ahead = 0 if preset == "live" else neighbours // 2
        pooled = 0
        if "gain" in recipe.method.entry.options:
            pixels = recipe.info.width * recipe.info.height
            pooled = min(_POISSON_PIXELS // pixels + 1, _MOST_POISSON_FRAMES)
        return cls(False, neighbours - ahead + pooled, 0, ahead, 1)

    def after(self, last: tuple[Place, ...], is_cut: bool) -> int:
        """How many frames must follow a segment whose last frame has these places."""
        count = max(-(place.beat + 1) % self.chunk for place in last) + self.look_ahead
        return min(count, BESIDE_CUT) if is_cut and self.is_engine else count


def pool_distant(takes: Iterable[Take]) -> Iterator[Take]:
    """The same takes, with means in place of the distant ones."""
    for is_distant, run in groupby(takes, lambda take: take.mark.role == "distant"):
        if is_distant:
            while group := list(islice(run, POOLED)):
                is_broken = any(take.mark.starts_afresh for take in group[1:])
                yield from group if is_broken else [_mean(group)]
        else:
            yield from run


def _mean(group: list[Take]) -> Take:
    planes = []
    for first, *others in zip(*(take.frame.planes for take in group), strict=True):
        total = first.astype(np.float32)
        for other in others:
            total += other
        total /= len(group)
        planes.append(np.rint(total, out=total).astype(first.dtype))  # a video holds no floats
    return Take(group[0].mark, replace(group[0].frame, planes=tuple(planes), is_mean=True))
