"""Lay a video out in stretches: quickly from its index, or for certain by decoding it."""

from collections.abc import Iterator
from contextlib import closing
from itertools import islice, pairwise

from vdenoise.jobs.excerpt import Excerpt
from vdenoise.jobs.margins import Margins
from vdenoise.jobs.marking import Marker
from vdenoise.jobs.recipe import Recipe
from vdenoise.jobs.reel import Reel
from vdenoise.jobs.seams import LONGEST, Seam, SeamWatch, frames_before
from vdenoise.jobs.stretches import Guessed, Marked, Stretch
from vdenoise.media.base import Index

_OPENING = 8  # the fewest frames that must be where the index puts them
_REACHES = (1, 4, 16)  # times the usual lead-in: repeated frames do not count toward it


def guess(recipe: Recipe, index: Index, seams: list[Seam], margins: Margins) -> list[Stretch]:
    """Empty if the index is not to be trusted, or there is a reference to be kept in step."""
    if recipe.reference or not index.times or not (marker := _read_opening(recipe, index)):
        return []
    stretches = []
    for start, end in pairwise([None, *seams, None]):
        last = start.last if start else 0
        numbers = (max(last - reach * frames_before(margins), 0) for reach in _REACHES)
        entries = tuple((number, index.times[number]) for number in dict.fromkeys(numbers))
        stretches.append(Stretch(start, end, Guessed(entries, marker)))
    return stretches


def survey(recipe: Recipe, reel: Reel, seams: list[Seam], margins: Margins) -> Iterator[Stretch]:
    """Each stretch, once the reel has passed it."""
    start = None
    for seam in [*seams, None]:
        marks = [take.mark._replace(role="own") for take in reel.lead_in()]
        marks += (take.mark for take in reel.play(SeamWatch(seam, recipe).boundary_before))
        ahead = filter(None, map(reel.peek, range(margins.chunk + margins.look_ahead + 1)))
        number = marks[-1].spot.number + 1
        end = reel.boundary and Seam(number, number, reel.boundary)
        yield Stretch(start, end, Marked((*marks, *(take.mark for take in ahead))))
        if not (start := end):
            return


def _read_opening(recipe: Recipe, index: Index) -> Marker | None:
    """What the first frames show of the bars, if they settle and the frames bear the index out."""
    marker = Marker(recipe)
    with closing(Excerpt(recipe.source)) as video:
        takes = islice(marker.mark(video.read_on(0, None)), LONGEST)
        for take, time in zip(takes, index.times, strict=False):
            if take.frame.time != time:
                break
            if marker.is_settled and marker.number >= _OPENING:
                return marker
    return None
