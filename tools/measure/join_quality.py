"""Measure what frames lose to the joins of `--jobs`, for docs/scaling.md.

Each video is shrunk, which hides its codec's artefacts, and given each kind of noise. Every frame's
PSNR, of luma and of all samples, is set against a single pass's. It exits with 1 if one is over
the limit.
"""

import sys
import zlib
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import vdenoise
from tools.clips import add_noise, read_clip, split, stack, write_clip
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
LEAK = 0.4


def encoding(crf):
    """A CRF of 0 is lossless."""
    return {"crf": crf, "preset": "medium" if crf else "ultrafast", "threads": 1}


def spoil(picture, sigma, is_camera, rng):
    """A camera's noise is blurred, grows with brightness, and is weaker in chroma."""
    if not is_camera:
        return add_noise(picture, sigma, rng)
    planes = split(picture)
    gains = np.sqrt(0.3 + 1.4 * (planes[0] / 255)), 0.6, 0.6
    return stack(add_noise(p, sigma * g, rng, LEAK) for p, g in zip(planes, gains, strict=True))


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
        frames = read_clip(video, options.frames, options.size)
        rng = np.random.default_rng(zlib.crc32(f"{video.name} {name}".encode()))
        with TemporaryDirectory() as folder:
            clean = write_clip(Path(folder, "clean.mkv"), frames, **encoding(0))
            spoilt = [spoil(frame, sigma, is_camera, rng) for frame in frames]
            noisy = write_clip(Path(folder, "noisy.mkv"), spoilt, **encoding(crf))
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
