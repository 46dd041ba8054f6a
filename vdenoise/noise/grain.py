"""Describe what denoising removed as AV1's film grain, in the table that encoders read.

A decoder filters white noise with an autoregressive filter, which gives the grain its size, and
multiplies that by a function of the brightness (section 7.18.3 of the AV1 specification).
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from vdenoise.frame import Frame, Plane
from vdenoise.noise.conversion import RGB_FROM_YUV
from vdenoise.noise.profile import Values

LAG = 3  # the filter's reach, which is the most that AV1 allows
TAPS = 2 * LAG * (LAG + 1)  # the rows above a sample, and the samples to its left
MOST_POINTS = (14, 10, 10)  # of each plane's function of brightness

_LEVELS = 256  # a table is in 8-bit units, whatever the depth
_PATCHES = 20_000  # of a plane, which are enough to fit the filter
_RARE = 0.005  # this share of the samples at each end of the brightness gets no point of its own
_WHITE_SIGMA = 32  # of the decoder's white noise, which it halves `grain_scale_shift` times
_MOST_SIGMA = 42  # it clips the filtered noise at 128, which must stay three deviations away
_REACH = 32  # samples, within which the filter's response must die away
_RIDGES = (1e-4, 1e-3, 1e-2, 1e-1, 1.0)  # shares of white noise that are added until it does
_FOREVER, _SEED = 2**63 - 1, 7391
_BY_LUMA = "128 192 256"  # chroma's strength follows luma alone
_YUV_FROM_RGB = np.linalg.inv(RGB_FROM_YUV) * np.c_[[219, 224, 224]]


@dataclass
class GrainSums:
    """Sums over the frames seen, for each of Y, U and V.

    Attributes:
        counts, energies: Of the removed samples, at each level of luma.
        products: Of each sample and its `TAPS` neighbours, with each other.
    """

    counts: Values = field(default_factory=lambda: np.zeros((3, _LEVELS)))
    energies: Values = field(default_factory=lambda: np.zeros((3, _LEVELS)))
    products: Values = field(default_factory=lambda: np.zeros((3, TAPS + 1, TAPS + 1)))

    def add(self, noisy: Frame, denoised: Frame) -> None:
        """Count what was removed from a frame of integers."""
        before, after = _to_yuv(noisy), _to_yuv(denoised)
        luma = np.rint(after[0]).clip(0, _LEVELS - 1).astype(np.intp)
        for index, removed in enumerate(map(np.subtract, before, after)):
            down, across = (-(-a // b) for a, b in zip(luma.shape, removed.shape, strict=True))
            levels = luma[::down, ::across][: len(removed), : removed.shape[1]].ravel()
            self.counts[index] += np.bincount(levels, minlength=_LEVELS)
            self.energies[index] += np.bincount(levels, np.square(removed).ravel(), _LEVELS)
            if min(removed.shape) > 2 * LAG:
                step = round((removed.size / _PATCHES) ** 0.5) | 1  # odd, to miss codecs' grids
                patches = sliding_window_view(removed, (LAG + 1, 2 * LAG + 1))[::step, ::step]
                rows = patches.reshape(-1, TAPS + LAG + 1)[:, : TAPS + 1].astype(float)
                self.products[index] += rows.T @ rows

    def __add__(self, other: "GrainSums") -> "GrainSums":
        return GrainSums(*map(np.add, vars(self).values(), vars(other).values()))


class _PlaneGrain(NamedTuple):
    """A filter, by how much it raises the deviation, and the deviation wanted at some levels."""

    taps: Values
    gain: float
    levels: Values
    sigmas: Values


def format_table(sums: GrainSums) -> str:
    """One entry for the whole video, since SVT-AV1 reads no more."""
    fitted = [_fit_filter(each) for each in sums.products]
    tap_shift = _shift_within(max(np.abs(taps).max() for taps in fitted), 127, range(6, 10))
    planes = []
    for index, taps in enumerate(fitted):
        whole = np.rint(taps * 2**tap_shift).clip(-127, 127)
        curve = _fit_curve(sums.counts[index], sums.energies[index], MOST_POINTS[index])
        planes.append(_PlaneGrain(whole, _gain(whole / 2**tap_shift)[0], *curve))

    loudest = _WHITE_SIGMA * max(each.gain for each in planes)
    white_shift = int(np.clip(np.ceil(np.log2(loudest / _MOST_SIGMA)), 0, 3))
    factors = [each.sigmas / (each.gain * _WHITE_SIGMA / 2**white_shift) for each in planes]
    factor_shift = _shift_within(max(each.max(initial=0) for each in factors), 255, range(8, 12))

    lines = [f"p {LAG} {tap_shift} {white_shift} {factor_shift} 0 1 {_BY_LUMA} {_BY_LUMA}"]
    for name, plane, factor in zip(("Y", "Cb", "Cr"), planes, factors, strict=True):
        points = np.column_stack([plane.levels, np.rint(factor * 2**factor_shift).clip(0, 255)])
        lines.append(_line(f"s{name} {len(points)}", points))
    for name, plane in zip(("Y", "Cb", "Cr"), planes, strict=True):
        # Chroma's last tap is its share of luma's grain.
        lines.append(_line(f"c{name}", plane.taps if name == "Y" else np.append(plane.taps, 0)))
    return f"filmgrn1\nE 0 {_FOREVER} 1 {_SEED} 1\n" + "".join(f"\t{line}\n" for line in lines)


def _to_yuv(frame: Frame) -> list[Plane]:
    """In 8-bit units. RGB becomes what an encoder is usually given: 4:2:0 of limited range."""
    format = frame.format
    assert format.depth
    planes = [each.astype(np.float32) for each in frame.planes[: len(format.plane_names)]]
    if format.family != "rgb":
        return [plane / 2 ** (format.depth - 8) for plane in planes]
    luma, *chroma = np.tensordot(_YUV_FROM_RGB / (2**format.depth - 1), planes, 1)
    even = (np.pad(each, [(0, size % 2) for size in each.shape], "edge") for each in chroma)
    return [luma + 16, *(each.reshape(len(each) // 2, 2, -1, 2).mean((1, 3)) for each in even)]


def _fit_filter(products: Values) -> Values:
    """The taps that best predict a sample from its neighbours, and do not make the noise swell."""
    for ridge in _RIDGES if products[-1, -1] else ():
        neighbours = products[:-1, :-1] + ridge * products[-1, -1] * np.eye(TAPS)
        taps = np.linalg.solve(neighbours, products[:-1, -1])
        gain, near_gain = _gain(taps)
        if gain < 1.02 * near_gain and np.abs(taps).max() < 2:
            return taps
    return np.zeros(TAPS)


def _gain(taps: Values) -> tuple[float, float]:
    """The norm of the filter's response to an impulse: within `_REACH`, and within half of it."""
    kernel = np.append(taps, np.zeros(LAG + 1)).reshape(LAG + 1, -1)
    response = np.zeros((LAG + _REACH, 2 * (LAG + _REACH)))
    response[LAG, LAG + _REACH] = 1
    for y, x in np.ndindex(_REACH, 2 * _REACH):
        window = response[y : y + LAG + 1, x : x + 2 * LAG + 1]
        response[y + LAG, x + LAG] += np.vdot(kernel, window)
    near = response[: LAG + _REACH // 2, LAG + _REACH // 2 : -LAG - _REACH // 2]
    return float(np.linalg.norm(response)), float(np.linalg.norm(near))


def _fit_curve(counts: Values, energies: Values, most: int) -> tuple[Values, Values]:
    """Levels with about as many samples between each two, and the deviation around each."""
    if not counts.any():
        return np.zeros(0), np.zeros(0)
    shares = np.linspace(_RARE, 1 - _RARE, most)
    levels = np.unique(np.searchsorted(counts.cumsum(), shares * counts.sum()))
    tents = np.array([np.interp(range(_LEVELS), levels, unit) for unit in np.eye(len(levels))])
    return levels.astype(float), np.sqrt(tents @ energies / (tents @ counts))


def _shift_within(largest: float, limit: int, shifts: range) -> int:
    """The most bits of fraction that leave `largest` within the limit."""
    return max((each for each in shifts if largest * 2**each <= limit), default=shifts[0])


def _line(start: str, numbers: Values) -> str:
    return " ".join([start, *map(str, numbers.astype(int).ravel())])
