"""Split a video into stretches: quickly from its index, or for certain by decoding it."""

import sys
from collections.abc import Iterator
from contextlib import closing
from fractions import Fraction
from itertools import islice, pairwise
from math import ceil

from vdenoise.jobs.plan.overlap import Overlap
from vdenoise.jobs.plan.scanning import FrameScanner
from vdenoise.jobs.plan.stretches import IndexedFrames, ScannedFrames, Stretch
from vdenoise.jobs.segment.reader import SegmentReader
from vdenoise.jobs.spec import JobSpec
from vdenoise.jobs.store.segments import Record
from vdenoise.media.base import Index, Source

LONGEST = 1000
"""Frames in a stretch. Longer ones spend less on prerolls, but keep fewer machines busy."""

FEWEST = 8
"""Stretches in a shorter video, as long as each holds a whole segment."""

_OPENING = 8  # the fewest frames that must be where the index puts them
_REACHES = (1, 4, 16)  # times the preroll: repeated frames do not count toward it


def read_index(spec: JobSpec, source: Source) -> Index:
    """With a reference only its count is used, and a long video's seams need no exact one."""
    count = spec.info.frame_count or 0
    return Index(count, []) if spec.reference and count >= FEWEST * LONGEST else source.read_index()


def place_seams(count: int, segment: Fraction, stored: list[Record]) -> list[int]:
    """Where stretches start and end. It ignores the workers, so any give the same frames.

    A seam inside a `stored` segment, which was made in turn or to another plan, moves to its start.
    """
    length = max(min(ceil(count / FEWEST), LONGEST), ceil(segment))
    seams = {
        next((each.start for each in stored if each.start < seam < each.end), seam)
        for seam in range(length, count - 1, length)
    }
    return sorted({0, *seams, sys.maxsize})  # only decoding tells where the video ends


def plan_from_index(spec: JobSpec, index: Index, seams: list[int]) -> list[Stretch]:
    """The stretches, or none if the index is unreliable or a reference must be kept in step."""
    if spec.reference or not index.times or not (scanner := _read_opening(spec, index)):
        return []
    stretches, preroll = [], Overlap.of(spec).preroll
    for start, end in pairwise(seams):
        numbers = dict.fromkeys(max(start - reach * preroll, scanner.first) for reach in _REACHES)
        entries = tuple(IndexedFrames(each, index.times[max(each, 0)], scanner) for each in numbers)
        stretches.append(Stretch(start, end, entries))
    return stretches


def plan_by_decoding(reader: SegmentReader, seams: list[int]) -> Iterator[Stretch]:
    """Yields each stretch as soon as the reader has passed it."""
    for start, end in pairwise(seams):
        if reader.peek():
            infos = [item.info for item in reader.preroll()] + reader.skip_to(end)
            following = reader.look_ahead(reader.overlap.chunk + reader.overlap.look_ahead + 1)
            infos += (item.info for item in following)
            yield Stretch(start, end, (ScannedFrames(tuple(infos)),))


def _read_opening(spec: JobSpec, index: Index) -> FrameScanner | None:
    """A scanner past the first frames, if the letterbox settles and their times match the index."""
    scanner = FrameScanner(spec)
    with closing(spec.source.open()) as source:
        items = islice(scanner.read(source), -scanner.first, LONGEST)
        for item, time in zip(items, index.times, strict=False):
            if item.frame.time != time:
                break
            if scanner.is_settled and scanner.number >= _OPENING:
                return scanner
    return None
