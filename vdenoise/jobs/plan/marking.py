"""Note what a single pass would know of each frame."""

from collections.abc import Callable, Iterable, Iterator

from vdenoise.detect.letterbox import LetterboxTracker
from vdenoise.filters.fields import field_of
from vdenoise.frame import Frame
from vdenoise.jobs.plan.frames import Mark, Spot, Take
from vdenoise.jobs.spec import JobSpec

Partner = Callable[[Frame], tuple[Frame | None, bool]]
"""Gives each frame in turn its clean partner, if any, and says whether that begins a scene."""


def no_partner(frame: Frame) -> tuple[None, bool]:
    return None, False


class Marker:
    """Follows a video's count and bars."""

    def __init__(self, spec: JobSpec) -> None:
        self._offset, self._fields = spec.offset or 0, 2 if spec.info.field_order else 1
        self._watchers = [LetterboxTracker() for _ in range(self._fields)]
        self.number = 0  # of the next frame

    @property
    def is_settled(self) -> bool:
        """Whether the bars are unlikely to change again."""
        return all(watcher.is_settled for watcher in self._watchers)

    def skip_to(self, number: int) -> None:
        """As if the frames before this one had left the bars as they are."""
        for watcher in self._watchers:
            watcher.skip(number - self.number)
        self.number = number

    def mark(self, frames: Iterable[Frame], partner: Partner = no_partner) -> Iterator[Take]:
        for frame in frames:
            if frame.starts_anew:
                self._watchers = [LetterboxTracker() for _ in self._watchers]
            fields = [field_of(frame, 0), field_of(frame, 1)] if self._fields > 1 else [frame]
            positions = tuple(map(LetterboxTracker.place, self._watchers, fields))
            spot, (clean, is_cut) = Spot.of(self.number, frame), partner(frame)
            clean_spot = Spot.of(self.number + self._offset, clean) if clean else None
            self.number += 1
            yield Take(Mark(spot, frame.duration, positions, clean_spot, is_cut), frame, clean)
