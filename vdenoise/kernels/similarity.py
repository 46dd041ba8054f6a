"""The structural similarity (SSIM) of Wang, Bovik, Sheikh and Simoncelli (2004).

It is written in the sum and the difference of the two pictures, which takes four local means
instead of five, and gives exactly 1 where the pictures are the same.
"""

import numpy as np

from vdenoise.kernels.jit import Floats, kernel
from vdenoise.kernels.lanes import LANES, load, splat, spread, store, total

WINDOW = 11
_BELL = np.exp(-0.5 * ((np.arange(WINDOW) - WINDOW // 2) / 1.5) ** 2)
_TAPS = (_BELL / _BELL.sum()).astype(np.float32)
# The paper's K1 and K2: the shares of the peak below which brightness and contrast stop counting.
_DARK, _FLAT = 0.01, 0.03


@kernel
def similarity(sums: Floats, gaps: Floats, counted: Floats, lines: Floats, peak: float) -> float:
    """Add up the SSIM of every window that fits in these rows, times `counted` at its left column.

    `counted` is a whole number of vectors long, and the rows are two vectors longer. `lines` is
    room for four rows.
    """
    dark, flat = 2 * (_DARK * peak) ** 2, 2 * (_FLAT * peak) ** 2
    result = 0.0
    for y in range(sums.shape[0] - WINDOW + 1):
        for x in range(0, sums.shape[1], LANES):
            level, gap, level_power, gap_power = splat(0), splat(0), splat(0), splat(0)
            for tap in range(WINDOW):
                a, b = load(sums, (y + tap, x)), load(gaps, (y + tap, x))
                a_share, b_share = spread(_TAPS, tap) * a, spread(_TAPS, tap) * b
                level, level_power = level + a_share, level_power + a_share * a
                gap, gap_power = gap + b_share, gap_power + b_share * b
            store(lines, (0, x), level)
            store(lines, (1, x), gap)
            store(lines, (2, x), level_power)
            store(lines, (3, x), gap_power)
        row = splat(0)
        for x in range(0, counted.size, LANES):
            level, gap, level_power, gap_power = splat(0), splat(0), splat(0), splat(0)
            for tap in range(WINDOW):
                weight = spread(_TAPS, tap)
                level += weight * load(lines, (0, x + tap))
                gap += weight * load(lines, (1, x + tap))
                level_power += weight * load(lines, (2, x + tap))
                gap_power += weight * load(lines, (3, x + tap))
            brightness, shift = level * level + dark, gap * gap
            contrast, damage = level_power - level * level + flat, gap_power - shift
            alike = (brightness - shift) * (contrast - damage)
            row += load(counted, x) * alike / ((brightness + shift) * (contrast + damage))
        result += total(row)
    return result
