"""The packets of MPEG-TS: how a file of them starts and ends, and the types of its tracks."""

import io
import zlib
from typing import BinaryIO

import numpy as np

_BYTES, _SYNC = 188, 0x47
_M2TS_BYTES = 192
_SPACINGS = (_BYTES, _M2TS_BYTES, 204)
_RUN = 5
"""This many sync bytes at the right spacing are no chance."""

_WINDOW_BYTES = 1 << 17
"""Enough to hold some of the video among the sound around it."""

_STARTS_UNIT = 0x40
_HAS_ADAPTATION, _HAS_PAYLOAD = 0x20, 0x10
_FIXED_FIELDS = {0x10: 6, 0x08: 6, 0x04: 1}  # PCR, OPCR and splice countdown, by flag
_SIZED_FIELDS = (0x02, 0x01)  # private data and extension
_M2TS_PMT_PID, _PRIVATE_DATA = 0x100, 6
_BLOCK_PACKETS = 1 << 14
_MIRRORED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


def is_whole(file: BinaryIO) -> bool:
    """Whether the last packet is complete. Padding may follow it."""
    packets = _last_packets(file)
    return bool(packets) and len(packets[0]) == _BYTES


def starts_inside_frame(file: BinaryIO, pid: int) -> bool:
    """Whether the file begins inside a packet, or a track's first packet continues a frame."""
    file.seek(0)
    head = file.read(_WINDOW_BYTES)
    for first in range(max(_SPACINGS)):
        for spacing in _SPACINGS:
            starts = range(first, len(head), spacing)
            if _is_run(head, starts):
                packet = _first_of([head[start : start + _BYTES] for start in starts], pid)
                is_torn = any(head[: max(first - (spacing - _BYTES), 0)])
                return is_torn or bool(packet and not packet[1] & _STARTS_UNIT)
    return False


def ends_inside_frame(file: BinaryIO, pid: int) -> bool:
    """Whether the last packet of a track is full to its last byte.

    A frame's last packet is padded, unless the frame happens to fit, as one in 184 does.
    """
    packet = _first_of(_last_packets(file), pid)
    if not packet or _is_stuffed(packet):
        return False
    if packet.endswith(b"\0\0"):  # a camera's padding, unless zeros stand for the rest of the file
        end = _end_of_data(file)
        file.seek(max(end - _BYTES, 0))
        is_last = file.read(min(end, _BYTES)).endswith(packet.rstrip(b"\0"))
        return is_last and file.seek(0, io.SEEK_END) - end > max(_SPACINGS)
    return not packet.endswith(b"\xff\xff")


def declare_types(file: BinaryIO, stream_types: list[int | None]) -> None:
    """Give the tracks of a finished M2TS their stream types, in place of "private data".

    FFmpeg calls so whatever Blu-ray lacks, such as AAC, and most players then pass it over.
    """
    file.seek(offset := 0)
    while block := file.read(_BLOCK_PACKETS * _M2TS_BYTES):
        packets = np.frombuffer(block, ">u2").reshape(-1, _M2TS_BYTES // 2)
        pids = (packets[:, 2] & 0xFF) << 8 | packets[:, 3] >> 8
        for row in np.flatnonzero(pids & 0x5FFF == _STARTS_UNIT << 8 | _M2TS_PMT_PID):
            start = int(row) * _M2TS_BYTES + 9  # after the arrival time, header and pointer
            file.seek(offset + start)
            file.write(_declare(block[start : (row + 1) * _M2TS_BYTES], stream_types))
        offset = file.seek(offset + len(block))


def _declare(payload: bytes, stream_types: list[int | None]) -> bytes:
    """Amend a program map, unless it is too long for one packet."""

    def length_at(position: int) -> int:
        return int.from_bytes(payload[position : position + 2]) & 0xFFF

    end = 3 + length_at(1)
    if end > len(payload):
        return b""
    section, position = bytearray(payload[: end - 4]), 12 + length_at(10)
    for stream_type in stream_types:
        if stream_type and section[position] == _PRIVATE_DATA:
            section[position] = stream_type
        position += 5 + length_at(position + 3)
    checksum = zlib.crc32(section.translate(_MIRRORED)) ^ 0xFFFFFFFF  # with the bits reversed
    return bytes(section) + checksum.to_bytes(4, "little").translate(_MIRRORED)


def _last_packets(file: BinaryIO) -> list[bytes]:
    """From the end backward. The first is short if the file ends inside it, or M2TS's time."""
    end = _end_of_data(file)
    start = file.seek(max(end - _WINDOW_BYTES, 0))
    tail = file.read(end - start + max(_SPACINGS))
    ends = [len(tail) - _BYTES, len(tail) - max(_SPACINGS)]  # first, as a PID may look like sync
    last = tail.rfind(_SYNC)
    while last >= 0:
        for position in [*ends, last]:
            for spacing in _SPACINGS:
                starts = range(position, -1, -spacing)
                if _is_run(tail, starts) and _SYNC not in tail[position + spacing :][:1]:
                    rest = tail[position + _BYTES :]
                    is_in_time = spacing == _M2TS_BYTES and len(rest) <= 4 and any(rest)
                    return [rest] * is_in_time + [tail[each : each + _BYTES] for each in starts]
        ends, last = [], tail.rfind(_SYNC, 0, last)
    return []


def _end_of_data(file: BinaryIO) -> int:
    """Where the zeros at the file's end begin."""
    end = file.seek(0, io.SEEK_END)
    while end:
        start = file.seek(max(end - _WINDOW_BYTES, 0))
        if data := file.read(end - start).rstrip(b"\0"):
            return start + len(data)
        end = start
    return 0


def _is_run(data: bytes, starts: range) -> bool:
    return len(starts) >= 3 and all(data[start] == _SYNC for start in starts[:_RUN])


def _first_of(packets: list[bytes], pid: int) -> bytes | None:
    """The first that is whole and holds some of this track."""
    for packet in packets:
        is_ours = len(packet) == _BYTES and int.from_bytes(packet[1:3]) & 0x1FFF == pid
        if is_ours and packet[0] == _SYNC and packet[3] & _HAS_PAYLOAD:
            return packet
    return None


def _is_stuffed(packet: bytes) -> bool:
    """Whether its adaptation field is longer than what it holds, such as the clock."""
    if not packet[3] & _HAS_ADAPTATION:
        return False
    length, flags = packet[4:6]
    used = 1 + sum(size for flag, size in _FIXED_FIELDS.items() if flags & flag)
    for flag in _SIZED_FIELDS:
        if flags & flag:
            used += 1 + int.from_bytes(packet[5 + used : 6 + used])
    return not length or not flags or length > used
