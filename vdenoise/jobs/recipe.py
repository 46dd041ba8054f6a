"""Everything that decides what a job's segments hold."""

from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from pathlib import Path

from vdenoise.choice import open_filter
from vdenoise.handover import Handover
from vdenoise.media.base import Source, VideoInfo
from vdenoise.media.deepening import Deepened
from vdenoise.media.opening import open_source
from vdenoise.method_settings import MethodSettings
from vdenoise.pipeline import FrameFilter
from vdenoise.settings import Encoding, Reader, Settings


@dataclass(frozen=True)
class Input:
    """A video, and how it is read. `depth` is what its samples are raised to."""

    path: Path
    reader: Reader
    depth: int | None = None

    def open(self) -> Source:
        """Its frames from the first on."""
        return self.deepened(open_source(self.path, self.reader, lambda text: None))

    def deepened(self, source: Source) -> Source:
        """A source of this video, at the depth that was asked for. It takes the source over."""
        with ExitStack() as stack:
            stack.enter_context(closing(source))
            source = source if self.depth is None else Deepened(source, self.depth)
            stack.pop_all()
        return source


@dataclass(frozen=True)
class Recipe:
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

    def open_filter(self, threads: int | None, handovers: Sequence[Handover] = ()) -> FrameFilter:
        """The denoiser, on this many threads unless the settings name a number."""
        settings = replace(self.settings, threads=self.settings.threads or threads)
        return open_filter(settings, self.method, False, bool(self.info.field_order), handovers)
