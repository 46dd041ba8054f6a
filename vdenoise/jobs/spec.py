"""Everything that decides what a job's segments hold."""

from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from vdenoise.filters.base import FrameFilter
from vdenoise.filters.choice import open_filter, wrap_engines
from vdenoise.media.base import Source, VideoInfo
from vdenoise.media.deepening import Deepened
from vdenoise.media.opening import open_source
from vdenoise.methods.settings import MethodSettings
from vdenoise.settings import Encoding, Reader, Settings

if TYPE_CHECKING:  # which would import Numba
    from vdenoise.engine import Engine
    from vdenoise.engine.state import EngineState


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

    def open_filter(
        self, threads: int | None, states: "Sequence[EngineState | None]" = ()
    ) -> "tuple[FrameFilter, list[Engine]]":
        """The denoiser, on this many threads unless the settings name a number.

        Given a state for each field, or None for each, it also returns the engines inside it.
        """
        settings = replace(self.settings, threads=self.settings.threads or threads)
        if not states:
            return open_filter(settings, self.method, "overlapped", bool(self.info.field_order)), []
        from vdenoise.engine import Engine

        engines = [Engine(settings, "overlapped", state) for state in states]
        return wrap_engines(engines), engines
