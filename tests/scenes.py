"""Small clips with known truth, cut from scikit-image's photos."""

from contextlib import closing
from functools import cache
from itertools import repeat

import av
import numpy as np
from scipy.ndimage import convolve1d, shift
from skimage import color, data

from tests.videos import read_frames
from vdenoise.filters.choice import open_filter
from vdenoise.frame import NO_CONTROLS, Frame, PixelFormat
from vdenoise.methods.settings import MethodSettings
from vdenoise.settings import Settings

PRESETS = ("live", "balanced", "best")
GRAY = PixelFormat("gray", 8)


@cache
def photo(name):
    image = getattr(data, name)()
    gray = color.rgb2gray(image) if image.ndim == 3 else image / 255
    return 40 + 175 * gray  # clear of black and white, so that noise is not clipped


def pan(name="astronaut", count=10, step=(0.4, 1.3), shape=(144, 192), corner=(60, 100)):
    """Frames of a photo under a camera that moves by `step` each frame."""
    frames = []
    for time in range(count):
        (y, x), part = np.divmod(np.add(corner, np.multiply(step, time)), 1)
        crop = photo(name)[int(y) :, int(x) :][: shape[0] + 16, : shape[1] + 16]
        frames.append(shift(crop, -part, order=3, mode="mirror")[8:-8, 8:-8])
    return np.array(frames)


def noisy(clean, sigma=10, blur=0.0, seed=0):
    """With noise of deviation `sigma`, which may vary, blurred by [blur, 1, blur] each way."""
    noise = np.random.default_rng(seed).normal(size=clean.shape)
    for axis in (-2, -1):
        noise = convolve1d(noise, np.array([blur, 1, blur]) / np.hypot(1, blur * 2**0.5), axis)
    return np.clip(np.rint(clean + sigma * noise), 0, 255).astype(np.uint8)


def through_h264(clip, crf, path):
    with av.open(path, "w") as container:
        layout = {"height": clip[0].shape[0], "width": clip[0].shape[1], "pix_fmt": "gray"}
        stream = container.add_stream("libx264", 25, {"crf": str(crf), "threads": "1"}, **layout)
        for plane in clip:
            container.mux(stream.encode(av.VideoFrame.from_ndarray(plane, "gray")))
        container.mux(stream.encode())
    return np.array([frame.planes[0] for frame in read_frames(path)])


def yuv_clip(count=6, shape=(144, 192)):
    luma = noisy(pan(count=count, shape=shape))
    half = tuple(size // 2 for size in shape)
    u, v = (noisy(pan(n, count, (0.2, 0.65), half), seed=len(n)) for n in ("coffee", "chelsea"))
    return [Frame(planes, PixelFormat("yuv", 8, (1, 1))) for planes in zip(luma, u, v, strict=True)]


def run_frames(frames, preset="live", controls=None, **options):
    pairs = zip(frames, controls or repeat(NO_CONTROLS), strict=False)
    with closing(open_filter(Settings(preset, **options), MethodSettings())) as engine:
        return [ready for pair in pairs for ready in engine.push(*pair)] + list(engine.flush())


def run(clip, preset="live", **options):
    """The engine's frames for a grey clip."""
    return run_frames([Frame((plane,), GRAY) for plane in clip], preset, **options)


def denoised(clip, preset="live", **options):
    return np.array([frame.planes[0] for frame in run(clip, preset, **options)])


def psnr(clean, test):
    """Of each frame."""
    error = np.square(np.subtract(clean, test, dtype=float)).mean((-2, -1))
    return 10 * np.log10(255**2 / np.maximum(error, 1e-6))
