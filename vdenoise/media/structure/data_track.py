"""Copy a track of timed data, such as a camera's gyroscope, from one MP4 or MOV to another.

FFmpeg writes no sample description but GoPro's, and without its own such a track cannot be read.
So the track's boxes are copied, and only those that place its samples are made anew.
"""

import io
import math
import struct
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import BinaryIO, NamedTuple, Self

import numpy as np

from vdenoise.media.structure.movie import after_dates, id_of, timescale_of
from vdenoise.media.structure.quicktime import (
    HEAD_BYTES,
    SAMPLE_TABLE,
    find,
    parse,
    read_top_level,
    rewrite,
    serialize,
)
from vdenoise.media.structure.samples import Samples, extend_by_fragments, read_table, write_table

_EDIT_FORMATS = (">Iii", ">Qqi")  # by version: duration, media time, rate
_EMPTY_EDIT, _NORMAL_RATE = -1, 1 << 16


class Edit(NamedTuple):
    """From `start` to `end` in the movie, the track plays from `media_time`. All are seconds."""

    start: Fraction
    end: Fraction
    media_time: Fraction


@dataclass(frozen=True)
class DataTrack:
    """A `trak`'s payload, with its samples and its edits."""

    track: bytes
    timescale: int
    samples: Samples
    edits: list[Edit]

    @classmethod
    def read(cls, file: BinaryIO, movie: bytes, track: bytes) -> Self | None:
        """The track, with the samples that the file still holds. None if it is damaged or empty."""
        try:
            samples = read_table(find(track, *SAMPLE_TABLE))
            if extends := find(movie, b"mvex"):
                fragments = read_top_level(file, b"moof")
                samples = extend_by_fragments(samples, id_of(track), extends, fragments)
            offsets, size = samples["offset"], file.seek(0, io.SEEK_END)
            is_there = (offsets >= 0) & (samples["size"] <= size - offsets)
            samples = samples[np.logical_and.accumulate(is_there)]
            timescale = timescale_of(find(track, b"mdia", b"mdhd"))
            length = Fraction(int(samples["time"][-1] + samples["duration"][-1]), timescale)
            edit_list = find(track, b"edts", b"elst")
            edits = _read_edits(edit_list, find(movie, b"mvhd"), length, timescale)
            parse(find(track, b"tref"))
        except (ValueError, LookupError, ArithmeticError, struct.error):
            return None
        return cls(track, timescale, samples, edits) if samples["size"].sum() <= size else None

    def cut(self, start: Fraction, end: Fraction | None) -> Self:
        """What plays between these times, from time 0. A sample across either end stays whole.

        The first is shortened instead of hidden by an edit, which FFmpeg would round to a whole
        sample and stabilisers may ignore. So the others are on time for every reader.
        """
        edits = []
        for edit in self.edits:
            first, last = max(edit.start, start), edit.end if end is None else min(edit.end, end)
            if first < last:
                edits.append(
                    Edit(first - start, last - start, edit.media_time + first - edit.start)
                )
        times = self.samples["time"] + self.samples["delay"]
        ends = times + np.maximum(self.samples["duration"], 1)
        is_played = np.zeros(len(times), bool)
        for edit in edits:
            low = round(edit.media_time * self.timescale)
            high = math.ceil((edit.media_time + edit.end - edit.start) * self.timescale)
            is_played |= (ends > low) & (times < high)
        played = np.flatnonzero(is_played)
        if not len(played):
            return replace(self, samples=self.samples[:0], edits=[])
        sync = np.flatnonzero(self.samples["is_sync"][: played[0] + 1]).max(initial=0)
        samples = self.samples[sync : played[-1] + 1].copy()
        early = round(min(edit.media_time for edit in edits) * self.timescale) - int(times[sync])
        if 0 < early < samples["duration"][0]:
            samples["time"][0] += early
            samples["duration"][0] -= early
        return replace(self, samples=samples, edits=edits)

    def copy_samples(self, source: BinaryIO, target: BinaryIO) -> Self:
        """Write an `mdat` where `target` stands, and return the track as it is there."""
        sizes = self.samples["size"]
        size = HEAD_BYTES + int(sizes.sum())
        if size >> 32:
            target.write(struct.pack(">I4sQ", 1, b"mdat", size + 8))
        else:
            target.write(struct.pack(">I4s", size, b"mdat"))
        moved = self.samples.copy()
        moved["offset"] = target.tell() + np.cumsum(sizes) - sizes
        for offset, length in zip(self.samples["offset"], sizes, strict=True):
            source.seek(offset)
            target.write(source.read(length))
        return replace(self, samples=moved)

    def to_payload(self, new_ids: dict[int, int], movie_timescale: int) -> tuple[bytes, int]:
        """The `trak` and its duration, for a movie in which the tracks have these new IDs."""
        edits = self._place_edits(movie_timescale)
        duration = sum(length for length, _ in edits)
        version = int(any(max(each) >> 31 for each in edits))
        rows = [struct.pack(_EDIT_FORMATS[version], *each, _NORMAL_RATE) for each in edits]
        edit_list = struct.pack(">B3xI", version, len(rows)) + b"".join(rows)

        header = with_duration(find(self.track, b"tkhd"), duration, gap=4)
        place = after_dates(header)
        header = header[:place] + new_ids[id_of(self.track)].to_bytes(4) + header[place + 4 :]
        references = []
        for kind, data in parse(find(self.track, b"tref")):
            old = np.frombuffer(data, ">u4", len(data) // 4).tolist()
            if ids := [new_ids[each].to_bytes(4) for each in old if each in new_ids]:
                references.append((kind, b"".join(ids)))
        made = [(b"tkhd", header), (b"edts", serialize([(b"elst", edit_list)]))]
        made += [(b"tref", serialize(references))] * bool(references)
        kept = [each for each in parse(self.track) if each[0] not in (b"tkhd", b"edts", b"tref")]

        length, table = int(self.samples["duration"].sum()), write_table(self.samples)
        track = serialize(made + kept)
        track = rewrite(track, (b"mdia", b"mdhd"), lambda old: with_duration(old, length))
        track = rewrite(
            track, SAMPLE_TABLE, lambda old: serialize([(b"stsd", find(old, b"stsd")), *table])
        )
        return track, duration

    def _place_edits(self, movie_timescale: int) -> list[tuple[int, int]]:
        """Each edit's duration and media time in ticks, for a table that starts at time 0."""
        origin = Fraction(int(self.samples["time"][0]), self.timescale)
        placed, done = [], 0
        for start, end, media_time in self.edits:
            first = round((start + max(origin - media_time, Fraction(0))) * movie_timescale)
            last = round(end * movie_timescale)
            if first < last:
                placed += [(first - done, _EMPTY_EDIT)] * (first > done)
                placed.append(
                    (last - first, round(max(media_time - origin, Fraction(0)) * self.timescale))
                )
                done = last
        return placed


def with_duration(header: bytes, duration: int, gap: int = 0) -> bytes:
    """An `mvhd` or `mdhd`, or with a `gap` of 4 a `tkhd`. One too long is marked as unknown."""
    place, size = after_dates(header) + 4 + gap, _duration_bytes(header)
    return header[:place] + min(duration, 256**size - 1).to_bytes(size) + header[place + size :]


def duration_of(header: bytes) -> int:
    """That of an `mvhd` or `mdhd`."""
    return int.from_bytes(header[after_dates(header) + 4 :][: _duration_bytes(header)])


def _duration_bytes(header: bytes) -> int:
    return 8 if header[:1] == b"\1" else 4


def _read_edits(
    edit_list: bytes, movie_header: bytes, length: Fraction, timescale: int
) -> list[Edit]:
    """`length` is where the track's samples end. Without an edit list, they all play."""
    if not int.from_bytes(edit_list[4:8]):
        return [Edit(Fraction(0), length, Fraction(0))]
    edits, start = [], Fraction(0)
    for ticks, media_ticks, _ in struct.iter_unpack(_EDIT_FORMATS[edit_list[0]], edit_list[8:]):
        media_time = Fraction(media_ticks, timescale)
        end = start + Fraction(ticks, timescale_of(movie_header))
        if media_ticks != _EMPTY_EDIT:
            end = end if ticks else start + length - media_time  # as fragmented files have it
            edits.append(Edit(start, end, media_time))
        start = end
    return edits
