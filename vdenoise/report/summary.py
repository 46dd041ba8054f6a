"""Sum up a report's columns."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vdenoise.report.scale import decibels
from vdenoise.report.table import Columns

WORST_FRAMES = 5
_NOT_AVERAGED = ("frame", "time", "scene_cut")


def summarize(columns: Columns) -> dict[str, Any]:
    """Each field's mean under its own name, and the spread of the true or estimated PSNR."""
    summary: dict[str, Any] = {"frames": len(columns["frame"])}
    summary |= {name: _mean(v) for name, v in columns.items() if name not in _NOT_AVERAGED}
    if "psnr" in columns:
        summary["identical_frames"] = int(np.isinf(columns["psnr"]).sum())
    if score := ranked_by(columns):
        values = columns[score]
        ranking = np.argsort(values, kind="stable")[: np.count_nonzero(~np.isnan(values))]
        ranked = values[ranking]
        summary[f"{score}_of_mean_error"] = decibels(float(np.mean(10 ** (-ranked / 10))), 1)
        summary[f"{score}_p5"] = _fifth_percentile(ranked)
        summary["worst_frames"] = [
            {
                "frame": int(columns["frame"][row]),
                "time": float(columns["time"][row]),
                score: float(values[row]),
            }
            for row in ranking[:WORST_FRAMES]
            if math.isfinite(values[row])
        ]
    summary["scene_cuts"] = columns["frame"][columns["scene_cut"] == 1].astype(int).tolist()
    return summary


def ranked_by(fields: dict[str, Any]) -> str | None:
    """The field that says which frames are worst."""
    return next((name for name in ("psnr", "estimated_psnr") if name in fields), None)


def _mean(values: NDArray[np.float64]) -> float:
    """Average the finite values, so that one identical frame does not make the mean infinite."""
    finite = values[np.isfinite(values)]
    return float(finite.mean()) if finite.size else math.inf


def _fifth_percentile(ranked: NDArray[np.float64]) -> float:
    """Like NumPy's percentile, except that it does not interpolate toward infinity."""
    place = 0.05 * (len(ranked) - 1)
    below, above = float(ranked[math.floor(place)]), float(ranked[math.ceil(place)])
    return below if math.isinf(above) else below + (above - below) * (place % 1)
