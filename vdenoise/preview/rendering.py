"""Denoise a few frames from the middle of a file, nearly as a run over all of it would."""

from collections.abc import Iterator
from contextlib import closing
from itertools import pairwise

from vdenoise.api.profiles import watch_profile
from vdenoise.detect.repeats import is_repeat
from vdenoise.engine.presets import PRESET_CONFIGS
from vdenoise.filters.choice import open_filter
from vdenoise.frame import Controls, Frame, Plane
from vdenoise.jobs.plan.overlap import PREROLL
from vdenoise.media.base import Warn
from vdenoise.methods.settings import MethodSettings
from vdenoise.preview.cancellation import Cancellation
from vdenoise.preview.frames import FrameStore
from vdenoise.settings import Settings

QUICK_FROM_PIXELS = 1_000_000
"""A larger frame would keep the user waiting, so it first gets a result with less context."""

QUICK_PREROLL = 28
# Repeats tell nothing. If they are more than this share of the context, it is made longer.
_MOST_REPEATS, _MOST_STRETCH = 0.3, 6
_THUMBNAIL_SIDE = 256


def render(
    store: FrameStore, wanted: range, settings: Settings, cancellation: Cancellation, warn: Warn
) -> Iterator[tuple[int, Frame]]:
    """Each wanted frame's number and result. Better results for the same frames may follow."""
    config, is_interlaced = PRESET_CONFIGS[settings.preset], bool(store.info.field_order)
    thumbnails: list[Plane] = []

    def context(stretch: int) -> range:
        """As a segment's. It begins on a chunk, so that backward passes fall as in a whole run."""
        first = max(wanted.start - stretch * PREROLL, 0) // config.chunk * config.chunk
        ahead = -wanted.stop % config.chunk + config.look_ahead
        return range(first, min(wanted.stop + stretch * ahead, store.count))

    def denoise(numbers: range) -> Iterator[Frame]:
        thumbnails.clear()
        opened = open_filter(settings, MethodSettings(), "overlapped", is_interlaced)
        with closing(watch_profile(opened, settings, warn, is_interlaced)) as denoiser:
            for number, frame in enumerate(store.read(numbers, cancellation), numbers.start):
                cancellation.check()
                step = max(len(frame.planes[0]) // _THUMBNAIL_SIDE, 1)
                thumbnails.append(frame.planes[0][::step, ::step].copy())
                yield from denoiser.push(frame, Controls(is_context=number not in wanted))
            cancellation.check()
            yield from denoiser.flush()

    full, variance = context(1), 0.0
    if len(wanted) == 1 and store.info.width * store.info.height > QUICK_FROM_PIXELS:
        first = max(wanted.start - QUICK_PREROLL, 0)
        if (quick := range(first, min(wanted.stop + 2 * config.look_ahead, full.stop))) != full:
            yield from enumerate(denoise(quick), wanted.start)
    for number, frame in enumerate(denoise(full), wanted.start):
        variance = next(iter(frame.sigma.values()), 0) ** 2
        yield number, frame
    repeats = sum(a.shape == b.shape and is_repeat(a, b, variance) for a, b in pairwise(thumbnails))
    if repeats > _MOST_REPEATS * len(thumbnails):
        stretch = min(-(-len(thumbnails) // (len(thumbnails) - repeats)), _MOST_STRETCH)
        if (longer := context(stretch)) != full:
            yield from enumerate(denoise(longer), wanted.start)
