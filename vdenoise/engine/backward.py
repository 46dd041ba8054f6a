"""The backward pass, which lets later frames improve earlier ones."""

from functools import partial
from itertools import zip_longest

from vdenoise.engine.frame_state import ChannelState, FrameState, match_noise
from vdenoise.kernels.jit import Floats
from vdenoise.motion.search import Search, find_flow

# Averaged frames hold errors besides the noise that their maps account for.
CAUTION = 2.0

_Step = (
    tuple[Floats, tuple[ChannelState, Floats]] | None
)  # a flow and luma's blend; None across a cut


def smooth(shots: list[FrameState], count: int, search: Search) -> None:
    """Blend each of the first `count` shots with all that follow it in its scene, in place.

    This is a Rauch-Tung-Striebel smoother: a shot is blended with the next one's finished result,
    which already holds past and future. The other shots are left for a later pass to finish.
    """
    order = [index for index in reversed(range(len(shots))) if shots[index].layers]
    if len(order) < 2:
        return
    later = shots[order[0]]

    def fuse_luma(index: int, other: ChannelState, is_cut: bool) -> _Step:
        if is_cut:
            return None
        luma = shots[index].layers[0]
        variance = CAUTION * (luma.estimate.mean_variance + other.estimate.mean_variance)
        noise = match_noise(other, variance)
        flow = find_flow(luma.estimate.plane, other.estimate.plane, noise, search)
        return flow, luma.fused("backward", other, flow)

    def fuse_chroma(index: int, other: FrameState, step: _Step) -> FrameState:
        return shots[index].with_chroma_fused("backward", other, *step) if step else shots[index]

    # Luma runs one frame ahead of chroma, which keeps the threads busy while motion is searched.
    step = fuse_luma(order[1], later.layers[0], later.starts_scene)
    for index, earlier in zip_longest(order[1:], order[2:]):
        shot = shots[index]
        luma = step[1][0] if step else shot.layers[0]
        step, later = shot.workers.both(
            partial(fuse_luma, earlier, luma, earlier is None or shot.starts_scene),
            partial(fuse_chroma, index, later, step),
        )
        if index < count:
            shots[index] = later
