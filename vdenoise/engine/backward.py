"""The backward pass, which lets later frames improve earlier ones."""

from functools import partial
from itertools import zip_longest

from vdenoise.engine.frame_state import ChannelState, FrameState, match_noise
from vdenoise.kernels.jit import Floats
from vdenoise.motion.search import Search, find_flow

# Averaged frames hold errors besides the noise that their maps account for, so the motion
# search is told of this many times the variance.
SEARCH_VARIANCE_FACTOR = 2.0

_Step = tuple[Floats, tuple[ChannelState, Floats]] | None
"""A flow and luma's blend along it, or None across a cut."""


def smooth(frames: list[FrameState], count: int, search: Search) -> None:
    """Blend each of the first `count` frames with all that follow it in its scene, in place.

    This is a Rauch-Tung-Striebel smoother: a frame is blended with the next one's smoothed result,
    which already holds past and future. The other frames are left for a later pass to finish.
    """
    order = [index for index in reversed(range(len(frames))) if not frames[index].is_repeat]
    if len(order) < 2:
        return
    later = frames[order[0]]

    def fuse_luma(index: int, other: ChannelState, is_cut: bool) -> _Step:
        if is_cut:
            return None
        luma = frames[index].channels[0]
        variance = luma.estimate.mean_variance + other.estimate.mean_variance
        noise = match_noise(other, SEARCH_VARIANCE_FACTOR * variance)
        flow = find_flow(luma.estimate.plane, other.estimate.plane, noise, search)
        return flow, luma.fused("backward", other, flow)

    def fuse_chroma(index: int, other: FrameState, step: _Step) -> FrameState:
        return frames[index].with_chroma_fused("backward", other, *step) if step else frames[index]

    # Luma runs one frame ahead of chroma, which keeps the threads busy while motion is searched.
    step = fuse_luma(order[1], later.channels[0], later.starts_scene)
    for index, earlier in zip_longest(order[1:], order[2:]):
        current = frames[index]
        luma = step[1][0] if step else current.channels[0]
        step, later = current.workers.both(
            partial(fuse_luma, earlier, luma, earlier is None or current.starts_scene),
            partial(fuse_chroma, index, later, step),
        )
        if index < count:
            frames[index] = later
