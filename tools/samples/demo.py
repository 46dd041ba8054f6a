"""Denoise the sample with the default options, and print the PSNR gained."""

import subprocess
import sys
from pathlib import Path

import av
import numpy as np

from tools.command import CLEAN_SAMPLE, NOISY_SAMPLE, make_parser


def psnr(clean: Path, test: Path) -> float:
    """Over all samples of two 8-bit videos."""
    with av.open(clean) as first, av.open(test) as second:
        errors = [
            np.mean(np.square(a.to_ndarray().astype(float) - b.to_ndarray()))
            for a, b in zip(first.decode(video=0), second.decode(video=0), strict=True)
        ]
    return float(10 * np.log10(255**2 / np.mean(errors)))


def denoise(noisy: Path, output: Path) -> None:
    output.parent.mkdir(parents=True, exist_ok=True)
    command = [sys.executable, "-m", "vdenoise", "denoise", str(noisy), str(output), "--overwrite"]
    if status := subprocess.call(command):
        sys.exit(status)


def main(arguments: list[str] | None = None) -> None:
    parser = make_parser(__spec__.name, __doc__)
    parser.add_argument("output", nargs="?", type=Path, default=Path("out/denoised.mp4"))
    output = parser.parse_args(arguments).output
    denoise(NOISY_SAMPLE, output)
    before, after = psnr(CLEAN_SAMPLE, NOISY_SAMPLE), psnr(CLEAN_SAMPLE, output)
    print(f"PSNR {before:.2f} dB before and {after:.2f} dB after: {after - before:.2f} dB gained.")
    print(f"Compare samples/{NOISY_SAMPLE.name} with {output}.")


if __name__ == "__main__":
    main()
