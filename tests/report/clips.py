"""Small clips as arrays of shape (frames, 3, rows, columns), and as 4:4:4 Y4M."""

from functools import cache

import av
import numpy as np
from skimage import data

import vdenoise


@cache
def _photo(name):
    return getattr(data, name)() * (219 / 255) + 16


def pan(frames=24, photo="camera", size=(48, 64), speed=1):
    """A view that moves `speed` pixels a frame, in limited range."""
    rows, columns = size
    views = np.stack(
        [_photo(photo)[100 : 100 + rows, 150 + speed * t :][:, :columns] for t in range(frames)]
    )
    return np.stack([views, 96 + views / 4, 160 - views / 4], 1).round()


def noisy(clip, sigma=10, seed=0):
    return clip + np.random.default_rng(seed).standard_normal(clip.shape) * sigma


def save(path, clip, tags=""):
    header = f"YUV4MPEG2 W{clip.shape[3]} H{clip.shape[2]} F25:1 C444 {tags}\n".encode()
    samples = clip.round().clip(0, 255).astype(np.uint8)
    path.write_bytes(header + b"".join(b"FRAME\n" + frame.tobytes() for frame in samples))
    return path


def video(path, turn=0, mirror=False, sample_aspect=None, transfer=2):
    """One lossless frame, which a player turns anticlockwise by `turn` degrees and mirrors."""
    with av.open(path, "w") as file:
        stream = file.add_stream("libx264", 25, {"qp": "0"}, width=64, height=48, pix_fmt="yuv444p")
        stream.codec_context.color_trc = transfer
        if sample_aspect:
            stream.codec_context.sample_aspect_ratio = sample_aspect
        stream.set_display_rotation(turn, hflip=mirror)
        file.mux(stream.encode(av.VideoFrame.from_ndarray(pan(1)[0].astype("u1"), "yuv444p")))
        file.mux(stream.encode())
    return path


def compare(folder, clean, test, **options):
    """The report on two clips, with its warnings kept quiet."""
    paths = save(folder / "clean.y4m", clean), save(folder / "test.y4m", test)
    return vdenoise.compare(*paths, on_warning=lambda text: None, **options)


def denoise(folder, clip, clean=None, **options):
    """The report on denoising a clip into `out.y4m`."""
    reference = None if clean is None else save(folder / "clean.y4m", clean)
    options = {"reports": [], "threads": 1, "on_warning": lambda text: None, **options}
    source = save(folder / "in.y4m", clip)
    return vdenoise.denoise_file(source, folder / "out.y4m", reference=reference, **options).report
