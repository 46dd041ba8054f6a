"""A clean video, read alongside another and checked against it as they go."""

from collections import deque
from dataclasses import dataclass
from itertools import islice

import numpy as np

from vdenoise.errors import InputError
from vdenoise.frame import Frame
from vdenoise.media.base import Source, VideoInfo, Warn, count_of
from vdenoise.report.scores import compatibility
from vdenoise.report.scores.alignment import Alignment, SyncLoss
from vdenoise.report.scores.thumbnails import ThumbnailCutDetector, Thumbnails, thumbnail
from vdenoise.report.stills import REVOCABLE

_WINDOW = REVOCABLE  # pairs of thumbnails, which bounds the offsets that can be found
_CHECK_EVERY = 64  # half the window, so that the checks overlap
_MOST_COUNTED = 250  # spare clean frames that are decoded only to say how many there are


@dataclass(frozen=True)
class Mismatch:
    """Why scores mean nothing from the test's frame `start` on."""

    start: int
    reason: str


class Reference:
    """Gives each test frame its clean partner. It takes over the source.

    For a range of a video, the clean video is still that of the whole.

    Attributes:
        mismatch: Set once the pairs turn out not to belong together. If the user gave an offset,
            frames that seem out of sync only cause a warning.
        is_cut: Whether the last partner began a scene.
    """

    def __init__(
        self, clean: Source, test: VideoInfo, names: tuple[str, str], offset: int | None, warn: Warn
    ) -> None:
        self._names, self._warn = names, warn
        self._offset, self._has_user_offset = offset or 0, offset is not None
        self._span = test.span
        self._first = self._offset + (test.span.first if test.span else 0)  # the first partner
        self._clean_count, self._test_count = max(self._first, 0) if test.span else 0, 0
        self._source, self._frames = clean, clean.frames(self._clean_count)
        self._pairs: deque[tuple[int, Thumbnails, Thumbnails]] = deque(maxlen=_WINDOW)
        self._unchecked = 0
        self._was_in_sync = self._has_warned = False
        self._cuts = ThumbnailCutDetector()
        self.mismatch: Mismatch | None = None
        self.is_cut = False
        if difference := compatibility.header_difference(clean.info, test):
            raise InputError(self._describe(difference))
        ranges = {clean.info.colour.full_range, test.colour.full_range}
        self._one_claims_full_range = ranges == {True, None} and test.format.family == "yuv"

    def partner(self, test: Frame) -> Frame | None:
        """The clean frame for the next test frame, if there is one that can be trusted."""
        index, self._test_count = self._test_count, self._test_count + 1
        clean = None if self.mismatch else self._read_to(index + self._first)
        if clean is None:
            return None
        if not clean.format.depth:
            _check_finite(clean, self._names[0], index + self._first)
            _check_finite(test, self._names[1], index)
        small = thumbnail(clean)
        self.is_cut = self._cuts.begins_scene(small)
        self._pairs.append((index, small, thumbnail(test)))
        self._unchecked += 1
        if self._unchecked == _CHECK_EVERY:
            self._check()
        return clean

    def pair(self, test: Frame) -> tuple[Frame | None, bool]:
        """The next `partner`, and whether it begins a scene."""
        clean = self.partner(test)
        return clean, clean is not None and self.is_cut

    def finish(self) -> None:
        """Check the last pairs, and the lengths."""
        if self._unchecked:
            self._check()
        if self.mismatch:
            return
        if self._span:
            self._check_range_is_covered()
        else:
            self._compare_lengths()
        if self._one_claims_full_range:
            self._warn(f"only one of {' and '.join(self._names)} is tagged as full range")

    def close(self) -> None:
        self._source.close()

    def _check_range_is_covered(self) -> None:
        clean = self._names[0]
        if not self._pairs:
            self.mismatch = Mismatch(0, f"{clean} has no frame of the range")
        elif self._pairs[-1][0] + 1 < self._test_count:
            self._warn(
                f"{clean} ends early, so only frames up to {self._pairs[-1][0]} are compared"
            )

    def _compare_lengths(self) -> None:
        clean, test = self._names
        spare = sum(1 for _ in islice(self._frames, _MOST_COUNTED))
        total = self._clean_count + spare
        has = f"{'at least ' * (spare == _MOST_COUNTED)}{count_of(total, 'frame')}"
        lengths = f"{clean} has {has} and {test} has {self._test_count}"
        if not self._pairs:
            self.mismatch = Mismatch(0, f"an offset of {self._offset} pairs no frames: {lengths}")
        elif total != self._test_count + self._offset:
            shared = f"frames {max(0, -self._offset)} to {self._pairs[-1][0]}"
            self._warn(f"the lengths differ: {lengths}, so only its {shared} are compared")

    def _read_to(self, index: int) -> Frame | None:
        frame = None
        while self._clean_count <= index and (frame := next(self._frames, None)):
            self._clean_count += 1
        return frame

    def _check(self) -> None:
        self._unchecked = 0
        indices, cleans, tests = map(np.array, zip(*self._pairs, strict=True))
        first, alignment = int(indices[0]), Alignment(cleans, tests)
        loss, confirmed = alignment.find_sync_loss(), alignment.confirmed()
        self._was_in_sync |= bool(np.any(confirmed < loss.start) if loss else confirmed.size)
        if loss:
            self._flag(self._explain(SyncLoss(first + loss.start, loss.offset)))
        elif self._was_in_sync and first >= _CHECK_EVERY:
            return  # what is wrong from here on is the test's own fault, and is scored as such
        elif difference := compatibility.range_difference(cleans, tests):
            self.mismatch = Mismatch(0, self._describe(difference))
        elif not self._has_warned and compatibility.are_unrelated(cleans, tests):
            self._has_warned = True
            both = " and ".join(self._names)
            self._warn(f"{both} show different pictures, or are too far out of step to tell")

    def _explain(self, loss: SyncLoss) -> Mismatch:
        clean, test = self._names
        offset = self._offset + loss.offset
        found = f"an offset of {offset} frame{'s' * (abs(offset) != 1)}"
        if self._was_in_sync and loss.start > abs(loss.offset):
            where = f"at frame {loss.start}, to {found}"
            return Mismatch(loss.start, f"{test} falls out of step with {clean} {where}")
        return Mismatch(0, f"{test} is out of step with {clean} by {found}; use --offset {offset}")

    def _flag(self, mismatch: Mismatch) -> None:
        if not self._has_user_offset:
            self.mismatch = mismatch
        elif not self._has_warned:
            self._has_warned = True
            self._warn(mismatch.reason)

    def _describe(self, difference: compatibility.Difference) -> str:
        (clean, test), (what, ours, theirs) = self._names, difference
        return f"the videos differ in {what}: {clean} is {ours} and {test} is {theirs}"


def _check_finite(frame: Frame, name: str, index: int) -> None:
    if not all(np.isfinite(plane).all() for plane in frame.planes):
        raise InputError(f"frame {index} of {name} has a sample that is not a finite number")
