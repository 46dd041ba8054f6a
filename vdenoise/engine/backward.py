"""The backward pass, which lets later frames improve earlier ones."""

from dataclasses import replace
from functools import partial
from itertools import zip_longest
from typing import NamedTuple

from vdenoise.engine.frame_state import Blend, ChannelState, FrameState, match_noise
from vdenoise.engine.light import Light
from vdenoise.kernels.jit import Floats
from vdenoise.motion.search import Search, find_flow_back

# Averaged frames hold errors besides the noise that their maps account for, so the motion
# search is told of this many times the variance.
SEARCH_VARIANCE_FACTOR = 2.0


class _Step(NamedTuple):
    """The change of light and the flow to a later frame, and luma's blend with it."""

    light: Light | None
    flow: Floats
    luma: Blend


def smooth(frames: list[FrameState], count: int, search: Search) -> None:
    """Blend each of the first `count` frames with all that follow it in its scene, in place.

    This is a Rauch-Tung-Striebel smoother: a frame is blended with the next one's smoothed result,
    which already holds past and future. The other frames are left for a later pass to finish,
    so their motion gets half the refinements.
    """
    order = [index for index in reversed(range(len(frames))) if not frames[index].is_repeat]
    if len(order) < 2:
        return
    later = frames[order[0]]

    def blend_luma(index: int | None, following: FrameState, other: ChannelState) -> _Step | None:
        if index is None or following.flow is None:
            return None
        luma, light = frames[index].channels[0], following.light and following.light.inverse
        other = other.relit(light)
        variance = luma.estimate.mean_variance + other.estimate.mean_variance
        noise = match_noise(other, SEARCH_VARIANCE_FACTOR * variance)
        how = search if index < count else replace(search, passes=search.passes // 2)
        flow = find_flow_back(luma.estimate.plane, other.estimate.plane, noise, how, following.flow)
        return _Step(light, flow, luma.blended("backward", other, flow))

    def blend_chroma(index: int, other: FrameState, step: _Step | None) -> FrameState:
        current = frames[index]
        return current.with_chroma_blended("backward", other, *step) if step else current

    # Luma runs one frame ahead of chroma, which keeps the threads busy while motion is searched.
    step = blend_luma(order[1], later, later.channels[0])
    for index, earlier in zip_longest(order[1:], order[2:]):
        current = frames[index]
        luma = step.luma.channel if step else current.channels[0]
        step, later = current.workers.both(
            partial(blend_luma, earlier, current, luma),
            partial(blend_chroma, index, later, step),
        )
        if index < count:
            frames[index] = later
