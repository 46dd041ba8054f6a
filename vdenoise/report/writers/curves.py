"""Which fields are drawn together, and where curves break, for the plot and the page alike."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from vdenoise.report.table import Columns


@dataclass(frozen=True)
class Curve:
    """A field over time. `band` names the fields of a range that is shaded around it."""

    field: str
    label: str
    colour: str
    band: tuple[str, ...] = ()


@dataclass(frozen=True)
class Panel:
    title: str
    decimals: int
    curves: tuple[Curve, ...]


# Okabe and Ito's colours, which stay apart for colour-blind readers.
BLUE, ORANGE, GREEN, PINK, GREY = "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#8a8f98"
PLANE_COLOURS = {"y": GREEN, "u": BLUE, "v": PINK, "r": ORANGE, "g": GREEN, "b": BLUE}

_RANGE = ("estimated_psnr_low", "estimated_psnr_high")
_PSNRS = (
    Curve("estimated_psnr", "Estimate, with its 90% range", ORANGE, _RANGE),
    Curve("input_psnr", "Input", GREY),
    Curve("psnr", "Measured", BLUE),
)
_PLANES = tuple(Curve(f"psnr_{p}", p.upper(), colour) for p, colour in PLANE_COLOURS.items())
_PANELS = (
    Panel("PSNR (dB)", 2, _PSNRS),
    Panel("PSNR by plane (dB)", 2, _PLANES),
    Panel("SSIM", 4, (Curve("ssim", "Luma", BLUE),)),
    Panel("Noise sigma", 2, (Curve("sigma", "Input's luma", GREEN),)),
    Panel("Delay (s)", 3, (Curve("delay", "From arrival to output", BLUE),)),
)

_LEAST_GAP_SECONDS, _LEAST_GAP_PERIODS = 1.0, 4
_NEIGHBOURS = 4  # intervals on each side that give the frame period, which can change


def panels(columns: Columns) -> list[Panel]:
    """The panels and curves that these columns can fill."""
    found = (replace(p, curves=tuple(c for c in p.curves if c.field in columns)) for p in _PANELS)
    return [panel for panel in found if panel.curves]


def rows_after_gaps(columns: Columns) -> NDArray[np.intp]:
    """The rows before which no frames came for a while. Rows may be a selection of the frames."""
    seconds = np.diff(columns["time"])
    if not seconds.size:
        return np.empty(0, np.intp)
    periods = seconds / np.maximum(np.diff(columns["frame"]), 1) if "frame" in columns else seconds
    long = np.flatnonzero(seconds > _LEAST_GAP_SECONDS)
    around = np.pad(periods, _NEIGHBOURS, constant_values=np.nan)
    windows = np.lib.stride_tricks.sliding_window_view(around, 2 * _NEIGHBOURS + 1)[long]
    usual = np.nanpercentile(windows, 50, axis=1, method="lower") if long.size else 0
    return long[periods[long] > _LEAST_GAP_PERIODS * usual] + 1
