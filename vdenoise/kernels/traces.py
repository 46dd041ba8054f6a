"""Measure the traces that denoising left, in the cosine transform of 8 x 8 blocks."""

from vdenoise.kernels.jit import Floats, inline, kernel
from vdenoise.kernels.lanes import load, maximum, scratch, splat, spread, store, total
from vdenoise.kernels.transform import SCALES, forward, load_eight, store_eight, transpose

TRACES = 4
GAUSSIAN = 0.6423  # the evenness of Gaussian noise: 2 / pi, and a 64th of the way on to 1


@inline
def _transform(block: Floats) -> None:
    across = forward(transpose(load_eight(block, 0, 0, 1, 0)))
    store_eight(block, 0, 1, forward(transpose(across)))
    for u in range(8):
        store(block, (u, 0), load(block, (u, 0)) * load(SCALES, 0) * spread(SCALES, u))


@kernel
def trace(before: Floats, after: Floats, last: Floats, noise: Floats, totals: Floats) -> float:
    """Add up four traces by coefficient, over strips of blocks of shape (strips, 8, columns).

    `noise` holds a spectrum as it came, the same after averaging over time, and weights that make
    what was removed white. `last` holds another frame's coefficients, and is given `after`'s.
    The `totals` are the energy that was removed; how far `after` stands above the averaged noise,
    from 0 to 1; the share of faint detail that was removed; and how far `after` is from `last`,
    from 0 to 1.

    Returns how evenly what was removed from a block is spread over its coefficients. That is less
    than `GAUSSIAN` once a codec has rounded most of them to zero.
    """
    removed, kept = scratch(8), scratch(8)
    evenness, energy = 1e-30 * GAUSSIAN, 1e-30
    for strip in range(before.shape[0]):
        for x in range(0, before.shape[2], 8):
            for u in range(8):
                value = load(after, (strip, u, x))
                store(kept, (u, 0), value)
                store(removed, (u, 0), load(before, (strip, u, x)) - value)
            _transform(removed)
            _transform(kept)
            sizes, squares = splat(0), splat(0)
            for u in range(8):
                gone, value = load(removed, (u, 0)), load(kept, (u, 0))
                step = value - load(last, (strip, u, x))
                store(last, (strip, u, x), value)
                faint = value / (value * value + load(noise, (1, u, 0)))
                moved = step * step / (step * step + load(noise, (0, u, 0)))
                found = gone * gone, value * faint, gone * faint, moved
                for k in range(TRACES):
                    store(totals, (k, u, 0), load(totals, (k, u, 0)) + found[k])
                size = maximum(gone, 0 - gone) * load(noise, (2, u, 0))
                sizes, squares = sizes + size, squares + size * size
            evenness, energy = evenness + total(sizes) ** 2 / 64, energy + total(squares)
    return evenness / energy
