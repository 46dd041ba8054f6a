"""Run the wrappers, around the engine or around a filter that changes nothing."""

from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from tests.scenes import GRAY, run
from vdenoise.filters import fixed_noise  # noqa: F401  which keeps the real engine for itself
from vdenoise.filters.choice import EngineFilter
from vdenoise.frame import Frame
from vdenoise.settings import Settings


class Unchanging:
    """Stands in for the engine where only the wrappers are in question."""

    def __init__(self, *arguments):
        pass

    def push(self, frame, controls):
        return iter([] if controls.is_context else [replace(frame, sigma={"y": 5.0})])

    def flush(self):
        return iter(())

    def close(self):
        pass


def wrapped_only(frames, is_interlaced=False, preset="balanced", **options):
    frames = (each if isinstance(each, Frame) else Frame((each,), GRAY) for each in frames)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("vdenoise.engine.Engine", Unchanging)
        settings = Settings(preset, **options)
        with closing(EngineFilter(settings, "immediate", is_interlaced)) as wrappers:
            return [each for frame in frames for each in wrappers.push(frame)] + [*wrappers.flush()]


def notes_of(frames):
    return {note for frame in frames for note in frame.notes}


def lumas_of(frames):
    return np.array([frame.planes[0] for frame in frames])


def with_notes(clip, preset="balanced", **options):
    """The denoised clip, and what was said of it."""
    frames = run(clip, preset, **options)
    return lumas_of(frames), notes_of(frames)


def pulled_down(film, first=0, cadence=(2, 3)):
    """Each frame of film gives so many fields in turn, beginning with those of parity `first`."""
    fields = np.repeat(np.arange(len(film)), np.resize(cadence, len(film)))
    video = film[fields[:-1:2]]
    video[:, 1 - first :: 2] = film[fields[1::2], 1 - first :: 2]
    return video
