"""Say so when footage plainly does not have the noise of the profile that it was given."""

from collections.abc import Callable, Iterator

import numpy as np

from vdenoise.detect.letterbox import NO_LETTERBOX, find_letterbox
from vdenoise.filters.base import FrameFilter
from vdenoise.filters.fields import field_of
from vdenoise.filters.floats import within_range
from vdenoise.filters.letterbox import cut_off
from vdenoise.frame import NO_CONTROLS, Controls, Frame
from vdenoise.noise.conversion import convert
from vdenoise.noise.profile import NoiseProfile
from vdenoise.settings import Settings

PLAIN_RATIO = 1.6  # of two deviations; estimates of one camera's noise differ by less
# A title or a fade says little, so the footage gets several trials, of a few frames each.
TRIALS, TRIAL_FRAMES, TRIAL_STEP = 3, 4, 20
TRIAL_SIDE = 384  # only the middle is measured, so that a camera run is not held up
_ROUNDING = 0.3  # a deviation that integer samples have without any noise


class ProfileCheck:
    """Measures a stream's opening without the profile, and warns at most once.

    Attributes:
        is_done: No more frames are needed.
    """

    def __init__(
        self, settings: Settings, warn: Callable[[str], None], is_interlaced: bool = False
    ) -> None:
        self._text, self._warn, self._is_interlaced = settings.noise_profile, warn, is_interlaced
        self._blind = Settings(settings.preset, threads=1)
        self._trial: list[Frame] = []
        self._misfits: list[tuple[float, float]] = []
        self._count = 0
        self.is_done = not self._text

    def see(self, frame: Frame) -> None:
        """Take the next input frame."""
        if self.is_done:
            return
        if self._count % TRIAL_STEP < TRIAL_FRAMES:
            self._add(field_of(frame, 0) if self._is_interlaced else frame)
        self._count += 1
        if self._count % TRIAL_STEP == TRIAL_FRAMES:
            self._run_trial()
            if len(self._misfits) == TRIALS:
                self.finish()

    def finish(self) -> None:
        """Judge by the frames seen so far."""
        self._run_trial()
        if self._misfits and not self.is_done:
            seen, expected = np.median(self._misfits, axis=0)
            self._warn(
                f"the noise profile does not match this footage: it gives a sigma of {expected:.3g}"
                f" where {seen:.3g} is measured, so "
                + ("noise will be left" if seen > expected else "detail may be lost")
            )
        self.is_done = True

    def _add(self, frame: Frame) -> None:
        if (letterbox := find_letterbox(frame, None)) is None:
            return  # a flat frame
        frame = cut_off(frame, letterbox if frame.format.depth else NO_LETTERBOX)
        down, across = (max(size - TRIAL_SIDE, 0) // 8 * 4 for size in frame.planes[0].shape)
        middle = cut_off(frame, (down, down, across, across))
        planes = tuple(plane.copy() for plane in middle.planes)  # the caller may reuse its own
        if self._trial and _layout(self._trial[0]) != _layout(middle):
            self._trial.clear()
        self._trial.append(Frame(planes, frame.format))

    def _run_trial(self) -> None:
        from vdenoise.engine.profiling import observe

        frames, self._trial = self._trial, []
        if self.is_done or not (frames and self._text):
            return
        profile, format = NoiseProfile.from_json(self._text), frames[0].format
        luma = (profile if profile.format == format else convert(profile, format)).channels[0]
        last = observe(within_range(frames), self._blind)[-1]
        found = last.channels[0]
        # Where the two have a brightness in common, only that counts.
        is_known = (found.levels >= luma.levels[0]) & (found.levels <= luma.levels[-1])
        shares = last.shares * (is_known + 1e-3)
        seen, expected = (
            float(np.average(each**2, weights=shares) ** 0.5)
            for each in (found.sigmas, luma.sigma_at(found.levels))
        )
        nearest = np.clip(seen, *expected * luma.swing)
        low, high = sorted(np.hypot((seen, nearest), _ROUNDING if format.depth else 0))
        self._misfits.append((seen, expected))
        self.is_done = high <= PLAIN_RATIO * low


class WithProfileCheck:
    """Shows a filter's input to a `ProfileCheck`."""

    def __init__(self, inner: FrameFilter, check: ProfileCheck) -> None:
        self._inner, self._check = inner, check

    def push(self, frame: Frame, controls: Controls = NO_CONTROLS) -> Iterator[Frame]:
        ready = self._inner.push(frame, controls)  # first, since it refuses what is no picture
        self._check.see(frame)
        return ready

    def flush(self) -> Iterator[Frame]:
        self._check.finish()
        return self._inner.flush()

    def close(self) -> None:
        self._inner.close()


def _layout(frame: Frame) -> object:
    return frame.format, [plane.shape for plane in frame.planes]
