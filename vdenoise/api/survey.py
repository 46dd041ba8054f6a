"""Measure the noise in excerpts of a video, and judge whether they were a good sample."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import groupby
from statistics import fmean

import numpy as np

from vdenoise.detect.letterbox import NO_LETTERBOX, LetterboxTracker
from vdenoise.engine.profiling import Observation, average, observe, typical_noise
from vdenoise.filters.choice import open_filter
from vdenoise.filters.fields import field_of
from vdenoise.filters.floats import within_range
from vdenoise.filters.letterbox import cut_off
from vdenoise.frame import Frame, Letterbox, PlaneNoise
from vdenoise.media.base import VideoInfo
from vdenoise.methods.settings import MethodSettings
from vdenoise.noise.conversion import is_full_range
from vdenoise.noise.grain import GrainSums, format_table
from vdenoise.noise.model import TRAITS
from vdenoise.noise.profile import NoiseProfile
from vdenoise.settings import Settings

NOISELESS = 0.2
"""A stretch with less than this share of the noisiest one's deviation is black, or a title."""

# A sample is poor beyond any of these.
_LEAST_SIDE, _LEAST_SAMPLES = 40, 30_000  # the coarsest blocks that are measured have a side of 32
_MOST_CLIPPED, _LEAST_SIGMA = 0.3, 0.3
_MOST_DOUBT, _MOST_CHANGE = 0.3, 1.5


@dataclass(frozen=True, eq=False)
class _Reading:
    """The noise in so many consecutive frames.

    Attributes:
        clipped: The share of luma's samples that are its least or its greatest.
        grain: That of the whole excerpt, if it was asked for.
    """

    observations: list[Observation]
    frames: int
    shape: tuple[int, ...]
    clipped: float
    grain: GrainSums | None

    @property
    def noise(self) -> dict[str, PlaneNoise]:
        return typical_noise(self.observations)

    @property
    def sigma(self) -> float:
        return fmean(plane.sigma for plane in self.noise.values())


class Survey:
    """The noise in some excerpts, of which the first is the video's opening.

    Args:
        borders: What to crop from each frame first.
        with_grain: Denoise the excerpts too, for `grain_table`.
    """

    def __init__(
        self,
        info: VideoInfo,
        excerpts: Iterable[Iterable[Frame]],
        borders: Letterbox = NO_LETTERBOX,
        with_grain: bool = False,
    ) -> None:
        self._info = info
        cropped = ([cut_off(frame, borders) for frame in part] for part in excerpts)
        readings = [list(_read(part, bool(info.field_order), with_grain)) for part in cropped]
        opening, *others = _without_noiseless(readings)
        # In all but the shortest clips, the opening is the least typical: it may be fading in.
        parts = others if others and all(others) else [opening, *others]
        self._readings = [each for part in parts for each in part]
        self.planes = {name: _mean(name, self._readings) for name in self._readings[0].noise}

    def profile(self) -> NoiseProfile:
        channels = average([each for reading in self._readings for each in reading.observations])
        format, tag = self._info.format, self._info.colour.full_range
        return NoiseProfile(format, is_full_range(format, tag), channels)

    def grain_table(self) -> str:
        distinct = {id(each.grain): each.grain for each in self._readings if each.grain}
        return format_table(sum(distinct.values(), GrainSums()))

    def warning(self) -> str | None:
        """Why the sample may not stand for the camera's noise, if there is a reason."""
        flaw = next(self._flaws(), None)
        return flaw and f"the sample of noise is poor: {flaw}"

    def _flaws(self) -> Iterator[str]:
        """The likeliest cause comes first, since it brings others with it."""
        readings = self._readings
        sigmas = [each.sigma for each in readings]
        if self._info.format.depth and max(sigmas) < _LEAST_SIGMA:
            yield "it has next to no noise"
        if (clipped := fmean(each.clipped for each in readings)) > _MOST_CLIPPED:
            yield f"{clipped:.0%} of it is clipped or flat; measure in the middle tones"
        samples = sum(each.frames * np.prod(each.shape) for each in readings)
        if samples < _LEAST_SAMPLES or max(min(each.shape) for each in readings) < _LEAST_SIDE:
            yield "it is too small; measure a larger region, or more frames"
        if max(each.frames for each in readings) == 1:
            yield "in a single picture, detail may be taken for noise; check that it is plain"
        if self.profile().channels[0].traits[TRAITS.index("doubt")] > _MOST_DOUBT:
            yield "detail or motion hides the noise; measure in a plain region"
        if max(sigmas) > _MOST_CHANGE * min(sigmas):
            change = f"sigma varies from {min(sigmas):.3g} to {max(sigmas):.3g}"
            yield f"{change}; measure one shot, with a start and an end"


def _read(frames: list[Frame], is_interlaced: bool, with_grain: bool) -> Iterator[_Reading]:
    """A reading for each stretch over which the letterbox stays the same."""
    grain = _removed_from(frames, is_interlaced) if with_grain else None
    tracker = LetterboxTracker()
    pictures = (field_of(frame, 0) if is_interlaced else frame for frame in within_range(frames))
    for letterbox, stretch in groupby(pictures, lambda frame: tracker.place(frame).letterbox):
        inside = [cut_off(frame, letterbox) for frame in stretch]
        observations, luma = observe(inside), inside[-1].planes[0]
        clipped = float(np.mean((luma == luma.min()) | (luma == luma.max())))
        yield _Reading(observations, len(inside), luma.shape, clipped, grain)


def _removed_from(frames: list[Frame], is_interlaced: bool) -> GrainSums:
    sums = GrainSums()
    with closing(open_filter(Settings(), MethodSettings(), "immediate", is_interlaced)) as denoiser:
        denoised = [each for frame in frames for each in denoiser.push(frame)]
        for noisy, clean in zip(frames, [*denoised, *denoiser.flush()], strict=True):
            sums.add(noisy, clean)
    return sums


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
