"""Bring floats, which have no range, within what a filter that works in float32 can resolve.

Outliers are kept from the filter, a large offset is taken off, and the stream starts anew where
its scale changes. Frames that need none of this pass as they are.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import takewhile
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vdenoise.filters.base import FrameFilter
from vdenoise.frame import NO_CONTROLS, Controls, FloatFrame, Frame, Plane

FAR = 2.0**10
"""Times a plane's spread. An offset or a sample beyond this costs the rest too many digits."""

MOST_GROWTH, MOST_SHRINKAGE = 2.0**10, 2.0**6
"""Of the samples' range since a stream's first frame, which the engine takes its scale from."""

_OUTLIER_LIMITS = (FAR, FAR**2, FAR**4)  # in spreads; the first that leaves few beyond it holds
_FEW, _FEW_SHARE = 16, 1e-3  # distinct values, so that an area of "no data" counts once
_SAMPLED = 4096  # samples of a plane, which are enough for a median


@dataclass(frozen=True)
class _ConditionedFrame(FloatFrame):
    """A frame as the filter gets it: the `conditioned` planes, without offset or `outliers`."""

    conditioned: tuple[Plane, ...] = ()
    outliers: tuple[NDArray[np.bool_] | None, ...] = ()


def with_exact(frame: Frame, channels: Sequence[Plane]) -> Frame:
    """The frame, with a copy of the channels that it was made from if they have more digits."""
    dtype = channels[0].dtype
    if dtype.itemsize <= (4 if dtype.kind == "f" else 2):
        return frame
    return FloatFrame(**vars(frame), exact=tuple(each.copy() for each in channels))


def samples_of(frame: Frame) -> Sequence[Plane]:
    """A denoised frame's planes; or its exact samples, changed as those were."""
    if not (isinstance(frame, FloatFrame) and frame.exact):
        return frame.planes
    picture = frame.planes[: len(frame.format.plane_names)]
    changes = frame.change or (
        np.subtract(plane, _narrow(exact), dtype=np.float64)
        for plane, exact in zip(picture, frame.exact, strict=False)
    )
    changed = list(map(_add, frame.exact, changes))
    return [*changed, *frame.exact[len(changed) :]]


class WithinRange:
    """Wraps a filter that ends its stream wherever a frame `starts_anew`."""

    def __init__(self, inner: FrameFilter) -> None:
        self._inner, self._conditioner = inner, _Conditioner()

    def push(self, frame: Frame, controls: Controls = NO_CONTROLS) -> Iterator[Frame]:
        if frame.format.depth:
            return self._inner.push(frame, controls)
        return map(_restore, self._inner.push(self._conditioner.condition(frame), controls))

    def flush(self) -> Iterator[Frame]:
        self._conditioner = _Conditioner()
        return map(_restore, self._inner.flush())

    def close(self) -> None:
        self._inner.close()


class _Conditioner:
    """Takes the offset and the outliers out of one stream's frames."""

    def __init__(self) -> None:
        self._origins: tuple[float, ...] = ()
        self._reach = 0.0  # of the stream's first frame, from its origins

    def condition(self, frame: Frame) -> Frame:
        exact = frame.exact if isinstance(frame, FloatFrame) else frame.planes
        picture = exact[: len(frame.format.plane_names)]
        if not all(np.isfinite(plane).all() for plane in picture):
            return frame  # for the filter to refuse
        with np.errstate(over="ignore"):
            ranges = [_measure(plane, self._reach or 1) for plane in picture]
        if _reach(ranges, _origins(ranges)) > float(np.finfo(np.float32).max):
            return frame  # likewise
        starts_anew = frame.starts_anew or not self._suits(ranges)
        if starts_anew or not self._origins:
            self._origins = _origins(ranges)
            self._reach = _reach(ranges, self._origins)
        outliers = tuple(each.outliers for each in ranges)
        if not any(self._origins) and all(each is None for each in outliers):
            return replace(frame, starts_anew=starts_anew)
        conditioned = tuple(map(_shift, picture, ranges, self._origins))
        planes = (*conditioned, *frame.planes[len(conditioned) :])
        prepared = _ConditionedFrame(**vars(frame), conditioned=conditioned, outliers=outliers)
        return replace(
            prepared, planes=planes, starts_anew=starts_anew, exact=exact, origins=self._origins
        )

    def _suits(self, ranges: "list[_Range]") -> bool:
        if not self._origins:
            return True
        reach, least = _reach(ranges, self._origins), _reach(ranges, _origins(ranges))
        if reach > MOST_GROWTH * self._reach or reach > float(np.finfo(np.float32).max):
            return False
        return not least or least * MOST_SHRINKAGE >= max(reach, self._reach)


def within_range(frames: Iterable[Frame]) -> Iterator[Frame]:
    """The frames as `WithinRange` shows them to its filter, up to the first change of scale."""
    conditioner = _Conditioner()
    prepared = (frame if frame.format.depth else conditioner.condition(frame) for frame in frames)
    return takewhile(lambda frame: not frame.starts_anew, prepared)


class _Range(NamedTuple):
    """Where a plane's samples lie, but for the `outliers`."""

    centre: float
    spread: float
    low: float
    high: float
    outliers: NDArray[np.bool_] | None


def _measure(plane: Plane, usual: float) -> _Range:
    """`usual` is the size of the stream's samples, which a flat plane says nothing of."""
    sampled = plane.flat[:: plane.size // _SAMPLED | 1].astype(np.float64)
    values = np.unique(sampled)
    if len(values) <= _FEW:  # a sparse picture, which sampling may have missed
        values = np.unique(plane).astype(np.float64)
    ordinary = values[np.abs(values) < FAR**4 * usual]
    if len(values) <= _FEW and len(ordinary):  # too few for their own median to outvote one
        values = ordinary
    centre = float(values[len(values) // 2])
    spread = 4 * float(np.median(np.abs(values - centre)))
    low, high = float(plane.min()), float(plane.max())
    for limit in np.multiply(_OUTLIER_LIMITS, spread) if spread else [FAR**4 * usual]:
        if max(high - centre, centre - low) <= limit:
            break
        far = np.abs(np.subtract(plane, centre, dtype=np.float64)) > limit
        if len(np.unique(plane[far])) <= max(_FEW, _FEW_SHARE * plane.size):
            near = plane[~far]
            return _Range(centre, spread, float(near.min()), float(near.max()), far)
    return _Range(centre, spread, low, high, None)


def _origins(ranges: Sequence[_Range]) -> tuple[float, ...]:
    width = max(each.high - each.low for each in ranges)
    return tuple(each.centre if 0 < FAR * width < abs(each.centre) else 0.0 for each in ranges)


def _reach(ranges: Sequence[_Range], origins: Sequence[float]) -> float:
    pairs = zip(ranges, origins, strict=True)
    return max(max(each.high - origin, origin - each.low) for each, origin in pairs)


def _shift(plane: Plane, extent: _Range, origin: float) -> Plane:
    shifted = np.subtract(plane, origin, dtype=np.float64)
    if extent.outliers is not None:
        shifted[extent.outliers] = extent.centre - origin
        _patch(shifted, extent.outliers)
    return shifted.astype(np.float32)


def _patch(plane: Plane, holes: NDArray[np.bool_]) -> None:
    """Give each hole the value of a neighbour that is none, if it has one."""
    for values, empty in (plane.T, holes.T), (plane, holes):
        for to, beside in (np.s_[1:], np.s_[:-1]), (np.s_[:-1], np.s_[1:]):
            np.copyto(values[to], values[beside], where=empty[to] & ~empty[beside])


def _restore(frame: Frame) -> Frame:
    if not isinstance(frame, _ConditionedFrame):
        return frame
    change = []
    for plane, conditioned, outliers in zip(
        frame.planes, frame.conditioned, frame.outliers, strict=False
    ):
        change.append(np.subtract(plane, conditioned, dtype=np.float64))
        if outliers is not None:
            change[-1][outliers] = 0
    planes = (*map(_narrow, map(np.add, frame.exact, change)), *frame.planes[len(change) :])
    findings = frame.findings
    if findings:
        noise = {
            name: replace(
                each, by_brightness=[(at + frame.origins[0], v) for at, v in each.by_brightness]
            )
            for name, each in findings.noise.items()
        }
        findings = replace(findings, noise=noise)
    return replace(frame, planes=planes, findings=findings, change=tuple(change), origins=())


def _narrow(plane: Plane) -> Plane:
    with np.errstate(over="ignore"):
        return plane.astype(np.float32)


def _add(samples: Plane, change: NDArray[np.float64]) -> Plane:
    """Integers are rounded and stop at the ends of their range."""
    if samples.dtype.kind == "f":
        return np.asarray(samples + change)
    limits = np.iinfo(samples.dtype)
    step = np.minimum(np.rint(np.abs(change)), limits.max // 2).astype(samples.dtype)
    raised = np.minimum(samples, limits.max - step) + step
    lowered = np.maximum(samples, limits.min + step) - step
    return np.asarray(np.where(change > 0, raised, lowered))
