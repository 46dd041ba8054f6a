"""Measure the traces that denoising left, in the cosine transform of 8 x 8 blocks.

Blocks are the columns of arrays of 64 rows, and come in whole groups of eight.
"""

import numpy as np

from vdenoise.kernels.jit import Floats, inline, kernel
from vdenoise.kernels.lanes import LANES, load, maximum, scratch, splat, spread, store, total
from vdenoise.kernels.transform import SCALES, forward, load_eight, store_eight

TRACES, BANDS = 5, 8
FAINT = 0.3  # of the noise: the energy at which a coefficient half counts as detail
GAUSSIAN = 0.6423  # the evenness of Gaussian noise: 2 / pi, and a 64th of the way on to 1
# Each coefficient's band: the lowest frequencies, three rings split into down and across, the rest.
_BAND_MAP = "00224466 00224466 11024466 11174466 33337777 33337777 55557777 55557777"
BAND = np.array([int(digit) for digit in _BAND_MAP if digit != " "])
BAND_MEANS = np.array([(band == BAND) & (np.arange(64) > 0) for band in range(BANDS)], np.float32)
BAND_MEANS /= BAND_MEANS.sum(1, keepdims=True)
_ORTHONORMAL = np.outer(SCALES, SCALES).ravel()


@inline
def _transform(blocks: Floats, first: int, out: Floats) -> None:
    for row in range(8):
        store_eight(out, 8 * row, 1, forward(load_eight(blocks, 8 * row, first, 1, 0)))
    for column in range(8):
        store_eight(out, column, 8, forward(load_eight(out, column, 0, 8, 0)))


@kernel
def trace(
    before: Floats,
    after: Floats,
    last: Floats,
    noise: Floats,
    levels: Floats,
    out: Floats,
    removed: Floats,
) -> float:
    """Write five traces in units of noise to `out`, of shape (traces, bands, blocks).

    They are each band's mean of: the energy that was removed; the energy that was kept; that of its
    change from `last`; how far it stands out, from 0 to 1; and the share of it that was removed.

    `noise` holds the spectrum, which `levels` multiply block by block, and weights that make what
    was removed white. `last` holds another frame's coefficients, and is given `after`'s. The energy
    that was removed is also added up by coefficient, in `removed`.

    Returns how evenly what was removed from a block is spread over its coefficients. That is less
    than `GAUSSIAN` once a codec has rounded most of them to zero.
    """
    given, kept, sums, gone_sums = scratch(64), scratch(64), scratch(40), scratch(64)
    evenness, energy = 1e-30 * GAUSSIAN, 1e-30
    gone_sums[:] = 0
    for n in range(0, before.shape[1], LANES):
        _transform(before, n, given)
        _transform(after, n, kept)
        sums[:] = 0
        sizes, squares, precision = splat(0), splat(0), 1 / load(levels, n)
        for k in range(64):
            value = load(kept, (k, 0)) * spread(_ORTHONORMAL, k)
            gone = (load(given, (k, 0)) - load(kept, (k, 0))) * spread(_ORTHONORMAL, k)
            step, unit = value - load(last, (k, n)), precision / spread(noise, (0, k))
            store(last, (k, n), value)
            store(gone_sums, (k, 0), load(gone_sums, (k, 0)) + gone * gone)
            faint = value / (value * value * unit + FAINT)
            found = gone * gone, value * value, step * step, value * faint, gone * faint
            unit *= spread(BAND_MEANS, (BAND[k], k))
            for kind in range(TRACES):
                at = BANDS * kind + BAND[k], 0
                store(sums, at, load(sums, at) + unit * found[kind])
            size = maximum(gone, 0 - gone) * spread(noise, (1, k))
            sizes, squares = sizes + size, squares + size * size
        for row in range(TRACES * BANDS):
            store(out, (row // BANDS, row % BANDS, n), load(sums, (row, 0)))
        evenness, energy = evenness + total(sizes * sizes) / 64, energy + total(squares)
    for k in range(64):
        removed[k] = total(load(gone_sums, (k, 0)))
    return evenness / energy
