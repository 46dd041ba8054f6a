"""Score and time the entrants."""

import os
from functools import cache
from pathlib import Path
from time import perf_counter

import numpy as np

from tools.clips import write_clip
from tools.race.entrants import PRESETS, Entrant, note
from tools.race.footage import NOISE_LEVELS, fitted, map_y4m, pictures, quality, with_noise

RUNG = 1.25  # the ratio between one strength that is tried and the next
LAST_RUNG = 10
TIMED_SIZE = 1920, 1080
SHORT_RUN = 12  # frames; enough to fill every entrant's window


def score(entrant: Entrant, clean: np.ndarray, noisy: Path, kind: str) -> float:
    """PSNR. A peer gets its luma from the strength best for luma, and its chroma likewise."""

    @cache
    def denoised(rung: int) -> np.ndarray:
        result = noisy.with_name(f"denoised{rung}.y4m")
        with result.open("wb") as output:
            entrant.run(noisy, NOISE_LEVELS[kind] * RUNG**rung, output)
        return map_y4m(result)

    def climb(planes: str) -> np.ndarray:
        top, best = 0, quality(clean, denoised(0), planes)
        for way in (-1, 1):
            for rung in range(top + way, way * (LAST_RUNG + 1), way):
                if (found := quality(clean, denoised(rung), planes)) <= best:
                    break
                top, best = rung, found
        return denoised(top)

    if entrant in PRESETS:
        return quality(clean, denoised(0))
    tuned = np.array(climb("uv"))
    tuned["y"] = climb("y")["y"]
    return quality(clean, tuned)


def steady_fps(
    entrants: list[Entrant], clean: np.ndarray, kind: str, runs: int, folder: Path
) -> dict[str, float]:
    """The frames that a long run has over a short one, by the time that they add."""
    added = {entrant: entrant.timed_frames for entrant in entrants}
    noisy = with_noise(fitted(clean, *TIMED_SIZE, SHORT_RUN + max(added.values())), kind)

    def seconds(entrant: Entrant, frames: int) -> float:
        source = write_clip(folder / "timed.y4m", pictures(noisy[:frames]))
        with Path(os.devnull).open("wb") as nowhere:
            began = perf_counter()
            entrant.run(source, NOISE_LEVELS[kind], nowhere)
            return perf_counter() - began

    pairs: dict[Entrant, list[list[float]]] = {entrant: [] for entrant in entrants}
    for entrant in entrants * runs:  # in turns, so that a slow spell falls on all alike
        note(f"Timing {entrant.name}")
        pairs[entrant].append([seconds(entrant, SHORT_RUN + more) for more in (0, added[entrant])])
    gaps = {entrant: np.diff(np.min(times, axis=0)).item() for entrant, times in pairs.items()}
    if min(gaps.values()) <= 0:
        note("No speeds: a short run outlasted a long one. Use an idle machine, or more --runs.")
        return {}
    return {entrant.name: added[entrant] / gap for entrant, gap in gaps.items()}
