"""Gather what a denoised frame, and the engine's findings on it, say about its error."""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from vdenoise.frame import Frame, Plane
from vdenoise.kernels.jit import Floats
from vdenoise.kernels.lanes import LANES
from vdenoise.kernels.traces import BAND_MEANS, BANDS, TRACES, trace
from vdenoise.noise.conversion import OPPONENT

Values = Any
"""A float, or an array of them."""

_MOST_BLOCKS = 2048  # of a plane, which measures its change to 0.4%
_DECAY = 0.7  # of the moving averages, since key frames differ from others
_ROTATION = (OPPONENT * np.sqrt(3)).astype(np.float32)  # orthonormal, so errors keep their size


class Evidence(NamedTuple):
    """One plane's measurements. From `averaged` on, energies are in shares of `noise`."""

    share: float  # of the frame's samples, less those in flat blocks such as a letterbox's
    is_chroma: bool
    brightest: float  # the frame's largest sample
    noise: float  # the variance that the plane came with
    averaged: float  # what averaging over time left of it
    left: float  # the error that the thresholding expects
    change: float  # the mean square of output less input
    risk: float  # Stein's estimate of the error
    evenness: float  # of what was removed: about 0.64, unless it had been through a codec
    persistence: float  # of the noise, as in `PlaneNoise`
    coding: float  # likewise
    spectrum: Values  # of the noise, by band
    removed: Values  # by band, over the last few frames
    levels: Floats  # the noise in each sampled block, or 0 in a flat one
    traces: Floats  # of those blocks, as `kernels.traces` describes


class Tracer:
    """Runs the kernel on one plane of one scene, starting from its second output and first pair."""

    def __init__(self, second: Floats, before: Floats, after: Floats) -> None:
        self._last, self._whitening = np.zeros_like(after), np.ones(64)
        plain = np.ones(64), np.ones(after.shape[1], np.float32)
        self._run(before, after, *plain)
        whitening = self._whitening
        self._run(second, second, *plain)
        self._whitening, self.evenness, self.removed = whitening, math.nan, np.zeros(64)

    def trace(
        self, before: Floats, after: Floats, spectrum: Values, levels: Floats
    ) -> tuple[Floats, float]:
        """The blocks' traces, and the mean square that was removed."""
        traces, removed, evenness = self._run(before, after, spectrum, levels)
        if math.isnan(self.evenness):
            self.evenness, self.removed = evenness, removed
        self.evenness = _DECAY * self.evenness + (1 - _DECAY) * evenness
        self.removed = _DECAY * self.removed + (1 - _DECAY) * removed
        return traces, float(removed.mean())

    def _run(
        self, before: Floats, after: Floats, spectrum: Values, levels: Floats
    ) -> tuple[Floats, Values, float]:
        noise, removed = np.array([spectrum, self._whitening], np.float32), np.empty(64, np.float32)
        traces = np.empty((TRACES, BANDS, len(levels)), np.float32)
        evenness = trace(before, after, self._last, noise, levels, traces, removed)
        self._whitening = (removed / len(levels) + 1e-9) ** -0.5
        return traces, removed.astype(float) / len(levels), evenness


class EvidenceCollector:
    """Measures one stream's frames in order, since each is compared with the one before."""

    def __init__(self) -> None:
        self._tracers: list[Tracer] = []
        self._unit = 1.0  # samples are divided by this, so that any float's square fits float32

    def examine(self, noisy: Frame, denoised: Frame, following: Frame | None) -> list[Evidence]:
        """A scene's first frame is compared with the `following` output instead."""
        found, names = denoised.findings, noisy.format.plane_names
        assert found
        if is_first := found.is_cut or noisy.starts_anew or not self._tracers:
            self._unit = found.noise[names[0]].sigma
        befores, afters = (sample_blocks(frame, self._unit) for frame in (noisy, denoised))
        if is_first:
            seconds = sample_blocks(following or denoised, self._unit)
            self._tracers = list(map(Tracer, seconds, befores, afters))
        brightest = float(np.abs(afters[0][0]).max()) * self._unit
        samples, seen = sum(plane.size for plane in noisy.planes[: len(names)]), []
        for index, (name, tracer) in enumerate(zip(names, self._tracers, strict=True)):
            noise = found.noise[name].sigma ** 2
            spectrum = np.divide(found.spectrum[name], noise)
            before, after, scale = befores[index], afters[index], noise / self._unit**2
            levels = np.ones(before.shape[1], np.float32)
            if name == "y":
                knots, sigmas = np.transpose(found.noise[name].by_brightness) / self._unit
                levels[:] = np.interp(after[::9].mean(0), knots, sigmas**2 / scale)
            traces, removed = tracer.trace(before, after, scale * spectrum, levels)
            is_textured = (before != before[0]).any(0)
            part = float(is_textured.mean()) or 1.0
            change = removed / scale / part
            evidence = Evidence(
                share=noisy.planes[index].size / samples * part,
                is_chroma=index > 0,
                brightest=brightest,
                noise=noise,
                averaged=found.averaged[name] / noise,
                left=found.left[name] / noise,
                change=change,
                risk=change + 2 * found.divergence[name] / noise - 1,
                evenness=tracer.evenness,
                persistence=found.noise[name].persistence,
                coding=found.noise[name].coding,
                spectrum=BAND_MEANS @ spectrum,
                removed=BAND_MEANS @ tracer.removed / scale / part,
                levels=levels * is_textured / part,
                traces=traces,
            )
            seen.append(evidence)
        return seen


def sample_blocks(frame: Frame, unit: float = 1) -> list[Floats]:
    """Each plane's blocks as the kernel takes them, over `unit`. Their places are fixed."""
    blocks = [
        np.divide(np.ravel(plane).take(_places(*plane.shape)), unit, dtype=np.float32)
        for plane in frame.planes[: len(frame.format.plane_names)]
    ]
    if frame.format.family == "rgb":  # whose detail the engine sees once, not three times
        return list(np.einsum("cp,p...->c...", _ROTATION, blocks, order="C"))
    return blocks


@lru_cache(4)
def _places(height: int, width: int) -> Plane:
    """Where the samples of scattered blocks lie. A plane smaller than a block is repeated."""
    rows, columns = max(height // 8, 1), max(width // 8, 1)
    count = min(-(-rows * columns // LANES) * LANES, _MOST_BLOCKS)
    chosen = np.sort(
        np.random.default_rng(0).permutation(rows * columns).take(range(count), mode="wrap")
    )
    (down, across), (y, x) = np.divmod(chosen, columns), np.divmod(np.arange(64)[:, None], 8)
    return np.asarray((8 * down + y) % height * width + (8 * across + x) % width)
