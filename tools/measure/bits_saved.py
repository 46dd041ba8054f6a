"""Measure the bit rate that `vdenoise live` saves on night footage, at equal PSNR.

Each clean clip is darkened, and gets a sensor's shot and read noise. With `--camera-bits` it is
encoded as a camera would. That footage, and the same after the `live` preset, are encoded as `live`
does, at a ladder of quantizers, and scored in luma against the dark clean clip.

A coarse quantizer removes noise too, so the noisy footage has a best PSNR. "Saved" compares the
least bit rates that reach it, and those that reach 1 dB less, where the two are closer.
"""

import tempfile
from pathlib import Path

import numpy as np

import vdenoise
from tools.clips import add_noise, psnr, read_clip, split, stack, write_clip
from tools.command import CLEAN_SAMPLE, make_parser, size

RATE = 15
DEFAULT_QP = 24
QUANTIZERS = range(18, 49, 3)
_BLACK, _DIMMING = 16, 0.35
_READ_NOISE, _GAIN = 4.0, 1.0  # in levels of luma; the variance grows by the gain for each level
_LEAK = 0.2


def night(clip, count):
    """The clean and the noisy pictures, played to and fro up to `count`."""
    clip, random, clean, noisy = clip + clip[-2:0:-1], np.random.default_rng(0), [], []
    for number in range(count):
        planes = zip(split(clip[number % len(clip)]), (_BLACK, 128, 128), strict=True)
        luma, *chroma = (
            np.uint8(np.rint(zero + _DIMMING * (p - float(zero)))) for p, zero in planes
        )
        sigma = np.sqrt(_READ_NOISE**2 + _GAIN * np.maximum(luma - float(_BLACK), 0))
        spoilt = [add_noise(plane, 0.6 * sigma[::2, ::2], random, _LEAK) for plane in chroma]
        clean.append(stack([luma, *chroma]))
        noisy.append(stack([add_noise(luma, sigma, random, _LEAK), *spoilt]))
    return clean, noisy


def ladder(pictures, clean, path):
    """The kbit/s and the PSNR at each quantizer."""
    points, live = {}, {"preset": "ultrafast", "tune": "zerolatency", "g": 2 * RATE, "threads": 1}
    for qp in QUANTIZERS:
        write_clip(path, pictures, RATE, qp=qp, **live)
        lumas = ([split(each)[0] for each in clip] for clip in (clean, read_clip(path)))
        points[qp] = 8e-3 * path.stat().st_size * RATE / len(clean), psnr(*lumas)
    return points


def least_rate(points, wanted):
    """The least rate that reaches a PSNR, by interpolation on the ladder. NaN if none does."""
    rates, scores = np.transpose(sorted(points.values()))
    rising = slice(scores.argmax() + 1)
    return np.exp(np.interp(wanted, scores[rising], np.log(rates[rising]), right=np.nan))


def measure(clip, count, camera_bits, folder):
    clean, noisy = night(clip, count)
    if camera_bits:
        bits = round(camera_bits * RATE * split(clean[0])[0].size)
        coded = {"preset": "veryfast", "tune": "zerolatency", "g": 2 * RATE, "threads": 1}
        noisy = read_clip(write_clip(folder / "camera.h264", noisy, RATE, b=bits, **coded))
    source, output = write_clip(folder / "noisy.y4m", noisy, RATE), folder / "denoised.y4m"
    vdenoise.denoise_file(source, output, "live", overwrite=True)
    before, after = (ladder(each, clean, folder / "a.h264") for each in (noisy, read_clip(output)))
    best = max(score for _, score in before.values())
    figures = {
        "Noisy, by default": "{:.0f} kbit/s, {:.1f} dB".format(*before[DEFAULT_QP]),
        "Denoised, by default": "{:.0f} kbit/s, {:.1f} dB".format(*after[DEFAULT_QP]),
    }
    for name, wanted in ("Saved at the best noisy PSNR", best), ("1 dB lower", best - 1):
        old, new = (least_rate(points, wanted) for points in (before, after))
        figures[name] = f"{1 - new / old:.0%}: {old:.0f} to {new:.0f} kbit/s at {wanted:.1f} dB"
    return figures


def main(arguments=None):
    parser = make_parser(__spec__.name, __doc__)
    parser.add_argument("clips", nargs="*", type=Path, default=[CLEAN_SAMPLE])
    parser.add_argument("--frames", type=int, default=60)
    parser.add_argument("--size", type=size, default=(None, None))
    parser.add_argument("--camera-bits", type=float, default=0, help="for each pixel of a picture")
    options = parser.parse_args(arguments)
    for index, path in enumerate(options.clips):
        clip = read_clip(path, options.frames, options.size)
        with tempfile.TemporaryDirectory() as folder:
            figures = measure(clip, options.frames, options.camera_bits, Path(folder))
        row = {"Clip": path.stem, **figures}
        if not index:
            print("|", " | ".join(row), "|\n" + "|---" * len(row) + "|")
        print("|", " | ".join(row.values()), "|", flush=True)


if __name__ == "__main__":
    main()
