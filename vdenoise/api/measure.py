"""Measure the noise in a video file."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from itertools import groupby
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from vdenoise.api.arguments import checked
from vdenoise.api.noise_excerpts import excerpts
from vdenoise.detect.letterbox import LetterboxTracker
from vdenoise.errors import issue_warning
from vdenoise.filters.fields import field_of
from vdenoise.filters.floats import within_range
from vdenoise.filters.letterbox import cut_off
from vdenoise.frame import Frame, PlaneNoise
from vdenoise.media.base import PIPE, Warn
from vdenoise.media.opening import open_source
from vdenoise.report.reporting import FileName
from vdenoise.settings import Reader

NOISELESS = 0.2
"""A stretch with less than this share of the noisiest one's deviation is black, or a title."""


class _Reading(NamedTuple):
    """The noise in so many consecutive frames."""

    noise: dict[str, PlaneNoise]
    frames: int

    @property
    def sigma(self) -> float:
        return fmean(plane.sigma for plane in self.noise.values())


@checked
def measure_file(
    source: FileName,
    *,
    reader: Reader = "av",
    on_open: Callable[[], None] | None = None,
    on_warning: Warn | None = None,
) -> dict[str, PlaneNoise]:
    """Measure the noise in a few short excerpts of a video, by plane name.

    As in `denoise_file`, a letterbox is left out and interlaced video is taken by fields. Black
    frames, titles and repeats do not count, unless there is nothing else.

    `on_open` is called once the file is known to be a video. The other arguments are those of
    `denoise_file`.
    """
    path = None if source == PIPE else Path(source)
    with closing(open_source(path, reader, on_warning or issue_warning)) as video:
        if on_open:
            on_open()
        is_interlaced = bool(video.info.field_order)
        readings = [list(_read(part, is_interlaced)) for part in excerpts(video)]
    opening, *others = _without_noiseless(readings)
    # In all but the shortest clips, the opening is the least typical: it may be fading in.
    chosen = [each for part in (others if all(others) else [opening, *others]) for each in part]
    return {name: _mean(name, chosen) for name in chosen[0].noise}


def _read(frames: Iterable[Frame], is_interlaced: bool) -> Iterator[_Reading]:
    """A reading for each stretch over which the letterbox stays the same."""
    from vdenoise.engine import measure_noise

    tracker = LetterboxTracker()
    pictures = (field_of(frame, 0) if is_interlaced else frame for frame in within_range(frames))
    for letterbox, stretch in groupby(pictures, lambda frame: tracker.place(frame).letterbox):
        inside = [cut_off(frame, letterbox) for frame in stretch]
        yield _Reading(measure_noise(inside), len(inside))


def _without_noiseless(parts: list[list[_Reading]]) -> list[list[_Reading]]:
    """Also without single frames, if there is better: alone, detail may be taken for noise."""
    everything = [each for part in parts for each in part]
    trusted = [each for each in everything if each.frames > 1] or everything
    least = NOISELESS * max(each.sigma for each in trusted)
    return [[each for each in part if each in trusted and each.sigma >= least] for part in parts]


def _mean(name: str, readings: Sequence[_Reading]) -> PlaneNoise:
    """Each reading has its own levels of brightness, so those are the most typical one's."""
    planes, weights = [each.noise[name] for each in readings], [each.frames for each in readings]
    sigma = fmean([plane.sigma for plane in planes], weights)
    typical = min(planes, key=lambda plane: abs(plane.sigma - sigma))
    bands = {band: fmean([p.subbands[band] for p in planes], weights) for band in typical.subbands}
    gain = sigma / typical.sigma if typical.sigma else 1
    levels = [(value, gain * deviation) for value, deviation in typical.by_brightness]
    scales = zip(*(plane.by_scale for plane in planes), strict=True)
    traits = zip(*((p.persistence, p.coding, p.unevenness) for p in planes), strict=True)
    by_scale = tuple(fmean(each, weights) for each in scales)
    return PlaneNoise(sigma, bands, levels, by_scale, *(fmean(each, weights) for each in traits))
