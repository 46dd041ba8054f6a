"""Deal a video's frames out as overlapping segments, in one reading."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator

from vdenoise.jobs.history import History
from vdenoise.jobs.margins import Margins
from vdenoise.jobs.marks import Boundary, Take

Judge = Callable[[Take, History], Boundary | None]
"""Says whether a segment ends before a frame, given the history up to it."""


class Reel:
    """Takes in rising order, from the start of the video or from a lead-in on."""

    def __init__(self, takes: Iterable[Take], margins: Margins) -> None:
        self._takes, self._margins = iter(takes), margins
        self._ahead: deque[Take] = deque()
        self.history = History(margins)
        self.boundary: Boundary | None = None  # why the last segment ended

    @property
    def link(self) -> str:
        """Of the next segment's first frame, or empty at the end."""
        return take.mark.link if (take := self.peek()) else ""

    def peek(self, index: int = 0) -> Take | None:
        """The next segment's first frame, or a later one."""
        while len(self._ahead) <= index and (take := next(self._takes, None)):
            self._ahead.append(take)
        return self._ahead[index] if index < len(self._ahead) else None

    def lead_in(self) -> list[Take]:
        """For the next segment."""
        return self.history.lead_in(self.boundary == "cut")

    def play(self, judge: Judge) -> Iterator[Take]:
        """The next segment's own frames. The judge sees all but the first, and the one after."""
        self.boundary, is_first = None, True
        while take := self.peek():
            # A last frame is never left alone, since a report's estimate needs a neighbour.
            if not is_first and self.peek(1) and (boundary := judge(take, self.history)):
                self.boundary = boundary
                return
            self.history.add(self._ahead.popleft())
            is_first = False
            yield take

    def play_with_look_ahead(self, judge: Judge) -> Iterator[Take]:
        """The same, and then the context that must follow."""
        for last in self.play(judge):
            yield last
        for index in range(self._margins.after(last.mark.places, self.boundary == "cut")):
            if take := self.peek(index):
                yield take.as_role("context")
