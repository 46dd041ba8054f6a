"""A report as a PNG picture of its curves."""

import textwrap
import warnings
from typing import BinaryIO

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vdenoise.report.table import VERSION, Columns, Report
from vdenoise.report.writers import wording
from vdenoise.report.writers.curves import GREY, ORANGE, Panel, panels, rows_after_gaps

_WIDTH, _PANEL_HEIGHT, _DOTS_PER_INCH = 10, 2.2, 120
_MOST_POINTS = 2400  # two for each pixel: a longer curve is drawn as its lows and highs
_MOST_DOTTED = 60  # up to this many frames, each gets a dot
_MOST_RULED = 40  # more cuts than this are short ticks, or they would hide the curves
_CONSTANT = 1e-3  # values within this share of each other get the axis of a constant
_LINE_LENGTH, _MOST_NOTES = 130, 3


def write_png(report: Report, file: BinaryIO) -> None:
    shown = panels(report.columns)
    figure = Figure((_WIDTH, 0.8 + _PANEL_HEIGHT * max(len(shown), 1)), layout="constrained")
    stack = figure.subplots(max(len(shown), 1), sharex=True, squeeze=False)[:, 0]
    for axes, panel in zip(stack, shown, strict=False):
        _draw(axes, panel, report.columns)
    stack[-1].set_xlabel("Time (s)")
    figure.suptitle(_wrap(wording.title(report.summary)), fontsize=10, parse_math=False)
    if notes := _notes(report.summary["warnings"]):
        figure.supxlabel(notes, fontsize=9, color=ORANGE, parse_math=False)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a file name in a script that the font lacks
        metadata = {"Software": "vdenoise", "Version": str(VERSION)}
        figure.savefig(file, format="png", dpi=_DOTS_PER_INCH, metadata=metadata)


def _draw(axes: Axes, panel: Panel, columns: Columns) -> None:
    time = columns["time"]
    resumed = rows_after_gaps(columns)
    starts = np.union1d(np.arange(0, len(time), -(-len(time) // _MOST_POINTS)), resumed)
    breaks = np.searchsorted(starts, resumed)
    places = np.insert(time[starts], breaks, np.nan)
    blank = np.pad(np.isnan(places), 1, constant_values=True)
    is_alone = blank[:-2] & blank[2:]  # between two gaps, where a line would show nothing
    dotted = (is_alone | (len(time) <= _MOST_DOTTED)).repeat(2)
    edge = axes.get_xaxis_transform()

    def envelope(field: str) -> np.ndarray:
        values = np.where(np.isfinite(columns[field]), columns[field], np.nan)
        bounds = [np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)]
        return np.insert(bounds, breaks, np.nan, axis=1)

    for curve in panel.curves:
        if curve.band:
            low, high = envelope(curve.band[0])[0], envelope(curve.band[1])[1]
            axes.fill_between(places, low, high, color=curve.colour, alpha=0.15, linewidth=0)
        line = places.repeat(2), envelope(curve.field).T.ravel()
        axes.plot(*line, ".-", markevery=dotted, color=curve.colour, lw=1, label=curve.label)
    infinite = np.any([np.isinf(columns[curve.field]) for curve in panel.curves], 0)
    if (peaks := time[starts][np.logical_or.reduceat(infinite, starts)]).size:
        axes.plot(peaks, np.full(peaks.size, 0.96), "k^", ms=4, transform=edge, label="Infinite")
    if (cuts := time[columns["scene_cut"] == 1]).size:
        height = 1 if cuts.size <= _MOST_RULED else 0.04
        axes.vlines(cuts, 0, height, GREY, "dashed", label="Scene cut", transform=edge, lw=0.8)
    axes.set_title(panel.title, loc="left", fontsize=10, fontweight="bold")
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=5, frameon=False, borderaxespad=0)
    axes.ticklabel_format(useOffset=False)
    axes.margins(x=0.01, y=0.1)
    low, high = axes.dataLim.intervaly
    if 0 < high - low < _CONSTANT * abs(high):
        axes.set_ylim(low - 0.01 * abs(high), high + 0.01 * abs(high))
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)


def _notes(texts: list[str]) -> str:
    """The first few, since a camera's hundred would leave no room for the curves."""
    lines = [_wrap(wording.printable(text)) for text in texts[:_MOST_NOTES]]
    if len(texts) > _MOST_NOTES:
        lines.append(f"and {len(texts) - _MOST_NOTES} more")
    return "\n".join(lines)


def _wrap(text: str) -> str:
    return textwrap.fill(text, _LINE_LENGTH, max_lines=3)
