"""The recording: one file, a new file every so often, or Y4M on a pipe."""

import itertools
import os
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from datetime import datetime
from fractions import Fraction
from pathlib import Path

import numpy as np

from vdenoise.errors import UsageError
from vdenoise.frame import Frame
from vdenoise.live import pictures
from vdenoise.live.capture.camera import stream_info
from vdenoise.live.options import check_positive
from vdenoise.media.base import DEFAULT_RATE, Colour, Sink, VideoInfo, Warn
from vdenoise.media.growing import GrowingFile
from vdenoise.media.pyav.conversion import assumed_matrix
from vdenoise.media.pyav.write.real_time import MUXER_OPTIONS
from vdenoise.media.pyav.write.sink import AvSink
from vdenoise.media.y4m.sink import Y4mSink
from vdenoise.settings import Encoding

_Y4M = ".y4m"
_DRY_RUN_SIZE = (64, 64)


class Recording:
    """A sink that checks its name and options at once, and makes no file until it has a frame.

    Args:
        path: None for standard output.
        rotate: Minutes after which a new file begins. Each is named after the time of its start.
        source: The status of the input, which is never overwritten.

    Attributes:
        path: As it was given, without the time that rotation adds.
        is_pipe: Another program reads the recording, and may stop doing so.
    """

    def __init__(
        self,
        path: Path | None,
        encoding: Encoding,
        rotate: float | None,
        source: os.stat_result,
        overwrite: bool,
    ) -> None:
        check_positive("rotate", rotate)
        if rotate and (path is None or not path.suffix):
            raise UsageError("only a recording in a file, such as night.mkv, can be rotated")
        self.path, self._encoding, self._source = path, encoding, source
        self._period = rotate and 60 * rotate
        self._file = self._next_file() if rotate else GrowingFile(path, source, overwrite)
        self.is_pipe = not self._file.is_file
        self._sink: Sink | None = None
        self._start, self._part = Fraction(0), 0
        if self._file.suffix not in (*MUXER_OPTIONS, _Y4M):
            raise UsageError(f"{path} must end in one of {' '.join(MUXER_OPTIONS)} {_Y4M}")
        if self._file.suffix == _Y4M and (encoding.codec or encoding.crf is not None):
            raise UsageError("Y4M is not compressed, so it takes neither a codec nor a crf")
        self._dry_run(stream_info(_DRY_RUN_SIZE, DEFAULT_RATE), lambda text: None)

    def open(self, info: VideoInfo, warn: Warn, notify: Callable[[str], None]) -> None:
        """Get ready for a stream. Nothing is overwritten for one that cannot be encoded."""
        self._info, self._notify = info, notify
        self._dry_run(info, warn)

    def write(self, frame: Frame) -> None:
        time = frame.time or Fraction(0)
        part = int(time / self._period) if self._period else 0
        if not self._sink or part != self._part:
            self.finish()
            self._sink, self._start, self._part = self._open_file(), time, part
        # Y4M has no times, and would warn of a camera's jitter.
        is_timed = self._file.suffix != _Y4M
        # Y4M has no tag for the matrix either, so players infer one from the size.
        if not is_timed and assumed_matrix(*frame.planes[0].shape[::-1]) != pictures.COLOUR.matrix:
            frame = pictures.to_bt709(frame)
        self._sink.write(replace(frame, time=time - self._start if is_timed else None))

    def finish(self) -> None:
        sink, self._sink = self._sink, None
        if sink:
            with closing(sink):
                sink.finish()

    def close(self) -> None:
        """The encoder holds no frame back, so even without `finish` the file is complete."""
        if self._sink:
            self._sink.close()

    def _open_file(self) -> Sink:
        if self._period:
            self._file = self._next_file()
        self._file.claim()
        if self._file.is_file:
            self._notify(f"Recording to {self._file.name}")
        if self._file.suffix == _Y4M:
            info = replace(self._info, colour=Colour(full_range=self._info.colour.full_range))
            return Y4mSink(self._file, info, lambda text: None)
        return AvSink(self._file, self._info, self._encoding, lambda text: None, real_time=True)

    def _next_file(self) -> GrowingFile:
        """Name a file such as `night-2025-01-31_22-00-00.mkv`, numbered if that name is taken."""
        assert self.path
        stem = f"{self.path.stem}-{datetime.now():%Y-%m-%d_%H-%M-%S}"
        stems = itertools.chain([stem], (f"{stem}_{number}" for number in itertools.count(2)))
        free = next(path for path in map(self.path.with_stem, stems) if not os.path.lexists(path))
        return GrowingFile(free, self._source, overwrite=False)

    def _dry_run(self, info: VideoInfo, warn: Warn) -> None:
        """Encode one black frame in memory, to raise any error before a file is touched."""
        if self._file.suffix != _Y4M:
            planes = pictures.to_planes(np.zeros((info.height, info.width, 3), np.uint8))
            sink = AvSink(self._file, info, self._encoding, warn, real_time=True, dry_run=True)
            with closing(sink):
                sink.write(Frame(planes, info.format))
                sink.finish()
