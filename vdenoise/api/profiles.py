"""What the functions that take a `noise_profile` have to do with it."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import islice
from pathlib import Path

from vdenoise.errors import InputError, UsageError, reason
from vdenoise.filters.base import FrameFilter
from vdenoise.frame import Frame
from vdenoise.media.base import FileName, VideoInfo, Warn
from vdenoise.methods.settings import MethodSettings
from vdenoise.settings import Settings

# The rest is imported late: it loads Numba, which only a run with a profile needs this early.

_MOST_BYTES = 1 << 20  # a profile has a hundredth of this, and a video given by mistake far more
_MOST_CHECKED = 300  # frames


def load_profile(
    settings: Settings, path: FileName | None, method: MethodSettings | None = None
) -> Settings:
    """The settings with the profile in this file, if there is one."""
    if path is None:
        return settings
    if settings.sigma is not None:
        raise UsageError("give either a noise profile or sigma, not both")
    if method and method.entry:
        raise UsageError(f"{method.method} takes no noise profile; only the default method does")
    from vdenoise.noise.profile import NoiseProfile

    try:
        with Path(path).open("rb") as file:
            profile = NoiseProfile.from_json(file.read(_MOST_BYTES))
    except OSError as error:
        raise InputError(f"cannot read the noise profile {path}: {reason(error)}") from error
    except ValueError as error:
        raise InputError(f"{path} {error}") from None
    return replace(settings, noise_profile=profile.to_json())


def fit_profile(settings: Settings, info: VideoInfo) -> Settings:
    """The settings with their profile converted to this video's format and range.

    Arrays need no such step: the engine converts a profile to the format of what it is given.
    """
    if not settings.noise_profile:
        return settings
    from vdenoise.noise.conversion import convert
    from vdenoise.noise.profile import NoiseProfile

    profile = NoiseProfile.from_json(settings.noise_profile)
    fitted = convert(profile, info.format, info.colour.full_range)
    return replace(settings, noise_profile=fitted.to_json())


def watch_profile(
    denoiser: FrameFilter, settings: Settings, warn: Warn, is_interlaced: bool = False
) -> FrameFilter:
    """The filter, made to warn if its first frames plainly do not match the profile."""
    if not settings.noise_profile:
        return denoiser
    from vdenoise.filters.profile_check import ProfileCheck, WithProfileCheck

    return WithProfileCheck(denoiser, ProfileCheck(settings, warn, is_interlaced))


def check_profile(
    frames: Iterable[Frame], settings: Settings, warn: Warn, is_interlaced: bool = False
) -> None:
    """The same warning for frames that are denoised elsewhere. It reads as few as it can."""
    from vdenoise.filters.profile_check import ProfileCheck

    check = ProfileCheck(settings, warn, is_interlaced)
    for frame in islice(frames, _MOST_CHECKED):
        check.see(frame)
        if check.is_done:
            break
    check.finish()
