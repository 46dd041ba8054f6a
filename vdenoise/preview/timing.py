"""How long a whole run would take, from a short one with a real decoder and encoder."""

import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing
from dataclasses import replace
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory

from vdenoise import pipeline
from vdenoise.filters.choice import open_filter
from vdenoise.frame import Frame
from vdenoise.media.opening import choose_destination, open_sink, open_source
from vdenoise.media.stills.base import Stack
from vdenoise.methods.settings import MethodSettings
from vdenoise.preview.cancellation import Cancellation
from vdenoise.preview.cursor import ignore
from vdenoise.settings import Encoding, Settings

# A trial is at least this long, so that filling and draining the pipeline count for little.
LEAST_FRAMES, LEAST_SECONDS = 36, 1.0
_CHECK_SECONDS = 0.02


def seconds_per_frame(
    path: Path, start: int, suffix: str, settings: Settings, cancellation: Cancellation
) -> float:
    """Denoise from frame `start` into a temporary output, whose name ends in `suffix`.

    That is done on another thread, so that a newer request need not wait while it winds down.
    """
    thread = ThreadPoolExecutor(1, "vdenoise-trial")
    trial = thread.submit(_run_trial, path, start, suffix, settings, cancellation)
    thread.shutdown(wait=False)
    while not wait([trial], _CHECK_SECONDS).done:
        cancellation.check()
    return trial.result()


def _run_trial(
    path: Path, start: int, suffix: str, settings: Settings, cancellation: Cancellation
) -> float:
    with TemporaryDirectory() as folder, closing(open_source(path, "av", ignore, True)) as video:
        # The other tracks cost next to nothing, and a stack would be laid out in full at once.
        stills = None if isinstance(video.info.stills, Stack) else video.info.stills
        info = replace(video.info, origin=None, stills=stills)
        frames = video.frames(start if video.is_seekable and not stills else 0)
        with (
            choose_destination(Path(folder, f"trial{suffix}"), path.stat(), False) as output,
            closing(open_sink(output, info, Encoding(is_for_delivery=True), ignore)) as sink,
        ):
            trial = _Trial(frames, cancellation)
            denoiser = open_filter(settings, MethodSettings(), "overlapped", bool(info.field_order))
            pipeline.run(trial, denoiser, sink)
            return (time.perf_counter() - trial.started) / trial.count


class _Trial:
    """Frames for long enough. The seek to the first is not timed."""

    def __init__(self, frames: Iterator[Frame], cancellation: Cancellation) -> None:
        self._frames, self._cancellation = chain([next(frames)], frames), cancellation
        self.started, self.count = time.perf_counter(), 0

    def frames(self) -> Iterator[Frame]:
        for frame in self._frames:
            self._cancellation.check()
            self.count += 1
            yield frame
            if self.count >= LEAST_FRAMES and time.perf_counter() > self.started + LEAST_SECONDS:
                return

    def close(self) -> None:
        pass
