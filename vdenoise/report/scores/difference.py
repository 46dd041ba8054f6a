"""Describe the difference between two frames as the engine describes noise."""

import numpy as np

from vdenoise.frame import Frame, Plane, PlaneNoise
from vdenoise.report.scale import luma_of

_SCALES = ("fine", "medium", "coarse")
_LEVELS = 12
_LEAST_SAMPLES = 30  # at one brightness, for its deviation to be shown


def describe_difference(guide: Frame, other: Frame) -> dict[str, PlaneNoise]:
    """Each plane's root mean square difference: overall, by subband, and by the guide's luma."""
    luma, found = luma_of(guide), {}
    planes = zip(guide.format.plane_names, guide.planes, other.planes, strict=False)
    for index, (name, a, b) in enumerate(planes):
        down, across = guide.format.subsampling if index else (0, 0)
        gap = np.subtract(a, b, dtype=np.float32)
        brightness = luma[:: 1 << down, :: 1 << across].astype(np.float32)
        found[name] = PlaneNoise(_size(gap), _subbands(gap), _by_brightness(gap, brightness))
    return found


def _size(values: Plane) -> float:
    return float(np.sqrt(np.square(values).mean()))


def _subbands(gap: Plane) -> dict[str, float]:
    """In an orthonormal Haar transform, for as many scales as fit."""
    bands = {}
    for scale in _SCALES[: min(gap.shape).bit_length() - 1]:
        even = gap[: len(gap) // 2 * 2, : gap.shape[1] // 2 * 2] / 2
        low, high = even[::2] + even[1::2], even[::2] - even[1::2]
        bands[f"{scale} horizontal"] = _size(high[:, ::2] + high[:, 1::2])
        bands[f"{scale} vertical"] = _size(low[:, ::2] - low[:, 1::2])
        bands[f"{scale} diagonal"] = _size(high[:, ::2] - high[:, 1::2])
        gap = low[:, ::2] + low[:, 1::2]
    return bands


def _by_brightness(gap: Plane, brightness: Plane) -> list[tuple[float, float]]:
    span = float(brightness.min()), float(brightness.max())
    counts, levels, energies = (
        np.histogram(brightness, _LEVELS, span, weights=weights)[0]
        for weights in (None, brightness.astype(float), np.square(gap, dtype=float))
    )
    return [
        (float(level / count), float(np.sqrt(energy / count)))
        for count, level, energy in zip(counts, levels, energies, strict=True)
        if count >= _LEAST_SAMPLES
    ]
