"""A few short runs of frames that stand for a whole video, however long it is."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import chain, islice, repeat, takewhile

from vdenoise.detect.repeats import is_repeat
from vdenoise.errors import InputError
from vdenoise.frame import Frame
from vdenoise.media.base import SeekError, Source

EXCERPTS, LENGTH = 6, 12
_LONGEST_STEP = 50  # frames from one excerpt to the next, where those between must be decoded
_MOST_READ = 300  # frames, to get past repeats or to go on from a key frame


def excerpts(video: Source) -> Iterator[Iterator[Frame]]:
    """The opening and then the others, which may be empty. Each is good until the next is taken.

    They are spread over the whole video if it can seek, and otherwise over its start. Of a stack,
    only the first channel is read.
    """
    info = video.info
    numbered = enumerate(_one_stream(video.frames()))
    _, first = next(numbered)
    yield excerpt_of(chain([first], (frame for _, frame in numbered)))
    step = info.frame_count // EXCERPTS if info.frame_count else _LONGEST_STEP
    step *= not info.stills  # which are slow to read, and may hold a channel of a few frames
    for index in range(1, EXCERPTS):
        start = index * min(step, _LONGEST_STEP)
        if video.is_seekable and step > _LONGEST_STEP and info.span:  # whose seeks are all exact
            yield excerpt_of(video.frames(index * step))
        elif video.is_seekable and step > _LONGEST_STEP:
            time = (first.time or 0) + index * step / info.rate
            try:
                frames = video.seek(index * step, time, exact=False)
            except SeekError:
                frames = video.frames(start)
            else:
                frames = _from_time(frames, time - step // 2 / info.rate)
            yield excerpt_of(frames)
        else:
            yield excerpt_of(frame for place, frame in numbered if place >= start)


def _from_time(frames: Iterator[Frame], earliest: Fraction) -> Iterator[Frame]:
    """Leave out the frames of a key frame that lies far back. Damage just ends the excerpt."""
    try:
        for count, frame in enumerate(frames):
            if count >= _MOST_READ or (frame.time or 0) >= earliest:
                yield frame
    except InputError:
        return


def excerpt_of(frames: Iterable[Frame]) -> Iterator[Frame]:
    """The first few that differ. The noise is not known yet, so only exact repeats can be told."""
    count, last = 0, None
    for frame in islice(_one_stream(iter(frames)), _MOST_READ):
        if not (last and all(map(is_repeat, frame.planes, last.planes, repeat(0)))):
            yield frame
            if (count := count + 1) == LENGTH:
                return
        last = frame


def _one_stream(frames: Iterator[Frame]) -> Iterator[Frame]:
    """Up to where the frames start anew, as with a stack's next channel."""
    yield from (replace(first, starts_anew=False) for first in islice(frames, 1))
    yield from takewhile(lambda frame: not frame.starts_anew, frames)
