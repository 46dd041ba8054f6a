"""A small sample of a clip: a few runs of frames, each cut down to a few strips of rows."""

import math
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from fractions import Fraction
from itertools import chain, dropwhile, islice
from pathlib import Path
from statistics import median
from typing import NamedTuple

import av
import numpy as np

from vdenoise.frame import Frame
from vdenoise.media.base import SeekError, Source, Span, VideoInfo
from vdenoise.media.deepening import raised_to
from vdenoise.media.pyav.read.demux import codec_name, demux_around, main_video, open_container
from vdenoise.media.pyav.read.source import AvSource
from vdenoise.media.pyav.versions import fraction
from vdenoise.media.trimming import Trimmed

_LENGTH = 20  # frames, enough for an encoder's look-ahead to settle
_FRAMES_PER_EXCERPT, _FEWEST, _MOST = 100, 2, 12
_STRIPS, _STRIP_ROWS, _BLOCK = 3, 64, 16
_UNSEEKABLE_FRAMES = 1000  # how far a clip without timestamps is decoded
_ALIKE = 1.3  # a run stands in for a later one whose packets are within this factor of its own


class CodedFrame(NamedTuple):
    """One packet of a video stream."""

    pts: int | None
    size: int
    is_key: bool


class ClipExcerpt(NamedTuple):
    """Some rows of the frames from number `start` on. `info` has their height."""

    start: int
    info: VideoInfo
    frames: list[Frame]


def list_coded_frames(path: Path, codecs: Sequence[str], span: Span | None) -> list[CodedFrame]:
    """In the order shown, as far as that is known. Empty unless the video is in these formats."""
    coded, tick = [], Fraction(1)
    with open_container(path, codec_whitelist="none") as container, suppress(av.FFmpegError):
        video = main_video(container, path)
        tick = fraction(video.time_base) or tick
        for packet in demux_around(container, video, span) if codec_name(video) in codecs else ():
            if packet.stream_index == video.index and not packet.is_discard:
                coded.append(CodedFrame(packet.pts, packet.size, packet.is_keyframe))
    if not _has_times(coded):
        return coded[span.first : span.end] if span else coded
    if span:
        moved = (
            each._replace(pts=(each.pts or 0) - round(span.start_time / tick)) for each in coded
        )
        coded = [each for each in moved if 0 <= (each.pts or 0) * tick < (span.seconds or math.inf)]
    return sorted(coded)


def read_excerpts(path: Path, info: VideoInfo, coded: list[CodedFrame]) -> Generator[ClipExcerpt]:
    """At least one excerpt, at the depth of `info`. They are spread over time and over the rows."""
    span = len(coded) if _has_times(coded) else min(len(coded), _UNSEEKABLE_FRAMES)
    count = min(max(span // _FRAMES_PER_EXCERPT, _FEWEST), _MOST)
    runs = max(min(count, span // _LENGTH), 1)
    length = _LENGTH if runs > 1 else span
    starts = [(2 * run + 1) * span // (2 * runs) - length // 2 for run in range(runs)]
    starts = nearer_key_frames(starts, length, coded)
    needed_from = coded[starts[0]].pts if _has_times(coded) and not info.span else None
    with closing(AvSource(path, _ignore, needed_from)) as video:
        for number, (start, run) in enumerate(_read_runs(video, info, coded, starts, length)):
            rows = _choose_rows(info.height, _STRIPS * count // runs, (number + 0.5) / runs)
            frames = [_cut(frame, rows) for frame in run]
            yield ClipExcerpt(start, replace(info, height=len(frames[0].planes[0])), frames)


def nearer_key_frames(starts: list[int], length: int, coded: list[CodedFrame]) -> list[int]:
    """Move runs back, so that fewer frames are decoded to reach them, if they are as busy."""

    def size(start: int) -> float:
        return median(each.size for each in coded[start : start + length])

    moved, end = [], 0
    for start in starts:
        earliest = next((n for n in range(start, end, -1) if coded[n].is_key), end)
        sizes = size(earliest), size(start)
        moved.append(earliest if max(sizes) <= _ALIKE * min(sizes) else start)
        end = moved[-1] + length
    return moved


def _has_times(coded: list[CodedFrame]) -> bool:
    return all(each.pts is not None for each in coded)


def _read_runs(
    video: AvSource, info: VideoInfo, coded: list[CodedFrame], starts: list[int], length: int
) -> Iterator[tuple[int, Iterator[Frame]]]:
    """Seeks only past a key frame, so that nothing is decoded twice."""
    source = raised_to(video, info.format.depth)
    source = Trimmed(source, info.span) if info.span else source
    frames, position = source.frames(), 0
    can_seek = source.is_seekable and _has_times(coded)
    for start in starts:
        time = (coded[start].pts or 0) * source.info.time_base
        video.needed_from = coded[start].pts if can_seek and not info.span else None
        if can_seek and any(each.is_key for each in coded[position + 1 : start + 1]):
            frames = _from_time(source, start, time)
        elif video.needed_from is not None:
            frames = _not_before(time, frames)
        else:
            frames = islice(frames, max(start - position, 0), None)
        if first := next(frames, None):
            position = start + length
            yield start, chain([first], islice(frames, length - 1))
    if not position:  # the packets promised frames that do not decode
        video.needed_from = None
        yield 0, islice(source.frames(), length)


def _from_time(source: Source, start: int, time: Fraction) -> Iterator[Frame]:
    """A packet may be a field, or damaged, so the next frame will do. Empty if seeking fails."""
    with suppress(SeekError):
        yield from _not_before(time, source.seek(start, time, exact=False))


def _not_before(time: Fraction, frames: Iterator[Frame]) -> Iterator[Frame]:
    return dropwhile(lambda frame: (frame.time or 0) < time, frames)


def _ignore(warning: str) -> None:
    """The run itself meets the same, and says so."""


def _choose_rows(height: int, strips: int, phase: float) -> list[tuple[int, int]]:
    """Tops and bottoms on the encoder's grid. An odd height stays odd, to get the same encoder."""
    room = height - _STRIP_ROWS - height % 4
    if strips * _STRIP_ROWS >= room:
        return [(0, height)]
    tops = [int(room * (strip + phase) / strips) // _BLOCK * _BLOCK for strip in range(strips)]
    return [(top, top + _STRIP_ROWS + height % 4 * (top == tops[-1])) for top in tops]


def _cut(frame: Frame, rows: list[tuple[int, int]]) -> Frame:
    planes = []
    for number, plane in enumerate(frame.planes):
        down = frame.format.subsampling[0] if number in (1, 2) else 0
        planes.append(np.concatenate([plane[a >> down : -(-b >> down)] for a, b in rows]))
    return replace(frame, planes=tuple(planes))
