"""Where the samples of an MP4 or MOV track are, and when: from its tables, and into new ones."""

import io
import struct
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vdenoise.media.structure.quicktime import Boxes, find, parse

SAMPLE = np.dtype(
    [(name, "i8") for name in ("offset", "size", "time", "duration", "delay", "description")]
    + [("is_sync", "?")]
)
"""Times are in the track's ticks. A sample is decoded at `time`, and shown `delay` later."""

Samples = NDArray[np.void]

_MOST_SAMPLES = 1 << 24  # 77 hours at 60 a second; a damaged count could claim billions
_NOT_SYNC = 1 << 16

# The optional fields of `tfhd`, of `trun` and of each sample in it: flag, name and format.
_TRACK_FIELDS = (
    *((0x1, "base", "Q"), (0x2, "description", "I"), (0x8, "duration", "I")),
    *((0x10, "size", "I"), (0x20, "flags", "I")),
)
_RUN_FIELDS = ((0x1, "offset", "i"), (0x4, "flags", "I"))
_SAMPLE_FIELDS = (
    *((0x100, "duration", "I"), (0x200, "size", "I")),
    *((0x400, "flags", "I"), (0x800, "delay", "i")),
)
_BASE_IS_FRAGMENT = 0x20000


def read_table(table: bytes) -> Samples:
    """The samples of an `stbl`.

    Raises:
        ValueError, IndexError, struct.error: It is damaged.
    """
    tables = dict(parse(table))
    sizes = tables.get(b"stsz", b"")
    size, count = struct.unpack_from(">4xII", sizes)
    samples = np.zeros(_checked(count), SAMPLE)
    if not count:
        return samples
    samples["size"] = size or np.frombuffer(sizes, ">u4", count, 12)
    samples["duration"] = _expand(_rows(tables.get(b"stts", b""), ">u4", 2), count)
    samples["time"] = np.cumsum(samples["duration"]) - samples["duration"]
    if b"ctts" in tables:
        samples["delay"] = _expand(_rows(tables[b"ctts"], ">i4", 2), count)
    numbers = np.arange(1, count + 1)
    samples["is_sync"] = b"stss" not in tables or np.isin(numbers, _rows(tables[b"stss"], ">u4"))

    kind, dtype = (b"co64", ">u8") if b"co64" in tables else (b"stco", ">u4")
    chunk_offsets = _rows(tables.get(kind, b""), dtype)[:, 0]
    first_chunks, lengths, descriptions = _rows(tables.get(b"stsc", b""), ">u4", 3).T
    run_of_chunk = np.searchsorted(first_chunks, np.arange(len(chunk_offsets)) + 1, "right") - 1
    ends = np.cumsum(lengths[run_of_chunk])
    chunk = np.searchsorted(ends, numbers)
    before = np.cumsum(samples["size"]) - samples["size"]
    first_in_chunk = (ends - lengths[run_of_chunk])[chunk]
    samples["offset"] = chunk_offsets[chunk] + before - before[first_in_chunk]
    samples["description"] = descriptions[run_of_chunk][chunk]
    return samples


def extend_by_fragments(
    samples: Samples, track_id: int, extends: bytes, fragments: Iterable[tuple[int, bytes]]
) -> Samples:
    """Add a track's samples from a fragmented file, given `mvex` and where each `moof` starts."""
    defaults = {}
    for kind, data in parse(extends):
        if kind == b"trex":
            each, *values = struct.unpack_from(">4x5I", data)
            names = ("description", "duration", "size", "flags")
            defaults[each] = dict(zip(names, values, strict=True))
    rows: list[tuple[int, ...]] = []
    time = int(samples["duration"].sum())
    for start, fragment in fragments:
        for each, stated_time, found in _read_fragment(start, fragment, defaults):
            if each != track_id:
                continue
            time = time if stated_time is None else stated_time
            for sample in found:
                sample |= {"time": time, "is_sync": not sample["flags"] & _NOT_SYNC}
                rows.append(tuple(sample.get(name, 0) for name in SAMPLE.names or ()))
                time += sample["duration"]
    samples = np.concatenate([samples, np.array(rows, SAMPLE)])
    samples["duration"][:-1] = np.diff(samples["time"]).clip(0)  # a table has no gaps
    return samples


def write_table(samples: Samples) -> Boxes:
    """The children of `stbl` other than `stsd`, with a chunk for each sample."""
    count, offsets = len(samples), samples["offset"]
    starts = _run_starts(samples["description"])
    chunks = np.column_stack([starts + 1, np.ones_like(starts), samples["description"][starts]])
    table = [(b"stts", _table(_runs(samples["duration"]), ">u4"))]
    if samples["delay"].any():
        table.append((b"ctts", _table(_runs(samples["delay"]), ">i4", samples["delay"].min() < 0)))
    if not samples["is_sync"].all():
        table.append((b"stss", _table(np.flatnonzero(samples["is_sync"]) + 1, ">u4")))
    kind, dtype = (b"co64", ">u8") if offsets.max() >> 32 else (b"stco", ">u4")
    return [
        *table,
        (b"stsc", _table(chunks, ">u4")),
        (b"stsz", count.to_bytes(12) + samples["size"].astype(">u4").tobytes()),
        (kind, _table(offsets, dtype)),
    ]


def _read_fragment(
    start: int, fragment: bytes, defaults: dict[int, dict[str, int]]
) -> Iterator[tuple[int, int | None, list[dict[str, int]]]]:
    """For each track in a `moof`: its ID, the time of its first sample if given, its samples."""
    position = start
    for track in (data for kind, data in parse(fragment) if kind == b"traf"):
        header = io.BytesIO(find(track, b"tfhd"))
        flags, track_id = struct.unpack(">II", header.read(8))
        usual = defaults[track_id] | _optional(header, flags, _TRACK_FIELDS)
        base = position = usual.get("base", start if flags & _BASE_IS_FRAGMENT else position)
        samples = []
        for run in (io.BytesIO(data) for kind, data in parse(track) if kind == b"trun"):
            flags, count = struct.unpack(">II", run.read(8))
            first = _optional(run, flags, _RUN_FIELDS)
            position = base + first.pop("offset") if "offset" in first else position
            for _ in range(_checked(count)):
                own = _optional(run, flags, _SAMPLE_FIELDS)
                samples.append(usual | first | own | {"offset": position})
                position, first = position + samples[-1]["size"], {}
        time = find(track, b"tfdt")[4:]
        yield track_id, int.from_bytes(time) if time else None, samples


def _optional(
    box: io.BytesIO, flags: int, fields: Iterable[tuple[int, str, str]]
) -> dict[str, int]:
    return {
        name: struct.unpack(f">{code}", box.read(struct.calcsize(code)))[0]
        for flag, name, code in fields
        if flags & flag
    }


def _checked(count: int) -> int:
    if count > _MOST_SAMPLES:
        raise ValueError("too many samples")
    return count


def _rows(box: bytes, dtype: str, columns: int = 1) -> NDArray[np.int64]:
    count = int.from_bytes(box[4:8])
    return np.frombuffer(box, dtype, count * columns, 8).astype(np.int64).reshape(count, columns)


def _expand(runs: NDArray[np.int64], count: int) -> NDArray[np.int64]:
    """From rows of a length and a value. The last value goes on, as it does for players."""
    run = np.searchsorted(np.cumsum(runs[:, 0]), np.arange(count), "right")
    return runs[:, 1].take(run, mode="clip")


def _run_starts(values: NDArray[Any]) -> NDArray[np.intp]:
    return np.flatnonzero(np.diff(values, prepend=values[0] - 1))


def _runs(values: NDArray[Any]) -> NDArray[Any]:
    starts = _run_starts(values)
    return np.column_stack([np.diff(starts, append=len(values)), values[starts]])


def _table(rows: NDArray[Any], dtype: str, version: int = 0) -> bytes:
    return struct.pack(">B3xI", int(version), len(rows)) + rows.astype(dtype).tobytes()
