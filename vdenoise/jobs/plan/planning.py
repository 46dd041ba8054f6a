"""Lay a video out in stretches: quickly from its index, or for certain by decoding it."""

import sys
from collections.abc import Iterator
from contextlib import closing
from fractions import Fraction
from itertools import islice, pairwise
from math import ceil

from vdenoise.jobs.plan.excerpt import Excerpt
from vdenoise.jobs.plan.margins import Margins
from vdenoise.jobs.plan.marking import Marker
from vdenoise.jobs.plan.stretches import Guessed, Marked, Stretch
from vdenoise.jobs.segment.reader import Reel
from vdenoise.jobs.spec import JobSpec
from vdenoise.jobs.store.segments import Record
from vdenoise.media.base import Index

LONGEST = 1000
"""Frames in a stretch. Longer ones spend less on prerolls, but keep fewer machines busy."""

FEWEST = 8
"""Stretches in a shorter video, as long as each holds a whole segment."""

_OPENING = 8  # the fewest frames that must be where the index puts them
_REACHES = (1, 4, 16)  # times the preroll: repeated frames do not count toward it


def place_seams(count: int, segment: Fraction, stored: list[Record]) -> list[int]:
    """Where stretches start and end. The workers have no say, so any give the same frames.

    A seam inside a `stored` segment, which was made in turn or to another plan, moves to its start.
    """
    length = max(min(ceil(count / FEWEST), LONGEST), ceil(segment))
    seams = {
        next((each.start for each in stored if each.start < seam < each.end), seam)
        for seam in range(length, count - 1, length)
    }
    return sorted({0, *seams, sys.maxsize})  # only decoding tells where the video ends


def guess(spec: JobSpec, index: Index, seams: list[int], margins: Margins) -> list[Stretch]:
    """Empty if the index is not to be trusted, or there is a reference to be kept in step."""
    if spec.reference or not index.times or not (marker := _read_opening(spec, index)):
        return []
    stretches = []
    for start, end in pairwise(seams):
        numbers = dict.fromkeys(max(start - reach * margins.preroll, 0) for reach in _REACHES)
        entries = tuple(Guessed(number, index.times[number], marker) for number in numbers)
        stretches.append(Stretch(start, end, entries))
    return stretches


def survey(reel: Reel, seams: list[int], margins: Margins) -> Iterator[Stretch]:
    """Each stretch, once the reel has passed it."""
    for start, end in pairwise(seams):
        if reel.peek():
            marks = [take.mark for take in reel.preroll()] + reel.play_to(end)
            marks += (take.mark for take in reel.look_ahead(margins.chunk + margins.look_ahead + 1))
            yield Stretch(start, end, (Marked(tuple(marks)),))


def _read_opening(spec: JobSpec, index: Index) -> Marker | None:
    """What the first frames show of the bars, if they settle and the frames bear the index out."""
    marker = Marker(spec)
    with closing(Excerpt(spec.source)) as video:
        takes = islice(marker.mark(video.read_on(0, None)), LONGEST)
        for take, time in zip(takes, index.times, strict=False):
            if take.frame.time != time:
                break
            if marker.is_settled and marker.number >= _OPENING:
                return marker
    return None
