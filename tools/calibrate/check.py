"""Set estimates against the truth."""

from collections import defaultdict
from pathlib import Path
from string import digits
from tempfile import TemporaryDirectory

import numpy as np

import vdenoise
from vdenoise.report.estimate.evidence import Values
from vdenoise.settings import Preset

Result = tuple[str, Values, Values]
"""A case's name, each frame's estimate less its true PSNR, and whether its range held the truth."""


def check(folder: Path, preset: Preset) -> None:
    """Denoise each pair as a user would. Noises that differ only in a number count as one kind."""
    kinds = defaultdict(list)
    for clean in sorted(folder.glob("*.clean.y4m")):
        for noisy in sorted(set(folder.glob(clean.name.replace(".clean.", ".*."))) - {clean}):
            with TemporaryDirectory() as scratch:
                output = Path(scratch, "out.y4m")
                report = vdenoise.denoise_file(
                    noisy, output, preset, reference=clean, threads=1
                ).report
            assert report
            truth, estimate = report.columns["psnr"], report.columns["estimated_psnr"]
            low, high = (report.columns[f"estimated_psnr_{end}"] for end in ("low", "high"))
            kind = noisy.suffixes[-2].strip("." + digits)
            kinds[kind].append((noisy.stem, estimate - truth, (low <= truth) & (truth <= high)))
    print_table(kinds)


def print_table(kinds: dict[str, list[Result]]) -> None:
    print("| Noise | Cases | Mean absolute error | Worst case | Bias | In range |")
    for kind, results in kinds.items():
        _, misses, held = zip(*results, strict=True)
        worst, name = max((np.abs(miss).mean(), name) for name, miss, _ in results)
        size = np.mean([np.abs(miss).mean() for miss in misses])
        bias, share = (np.mean([each.mean() for each in values]) for values in (misses, held))
        figures = f"{size:.2f} | {worst:.2f} ({name}) | {bias:+.2f} | {share:.0%}"
        print(f"| {kind} | {len(results)} | {figures} |")
