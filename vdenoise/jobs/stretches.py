"""A worker's share of the video, and the two ways in which it gets at the frames."""

from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, closing, contextmanager
from copy import deepcopy
from dataclasses import dataclass
from fractions import Fraction
from itertools import islice
from typing import NamedTuple

from vdenoise.jobs.excerpt import Excerpt, Unreachable
from vdenoise.jobs.marking import Marker
from vdenoise.jobs.marks import Mark, Take
from vdenoise.jobs.recipe import Recipe
from vdenoise.jobs.seams import Seam


class Reading(NamedTuple):
    """A stretch's frames.

    Attributes:
        may_be_short: It may begin too late for a whole lead-in.
        is_sound: Whether the frames so far held nothing that a single pass would warn of.
    """

    takes: Iterator[Take]
    may_be_short: bool
    is_sound: Callable[[], bool]


@dataclass(frozen=True)
class Marked:
    """Frames that the command has decoded. Each is checked against its mark."""

    marks: tuple[Mark, ...]

    @contextmanager
    def read(self, recipe: Recipe, attempt: int) -> Iterator[Reading]:
        with closing(self._takes(recipe)) as takes:
            yield Reading(takes, False, lambda: True)

    def _takes(self, recipe: Recipe) -> Generator[Take]:
        with ExitStack() as stack:
            noisy = stack.enter_context(closing(Excerpt(recipe.source)))
            reference = recipe.reference and stack.enter_context(closing(Excerpt(recipe.reference)))
            for mark in self.marks:
                clean = reference.read(mark.clean) if reference and mark.clean else None
                yield Take(mark, noisy.read(mark.spot), clean)


@dataclass(frozen=True)
class Guessed:
    """Frames that are known only from the index. The stretch before confirms the first of them.

    Attributes:
        entries: The number and time of a frame to begin at, and of earlier ones to try next.
        marker: As the video's opening left it.
    """

    entries: tuple[tuple[int, Fraction], ...]
    marker: Marker

    @contextmanager
    def read(self, recipe: Recipe, attempt: int) -> Iterator[Reading]:
        if attempt == len(self.entries):
            raise Unreachable
        (number, time), marker = self.entries[attempt], Marker(recipe)
        with closing(Excerpt(recipe.source)) as video:
            if number >= self.marker.number:
                marker = deepcopy(self.marker)
                marker.skip_to(number)
                takes = marker.mark(video.read_on(number, time))
            else:
                takes = islice(marker.mark(video.read_on(0, None)), number, None)
            yield Reading(takes, number > 0, lambda: video.is_sound)


@dataclass(frozen=True)
class Stretch:
    """The segments between two seams. None stands for an end of the video."""

    start: Seam | None
    end: Seam | None
    frames: Marked | Guessed

    @property
    def key(self) -> int:
        """Tells it from the others, and rises with them."""
        return self.start.last if self.start else 0
