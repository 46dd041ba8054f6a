"""Encode a noisy video as AV1 as it is, and denoised with a grain table. It needs aomenc and dav1d.

Grain is the deviation of what the decoder adds, over that of what denoising removed.
"""

import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import vdenoise
from tools.clips import read_clip, split, write_clip
from tools.command import make_parser


def encode(source: Path, output: Path, *options: str) -> Path:
    command = ["aomenc", "--quiet", "--passes=1", "--end-usage=q", *options, "-o", output, source]
    subprocess.run(command, check=True)
    return output


def decode(source: Path, with_grain: bool) -> Path:
    output = source.with_suffix(f".{with_grain:d}.y4m")
    command = ["dav1d", "--quiet", f"--filmgrain={with_grain:d}", "-i", source, "-o", output]
    subprocess.run(command, check=True)
    return output


def deviations(one: Path, other: Path) -> np.ndarray:
    """Of the difference, in Y, U and V."""
    differences = np.subtract(read_clip(one), read_clip(other), dtype=np.float32)
    return np.sqrt(np.mean([[np.square(p).mean() for p in split(d)] for d in differences], 0))


def main(arguments: list[str] | None = None) -> None:
    parser = make_parser(__spec__.name, __doc__)
    parser.add_argument("videos", metavar="VIDEO", type=Path, nargs="+")
    parser.add_argument("--frames", type=int, default=24)
    parser.add_argument("--cq-level", type=int, default=20)
    options = parser.parse_args(arguments)
    quality = f"--cq-level={options.cq_level}", "--cpu-used=6"
    print("| Video | As it is, kB | With the table, kB | Saved | Grain in Y, U, V |")
    print("|---|---|---|---|---|")
    for video in options.videos:
        with TemporaryDirectory() as folder:
            noisy = write_clip(Path(folder, "noisy.y4m"), read_clip(video, options.frames))
            clean, table = Path(folder, "clean.y4m"), Path(folder, "grain.tbl")
            vdenoise.denoise_file(noisy, clean)
            vdenoise.measure_file(noisy, grain_table=table)
            plain = encode(noisy, Path(folder, "plain.ivf"), *quality)
            ours = encode(clean, Path(folder, "ours.ivf"), *quality, f"--film-grain-table={table}")
            added = deviations(decode(ours, True), decode(ours, False))
            removed = deviations(noisy, clean)
            before, after = (each.stat().st_size / 1000 for each in (plain, ours))
        ratios = ", ".join(
            f"{a / b:.2f}" if b else "-" for a, b in zip(added, removed, strict=True)
        )
        print(
            f"| {video.name} | {before:.0f} | {after:.0f} | {1 - after / before:.0%} | {ratios} |"
        )


if __name__ == "__main__":
    main()
