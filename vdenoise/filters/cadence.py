"""Denoise a stream by what its fields show: whole frames, film's frames, or two moments each."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, pairwise, takewhile

from vdenoise.detect.fields import (
    AGAINST_FLAG,
    Doubles,
    FieldComparison,
    Match,
    compare_fields,
    first_costs,
    follow,
    sample_fields,
)
from vdenoise.detect.sampling import is_mosaic
from vdenoise.filters.base import FrameFilter
from vdenoise.filters.fields import ByFields
from vdenoise.filters.learning import LearningFilter
from vdenoise.filters.notes import with_note
from vdenoise.filters.telecine import ByFilmFrames
from vdenoise.frame import Controls, Frame, Note, Plane, StreamPosition

TELECINE = Note("Found telecine: denoising the film's frames, and keeping the cadence.")
INTERLACING = Note("Found interlacing that is not flagged: denoising by fields.")

LOOK, LOOK_EVERY = 7, 32
"""While a stream is progressive, so many frames in so many are compared: a whole 3:2 cycle."""

PROOFS = 2  # of telecine, since one alone may be a glitch


@dataclass(frozen=True)
class CadenceState:
    """What is known after a frame.

    Attributes:
        costs: Of each `Match`, for the last frame that was compared.
        by_fields: How the frame was denoised.
        planned: The matches of the opening's frames that are still to come.
        match, planes, sample: The frame's. It has no sample if it was not looked at.
        count, proofs: The frames so far, and those that showed telecine.
    """

    costs: Doubles
    by_fields: bool
    planned: tuple[int, ...] = ()
    match: int = Match.WHOLE
    planes: tuple[Plane, ...] = ()
    sample: Doubles | None = None
    count: int = 0
    proofs: int = 0

    @property
    def is_film(self) -> bool:
        return self.proofs >= PROOFS and not self.by_fields


class ByCadence(LearningFilter[CadenceState]):
    """Finds telecine and interlacing, and passes frames or fields on accordingly.

    Args:
        first: The filter of whole frames, or of top fields.
        open_second: Opens the filter of bottom fields, if that is ever needed.
    """

    def __init__(
        self,
        first: FrameFilter,
        open_second: Callable[[], FrameFilter],
        is_flagged: bool,
        may_wait: bool,
        state: CadenceState | None = None,
    ) -> None:
        super().__init__(first, may_wait, state)
        self._open_second, self._is_flagged = open_second, is_flagged
        self._frames = ByFilmFrames(first, may_wait)
        self._fields: ByFields | None = None

    def close(self) -> None:
        (self._fields or self._inner).close()

    def _study(self, frames: Sequence[Frame]) -> CadenceState:
        samples = [sample_fields(each.planes[0]) for each in frames]
        found = map(_compare, frames[1:], samples[1:], samples)
        comparisons = list(filter(None, takewhile(bool, found)))
        path, costs = follow(first_costs(self._is_flagged), comparisons)
        steps = zip(comparisons, pairwise(path), strict=True)
        proofs = sum(each.shows_film(*step) for each, step in steps)
        by_fields = self._by_fields(path[0], proofs)
        return CadenceState(costs, by_fields, tuple(map(int, path)), proofs=proofs)

    def _take(
        self, state: CadenceState, frame: Frame, controls: Controls
    ) -> tuple[CadenceState, Iterator[Frame]]:
        now, comparison = self._look(state, frame)
        is_switch = now.by_fields != state.by_fields
        held = self._finish(state) if is_switch else ()
        positions = _positions(controls.positions, frame, now.by_fields, is_switch)
        controls = replace(controls, positions=positions)
        if now.by_fields:
            self._fields = self._fields or ByFields(self._inner, self._open_second())
            ready = self._fields.push(frame, controls)
        else:
            match, previous = now.match, None if is_switch else state.planes
            repeats = comparison.repeats if comparison else (False, False)
            if comparison and comparison.is_combed and match == Match.WHOLE and now.is_film:
                match, previous = Match.TOP_WITH_PREVIOUS, None  # an edit has cut its partner off
            ready = self._frames.push(frame, controls, previous, match, repeats)
        return now, chain(held, self._noted(now, ready))

    def _end(self) -> Iterator[Frame]:
        return self._finish(self._state) if self._state else self._inner.flush()

    def _finish(self, state: CadenceState) -> Iterator[Frame]:
        used = self._fields if state.by_fields and self._fields else self._frames
        return self._noted(state, used.flush())

    def _look(
        self, state: CadenceState, frame: Frame
    ) -> tuple[CadenceState, FieldComparison | None]:
        """The state after this frame, and its comparison with the last, if one was made."""
        match, costs, proofs = state.match, state.costs, state.proofs
        sample = sample_fields(frame.planes[0]) if self._is_due(state) else None
        comparison = _compare(frame, sample, state.sample)
        if comparison and not state.planned:
            (_, match), costs = follow(costs, [comparison])
            proofs += comparison.shows_film(state.match, match)
        match = state.planned[0] if state.planned else int(match)
        by_fields, planned = self._by_fields(match, proofs), state.planned[1:]
        count = state.count + 1
        now = CadenceState(costs, by_fields, planned, match, frame.planes, sample, count, proofs)
        return now, comparison

    def _is_due(self, state: CadenceState) -> bool:
        """Whether to look at the next frame: now and then, or always once there is doubt."""
        if state.by_fields or state.proofs or min((state.match, *state.planned)) < Match.WHOLE:
            return True
        is_close = state.costs[Match.INTERLACED] < AGAINST_FLAG
        return len(state.planned) < 2 and (is_close or state.count % LOOK_EVERY < LOOK)

    def _by_fields(self, match: int, proofs: int) -> bool:
        """Only film overrules a flag: frames that merely look whole may be of a still scene."""
        return match == Match.INTERLACED or (self._is_flagged and proofs < PROOFS)

    def _noted(self, state: CadenceState, frames: Iterator[Frame]) -> Iterator[Frame]:
        if state.by_fields and not self._is_flagged:
            return (with_note(each, INTERLACING) for each in frames)
        if state.is_film:
            return (with_note(each, TELECINE) for each in frames)
        return frames


def _compare(frame: Frame, now: Doubles | None, before: Doubles | None) -> FieldComparison | None:
    """None without both samples, and for a mosaic, whose rows alternate as combing's do."""
    if now is None or before is None:
        return None
    comparison = compare_fields(now, before)
    return None if comparison.is_combed and is_mosaic(frame) else comparison


def _positions(
    given: tuple[StreamPosition, ...], frame: Frame, by_fields: bool, is_switch: bool
) -> tuple[StreamPosition, ...]:
    """A job's positions, which follow the flag, for frames or fields as they are now denoised."""
    if len(given) == 1 and by_fields:
        count, (top, bottom, *sides) = given[0]
        step, height = 1 << frame.format.subsampling[0], -(-len(frame.planes[0]) // 2)
        end = min(-(-(height - bottom // 2) // step) * step, height)  # on a whole row of chroma
        given = (StreamPosition(count, (top // (2 * step) * step, height - end, *sides)),) * 2
    elif len(given) == 2 and not by_fields:
        count = min(each.frames_since_reset for each in given)
        top, bottom, *sides = map(min, given[0].letterbox, given[1].letterbox)
        bottom = max(2 * bottom - len(frame.planes[0]) % 2, 0)
        given = (StreamPosition(count, (2 * top, bottom, *sides)),)
    return tuple(each._replace(frames_since_reset=0) for each in given) if is_switch else given
