"""Everything that decides what a job's segments hold."""

import sys
from dataclasses import dataclass
from pathlib import Path

from vdenoise.media.base import Source, Span, VideoInfo
from vdenoise.media.deepening import raised_to
from vdenoise.media.opening import open_source
from vdenoise.media.trimming import Trimmed
from vdenoise.methods.settings import MethodSettings
from vdenoise.settings import Encoding, Reader, Settings


@dataclass(frozen=True)
class Input:
    """A video, and how it is read.

    Attributes:
        depth: What its samples are raised to.
        span: The frames to denoise. They are numbered from 0, and those around them can be read.
    """

    path: Path
    reader: Reader
    depth: int | None = None
    span: Span | None = None

    def open(self) -> Source:
        """Open it without warnings, which the command's own source gives."""
        source = open_source(self.path, self.reader, lambda text: None)
        source = raised_to(source, self.depth)
        return Trimmed(source, self.span, overruns=True) if self.span else source


@dataclass(frozen=True)
class JobSpec:
    """What to do with a video, and so with every segment of it.

    Attributes:
        info: Of the source's frames.
        suffix: The output's, which chooses its format.
        reference: A clean video to score against, from its frame `offset` on.
        is_scored, keeps_stills: Whether a report needs each segment's rows, and a page its frames.
    """

    source: Input
    info: VideoInfo
    settings: Settings
    method: MethodSettings
    encoding: Encoding
    suffix: str
    reference: Input | None = None
    offset: int | None = None
    is_scored: bool = False
    keeps_stills: bool = False

    @property
    def end(self) -> int:
        """The number of the frame after a range. Without one, only decoding tells."""
        return (self.info.span and self.info.span.length) or sys.maxsize
