"""A published method as a `FrameFilter`."""

from collections import deque
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from vdenoise.compute.workers import Workers
from vdenoise.detect.letterbox import NO_LETTERBOX, find_letterbox, plane_windows
from vdenoise.errors import UsageError
from vdenoise.frame import NO_CONTROLS, Controls, FloatFrame, Frame, Plane
from vdenoise.kernels.jit import Floats
from vdenoise.methods.core.let import Matrix
from vdenoise.methods.core.wavelets import find_wavelet
from vdenoise.methods.planes import PlaneDenoiser
from vdenoise.methods.settings import METHODS, MethodSettings
from vdenoise.settings import Settings

Group = tuple[int, ...]
"""The planes of a frame that are denoised together."""


class MethodFilter:
    """Denoises each frame, once the neighbours that the method wants have come."""

    def __init__(self, settings: Settings, options: MethodSettings) -> None:
        self._settings, self._options = settings, options.with_defaults()
        self._method = METHODS[str(options.method)]
        if self._options.wavelet is not None:
            find_wavelet(str(self._options.wavelet))
        self._covariance = None if options.covariance is None else _checked(options.covariance)
        neighbours = (self._options.frames or 1) - 1
        self._ahead = 0 if settings.preset == "live" else neighbours // 2
        self._past: deque[Frame] = deque(maxlen=neighbours - self._ahead)
        self._waiting: deque[Frame] = deque()
        self._are_context: deque[bool] = deque()  # for each of those
        self._denoisers: dict[Group, PlaneDenoiser] = {}
        self._count = 0
        self._workers = Workers(settings.thread_count)

    def push(self, frame: Frame, controls: Controls = NO_CONTROLS) -> Iterator[Frame]:
        _refuse_non_finite(frame, self._count)
        self._denoisers = self._denoisers or self._plan(frame)
        self._count += 1
        self._waiting.append(frame)
        self._are_context.append(controls.is_context)
        return self._take(len(self._waiting) - self._ahead)

    def flush(self) -> Iterator[Frame]:
        rest = self._take(len(self._waiting))
        self._past.clear()
        self._denoisers, self._count = {}, 0
        return rest

    def close(self) -> None:
        self._workers.close()

    def _plan(self, frame: Frame) -> dict[Group, PlaneDenoiser]:
        family, (luma, chroma) = frame.format.family, self._settings.strengths
        if family == "rgb" and luma != chroma:
            raise UsageError(f"with {self._options.method}, chroma strength needs YUV, not RGB")
        if family == "gray" and self._covariance is not None:
            raise UsageError("a covariance needs a colour picture; give sigma for a grey one")
        groups: list[Group] = [(index,) for index in range(len(frame.format.plane_names))]
        if self._method.joint and family != "gray":
            is_even = frame.format.subsampling == (0, 0) and luma == chroma
            groups = [(0, 1, 2)] if is_even else [(0,), (1, 2)]
        return {
            group: PlaneDenoiser(self._method, self._options_for(frame, group), self._workers)
            for group in groups
        }

    def _options_for(self, frame: Frame, group: Group) -> MethodSettings:
        """The level of no light moves with the samples."""
        dark = self._options.dark_offset
        if dark is None or not (isinstance(frame, FloatFrame) and frame.origins):
            return self._options
        return replace(self._options, dark_offset=dark - frame.origins[group[0]])

    def _take(self, count: int) -> Iterator[Frame]:
        """Context is denoised too, since some methods learn from earlier frames."""
        frames = [self._next() for _ in range(count)]
        return iter([frame for frame in frames if not self._are_context.popleft()])

    def _next(self) -> Frame:
        frame = self._waiting.popleft()
        around = [*enumerate(reversed(self._past)), *enumerate(self._waiting)]
        neighbours = [each for _, each in sorted(around, key=lambda pair: pair[0])]
        planes, sigmas, bits = list(frame.planes), {}, {}
        # A letterbox holds no noise, and would mislead SURE.
        windows = list(plane_windows(frame, find_letterbox(frame, None) or NO_LETTERBOX))

        def denoise(group: Group) -> None:
            strength, grain = self._settings.strengths[group[0] > 0], self._settings.grain
            noisy = _samples(frame, group)
            inside = (slice(None), *windows[group[0]])
            others = [_samples(each, group)[inside] for each in neighbours]
            known = self._known(group)
            result = self._denoisers[group].denoise(noisy[inside], others, known, strength)
            noisy[inside] -= result.noise * (1 - grain) if grain else result.noise
            for index, samples, sigma in zip(group, noisy, result.sigmas, strict=True):
                sigmas[index], bits[index] = sigma, result.bits * result.noise[0].size
                if strength:
                    planes[index] = _to_plane(samples, frame, index)

        self._workers.map(denoise, self._denoisers)
        self._past.append(frame)
        sigma = {name: sigmas[index] for index, name in enumerate(frame.format.plane_names)}
        rate = sum(bits[index] for index in sorted(bits)) / planes[0].size
        bit_rate = None if self._options.distortion is None else rate
        return replace(frame, planes=tuple(planes), sigma=sigma, bit_rate=bit_rate)

    def _known(self, group: Group) -> Matrix | None:
        if self._covariance is not None:
            return self._covariance[np.ix_(group, group)]
        sigma = self._settings.sigma
        return None if sigma is None else np.eye(len(group)) * float(sigma) ** 2


def _checked(covariance: object) -> Matrix:
    try:
        matrix = np.array(covariance, float).reshape(3, 3)
    except (TypeError, ValueError):
        raise UsageError("covariance must be 3 x 3 numbers") from None
    tolerance = 1e-6 * np.abs(matrix).max()
    is_symmetric = np.isfinite(tolerance) and np.abs(matrix - matrix.T).max() <= tolerance
    if not is_symmetric or np.linalg.eigvalsh(matrix).min() < -tolerance:
        raise UsageError("covariance must be finite, symmetric and positive semi-definite")
    return matrix


def _refuse_non_finite(frame: Frame, number: int) -> None:
    for name, plane in zip(frame.format.plane_names, frame.planes, strict=False):
        if plane.dtype.kind == "f" and not np.isfinite(plane).all():
            row, column = np.argwhere(~np.isfinite(plane))[0]
            place = f"frame {number}, plane {name}, row {row}, column {column}"
            raise UsageError(f"the sample at {place} is {plane[row, column]}")


def _samples(frame: Frame, group: Group) -> Floats:
    samples = np.stack([frame.planes[index] for index in group], dtype=np.float32)
    if frame.format.zero:
        samples -= frame.format.zero
    return samples


def _to_plane(samples: Floats, frame: Frame, index: int) -> Plane:
    if frame.format.depth is None:
        return samples
    rounded = np.rint(samples + frame.format.zero)
    return np.clip(rounded, 0, (1 << frame.format.depth) - 1).astype(frame.planes[index].dtype)
