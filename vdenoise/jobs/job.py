"""Make whichever of a job's segments are missing, here or on workers."""

from collections import deque
from collections.abc import Callable
from contextlib import ExitStack, closing
from fractions import Fraction

from vdenoise.errors import InputError
from vdenoise.jobs.dispatch import Dispatch
from vdenoise.jobs.margins import Margins
from vdenoise.jobs.marks import Segment, Take, name_frames
from vdenoise.jobs.reel import Partner, Reel
from vdenoise.jobs.rendering import Renderer
from vdenoise.jobs.splitting import Boundary, Splitter
from vdenoise.media.base import Source, Warn, count_of


class Job:
    """Every run reads the whole input once, which plans the segments and checks the finished ones.

    A missing segment is denoised from that same reading, so that nothing is decoded twice, unless
    it goes to a crew that has no room for its frames.

    Attributes:
        segments: The frames of each segment planned so far.
        resumed: How many frames an earlier run had finished.
    """

    def __init__(
        self,
        renderer: Renderer,
        dispatch: Dispatch | None,
        on_progress: Callable[[int], None],
        warn: Warn,
    ) -> None:
        self._renderer, self._dispatch = renderer, dispatch
        self._recipe, self._store = renderer.recipe, renderer.store
        self._on_progress, self._warn = on_progress, warn
        self._margins = Margins.of(self._recipe)
        self._boundaries: dict[int, Boundary] = {}
        self._done = self._told = 0  # frames, without those of the workers
        self.segments: list[range] = []
        self.resumed = 0

    def read(self, source: Source, partner: Partner, seconds: Fraction) -> None:
        """Go through the input, in segments of at most `seconds`."""
        splitter = Splitter(self._recipe, self._margins, seconds)
        reel = Reel(source, self._recipe, self._margins, partner, splitter.boundary_before)
        self._boundaries = reel.boundaries
        while not reel.is_over:
            start = reel.position
            self._take_next(reel)
            self.segments.append(range(start, reel.position))

    def complete(self) -> None:
        """Wait for the workers, then make what they could not, and what was damaged since."""
        if dispatch := self._dispatch:
            while dispatch.is_busy:
                dispatch.poll(is_waiting=True)
                self._tell()
            if dispatch.unreachable:
                self._warn(
                    f"seeking does not reach {count_of(dispatch.unreachable, 'segment')} of "
                    f"{len(self.segments)}, for lack of an index, bad timestamps or damage: "
                    "denoising those here, one after another"
                )
        if missing := [each for each in self.segments if not self._is_stored(each)]:
            self._dispatch = None
            self._done = self.segments[-1].stop - sum(map(len, missing))
            self._read_again(missing)

    def _take_next(self, reel: Reel) -> None:
        start = reel.position
        record = self._store.find(start)
        if not record and self._store.path(start).exists():
            self._warn(f"the saved segment from frame {start} is damaged, and is denoised again")
        if not (record or self._dispatch):
            return self._render(reel)
        segment, takes = self._skim(reel, self._dispatch.room if self._dispatch else 0)
        if record and record.digest == segment.digest:
            self.resumed += segment.end - start
            self._done += segment.end - start
            return self._tell()
        if record:
            frames = name_frames(start, segment.end)
            self._warn(f"the input has changed around {frames}, so they are denoised again")
            self._store.discard(record)
        if self._dispatch:
            self._dispatch.add(segment, takes)
            while self._dispatch.is_stocked:
                self._dispatch.poll(is_waiting=True)
                self._tell()

    def _skim(self, reel: Reel, room: int) -> tuple[Segment, deque[Take]]:
        """The next segment, with its takes if they fit in `room` bytes."""
        marks, takes = [], deque[Take]()
        for take in reel.play():
            if self._dispatch:
                self._dispatch.poll()
                self._tell()
            marks.append(take.mark)
            takes.append(take)
            if (room := room - take.size) < 0:
                takes.clear()
        return Segment.of(marks), takes

    def _render(self, reel: Reel) -> None:
        record = self._renderer.render(reel.position, reel.play(), self._tell)
        self._done += record.end - record.start

    def _read_again(self, missing: list[range]) -> None:
        with ExitStack() as opened:
            source = opened.enter_context(closing(self._recipe.source.open()))
            reel = Reel(
                source,
                self._recipe,
                self._margins,
                self._open_reference(opened),
                lambda take, history: self._boundaries.get(take.mark.spot.number),
            )
            for frames in missing:
                while reel.position < frames.start and not reel.is_over:
                    self._skim(reel, 0)
                if not reel.is_over:
                    self._render(reel)
                if reel.position != frames.stop:
                    path = self._recipe.source.path
                    raise InputError(f"{path} gives other frames each time that it is read")

    def _open_reference(self, opened: ExitStack) -> Partner:
        """Silently, since the first reading has said all that there is to say."""
        recipe = self._recipe
        if not recipe.reference:
            return lambda frame: (None, False)
        from vdenoise.report.reference import Reference

        clean = opened.enter_context(closing(recipe.reference.open()))
        return Reference(clean, recipe.info, ("", ""), recipe.offset, lambda text: None).pair

    def _is_stored(self, frames: range) -> bool:
        record = self._store.find(frames.start)
        return record is not None and record.end == frames.stop

    def _tell(self, more: int = 0) -> None:
        done = self._done + more + (self._dispatch.frames_done if self._dispatch else 0)
        if done > self._told:
            self._told = done
            self._on_progress(done)
