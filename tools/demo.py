"""Denoise the sample with the default options, and print the PSNR gained."""

import argparse
import subprocess
import sys
from pathlib import Path

import av
import numpy as np

ROOT = Path(__file__).parent.parent
NOISY, CLEAN = ROOT / "samples" / "noisy.mp4", ROOT / "samples" / "clean.mp4"


def psnr(clean: Path, test: Path) -> float:
    """Over all samples of two 8-bit videos."""
    with av.open(clean) as first, av.open(test) as second:
        errors = [
            np.mean(np.square(a.to_ndarray().astype(float) - b.to_ndarray()))
            for a, b in zip(first.decode(video=0), second.decode(video=0), strict=True)
        ]
    return float(10 * np.log10(255**2 / np.mean(errors)))


def denoise_sample(output: Path) -> None:
    output.parent.mkdir(parents=True, exist_ok=True)
    command = [sys.executable, "-m", "vdenoise", "denoise", str(NOISY), str(output), "--overwrite"]
    if status := subprocess.call(command):
        sys.exit(status)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("output", nargs="?", type=Path, default=Path("out/denoised.mp4"))
    output = parser.parse_args().output
    denoise_sample(output)
    before, after = psnr(CLEAN, NOISY), psnr(CLEAN, output)
    print(f"PSNR {before:.2f} dB before and {after:.2f} dB after: {after - before:.2f} dB gained.")
    print(f"Compare samples/{NOISY.name} with {output}.")


if __name__ == "__main__":
    main()
