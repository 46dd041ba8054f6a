"""Remove noise that stays put, once a moving picture has shown it up: hot pixels, and a pattern.

Averaging over time cannot, since every frame agrees on it. But the mean of a moving picture is a
smooth blur with that noise on top, so denoising the mean gives the pattern almost exactly.
"""

from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from vdenoise.detect.camera import CameraMove, find_camera_move, regions_of
from vdenoise.detect.fixed_pattern import Patterns, SharedDetail
from vdenoise.detect.hot_pixels import (
    NOWHERE,
    Places,
    filled,
    likely_specks,
    still_standing,
    sure_specks,
    with_halos,
    without_lettering,
)
from vdenoise.engine import Engine
from vdenoise.filters.base import FrameFilter
from vdenoise.filters.learning import OPENING, LearningFilter
from vdenoise.filters.notes import with_note
from vdenoise.frame import Controls, Family, Frame, Note, Plane
from vdenoise.settings import Settings

HOT_PIXELS = Note("Found hot pixels, which stay put while the picture moves: removing them.")
FIXED_PATTERN = Note("Found a fixed pattern, which stays put while the picture moves: removing it.")

WINDOW, KEPT = OPENING, (0, 1, 5, 10, 15)  # a survey is of these frames, from a window of so many
MANY = 8  # sure hot pixels show a faulty sensor, whose likely ones are then mended too
LOOK_EVERY = 4  # windows, until a pattern is found
FEWEST_FRAMES = 8  # of a whole stream
DECAY = 0.9  # of the sum of frames, for each window that is added
STRIPE_REACH = 8  # a stripe's offset is measured against so many lines on each side
LINE = 8  # times the median offset: more is a line in the picture, such as a border
ROW_STEP = 13  # each frame is checked for the pattern on one row in this many

Planes = tuple[Plane, ...]


@dataclass(frozen=True)
class FixedNoiseState:
    """What is known of the sensor. Tuples of planes are empty until there is a pattern.

    Attributes:
        hot: For each plane, the places of its hot pixels.
        count: The frames so far.
        is_studied: The first window was surveyed in advance.
        kept, window: Some frames of the current window, and the sum of all of them.
        total, weight: The sum of the frames in which the camera moved, and their number.
        pattern, kinds: What is subtracted from each plane, and the `Patterns` that it holds.
    """

    hot: tuple[Places, ...]
    count: int = 0
    is_studied: bool = False
    kept: tuple[Planes, ...] = ()
    window: Planes = ()
    total: Planes = ()
    weight: float = 0.0
    pattern: Planes = ()
    kinds: tuple[bool, ...] = (False, False, False)


class WithoutFixedNoise(LearningFilter[FixedNoiseState]):
    """Mends each frame before a filter takes it."""

    def __init__(
        self,
        inner: FrameFilter,
        settings: Settings,
        may_wait: bool,
        state: FixedNoiseState | None = None,
    ) -> None:
        super().__init__(inner, may_wait, state)
        self._settings = settings

    def _study(self, frames: Sequence[Frame]) -> FixedNoiseState:
        state = FixedNoiseState((NOWHERE,) * len(frames[0].picture))
        if len(frames) < FEWEST_FRAMES:
            return state
        kept = tuple(frames[-(-each * (len(frames) - 1) // KEPT[-1])].picture for each in KEPT)
        state, patterns = _survey(
            replace(state, is_studied=True, kept=kept), frames[0].format.family
        )
        if any(patterns):
            by_plane = zip(*(frame.picture for frame in frames), strict=True)
            window = tuple(sum(each[1:], each[0].astype(np.float32)) for each in by_plane)
            state = _learn(state, frames[0], window, len(frames), patterns)
        return state

    def _take(
        self, state: FixedNoiseState, frame: Frame, controls: Controls
    ) -> tuple[FixedNoiseState, Iterator[Frame]]:
        number, phase = divmod(state.count, WINDOW)
        if (number or not state.is_studied) and (state.total or not number % LOOK_EVERY):
            state = self._watch(state, frame, phase)
        mended = self._mended(state, frame, controls)
        return replace(state, count=state.count + 1), self._inner.push(mended, controls)

    def _watch(self, state: FixedNoiseState, frame: Frame, phase: int) -> FixedNoiseState:
        """Take one frame of a window, and after its last, learn from it."""
        if phase in KEPT:
            state = replace(state, kept=(*state.kept, frame.picture))
        if state.total:
            sums = state.window or [np.float32(0)] * len(state.total)
            state = replace(state, window=tuple(map(np.add, sums, frame.picture)))
        if phase < WINDOW - 1:
            return state
        kept, window = state.kept, state.window
        state, patterns = _survey(replace(state, window=()), frame.format.family)
        if not any(patterns):
            return state
        if window:
            return _learn(state, frame, window, WINDOW, patterns)
        sums = tuple(np.sum(each, 0, np.float32) for each in zip(*kept, strict=True))
        return _learn(state, frame, sums, len(kept), patterns)

    def _mended(self, state: FixedNoiseState, frame: Frame, controls: Controls) -> Frame:
        has_pattern = bool(state.pattern) and _shows(frame.planes[0], state.pattern[0])
        has_hot_pixels = any(map(len, state.hot))
        luma, chroma = controls.strengths or self._settings.strengths
        if frame.format.family == "rgb":
            luma = chroma = min(luma, chroma)
        if not ((has_pattern or has_hot_pixels) and (luma or chroma)) or self._settings.sigma == 0:
            return frame
        planes = list(frame.planes)
        for index, (plane, hot) in enumerate(zip(frame.picture, state.hot, strict=True)):
            if strength := chroma if index else luma:
                if has_pattern:
                    plane = _less(plane, min(strength, 1) * state.pattern[index], frame)
                planes[index] = filled(plane, hot)
        frame = replace(frame, planes=tuple(planes))
        frame = with_note(frame, HOT_PIXELS) if has_hot_pixels else frame
        return with_note(frame, FIXED_PATTERN) if has_pattern else frame


def _survey(state: FixedNoiseState, family: Family) -> tuple[FixedNoiseState, Patterns]:
    """Look at the kept frames. Returns the state with their hot pixels, and the patterns shown."""
    by_plane = list(zip(*state.kept, strict=True))
    hot = tuple(map(still_standing, by_plane, state.hot))
    specks = [np.setdiff1d(sure_specks(by_plane[0]), hot[0])]
    is_searched = family == "rgb" or len(hot[0]) or len(specks[0])  # a fault always shows in luma
    for planes, known in zip(by_plane[1:], hot[1:], strict=True):
        specks.append(np.setdiff1d(sure_specks(planes), known) if is_searched else NOWHERE)
    state = replace(state, hot=hot, kept=())
    lumas = by_plane[0]
    faults = np.union1d(hot[0], with_halos(lumas, specks[0]))
    first, second, third, *_, last = (filled(each, faults) for each in lumas)
    detail = SharedDetail(first, last)
    is_suspect = any(map(len, specks)) or any(detail.patterns()) or state.total
    if not (is_suspect and (move := find_camera_move(first, [last, third, second]))):
        return state, Patterns(False, False, False)
    shown = (_shown_up(*each, move) for each in zip(by_plane, specks, strict=True))
    state = replace(state, hot=tuple(map(np.union1d, hot, shown)))
    down, across = regions_of(detail.centres, first.shape)
    patterns = detail.patterns(move.shifts[:, down, across])
    if state.pattern and not _shows(last, state.pattern[0]):  # it was another camera's
        state = FixedNoiseState(state.hot, state.count, state.is_studied)
    return state, patterns


def _learn(
    state: FixedNoiseState, like: Frame, sums: Planes, count: int, patterns: Patterns
) -> FixedNoiseState:
    """Add the sum of `count` frames in which the camera moved, and estimate the pattern anew."""
    patterns = Patterns(*map(max, patterns, state.kinds))  # a pan shows no rows, but they remain
    weight = DECAY * state.weight + count
    if state.total:
        sums = tuple(DECAY * old + new for old, new in zip(state.total, sums, strict=True))
    means = [filled(each / weight, hot) for each, hot in zip(sums, state.hot, strict=True)]
    smooth = tuple(_without_stripes(each, patterns) for each in means)
    if patterns.samples:
        still = Frame(smooth, replace(like.format, depth=None))
        with closing(Engine(Settings("live", threads=1))) as engine:
            (denoised,) = *engine.push(still), *engine.flush()
        smooth = denoised.planes
    pattern = tuple(map(np.subtract, means, smooth))
    return replace(state, total=sums, weight=weight, pattern=pattern, kinds=tuple(patterns))


def _shown_up(planes: Planes, specks: Places, move: CameraMove) -> Places:
    """The samples of those specks that are not part of something still, such as a logo."""
    shape = planes[0].shape
    places = specks[~move.is_still[regions_of(np.divmod(specks, shape[1]), shape)]]
    if len(places) >= MANY:
        places = likely_specks(planes)
    return with_halos(planes, without_lettering(planes, places)) if len(places) else places


def _without_stripes(mean: Plane, patterns: Patterns) -> Plane:
    """A line's level follows from its median step from the last. Its offset is from their trend."""
    for axis, is_striped in enumerate((patterns.rows, patterns.columns)):
        if is_striped:
            levels = np.cumsum([0, *np.median(np.diff(mean, axis=axis), 1 - axis)])
            around = sliding_window_view(np.pad(levels, STRIPE_REACH, "edge"), 2 * STRIPE_REACH + 1)
            offsets = levels - np.median(around, 1)
            offsets[np.abs(offsets) > LINE * np.median(np.abs(offsets))] = 0
            mean = mean - np.expand_dims(offsets, 1 - axis).astype(np.float32)
    return mean


def _shows(plane: Plane, pattern: Plane) -> bool:
    """Whether subtracting the pattern makes the plane smoother. After an edit it may not."""
    rows = np.s_[: len(plane) - 1 : ROW_STEP], np.s_[1::ROW_STEP]
    own, known = (
        np.subtract(each[rows[0], :-1], each[rows[1], 1:], dtype=np.float64)
        for each in (plane, pattern)
    )
    return bool(2 * np.vdot(own, known) > np.vdot(known, known))


def _less(plane: Plane, pattern: Plane, frame: Frame) -> Plane:
    """Clipped samples show no pattern, and stay as they are."""
    if frame.format.depth is None:
        return np.asarray(plane - pattern)
    peak = (1 << frame.format.depth) - 1
    mended = np.rint(plane - pattern).clip(0, peak).astype(plane.dtype)
    return np.where((plane == 0) | (plane == peak), plane, mended)
