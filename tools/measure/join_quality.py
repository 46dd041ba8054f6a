"""Measure what frames lose to the joins of `--jobs`, for docs/scaling.md.

Each video is shrunk, which hides its codec's artefacts, and given each kind of noise. Every frame's
PSNR, of luma and of all samples, is set against a single pass's. It exits with 1 if one is over
the limit.
"""

import sys
import zlib
from itertools import islice, product
from pathlib import Path
from tempfile import TemporaryDirectory

import av
import cv2
import numpy as np

import vdenoise
from tools.command import make_parser, size

LIMIT = 0.3
NOISES = {  # the deviation, whether it is a camera's, and H.264's CRF
    "White, σ 3": (3, False, 0),
    "White, σ 20": (20, False, 0),
    "Camera": (8, True, 0),
    "Camera, then CRF 23": (8, True, 23),
    "Camera, then CRF 28": (8, True, 28),
    "White, σ 8, then CRF 22": (8, False, 22),
    "White, σ 8, then CRF 26": (8, False, 26),
    "White, σ 4, then CRF 20": (4, False, 20),
}
BLUR = np.array([0.4, 1, 0.4]) / np.hypot(1, 0.4 * 2**0.5)


def read(path, size, count):
    """Each frame's three planes in one array."""
    with av.open(path) as container:
        frames = islice(container.decode(video=0), count)
        return [f.reformat(*size, "yuv420p", interpolation="AREA").to_ndarray() for f in frames]


def write(path, frames, crf):
    """A CRF of 0 is lossless."""
    with av.open(path, "w") as container:
        options = {"crf": str(crf), "preset": "medium" if crf else "ultrafast", "threads": "1"}
        stream = container.add_stream("libx264", 25, options)
        stream.height, stream.width = len(frames[0]) * 2 // 3, frames[0].shape[1]
        for frame in frames:
            container.mux(stream.encode(av.VideoFrame.from_ndarray(frame, "yuv420p")))
        container.mux(stream.encode(None))
    return path


def spoil(frame, sigma, is_camera, rng):
    """A camera's noise is blurred, grows with brightness, and is weaker in chroma."""
    noise, rows = sigma * rng.standard_normal(frame.shape, np.float32), len(frame) * 2 // 3
    if is_camera:
        noise = cv2.sepFilter2D(noise, -1, BLUR, BLUR)
        noise[:rows] *= np.sqrt(0.3 + 1.4 * (frame[:rows] / 255))
        noise[rows:] *= 0.6
    return np.rint(frame + noise).clip(0, 255).astype(np.uint8)


def losses(clean, noisy, preset):
    def score(**options):
        output = noisy.with_suffix(".y4m")
        options |= {"reference": clean, "overwrite": True}
        columns = vdenoise.denoise_file(noisy, output, preset, **options).report.columns
        return np.array([columns["psnr_y"], columns["psnr"]])

    return (score() - score(jobs=2)).max(0)


def main(arguments=None):
    parser = make_parser(__spec__.name, __doc__)
    parser.add_argument("videos", type=Path, nargs="+")
    parser.add_argument("--size", type=size, default="320x180")
    parser.add_argument("--frames", type=int, default=240)
    parser.add_argument("--presets", nargs="+", default=["live", "balanced"])
    parser.add_argument("--noises", nargs="+", choices=NOISES, default=list(NOISES))
    options = parser.parse_args(arguments)
    found = {name: [] for name in options.noises}
    for video, name in product(options.videos, found):
        sigma, is_camera, crf = NOISES[name]
        frames = read(video, options.size, options.frames)
        rng = np.random.default_rng(zlib.crc32(f"{video.name} {name}".encode()))
        with TemporaryDirectory() as folder:
            clean = write(Path(folder, "clean.mkv"), frames, 0)
            spoilt = [spoil(frame, sigma, is_camera, rng) for frame in frames]
            noisy = write(Path(folder, "noisy.mkv"), spoilt, crf)
            for preset in options.presets:
                found[name].append(lost := losses(clean, noisy, preset))
                worst = f"{lost.max():.2f} dB at frame {lost.argmax()}"
                print(f"{video.name}; {name}; {preset}: {worst}", file=sys.stderr)
    print(f"| Noise | Frames | Over {LIMIT} dB | Worst |")
    for name, runs in found.items():
        lost = np.concatenate(runs)
        print(f"| {name} | {len(lost)} | {(lost > LIMIT).sum()} | {lost.max():.2f} |")
    return int(any(lost.max() > LIMIT for runs in found.values() for lost in runs))


if __name__ == "__main__":
    sys.exit(main())
