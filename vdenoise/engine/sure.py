"""SURE-LET: weigh three estimates of a plane so as to minimise Stein's unbiased risk estimate.

    result = thresholded + a[0] * (parent - thresholded) + a[1] * (averaged - thresholded)

With t[k] for the two differences, the weights solve

    sum_l <t[k], t[l]> a[l] = <t[k], noisy - thresholded> - E<t[k], noise>

(Blu and Luisier, "The SURE-LET Approach to Image Denoising", 2007). The last term is Stein's
divergence. It is measured by Monte Carlo: a few tiles go through the frame's thresholding twice,
once with a little more noise of the same kind.

The tiles skip the backward pass. Later frames have averaged this one's noise in, so they are not
independent of it, as Stein's lemma needs. The weights then answer for a noisier plane than the one
they are used on, and are scaled down by the square of the share of the noise that remains.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from vdenoise.compute.planes import PaddedPlane
from vdenoise.engine.thresholding import Estimate, Thresholder
from vdenoise.kernels.jit import Floats
from vdenoise.kernels.maps import SQUARE
from vdenoise.kernels.transform import COSINES

TILE = 64
MOST_TILES = 6
SAMPLES_PER_TILE = 100_000  # a plane gets one tile for this many samples, so probes stay cheap
NUDGE = 0.05  # the added noise, in deviations of the real one
DECAY = 0.85  # the share of the linear system that outlasts a probe
# The fitted gates make zero a good guess, so the weights are pulled toward it: by a share of their
# own energy, and by so many samples' worth of noise, which decides while the evidence is thin.
RIDGE, PRIOR_SAMPLES = 1.0, 400.0
SETTLED_SAMPLES = 2500.0  # a settled average has so little error that chance weights would show
LIMIT = 0.3  # a wrong noise level misleads Stein's estimate badly; this bounds the harm


class Probe:
    """Tiles of one plane in a strip, twice over: as they are, then nudged by added noise.

    The strip is always in float32, since float16 would round the nudge away.
    """

    def __init__(self, now: Estimate, spectrum: Floats, rng: np.random.Generator) -> None:
        plane = now.plane
        count = min(plane.height * plane.width // SAMPLES_PER_TILE + 1, MOST_TILES)
        room = np.array([plane.height, plane.width]) - TILE
        self._corners = (rng.integers(0, room // 8 + 1, (count, 2)) * 8).tolist() * 2
        self._compute = plane.compute
        strip, variance = self._cut(plane.stored, TILE), self._cut_map(now.variance)
        self._noisy, self._variance = strip[:, : count * TILE].copy(), variance

        coefficients = rng.standard_normal((TILE // 8, count * TILE // 8, 8, 8), np.float32)
        blocks = COSINES.T @ (coefficients * np.sqrt(spectrum)) @ COSINES
        deviation = np.sqrt(np.hsplit(variance, 2)[0]).repeat(SQUARE, 0).repeat(SQUARE, 1)
        self._noise = blocks.swapaxes(1, 2).reshape(TILE, -1) * deviation
        strip[:, count * TILE :] += NUDGE * self._noise
        self._state = Estimate(self._compute.pad(strip), variance)

    @staticmethod
    def fits(plane: PaddedPlane) -> bool:
        """Whether the plane has room for a tile."""
        return min(plane.height, plane.width) >= TILE

    def blend_frames(self, thresholder: Thresholder, past: Estimate, hint: Floats | None) -> None:
        """Follow the plane through its blend with the aligned past."""
        strip = self._compute.pad(self._cut(past.plane.stored, TILE))
        tiles = Estimate(strip, self._cut_map(past.variance))
        hint = None if hint is None else self._cut_map(hint)
        self._state, _ = thresholder.blend_frames("forward", self._state, tiles, hint)

    def finish(self, thresholder: Thresholder, luma_gates: Sequence[Floats]) -> Floats:
        """Follow the plane through `thresholder.shrink`, and return the tiles' inner samples.

        The rows are t[0], t[1] and noisy - thresholded; how each of those responds to the added
        noise; and that noise.
        """
        tile_gates = [self._cut_map(hint, scale) for scale, hint in enumerate(luma_gates)]
        shrunk = thresholder.shrink(self._state, self._variance, tile_gates)
        base = shrunk.plane.picture
        noisy = np.hstack([self._noisy, self._noisy + NUDGE * self._noise])
        terms = np.stack([shrunk.parent.picture, self._state.plane.picture, noisy]) - base
        plain, nudged = np.split(terms, 2, axis=2)
        rows = np.concatenate([plain, (nudged - plain) / NUDGE, self._noise[None]])
        return rows[:, self._find_counted()]

    def _find_counted(self) -> NDArray[np.bool]:
        """The samples clear of the tiles' borders, and of noiseless letterboxes and logos."""
        blocks = self._noisy.reshape(TILE // 8, 8, -1, 8)
        is_noisy = np.ptp(blocks, 1).all(-1) & np.ptp(blocks, 3).all(1)
        tiles = is_noisy.reshape(TILE // 8, -1, TILE // 8)
        tiles[[0, -1]] = tiles[..., [0, -1]] = False
        return np.asarray(tiles.reshape(TILE // 8, -1).repeat(8, 0).repeat(8, 1))

    def _cut(self, values: NDArray[np.floating], size: int) -> Floats:
        step = TILE // size
        corners = ((y // step, x // step) for y, x in self._corners)
        tiles = [values[y : y + size, x : x + size] for y, x in corners]
        return np.concatenate(tiles, 1, dtype=np.float32)

    def _cut_map(self, values: Floats, scale: int = 0) -> Floats:
        return self._cut(values, TILE // SQUARE >> scale)


class Mixer:
    """Keeps one plane's linear system, and its solution, from frame to frame."""

    def __init__(self) -> None:
        self.weights = np.zeros(2)
        self.divergence = 0.0  # of the thresholded plane: the share of the noise that it follows
        self._products = np.zeros((2, 3))
        self._responses = np.zeros(2)

    def update(self, rows: Floats, is_settled: bool = False) -> None:
        """Take in what `Probe.finish` returned. A settled scene has the stronger prior."""
        if not rows.size:
            return
        noise_energy = float(np.einsum("n,n", rows[6], rows[6])) + 1e-30
        unit = rows.shape[1] / noise_energy  # so that every frame's noise counts as variance 1
        self._products = DECAY * self._products + unit * np.einsum("kn,ln", rows[:2], rows[:3])
        self._responses = DECAY * self._responses + unit * np.einsum("kn,n", rows[3:5], rows[6])
        matrix, target = self._products[:, :2], self._products[:, 2] - self._responses
        prior = SETTLED_SAMPLES if is_settled else PRIOR_SAMPLES
        ridge = np.diag(RIDGE * matrix.diagonal() + prior)
        self.weights = np.linalg.solve(matrix + ridge, target).clip(-LIMIT, LIMIT)
        self.divergence = 1 - float(np.einsum("n,n", rows[5], rows[6])) / noise_energy
