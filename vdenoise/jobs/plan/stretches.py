"""A worker's share of the video, and the two ways in which it gets at the frames."""

from collections.abc import Generator
from contextlib import closing, nullcontext
from copy import deepcopy
from dataclasses import dataclass
from fractions import Fraction
from itertools import islice

from vdenoise.jobs.plan.excerpt import Excerpt
from vdenoise.jobs.plan.frames import Mark, Take
from vdenoise.jobs.plan.marking import Marker
from vdenoise.jobs.spec import JobSpec


@dataclass(frozen=True)
class Marked:
    """Frames that the command has decoded. Each is checked against its mark."""

    marks: tuple[Mark, ...]
    has_whole_preroll = True

    def read(self, spec: JobSpec, video: Excerpt) -> Generator[Take]:
        with closing(Excerpt(spec.reference)) if spec.reference else nullcontext() as reference:
            for mark in self.marks:
                clean = reference.read(mark.clean) if reference and mark.clean else None
                yield Take(mark, video.read(mark.spot), clean)


@dataclass(frozen=True)
class Guessed:
    """Frames from one on that is known only from the index. The stretch before confirms it.

    Attributes:
        marker: As the video's opening left it.
    """

    number: int
    time: Fraction
    marker: Marker

    @property
    def has_whole_preroll(self) -> bool:
        """For certain, however many of the frames are repeats."""
        return self.number == 0

    def read(self, spec: JobSpec, video: Excerpt) -> Generator[Take]:
        if self.number < self.marker.number:
            yield from islice(Marker(spec).mark(video.read_on(0, None)), self.number, None)
        else:
            marker = deepcopy(self.marker)
            marker.skip_to(self.number)
            yield from marker.mark(video.read_on(self.number, self.time))


@dataclass(frozen=True)
class Stretch:
    """The segments between two seams.

    Attributes:
        start, end: The numbers of its first frame and of the next stretch's.
        entries: Ways to its frames, to be tried in turn until one gives a whole preroll.
    """

    start: int
    end: int
    entries: tuple[Marked | Guessed, ...]
