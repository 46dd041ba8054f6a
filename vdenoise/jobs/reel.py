"""Deal a video's frames out as overlapping segments, in one reading."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator

from vdenoise.jobs.history import History
from vdenoise.jobs.margins import Margins
from vdenoise.jobs.marks import Mark, Take


class Reel:
    """Takes in rising order, from the start of the video or from a preroll on."""

    def __init__(self, takes: Iterable[Take], margins: Margins) -> None:
        self._takes = iter(takes)
        self._ahead: deque[Take] = deque()
        self.history = History(margins)

    @property
    def link(self) -> str:
        """Of the next segment's first frame, or empty at the end."""
        return take.mark.link if (take := self.peek()) else ""

    def peek(self, index: int = 0) -> Take | None:
        """The next segment's first frame, or a later one."""
        while len(self._ahead) <= index and (take := next(self._takes, None)):
            self._ahead.append(take)
        return self._ahead[index] if index < len(self._ahead) else None

    def play(self, is_end: Callable[[Mark], bool]) -> Iterator[Take]:
        """The frames before the first at which `is_end`."""
        # A last frame is never left alone, since a report's estimate needs a neighbour.
        while (take := self.peek()) and not (self.peek(1) and is_end(take.mark)):
            self.history.add(self._ahead.popleft())
            yield take

    def play_to(self, end: int) -> list[Mark]:
        """Pass the frames before this one."""
        return [take.mark for take in self.play(lambda mark: mark.spot.number >= end)]

    def look_ahead(self, count: int) -> list[Take]:
        """So many of the next frames as there are, which stay to be played."""
        return [take.as_context() for take in map(self.peek, range(count)) if take]
