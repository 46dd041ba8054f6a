"""Multiframe SURE-LET: neighbours aligned to a frame are the channels of the intercolor rule.

Luisier, Blu and Unser, "SURE-LET for Orthonormal Wavelet-Domain Video Denoising", IEEE
Transactions on Circuits and Systems for Video Technology 20(6), 2010, as outlined in
Blu and Luisier, "Image Denoising and the SURE-LET Methodology", 2010. The motion search is
vdenoise's own.
"""

from functools import partial

import numpy as np

from vdenoise.compute.planes import ComputeContext
from vdenoise.kernels.jit import Floats
from vdenoise.methods import intercolor
from vdenoise.methods.core.context import MethodContext, Removal
from vdenoise.methods.core.orthonormal import sure_let
from vdenoise.motion.search import Search, find_flow
from vdenoise.motion.warp import warp_plane

_DIFFERENCE_VARIANCE = [2.0]  # of two frames with unit noise
_SEARCH = Search(passes=2)


def align(frames: Floats, context: MethodContext) -> Floats:
    """The first frame, and the others as they would look from it."""
    compute = ComputeContext()
    now = compute.pad(frames[0])

    def follow(frame: Floats) -> Floats:
        other = compute.pad(frame)
        flow = find_flow(now, other, _DIFFERENCE_VARIANCE, _SEARCH)
        return warp_plane(other, flow, _SEARCH).picture.copy()

    return np.stack([frames[0], *context.workers.map(follow, frames[1:])])


def denoise(frames: Floats, context: MethodContext) -> Removal:
    return sure_let(partial(intercolor.terms, outputs=1), align(frames, context), context)
