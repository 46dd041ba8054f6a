"""A few short runs of frames that stand for a whole video, however long it is."""

from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from fractions import Fraction
from io import FileIO
from itertools import chain, islice, repeat, takewhile
from pathlib import Path

from vdenoise.detect.repeats import is_repeat
from vdenoise.errors import InputError
from vdenoise.frame import Frame
from vdenoise.media.base import Source
from vdenoise.media.y4m.source import Y4mSource

EXCERPTS, LENGTH = 6, 12
_LONGEST_STEP = 50  # frames from one excerpt to the next, where those between must be decoded
_MOST_READ = 300  # frames, to get past repeats or to go on from a key frame


def excerpts(video: Source, path: Path | None) -> Generator[Iterator[Frame], None, None]:
    """The opening and then the others, which may be empty. Each is good until the next is taken.

    They are spread over the whole video if `path` names it and seeking works, and otherwise over
    its start. Of a stack, only the first channel is read.
    """
    info = video.info
    numbered = enumerate(takewhile(lambda frame: not frame.starts_anew, video.frames()))
    _, first = next(numbered)
    yield _without_repeats(chain([first], (frame for _, frame in numbered)))
    step = info.frame_count // EXCERPTS if info.frame_count else _LONGEST_STEP
    step *= not info.stills  # which are slow to read, and may hold a channel of a few frames
    for index in range(1, EXCERPTS):
        number, origin = index * step, first.time or Fraction(0)
        if path and step > _LONGEST_STEP and (sought := _seek(video, path, number, origin)):
            with closing(sought):
                earliest = origin + (number - step // 2) / info.rate
                yield _without_repeats(_from_time(sought, earliest))
        else:
            start = index * min(step, _LONGEST_STEP)
            yield _without_repeats(frame for place, frame in numbered if place >= start)


def _seek(video: Source, path: Path, number: int, origin: Fraction) -> Source | None:
    """The same video again, at this frame or at a key frame before it."""
    if isinstance(video, Y4mSource):
        again = Y4mSource(FileIO(path), str(path), lambda text: None)
        again.skip(number)
        return again
    from vdenoise.media.pyav.read.seeking import SoughtSource

    try:
        return SoughtSource(path, origin + number / video.info.rate)
    except InputError:
        return None


def _from_time(video: Source, earliest: Fraction) -> Iterator[Frame]:
    """Without the frames of a key frame that lies far back. Damage just ends them."""
    try:
        for count, frame in enumerate(video.frames()):
            if count >= _MOST_READ or (frame.time or 0) >= earliest:
                yield frame
    except InputError:
        return


def _without_repeats(frames: Iterable[Frame]) -> Iterator[Frame]:
    """The noise is not known yet, so only exact repeats can be told."""
    count, last = 0, None
    for frame in islice(frames, _MOST_READ):
        if not (last and all(map(is_repeat, frame.planes, last.planes, repeat(0)))):
            yield frame
            if (count := count + 1) == LENGTH:
                return
        last = frame
