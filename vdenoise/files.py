"""Denoise video files, and measure their noise."""

import time
import warnings
from collections import defaultdict
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

from vdenoise import pipeline
from vdenoise.errors import VdenoiseWarning
from vdenoise.frame import Frame
from vdenoise.media.base import PIPE, Warn
from vdenoise.media.destination import Destination
from vdenoise.media.opening import inspect_input, open_sink, open_source
from vdenoise.report.table import Report
from vdenoise.reporting import FileName, Reporting, Reports
from vdenoise.settings import Encoding, Preset, Reader, Settings

if TYPE_CHECKING:
    from vdenoise.engine import PlaneNoise

MEASURED_FRAMES = 30
"""How many frames `measure_file` looks at: about a second, which the estimates settle within."""


@dataclass(frozen=True)
class Summary:
    """What `denoise_file` did.

    Attributes:
        frames: The number of frames written.
        seconds: The time it took.
        sigma: The mean noise deviation found in each plane, in sample values.
        warnings: What was damaged, converted or left out.
        report: Each frame's quality, if `reference` or `reports` was given.
    """

    frames: int
    seconds: float
    sigma: dict[str, float]
    warnings: tuple[str, ...]
    report: Report | None = None


def denoise_file(
    source: FileName,
    destination: FileName,
    preset: Preset = "balanced",
    *,
    strength: float = 1.0,
    chroma_strength: float | None = None,
    grain: float = 0.0,
    sigma: float | None = None,
    threads: int | None = None,
    codec: str | None = None,
    crf: float | None = None,
    reader: Reader = "av",
    reference: FileName | None = None,
    offset: int | None = None,
    reports: Reports | None = None,
    overwrite: bool = False,
    on_progress: Callable[[int, int | None], None] | None = None,
    on_warning: Warn | None = None,
) -> Summary:
    """Denoise a video file into another, with its times, tags and other tracks.

    The output appears under its name only when it is complete.

    Args:
        source: A video file, or "-" for Y4M on standard input.
        destination: A file whose suffix gives its format, or "-" for Y4M on standard output.
        preset: `live`, `balanced` or `best`, from fastest to cleanest.
        strength: A multiple of the automatic strength. 0 leaves the samples untouched.
        chroma_strength: The same for colour; it follows `strength` unless given.
        grain: The share of the original grain to keep, from 0 to 1.
        sigma: The deviation of white noise in sample values, instead of measuring it.
        threads: Worker threads; one for each available core unless given.
        codec: An encoder, such as `h264`, `hevc`, `vp9`, `av1`, `prores` or the lossless `ffv1`.
        crf: The encoder's constant rate factor; lower is better and larger.
        reader: `av`, or `opencv` for the picture alone as 8-bit colour.
        reference: A clean copy of the source, to score the input and the output against.
        offset: The frame of `reference` that goes with the source's frame 0.
        reports: Files for each frame's quality, ending in `.csv`, `.json`, `.html` or `.png`.
            An empty list writes none, and still fills `Summary.report`.
        overwrite: Replace an existing output. The input is never replaced.
        on_progress: Called with the frames written and the frames expected, if known: with 0
            once the files are open, then from another thread after each frame.
        on_warning: Called with each warning, perhaps from another thread. Unless it is given,
            warnings are issued as `VdenoiseWarning`.

    Raises:
        UsageError: An option makes no sense.
        InputError: The source cannot be read.
        OutputError: The destination exists or cannot be written.

    Example:
        >>> denoise_file("night.mp4", "clean.mp4", preset="best").sigma  # doctest: +SKIP
    """
    started = time.perf_counter()
    settings = Settings(preset, strength, chroma_strength, grain, sigma, threads)
    messages: list[str] = []
    sigma_sums: defaultdict[str, float] = defaultdict(float)
    written = 0

    def warn(message: str) -> None:
        messages.append(message)
        (on_warning or _issue_warning)(message)

    def on_written(frame: Frame) -> None:
        nonlocal written
        written += 1
        reporting.record(frame)
        for plane, deviation in frame.sigma.items():
            sigma_sums[plane] += deviation
        if on_progress:
            on_progress(written, frames.info.frame_count)

    status = inspect_input(_path(source))
    files = {"input": source, "output": destination, "clean": reference}
    with (
        Reporting(files, offset, reports, overwrite, messages) as reporting,
        Destination(_path(destination), status, overwrite) as output,
        ExitStack() as opened,
    ):
        frames = opened.enter_context(closing(open_source(_path(source), reader, warn)))
        reporting.open(frames.info, reader, warn, opened)
        sink = open_sink(output, frames.info, Encoding(codec, crf, threads), warn)
        opened.callback(sink.close)
        if on_progress:
            on_progress(0, frames.info.frame_count)
        from vdenoise.engine import Engine  # late, so that bad input is refused without Numba

        engine = Engine(settings, is_prompt=source == PIPE)
        opened.pop_all()  # from here on, each stage of the pipeline closes its own
        pipeline.run(frames, reporting.watch(engine), sink, on_written)
    mean_sigma = {plane: total / written for plane, total in sigma_sums.items()}
    seconds = time.perf_counter() - started
    return Summary(written, seconds, mean_sigma, tuple(messages), reporting.report)


def measure_file(
    source: FileName,
    *,
    reader: Reader = "av",
    on_open: Callable[[], None] | None = None,
    on_warning: Warn | None = None,
) -> "dict[str, PlaneNoise]":
    """Measure the noise in the first `MEASURED_FRAMES` frames of a video, by plane name.

    `on_open` is called once the file is known to be a video. The other arguments are those of
    `denoise_file`.
    """
    with closing(open_source(_path(source), reader, on_warning or _issue_warning)) as video:
        if on_open:
            on_open()
        from vdenoise.engine import measure_noise

        return measure_noise(islice(video.frames(), MEASURED_FRAMES))


def _path(name: FileName) -> Path | None:
    """None for a standard stream."""
    return None if name == PIPE else Path(name)


def _issue_warning(message: str) -> None:
    warnings.warn(message, VdenoiseWarning, stacklevel=2)
