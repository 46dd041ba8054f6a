"""What the refinement is fitted on: single images, as thresholding leaves them."""

import numpy as np

from tools.fit.cases import draw_case
from tools.fit.footage import draw
from vdenoise.compute.planes import ComputeContext
from vdenoise.engine.channels import ChannelLayout
from vdenoise.engine.forward import ForwardPass
from vdenoise.engine.refinement import CHANNELS, Inputs
from vdenoise.frame import NO_CONTROLS, Frame, PixelFormat
from vdenoise.settings import Settings

SIDE, KEPT_SIDE = 208, 144
PRESETS, GREY_SHARE = {"balanced": 0.85, "best": 0.15}, 0.1


def draw_image(rng, footage):
    """The network's inputs, the errors, the noise's deviations, and the errors' mean square."""
    case = draw_case(rng, footage, SIDE, 1)
    clean, noisy = case.clean[0], case.noisy[0]
    if rng.random() < GREY_SHARE:
        clean, noisy = (Frame(each.planes[:1], PixelFormat("gray", 8)) for each in (clean, noisy))
    layout = ChannelLayout(clean, ComputeContext())
    engine = ForwardPass(Settings(draw(rng, PRESETS), threads=1), layout)
    luma, *chroma = channels = engine.begin(noisy, NO_CONTROLS).current.alone().channels
    shrunk = luma.shrunk()
    results = [shrunk.plane, *(channel.shrunk(shrunk).plane for channel in chroma)]
    errors = np.zeros((SIDE, SIDE, CHANNELS), np.float32)
    for index, (result, truth) in enumerate(zip(results, layout.split(clean), strict=True)):
        error, step = result.picture - truth.picture, SIDE // result.height
        errors[..., index] = (error - error.mean()).repeat(step, 0).repeat(step, 1)
    kept = range(KEPT_SIDE)
    inputs, deviations = Inputs(channels, results).cut(kept, kept)
    arrays = inputs, errors[:KEPT_SIDE, :KEPT_SIDE], deviations
    return *(each.astype(np.float16) for each in arrays), np.square(errors).mean()
