"""Denoise a few frames from the middle of a file, nearly as a run over all of it would."""

from collections.abc import Iterator
from contextlib import closing
from itertools import pairwise

from vdenoise.api.profiles import watch_profile
from vdenoise.detect.repeats import is_repeat
from vdenoise.engine.presets import PRESET_CONFIGS
from vdenoise.filters.choice import open_filter
from vdenoise.frame import Controls, Frame, Plane
from vdenoise.media.base import Warn
from vdenoise.methods.settings import MethodSettings
from vdenoise.preview.frames import Cancellation, FrameStore
from vdenoise.settings import Settings

PREROLL = 28
"""At least so many frames before. Fewer than a long job takes, since someone is waiting."""

# Repeats tell nothing. If they are more than this share of the context, it is made longer.
_MOST_REPEATS, _MOST_STRETCH = 0.3, 8
_THUMBNAIL_SIDE = 256


def render(
    store: FrameStore, wanted: range, settings: Settings, cancellation: Cancellation, warn: Warn
) -> Iterator[tuple[int, Frame]]:
    """Each wanted frame's number and result. Among repeats, better results then follow."""
    thumbnails: list[Plane] = []
    variance = 0.0
    for number, frame in _denoise(store, wanted, 1, settings, cancellation, warn, thumbnails):
        variance = next(iter(frame.sigma.values()), 0) ** 2
        yield number, frame
    repeats = [a.shape == b.shape and is_repeat(a, b, variance) for a, b in pairwise(thumbnails)]
    if len(thumbnails) < store.count and sum(repeats) > _MOST_REPEATS * len(repeats):
        stretch = min(-(-len(thumbnails) // (len(thumbnails) - sum(repeats))), _MOST_STRETCH)
        yield from _denoise(store, wanted, stretch, settings, cancellation, warn, [])


def _with_context(wanted: range, settings: Settings, stretch: int) -> range:
    """It begins on a chunk, so that backward passes fall where they do in a whole run."""
    config = PRESET_CONFIGS[settings.preset]
    first = max(wanted.start - stretch * PREROLL, 0) // config.chunk * config.chunk
    # A whole run looks ahead from the end of the chunk, which is more than makes a difference.
    ahead = config.look_ahead + min(-wanted.stop % config.chunk, config.look_ahead)
    return range(first, wanted.stop + stretch * ahead)


def _denoise(
    store: FrameStore,
    wanted: range,
    stretch: int,
    settings: Settings,
    cancellation: Cancellation,
    warn: Warn,
    thumbnails: list[Plane],
) -> Iterator[tuple[int, Frame]]:
    numbers, is_interlaced = _with_context(wanted, settings, stretch), bool(store.info.field_order)

    def results() -> Iterator[Frame]:
        opened = open_filter(settings, MethodSettings(), "overlapped", is_interlaced)
        with closing(watch_profile(opened, settings, warn, is_interlaced)) as denoiser:
            for number, frame in enumerate(store.read(numbers, cancellation), numbers.start):
                cancellation.check()
                step = max(len(frame.planes[0]) // _THUMBNAIL_SIDE, 1)
                thumbnails.append(frame.planes[0][::step, ::step].copy())
                yield from denoiser.push(frame, Controls(is_context=number not in wanted))
            cancellation.check()
            yield from denoiser.flush()

    return enumerate(results(), wanted.start)
