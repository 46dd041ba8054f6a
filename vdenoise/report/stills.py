"""Keep the worst frame of a stream and a few typical ones, without knowing its length."""

import math
from dataclasses import dataclass

from vdenoise.frame import Frame

TYPICAL = 3
_MOST_CANDIDATES = 8


@dataclass(frozen=True)
class Still:
    """A frame as it was and as it came out. `row` is its place in the report."""

    row: int
    before: Frame
    after: Frame


class Stills:
    """Holds the worst frame so far, and evenly spaced ones that thin out as the stream goes on."""

    def __init__(self) -> None:
        self.worst: Still | None = None
        self._lowest = math.inf
        self._spaced: list[tuple[float, Still]] = []
        self._spacing, self._seen = 1, 0

    def offer(self, still: Still, score: float) -> None:
        """Consider a frame. A frame that has no score is offered with infinity."""
        self.offer_worst(still, score)
        if self._seen % self._spacing == 0:
            self._spaced.append((score, still))
            if len(self._spaced) > _MOST_CANDIDATES:
                del self._spaced[1::2]
                self._spacing *= 2
        self._seen += 1

    def offer_worst(self, still: Still, score: float) -> None:
        """Consider a frame that is not to pass for a typical one."""
        if score < self._lowest:
            self.worst, self._lowest = still, score

    def forget(self, start: int, keep_typical: bool) -> None:
        """The scores from row `start` on were wrong, so drop the frames that have them."""
        if not keep_typical:
            self._spaced = [(score, still) for score, still in self._spaced if still.row < start]
        if self.worst and self.worst.row >= start:
            self.worst = None

    def typical(self, score: float) -> list[Still]:
        """The spaced frames that score nearest to this, in their order."""
        others = [pair for pair in self._spaced if pair[1] is not self.worst]
        others.sort(key=lambda pair: 0 if pair[0] == score else abs(pair[0] - score))
        return sorted((still for _, still in others[:TYPICAL]), key=lambda still: still.row)
