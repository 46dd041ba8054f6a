"""Fit a picture of any size to a periodic transform: borders, cycle spins and tiles."""

from collections.abc import Callable

import numpy as np

from vdenoise.kernels.jit import Floats
from vdenoise.methods.core.context import MethodContext, Removal

Periodic = Callable[[Floats], Removal]

MARGIN = 16
"""Mirrored samples on each side, at least; they keep one edge from bleeding into the other."""

TILE = 640
"""The longest side that a redundant method takes at once. It holds a plane for each term."""

OVERLAP = 32


def extended(denoise: Periodic, noisy: Floats, context: MethodContext, multiple: int) -> Removal:
    """Run `denoise` on a picture extended to a multiple of a size, once for each cycle spin."""
    pads = [_padding(size, context, multiple) for size in noisy.shape[1:]]
    padded = np.pad(noisy, [(0, 0), *pads], "symmetric")
    rows, columns = (slice(a, a + size) for (a, _), size in zip(pads, noisy.shape[1:], strict=True))

    def spin(index: int) -> Removal:
        down, across = _shift(index)
        removal = denoise(np.roll(padded, (down, across), (1, 2)) if index else padded)
        noise = np.roll(removal.noise, (-down, -across), (1, 2)) if index else removal.noise
        return Removal(noise[:, rows, columns], removal.saving, removal.bits)

    first, *others = context.workers.map(spin, range(min(context.spins, 4)))
    if not others:
        return first
    noise, saving = first.noise.copy(), first.saving
    for batch in range(4, context.spins + 4, 4):  # four at a time, to bound the memory
        for removal in others:
            noise += removal.noise
            saving += removal.saving
        others = context.workers.map(spin, range(batch, min(batch + 4, context.spins)))
    return Removal(noise / np.float32(context.spins), saving / context.spins)


def tiled(denoise: Periodic, noisy: Floats, context: MethodContext, multiple: int) -> Removal:
    """As `extended`, but a large picture goes in tiles that fade into each other."""
    if max(noisy.shape[1:]) <= TILE:
        return extended(denoise, noisy, context, multiple)
    noise, saving = np.zeros_like(noisy), 0.0
    for rows, down in _tiles(noisy.shape[1]):
        for columns, across in _tiles(noisy.shape[2]):
            removal = extended(denoise, noisy[:, rows, columns], context, multiple)
            share = np.outer(down, across)
            noise[:, rows, columns] += share * removal.noise
            saving += removal.saving * float(share.sum())
    return Removal(noise, saving / noisy[0].size)


def _padding(size: int, context: MethodContext, multiple: int) -> tuple[int, int]:
    margin = min(max(MARGIN, multiple), size // 2) if context.border == "mirror" else 0
    extra = 2 * margin + -(size + 2 * margin) % multiple
    return extra // 2, extra - extra // 2


def _shift(index: int) -> tuple[int, int]:
    """Spins 0 to 3 take the four phases of the finest level, 0 to 15 those of the next, and so on.

    The shifts are large, so that the coarse levels move too from the first spins on.
    """
    down = across = 0
    for level in range(4):
        digit = index >> 2 * level & 3
        down += (0, 5, 10, 15)[digit] << level
        across += (0, 11, 5, 14)[digit] << level
    return down, across


def _tiles(size: int) -> list[tuple[slice, Floats]]:
    """Overlapping spans, each with weights; at every sample the weights sum to 1."""
    count = 1 if size <= TILE else -(-size // (TILE - OVERLAP))
    rise = (np.arange(OVERLAP, dtype=np.float32) + 0.5) / OVERLAP
    spans = []
    for index in range(count):
        start = (size - OVERLAP) * index // count
        stop = (size - OVERLAP) * (index + 1) // count + OVERLAP
        weights = np.ones(stop - start, np.float32)
        if index:
            weights[:OVERLAP] = rise
        if index < count - 1:
            weights[-OVERLAP:] = rise[::-1]
        spans.append((slice(start, stop), weights))
    return spans
