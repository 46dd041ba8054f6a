"""A recording: one file, a new file every so often, or Y4M on a pipe."""

import errno
import io
import os
import time
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from fractions import Fraction
from pathlib import Path

from vdenoise.errors import OutputError, UsageError, reason
from vdenoise.frame import Frame
from vdenoise.live.outputs.encoder import SharedEncoder
from vdenoise.live.outputs.files import MuxedFile, RecordedFile, Y4mFile, open_muxer
from vdenoise.live.outputs.muxer import CodedPacket
from vdenoise.live.outputs.rotation import Archive, KeepLimit, dated_name
from vdenoise.live.status import LiveStats
from vdenoise.media.base import VideoInfo
from vdenoise.media.growing import GrowingFile
from vdenoise.media.pyav.write.containers import CONTAINERS
from vdenoise.media.pyav.write.real_time import MUXER_OPTIONS, next_key_frame

SUFFIXES = (*MUXER_OPTIONS, ".y4m")

_PRUNING_SECONDS = 10  # between two looks at the folder, and also after each rotation
_PROVING_SECONDS = 1  # a new file has reached the disk once it has lasted this long
_MOST_ROOM = 20e6  # bytes. If deleting so many does not help, as under a snapshot, more would not
_TRAILING_SECONDS = 1  # of sound after a file's last frame, where an outage follows


class Recording:
    """Checks its name and options at once, and makes no file until it has a frame.

    Args:
        path: None for standard output.
        rotate: Minutes after which a new file begins. Each is named after the time of its start.
        keep: For the rotated files.
        source: The status of the input, which is never overwritten.
        perseveres: A file that fails is reported, and followed by a dated one, instead of raising.

    Attributes:
        path: As it was given, without the time that rotation adds.
        is_pipe: Another program reads the recording, and may stop doing so.
        container: None for Y4M, which needs no encoder.
    """

    def __init__(
        self,
        path: Path | None,
        rotate: float | None,
        keep: KeepLimit | None,
        source: os.stat_result,
        overwrite: bool,
        perseveres: bool,
        stats: LiveStats,
    ) -> None:
        self.path, self._source, self._warn = path, source, stats.warn
        self._period = Fraction(60 * rotate).limit_denominator(1000) if rotate and path else None
        if path and self._period and not path.suffix:
            raise UsageError("only a recording in a file, such as night.mkv, can be rotated")
        self._first = self._dated_file() if self._period else GrowingFile(path, source, overwrite)
        if self._first.suffix not in SUFFIXES:
            raise UsageError(f"{path} must end in one of {' '.join(SUFFIXES)}")
        self.is_pipe, self.container = not self._first.is_file, CONTAINERS.get(self._first.suffix)
        self._perseveres = perseveres and not self.is_pipe
        self._archive = Archive(path, keep, source) if path and keep else None
        self._stats = stats.add_output(str(path or "standard output"))
        self._files: list[RecordedFile] = []  # the current one, after any that wait for sound
        self._latest: Path | None = None  # the current one's, even while it is being opened
        self._start: Fraction | None = None
        self._last_time = Fraction(0)
        self._next_start: Fraction | None = Fraction(0)
        self._next_pruning = 0.0
        self._room_made = 0  # in bytes, since a file last reached the disk
        self._undeletable: set[Path] = set()

    def try_header(self, encoder: SharedEncoder) -> None:
        """Write a header in memory, to raise any error before a file is touched."""
        if self.container:
            with closing(open_muxer(io.BytesIO(), self._first, encoder)) as muxer:
                muxer.begin()

    def open(
        self, info: VideoInfo, encoder: SharedEncoder | None, notify: Callable[[str], None]
    ) -> None:
        self._info, self._encoder, self._notify = info, encoder, notify

    def begins_file(self, time: Fraction) -> bool:
        """Whether the frame at this time will be a file's first, and so must be a key frame."""
        return self._next_start is not None and time >= self._next_start

    def write(self, frame: Frame, packets: Sequence[CodedPacket], arrival: float) -> None:
        time = frame.time or Fraction(0)
        try:
            if self.begins_file(time):
                self._begin_file(time)
            self._write(frame, packets)
        except OutputError as error:
            self._fail(error, time)
        self._last_time = time
        if not self._files:
            self._stats.miss()
            return
        self._stats.add(arrival)
        if time - (self._start or 0) >= _PROVING_SECONDS and self._stats.set_working():
            self._room_made = 0
            self._notify(f"{self.path} is being recorded again.")

    def prune(self) -> None:
        """Delete what is beyond the limit. It is slow, so keep it off `write`'s thread."""
        if self._archive and time.perf_counter() >= self._next_pruning:
            self._next_pruning = time.perf_counter() + _PRUNING_SECONDS
            for path in self._archive.beyond_limit(self._is_spared):
                self._delete(path)

    def finish(self, packets: Sequence[CodedPacket] = ()) -> None:
        """`packets` are the last of the sound."""
        try:
            self._write(None, packets)
            while self._files:
                self._finish(self._files[0])
        except OutputError as error:
            self._fail(error, self._last_time)
        self._next_pruning = 0
        self.prune()

    def close(self) -> None:
        """The encoder holds no frame back, so even without `finish` the file is complete."""
        while self._files:
            self._files.pop().close()

    def _write(self, frame: Frame | None, packets: Sequence[CodedPacket]) -> None:
        for file in list(self._files):
            file.write(frame, packets)
            if file.is_complete:
                self._finish(file)

    def _finish(self, file: RecordedFile) -> None:
        with closing(file):
            try:
                file.finish()
            finally:
                self._files.remove(file)
                self._next_pruning = 0

    def _begin_file(self, time: Fraction) -> None:
        is_first, period = self._start is None, self._period
        self._start, self._next_start = time, (time // period + 1) * period if period else None
        if self._files:
            self._files[-1].end_at(min(time, self._last_time + _TRAILING_SECONDS))
        destination = self._first if is_first and not period else self._dated_file()
        self._latest = destination.path
        destination.claim()
        try:
            if self.container and self._encoder:
                self._files.append(MuxedFile(destination, self._encoder, time))
            else:
                warn = self._warn if is_first else lambda text: None
                self._files.append(Y4mFile(destination, self._info, warn))
        except OutputError:
            if destination.path and destination.is_file:
                with suppress(OSError):  # it has not even a header
                    destination.path.unlink()
            raise
        if destination.is_file:
            self._notify(f"Recording to {destination.name}")

    def _dated_file(self) -> GrowingFile:
        assert self.path
        return GrowingFile(dated_name(self.path), self._source, overwrite=False)

    def _fail(self, error: OutputError, time: Fraction) -> None:
        """Try a new file at the next key frame, or at once if deleting one has made room."""
        if not self._perseveres:
            raise error
        self.close()
        cause = error.__cause__
        problem = reason(cause if isinstance(cause, Exception) else error)
        self._stats.set_failed(problem, f"{error}; still trying")
        self._next_start = next_key_frame(time)
        if getattr(cause, "errno", None) in (errno.ENOSPC, errno.EDQUOT) and self._make_room():
            self._next_start = time

    def _make_room(self) -> bool:
        if self._archive and self._room_made < _MOST_ROOM:
            oldest = self._archive.oldest(self._is_spared)
            if oldest and self._delete(oldest.path):
                self._room_made += oldest.status.st_size
                self._warn(f"deleted {oldest.path.name} before its time, to make room")
                return True
        return False

    def _is_spared(self, path: Path) -> bool:
        in_use = [self._latest, *(each.destination.path for each in list(self._files))]
        return path in in_use or path in self._undeletable

    def _delete(self, path: Path) -> bool:
        try:
            path.unlink(missing_ok=True)
        except OSError as error:
            self._undeletable.add(path)
            self._warn(f"cannot delete {path.name}: {reason(error)}")
            return False
        return True
