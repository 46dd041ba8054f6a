import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.kernels.cases import COMPUTE
from tests.scenes import noisy, pan, psnr
from vdenoise.engine.presets import PRESET_CONFIGS
from vdenoise.motion.search import Search, Target, find_flow, find_flow_back
from vdenoise.motion.warp import subsample_flow, warp_plane


def flow_of(now, other, sigma, search):
    pair = noisy(np.array([now, other]), sigma)
    return find_flow(*map(COMPUTE.pad, pair), [2.0 * sigma**2], search)


@pytest.mark.parametrize("preset", PRESET_CONFIGS)
@pytest.mark.parametrize("step", [(0, 0), (0.25, -0.6), (-3.3, 7.8), (14.5, -30.2)])
def test_a_pan_is_found_to_an_eighth_of_a_sample(preset, step):
    before, now = pan(count=2, step=step, shape=(256, 256))
    flow = flow_of(now, before, 5, PRESET_CONFIGS[preset].search)[:, 5:-5, 5:-5]
    assert np.median(np.hypot(flow[0] - step[0], flow[1] - step[1])) < 0.125


def test_an_average_sharpens_the_vectors():
    clean = pan(count=2, step=(0.4, -1.3), shape=(256, 256))
    before, now = map(COMPUTE.pad, noisy(clean, 25))
    plain, refined = (
        np.hypot(flow[0] - 0.4, flow[1] + 1.3)[5:-5, 5:-5].mean()
        for average in (None, Target(COMPUTE.pad(clean[0]), [625]))
        for flow in [find_flow(now, before, [1250], Search(), average)]
    )
    assert refined < 0.85 * plain


def test_an_average_does_not_choose_the_coarse_vectors():
    before, now = map(COMPUTE.pad, pan(count=2, step=(14.5, -30.2), shape=(256, 256)))
    still, search = (
        Target(now, [25]),
        PRESET_CONFIGS["live"].search,
    )  # which has no rivals at full size
    flow = find_flow(now, before, [50], search, still)
    assert_allclose(np.median(flow, (1, 2)), [14.5, -30.2], atol=1)


def test_an_object_keeps_its_own_motion_against_a_still_ground():
    frames = pan("gravel", 2, step=(0, 0))
    for frame, x in zip(frames, (60, 66), strict=True):
        frame[48:96, x : x + 48] = pan("grass", 1, shape=(48, 48))[0]
    flow = flow_of(frames[1], frames[0], 3, Search())
    assert_allclose(flow[:, 8:11, 10:13].mean((1, 2)), [0, -6], atol=0.1)
    assert np.abs(flow[:, :, :5]).max() < 0.15


def test_the_flow_back_is_refined_from_the_flow_there():
    frames = pan("gravel", 2, step=(0, 0))
    for frame, x in zip(frames, (60, 66), strict=True):
        frame[48:96, x : x + 48] = pan("grass", 1, shape=(48, 48))[0]
    misjudged = 0.95 * flow_of(frames[1], frames[0], 3, Search())
    back = find_flow_back(*map(COMPUTE.pad, noisy(frames, 3)), [18.0], Search(), misjudged)
    assert_allclose(back[:, 8:11, 9:12].mean((1, 2)), [0, 6], atol=0.15)
    assert np.abs(back[:, :, :5]).max() < 0.25


def test_warping_undoes_the_motion_in_luma_and_in_chroma():
    before, now = map(COMPUTE.pad, pan(count=2, step=(1.4, -2.7)))
    flow = find_flow(now, before, [1.0], Search())
    for a, b, halvings in ((now, before, (0, 0)), (now.half, before.half, (1, 1))):
        moved = warp_plane(b, subsample_flow(flow, b, halvings), Search())
        assert psnr(a.picture[8:-8, 8:-8], b.picture[8:-8, 8:-8]) < 30
        assert psnr(a.picture[8:-8, 8:-8], moved.picture[8:-8, 8:-8]) > 40
