"""A summary in words, for the terminal and the page."""

import math
from collections.abc import Sequence
from typing import Any

from vdenoise.media.base import count_of
from vdenoise.report.summary import ranked_by


def title(summary: dict[str, Any]) -> str:
    """Which videos a report is about. Characters that cannot be shown are spelt out."""
    files = summary["files"]
    text = f"{files['input']} (denoised)" if "input" in files else files["test"]
    return printable(f"{text} against {files['clean']}" if "clean" in files else text)


def printable(text: str) -> str:
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def describe(summary: dict[str, Any], names: Sequence[str] = ()) -> list[tuple[str, str]]:
    """Labels, and the figures that go with them. `names` stand in for the frames' numbers."""
    lines = [("Frames", str(summary["frames"]))]
    if "psnr" in summary:
        planes = [(p, summary[f"psnr_{p}"]) for p in "yuvrgb" if f"psnr_{p}" in summary]
        by_plane = ", ".join(f"{plane} {_number(value)}" for plane, value in planes)
        lines.append(("Mean PSNR", f"{_decibels(summary['psnr'])} ({by_plane})"))
        if identical := summary["identical_frames"]:
            note = ", left out of the mean" * math.isfinite(summary["psnr"])
            lines.append(("Identical", count_of(identical, "frame") + note))
    if "input_psnr" in summary:
        gain = summary["psnr"] - summary["input_psnr"]
        note = f" ({gain:+.2f} dB from denoising)" * math.isfinite(gain)
        lines.append(("Mean PSNR of the input", _decibels(summary["input_psnr"]) + note))
    if "ssim" in summary:
        lines.append(("Mean SSIM", f"{summary['ssim']:.4f}"))
    if "estimated_psnr" in summary:
        lines.append(("Estimated PSNR", _estimate(summary)))
    if score := ranked_by(summary):
        lines += _spread(summary, score, names)
    if "sigma" in summary:
        lines.append(("Noise sigma", f"{summary['sigma']:.3g}"))
    if "dropped" in summary:
        return lines + _live(summary)
    return [*lines, ("Scene cuts", str(len(summary["scene_cuts"])))]


def _live(summary: dict[str, Any]) -> list[tuple[str, str]]:
    mean, p95, most = (f"{1000 * summary[f'delay{end}']:.0f} ms" for end in ("", "_p95", "_max"))
    return [
        ("Delay", f"{mean} on average, 95% within {p95}, {most} at most"),
        ("Dropped frames", str(summary["dropped"])),
        ("Reconnects", str(summary["reconnects"])),
    ]


def _estimate(summary: dict[str, Any]) -> str:
    value, low, high = (summary[f"estimated_psnr{end}"] for end in ("", "_low", "_high"))
    return f"about {value:.1f} dB (90% range {low:.1f} to {high:.1f})"


def _spread(summary: dict[str, Any], score: str, names: Sequence[str]) -> list[tuple[str, str]]:
    def show(value: float) -> str:
        return _decibels(value) if score == "psnr" else f"~{value:.1f} dB"

    worst = ", ".join(
        f"{names[row['frame']] if names else row['frame']} ({show(row[score])})"
        for row in summary["worst_frames"]
    )
    return [
        ("PSNR of the mean error", show(summary[f"{score}_of_mean_error"])),
        ("Fifth percentile", show(summary[f"{score}_p5"])),
        ("Worst frames", worst or "none"),
    ]


def _number(value: float) -> str:
    return "infinite" if math.isinf(value) else f"{value:.2f}"


def _decibels(value: float) -> str:
    return _number(value) + " dB" * math.isfinite(value)
