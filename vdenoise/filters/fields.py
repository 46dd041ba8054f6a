"""Denoise interlaced video as two streams, so that fields from different moments never mix."""

from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from vdenoise.filters.base import FrameFilter
from vdenoise.frame import NO_CONTROLS, Controls, Findings, Frame, PlaneNoise


class ByFields:
    """Passes the even rows to one filter and the odd rows to another, and weaves their results."""

    def __init__(self, top: FrameFilter, bottom: FrameFilter) -> None:
        self._filters = top, bottom
        self._ready: tuple[deque[Frame], ...] = deque(), deque()
        self._given: deque[Frame] = deque()

    def push(self, frame: Frame, controls: Controls = NO_CONTROLS) -> Iterator[Frame]:
        if not controls.is_context:
            self._given.append(frame)
        for parity, (each, ready) in enumerate(zip(self._filters, self._ready, strict=True)):
            own = replace(controls, positions=controls.positions[parity : parity + 1])
            ready.extend(each.push(field_of(frame, parity), own))
        return self._weave()

    def flush(self) -> Iterator[Frame]:
        for each, ready in zip(self._filters, self._ready, strict=True):
            ready.extend(each.flush())
        return self._weave()

    def close(self) -> None:
        for each in self._filters:
            each.close()

    def _weave(self) -> Iterator[Frame]:
        while all(self._ready):
            fields = [ready.popleft() for ready in self._ready]
            planes = tuple(np.empty(p.shape, p.dtype) for p in self._given.popleft().planes)
            for parity, field in enumerate(fields):
                for plane, part in zip(planes, field.planes, strict=True):
                    plane[parity::2] = part[: len(plane[parity::2])]
            yield replace(_of_both(*fields), planes=planes)


def field_of(frame: Frame, parity: int) -> Frame:
    """One field of a frame. With an odd height, the shorter field repeats its last row."""
    planes = []
    for plane in frame.planes:
        rows = plane[parity::2] if len(plane) > parity else plane
        missing = -(-len(plane) // 2) - len(rows)
        planes.append(np.vstack([rows, rows[-1:]]) if missing else rows)
    return replace(frame, planes=tuple(planes))


def _of_both(top: Frame, bottom: Frame) -> Frame:
    """The top field, with what was found on the two."""
    return replace(
        top,
        sigma=_deviations(top.sigma, bottom.sigma),
        bit_rate=top.bit_rate and _mean(top.bit_rate, bottom.bit_rate),
        findings=top.findings and bottom.findings and _findings(top.findings, bottom.findings),
        notes=tuple(dict.fromkeys(top.notes + bottom.notes)),
    )


def _findings(top: Findings, bottom: Findings) -> Findings:
    """A cut between two fields reaches the streams a frame apart, so only the top one's counts."""
    noise = {name: _noise(each, bottom.noise[name]) for name, each in top.noise.items()}
    variances = "spectrum", "averaged", "left", "divergence"
    means = {name: _mean(getattr(top, name), getattr(bottom, name)) for name in variances}
    return replace(top, noise=noise, **means)


def _noise(top: PlaneNoise, bottom: PlaneNoise) -> PlaneNoise:
    (knots, own), other = np.transpose(top.by_brightness), np.transpose(bottom.by_brightness)
    levels = _deviations(own, np.interp(knots, *other))
    changes = {"by_brightness": list(zip(knots.tolist(), levels, strict=True))}
    for names, merge in (
        (("sigma", "subbands", "by_scale"), _deviations),
        (("persistence", "coding", "unevenness"), _mean),
    ):
        changes |= {name: merge(getattr(top, name), getattr(bottom, name)) for name in names}
    return replace(top, **changes)  # type: ignore[arg-type]


def _mean(one: Any, other: Any, power: int = 1) -> Any:
    """Of two numbers, or item by item of two dictionaries or sequences."""
    if isinstance(one, dict):
        return {key: _mean(value, other[key], power) for key, value in one.items()}
    mean = ((np.power(one, power) + np.power(other, power)) / 2) ** (1 / power)
    return tuple(mean.tolist()) if isinstance(one, tuple) else mean.tolist()


def _deviations(one: Any, other: Any) -> Any:
    return _mean(one, other, 2)
