"""Read a video once, from its start, and deal its frames out as overlapping segments."""

from collections import deque
from collections.abc import Callable, Iterator

from vdenoise.bars import BarWatcher
from vdenoise.fields import field_of
from vdenoise.frame import Frame
from vdenoise.jobs.history import History
from vdenoise.jobs.margins import Margins
from vdenoise.jobs.marks import Mark, Spot, Take
from vdenoise.jobs.recipe import Recipe
from vdenoise.jobs.splitting import Boundary
from vdenoise.media.base import Source

Partner = Callable[[Frame], tuple[Frame | None, bool]]
"""Gives each frame in turn its clean partner, if any, and says whether that begins a scene."""


class Reel:
    """The frames that a single pass would see, which no seek can be trusted to give.

    Attributes:
        position: The number of the next segment's first frame.
        boundaries: Why each segment so far ended, by the number of the frame after it.
    """

    def __init__(
        self,
        source: Source,
        recipe: Recipe,
        margins: Margins,
        partner: Partner,
        boundary_before: Callable[[Take, History], Boundary | None],
    ) -> None:
        self._takes = _mark(source, partner, recipe.offset or 0)
        self._margins, self._boundary_before = margins, boundary_before
        self._history = History(margins)
        self._ahead: deque[Take] = deque()
        self.position = 0
        self.boundaries: dict[int, Boundary] = {}

    @property
    def is_over(self) -> bool:
        return self._peek(0) is None

    def play(self) -> Iterator[Take]:
        """The next segment, between its lead-in and its look-ahead. Exhaust it before the next."""
        start, boundary, last = self.position, None, None
        yield from self._history.lead_in(self.boundaries.get(start) == "cut")
        while take := self._peek(0):
            # A last frame is never left alone, since a report's estimate needs a neighbour.
            may_end = self.position not in self.boundaries and self._peek(1) is not None
            if may_end and (boundary := self._boundary_before(take, self._history)):
                self.boundaries[self.position] = boundary
                break
            self._history.add(last := self._ahead.popleft())
            self.position += 1
            yield take
        if boundary and last:
            for index in range(self._margins.after(last.mark.places, boundary == "cut")):
                if take := self._peek(index):
                    yield take.as_role("context")

    def _peek(self, index: int) -> Take | None:
        while len(self._ahead) <= index and (take := next(self._takes, None)):
            self._ahead.append(take)
        return self._ahead[index] if index < len(self._ahead) else None


def _mark(source: Source, partner: Partner, offset: int) -> Iterator[Take]:
    watchers: list[BarWatcher] = []
    for number, frame in enumerate(source.frames()):
        fields = [field_of(frame, 0), field_of(frame, 1)] if source.info.field_order else [frame]
        if frame.starts_anew or not watchers:
            watchers = [BarWatcher() for _ in fields]
        places = tuple(map(BarWatcher.place, watchers, fields))
        clean, is_cut = partner(frame)
        clean_spot = Spot.of(number + offset, clean) if clean else None
        mark = Mark(Spot.of(number, frame), frame.duration, places, clean_spot, is_cut)
        yield Take(mark, frame, clean)
