"""Gather what a denoised frame, and the engine's findings on it, say about its error."""

import math
from typing import Any, NamedTuple

import numpy as np

from vdenoise.engine.channels import OPPONENT
from vdenoise.frame import Frame, Plane, PlaneNoise
from vdenoise.kernels.traces import TRACES, trace
from vdenoise.noise.spectrum import SUBBANDS

Values = Any
"""A float64, or an array of them."""

_MOST_BLOCKS = 4000  # of a plane, which measures its change to 0.3%
_MEMORY = 0.7  # the share of `evenness` that outlasts a frame, since key frames differ from others
_WEAKEST = 1e-3  # no coefficient's noise is put below this share of the mean
_BANDS = np.array(list(SUBBANDS.values())) > 0
_DETAIL = np.arange(64) > 0
_FINE = np.maximum(*np.divmod(np.arange(64), 8)) >= 2  # the two finest scales
_ROTATION = (OPPONENT * np.sqrt(3)).astype(np.float32)  # orthonormal, so errors keep their size


class Evidence(NamedTuple):
    """Arrays whose last axis is the plane. From `averaged` to `churn`, in shares of `noise`."""

    share: Values  # of the frame's samples
    noise: Values  # the variance that the plane came with
    averaged: Values  # what averaging over time left of it
    left: Values  # the error that the thresholding expects
    change: Values  # the mean square of output less input
    risk: Values  # Stein's estimate of the error
    detail: Values  # the averaged noise in those coefficients where the output has detail
    erosion: Values  # faint detail that is found again in what was removed
    churn: Values  # fine detail that is not as it is in the neighbouring frame
    evenness: Values  # of what was removed: about 0.64, unless it had been through a codec
    brightest: Values  # the frame's largest sample


class _Tracer:
    """Runs the kernel on one plane of one scene, starting from its second output and first pair."""

    def __init__(self, second: Plane, before: Plane, after: Plane) -> None:
        self._last, self._whitening = np.zeros_like(after), np.ones(64)
        self._run(before, after, np.ones((2, 64)))
        whitening = self._whitening
        self._run(second, second, np.ones((2, 64)))
        self._whitening, self.evenness = whitening, math.nan

    def traces(self, before: Plane, after: Plane, spectra: Values) -> Values:
        """Each trace's part, by coefficient, in the mean over all samples."""
        means, evenness = self._run(before, after, spectra)
        earlier = evenness if math.isnan(self.evenness) else self.evenness
        self.evenness = _MEMORY * earlier + (1 - _MEMORY) * evenness
        return means

    def _run(self, before: Plane, after: Plane, spectra: Values) -> tuple[Values, float]:
        noise = np.array([*spectra, self._whitening], np.float32).reshape(3, 8, 8)
        totals = np.zeros((TRACES, 8, 8), np.float32)
        evenness = trace(before, after, self._last, noise, totals)
        means = totals.reshape(TRACES, 64).astype(float) / after.size
        self._whitening = (means[0] + 1e-9) ** -0.5
        return means, evenness


class Witness:
    """Follows one stream, since churn needs the frame before."""

    def __init__(self) -> None:
        self._tracers: list[_Tracer] = []
        self._unit = 1.0  # samples are divided by this, so that any float's square fits float32

    def examine(self, noisy: Frame, denoised: Frame, following: Frame | None) -> Evidence:
        """A scene's first frame is set against the `following` output, not the one before."""
        found, names = denoised.findings, noisy.format.plane_names
        assert found
        if is_first := found.is_cut or noisy.starts_anew or not self._tracers:
            self._unit = found.noise[names[0]].sigma
        befores, afters = self._sample(noisy), self._sample(denoised)
        if is_first:
            self._tracers = list(map(_Tracer, self._sample(following or denoised), befores, afters))
        brightest = float(np.abs(afters[0][:, 0]).max()) * self._unit
        samples, rows = sum(plane.size for plane in noisy.planes[: len(names)]), []
        for index, (name, tracer) in enumerate(zip(names, self._tracers, strict=True)):
            noise, spectrum = found.noise[name].sigma ** 2, _spectrum(found.noise[name])
            averaged, scale = found.averaged[name] / noise, noise / self._unit**2
            spectra = np.outer([scale, scale * averaged], spectrum)
            removed, detail, erosion, churn = tracer.traces(befores[index], afters[index], spectra)
            change = removed.sum() / scale
            evidence = Evidence(
                share=noisy.planes[index].size / samples,
                noise=noise,
                averaged=averaged,
                left=found.left[name] / noise,
                change=change,
                risk=change + 2 * found.divergence[name] / noise - 1,
                detail=averaged * (detail @ spectrum),
                erosion=averaged * (erosion @ (spectrum * _DETAIL)),
                churn=churn @ (spectrum * _FINE),
                evenness=tracer.evenness,
                brightest=brightest,
            )
            rows.append(evidence)
        return Evidence(*np.array(rows).T)

    def _sample(self, frame: Frame) -> list[Plane]:
        planes = frame.planes[: len(frame.format.plane_names)]
        strips = [
            np.divide(_strips(plane), self._unit, dtype=np.float32, order="C") for plane in planes
        ]
        if frame.format.family == "rgb":  # whose detail the engine sees once, not three times
            return list(np.einsum("cp,p...->c...", _ROTATION, strips, order="C"))
        return strips


def _strips(plane: Plane) -> Plane:
    """Evenly spaced rows of whole blocks. A plane smaller than a block is repeated."""
    if min(plane.shape) < 8:
        plane = np.tile(plane, [-(-8 // side) for side in plane.shape])
    rows, columns = (side // 8 for side in plane.shape)
    step = min(-(-rows * columns // _MOST_BLOCKS), rows)
    return plane[: 8 * rows, : 8 * columns].reshape(rows, 8, -1)[step // 2 :: step]


def _spectrum(noise: PlaneNoise) -> Values:
    """Each coefficient's variance, as a multiple of their mean."""
    spectrum = np.square([noise.subbands[band] / noise.sigma for band in SUBBANDS]) @ _BANDS
    spectrum[0] = 64 - spectrum.sum()
    return np.asarray(np.maximum(spectrum, _WEAKEST))
