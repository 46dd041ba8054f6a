"""Give each frame the `FrameInfo` that it would have in a single pass."""

from collections.abc import Callable, Iterable, Iterator

from vdenoise.detect.letterbox import LetterboxTracker
from vdenoise.filters.fields import field_of
from vdenoise.frame import Frame
from vdenoise.jobs.plan.frames import FrameId, FrameInfo, InputFrame
from vdenoise.jobs.plan.overlap import Overlap
from vdenoise.jobs.spec import JobSpec
from vdenoise.media.base import Source

PairWithReference = Callable[[Frame], tuple[Frame | None, bool]]
"""Gives each frame in turn its reference frame, if any, and whether that begins a scene."""


class FrameScanner:
    """Numbers a video's frames and tracks its letterbox.

    Attributes:
        first: The number of the first frame to read: below 0 for the preroll of a range.
    """

    def __init__(self, spec: JobSpec) -> None:
        skipped = spec.info.span.first if spec.info.span else 0
        self._offset, self._end = skipped + (spec.offset or 0), spec.end
        self._fields = 2 if spec.info.field_order else 1
        self._trackers = [LetterboxTracker() for _ in range(self._fields)]
        self.first = skipped and -Overlap.of(spec).before(skipped)
        self.number = self.first  # of the next frame

    @property
    def is_settled(self) -> bool:
        """Whether the letterbox is unlikely to change again."""
        return all(tracker.is_settled for tracker in self._trackers)

    def skip_to(self, number: int) -> None:
        """Jump to this frame, assuming that the letterbox has not changed on the way."""
        for tracker in self._trackers:
            tracker.skip(number - self.number)
        self.number = number

    def read(self, source: Source, pair: PairWithReference | None = None) -> Iterator[InputFrame]:
        """Scan a source from its first frame."""
        return self.scan(source.frames(self.first), pair)

    def scan(
        self, frames: Iterable[Frame], pair: PairWithReference | None = None
    ) -> Iterator[InputFrame]:
        for frame in frames:
            if frame.starts_anew:
                self._trackers = [LetterboxTracker() for _ in self._trackers]
            fields = [field_of(frame, 0), field_of(frame, 1)] if self._fields > 1 else [frame]
            positions = tuple(map(LetterboxTracker.place, self._trackers, fields))
            clean, is_cut = pair(frame) if pair and 0 <= self.number < self._end else (None, False)
            clean_id = FrameId.of(self.number + self._offset, clean) if clean else None
            frame_id = FrameId.of(self.number, frame)
            info = FrameInfo(frame_id, frame.duration, positions, clean_id, is_cut)
            self.number += 1
            yield InputFrame(info, frame, clean)
