"""Decide whether a run goes in segments, and how long they are."""

from dataclasses import dataclass
from fractions import Fraction
from numbers import Integral
from pathlib import Path

from vdenoise.errors import UsageError
from vdenoise.media.base import VideoInfo, Warn
from vdenoise.media.stills.base import SUFFIXES as STILL_SUFFIXES

LONG_SECONDS = Fraction(60)
"""A longer input can be resumed without anyone asking for that."""

SEGMENT_SECONDS = Fraction(10)

# A short clip is split more finely, or its workers would have nothing to share.
_FEWEST_SEGMENTS, _FEWEST_FRAMES = 4, 48


@dataclass(frozen=True)
class Parallelism:
    """Where segments run.

    Attributes:
        jobs: How many at a time; on a cluster, as many as it can take unless given.
        scheduler: The address of a Dask scheduler.
    """

    jobs: int | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if self.jobs is not None and not (isinstance(self.jobs, Integral) and self.jobs >= 1):
            raise UsageError(f"jobs must be a whole number, 1 or more, not {self.jobs!r}")
        if self.scheduler is not None and not self.scheduler.strip():
            raise UsageError("the scheduler's address is empty")

    @property
    def is_wanted(self) -> bool:
        return self.scheduler is not None or (self.jobs or 1) > 1


def segment_seconds(
    inputs: dict[str, Path | None],
    output: Path | None,
    suffix: str,
    info: VideoInfo,
    parallelism: Parallelism,
    has_bitrate: bool,
    warn: Warn,
) -> Fraction | None:
    """How long a segment lasts, or None for a single pass. A path of None is a pipe.

    A long video's do not depend on `parallelism`, so any workers give the same frames. A short one
    has segments only to share them out, or because a segment can be held to a bit rate.
    """
    if obstacle := _find_obstacle(inputs, output, suffix):
        if parallelism.is_wanted:
            warn(f"{obstacle}, so this is a single pass in one process")
        return None
    seconds = (info.frame_count or 0) / info.rate
    if info.frame_count is None and info.origin:
        from vdenoise.media.pyav.read.index import measure_seconds

        seconds = measure_seconds(info.origin, info.rate, LONG_SECONDS)
    if seconds <= LONG_SECONDS and not parallelism.is_wanted:
        return SEGMENT_SECONDS if has_bitrate else None
    return min(max(seconds / _FEWEST_SEGMENTS, _FEWEST_FRAMES / info.rate), SEGMENT_SECONDS)


def _find_obstacle(inputs: dict[str, Path | None], output: Path | None, suffix: str) -> str | None:
    for role, path in inputs.items():
        if not (path and (path.is_file() or path.is_dir())):
            return f"the {role} is a pipe"
    if output is None or (output.exists() and not (output.is_file() or output.is_dir())):
        return "the output is a pipe or a device"
    if not suffix or suffix in STILL_SUFFIXES:
        return "the output is images"
    return None
