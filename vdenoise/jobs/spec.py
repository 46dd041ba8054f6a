"""Everything that decides what a job's segments hold."""

from dataclasses import dataclass
from pathlib import Path

from vdenoise.media.base import Source, VideoInfo
from vdenoise.media.deepening import Deepened
from vdenoise.media.opening import open_source
from vdenoise.methods.settings import MethodSettings
from vdenoise.settings import Encoding, Reader, Settings


@dataclass(frozen=True)
class Input:
    """A video, and how it is read. `depth` is what its samples are raised to."""

    path: Path
    reader: Reader
    depth: int | None = None

    def open(self) -> Source:
        """Open it without warnings, which the command's own source gives."""
        source = open_source(self.path, self.reader, lambda text: None)
        return source if self.depth is None else Deepened(source, self.depth)


@dataclass(frozen=True)
class JobSpec:
    """What to do with every segment.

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
