"""Denoise the sample with the default options, and print the PSNR gained."""

import subprocess
import sys
from pathlib import Path

from tools.clips import psnr, read_clip
from tools.command import CLEAN_SAMPLE, NOISY_SAMPLE, make_parser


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
    clean = read_clip(CLEAN_SAMPLE)
    before, after = (psnr(clean, read_clip(each)) for each in (NOISY_SAMPLE, output))
    print(f"PSNR {before:.2f} dB before and {after:.2f} dB after: {after - before:.2f} dB gained.")
    print(f"Compare samples/{NOISY_SAMPLE.name} with {output}.")


if __name__ == "__main__":
    main()
