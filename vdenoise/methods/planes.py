"""Run a method on planes in sample values: measure their noise, scale it to 1, and scale back."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from importlib import import_module

import numpy as np

from vdenoise.compute.workers import Workers
from vdenoise.detect.repeats import is_repeat
from vdenoise.kernels import let
from vdenoise.kernels.jit import Floats
from vdenoise.methods.core.context import MethodContext, Removal
from vdenoise.methods.core.let import Matrix
from vdenoise.methods.settings import Method, MethodSettings
from vdenoise.noise import poisson, white
from vdenoise.noise.poisson import Blocks, NoiseLine

SMALLEST_BAND = 4
"""Samples along a subband's shorter side. With fewer, its SURE is mostly chance."""

_NEGLIGIBLE = 1e-6  # of the picture's range: float32 cannot resolve noise below this
# SURE needs each neighbour's noise to be its own. One that differs by less than this share of what
# fresh noise gives is left out, though it may be far from a repeat.
_LEAST_FRESH = 0.25
_POOLED_BLOCKS = 2000  # small frames share their statistics until there are this many
_LEAST_VARIANCE = 0.02  # of the mean variance, that PURE-LET's gates divide by


@dataclass(frozen=True)
class PlaneResult:
    """The noise to subtract from each plane, its deviation, and the bits a sample if quantized."""

    noise: Floats
    sigmas: list[float]
    bits: float = 0.0


class PlaneDenoiser:
    """Denoises one plane of a stream, or several of one size together."""

    def __init__(self, method: Method, options: MethodSettings, workers: Workers) -> None:
        module, name = method.function.split(".")
        self._function: Callable[[Floats, MethodContext], Removal]
        self._function = getattr(import_module(f"vdenoise.methods.{module}"), name)
        self._options, self._is_poisson = options, "gain" in method.options
        names = options.given.keys() & {"wavelet", "levels", "spins", "border", "distortion"}
        self._context = MethodContext(workers, **{name: options.given[name] for name in names})
        self._blocks: deque[Blocks] = deque()

    def denoise(
        self, planes: Floats, neighbours: Sequence[Floats], known: Matrix | None, strength: float
    ) -> PlaneResult:
        """`known` is the planes' noise covariance, if it was given. `neighbours` nearest first."""
        middle = (planes.max((1, 2), keepdims=True) / 2) + planes.min((1, 2), keepdims=True) / 2
        centred = np.subtract(planes, middle)
        reach = float(centred.max())
        if not reach > np.finfo(np.float32).tiny:
            sigmas = [0.0] * len(planes) if known is None else np.sqrt(known.diagonal()).tolist()
            return PlaneResult(np.zeros_like(planes), sigmas)
        centred /= reach  # so that no square overflows or vanishes, whatever the unit
        others = [np.subtract(each, middle) / reach for each in neighbours]
        others = [each for each in others if not is_repeat(each, centred, 0)]
        context = replace(self._context, levels=self._levels(planes.shape[1:]))
        if known is not None:
            covariance = known / reach**2
        elif self._is_poisson:
            line = self._fit_line(planes[0], neighbours)
            variance = max(float(line.gain * planes.mean(dtype=float) + line.intercept), line.floor)
            covariance = np.array([[variance / reach**2]])
            if variance:
                context = replace(context, line=_scaled(line, middle.item(), variance, strength))
        else:
            covariance = white.covariance(centred, white.ESTIMATORS[str(self._options.estimator)])
        sigmas = (np.sqrt(covariance.diagonal()) * reach).tolist()
        whiten, restore = _whitening(covariance * strength**2)
        if not whiten.size:
            return PlaneResult(np.zeros_like(planes), sigmas)
        least = 2 * _LEAST_FRESH * covariance[0, 0]
        others = [each for each in others if np.square(each - centred).mean() > least]
        scaled = [_mix(whiten, each) for each in (centred, *others)]
        removal = self._function(np.concatenate(scaled) if others else scaled[0], context)
        noise = _mix(restore * reach, removal.noise)
        noise -= noise.mean((1, 2), keepdims=True)  # mirrored borders would move the mean a little
        return PlaneResult(noise, sigmas, removal.bits)

    def _levels(self, shape: tuple[int, ...]) -> int:
        return max(1, min(self._context.levels, (min(shape) // SMALLEST_BAND).bit_length() - 1))

    def _fit_line(self, plane: Floats, neighbours: Sequence[Floats]) -> NoiseLine:
        fresh = (each[0] for each in neighbours if not is_repeat(each[0], plane, 0))
        self._blocks.append(poisson.measure_blocks(plane, next(fresh, None)))
        while sum(max(each.shape[1], 1) for each in list(self._blocks)[1:]) >= _POOLED_BLOCKS:
            self._blocks.popleft()
        options = self._options
        blocks = np.concatenate(self._blocks, 1)
        return poisson.fit_line(blocks, options.gain, options.dark_offset, options.read_noise)


def _scaled(line: NoiseLine, middle: float, variance: float, strength: float) -> NoiseLine:
    """The line for samples less `middle`, over `strength` times the root of `variance`."""
    return NoiseLine(
        line.gain * strength / variance**0.5,
        (line.gain * middle + line.intercept) / variance,
        max(line.floor / variance, _LEAST_VARIANCE),
        line.read_variance / variance,
    )


def _whitening(covariance: Matrix) -> tuple[Matrix, Matrix]:
    """A matrix that makes the noise white, and its inverse. Noiseless directions are left out."""
    variances, axes = np.linalg.eigh(covariance)
    noisy = variances > max(_NEGLIGIBLE**2, _NEGLIGIBLE * variances.max())
    deviations, axes = np.sqrt(variances[noisy]), axes[:, noisy]
    back = axes if noisy.all() else np.eye(noisy.sum())  # stay near the planes, if possible
    return back @ (axes / deviations).T, (axes * deviations) @ back.T


def _mix(matrix: Matrix, planes: Floats) -> Floats:
    if matrix.size == 1:
        return planes * float(matrix[0, 0])
    out = np.empty((len(matrix), *planes.shape[1:]), np.float32)
    rows = np.ascontiguousarray(planes).reshape(len(planes), -1)
    let.combine(np.ascontiguousarray(matrix, np.float32), rows, out.reshape(len(out), -1))
    return out
