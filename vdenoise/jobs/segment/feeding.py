"""Denoise some frames of a longer video, with a preroll before them and look-ahead after."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace

from vdenoise import pipeline
from vdenoise.filters.base import FrameFilter
from vdenoise.frame import NO_CONTROLS, Controls, Frame
from vdenoise.jobs.plan.frames import FrameInfo, InputFrame
from vdenoise.jobs.plan.overlap import Overlap
from vdenoise.media.base import Sink
from vdenoise.report.recorder import Recorder

WARM_UP = 4
"""A preroll's last frames are denoised in full, so that a report's estimate settles too."""


def run_with_context(
    items: Iterable[InputFrame],
    start: int,
    overlap: Overlap,
    denoiser: FrameFilter,
    sink: Sink,
    recorder: Recorder | None,
    on_written: Callable[[Frame], None],
) -> list[FrameInfo]:
    """As `pipeline.run`. Returns the infos of the frames written, the first of which is `start`."""
    feed, warm_up = _SegmentFeed(items), range(start - WARM_UP * overlap.is_engine, start)
    pipeline.run(feed, _SegmentFilter(denoiser, feed, warm_up, recorder), sink, on_written)
    return feed.infos


class _SegmentFeed:
    """The pipeline's source. The pipeline carries only frames, so the rest waits in `sent`."""

    def __init__(self, items: Iterable[InputFrame]) -> None:
        self._items = items
        self.infos: list[FrameInfo] = []  # of the segment's own frames
        self.sent: deque[InputFrame] = deque()

    def frames(self) -> Iterator[Frame]:
        for info, frame, clean in self._items:
            if not info.is_context:
                self.infos.append(info)
            frame = replace(frame, time=info.id.time, duration=info.duration)
            self.sent.append(InputFrame(info, frame, clean))
            yield frame

    def close(self) -> None:
        pass


@dataclass
class _SegmentFilter:
    """Gives each frame its controls, drops the warm-up, and shows the report what went in."""

    inner: FrameFilter
    feed: _SegmentFeed
    warm_up: range
    recorder: Recorder | None
    pending: deque[InputFrame] = field(default_factory=deque)  # whose results are still to come

    def push(self, frame: Frame, controls: Controls = NO_CONTROLS) -> Iterator[Frame]:
        info = (item := self.feed.sent.popleft()).info
        is_context = info.is_context and info.id.number not in self.warm_up
        if not is_context:
            self.pending.append(item)
        return self._own(self.inner.push(frame, Controls(info.positions, is_context)))

    def flush(self) -> Iterator[Frame]:
        return self._own(self.inner.flush())

    def close(self) -> None:
        self.inner.close()

    def _own(self, results: Iterator[Frame]) -> Iterator[Frame]:
        for result in results:
            info, given, clean = self.pending.popleft()
            if not info.is_context:
                if self.recorder:
                    self.recorder.expect_pair(given, clean, info.is_clean_cut)
                yield result
            elif self.recorder:
                self.recorder.warm_up(given, result)
