"""Denoise video files, and measure their noise."""

import time
import warnings
from collections import defaultdict
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from itertools import islice, takewhile
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

from vdenoise import pipeline
from vdenoise.choice import open_filter
from vdenoise.errors import VdenoiseWarning
from vdenoise.frame import Frame
from vdenoise.media.base import PIPE, Warn
from vdenoise.media.deepening import Deepened
from vdenoise.media.opening import choose_destination, inspect_input, open_sink, open_source
from vdenoise.method_settings import MethodOptions, MethodSettings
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
        bit_rate: With `lloyd-max`, the mean bits a pixel.
        report: Each frame's quality, if `reference` or `reports` was given.
    """

    frames: int
    seconds: float
    sigma: dict[str, float]
    warnings: tuple[str, ...]
    bit_rate: float | None = None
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
    depth: int | None = None,
    reader: Reader = "av",
    reference: FileName | None = None,
    offset: int | None = None,
    reports: Reports | None = None,
    overwrite: bool = False,
    on_progress: Callable[[int, int | None], None] | None = None,
    on_warning: Warn | None = None,
    **method_options: Unpack[MethodOptions],
) -> Summary:
    """Denoise a video file into another, with its times, tags and other tracks.

    The output appears under its name only when it is complete.

    Args:
        source: A video, an image, a TIFF stack, a folder of images, or "-" for standard input.
        destination: A file whose suffix gives its format, a folder, or "-" for standard output.
        preset: `live`, `balanced` or `best`, from fastest to cleanest.
        strength: A multiple of the automatic strength. 0 leaves the samples untouched.
        chroma_strength: The same for colour; it follows `strength` unless given.
        grain: The share of the original grain to keep, from 0 to 1.
        sigma: The deviation of white noise in sample values, instead of measuring it.
        threads: Worker threads; one for each available core unless given.
        codec: An encoder, such as `h264`, `hevc`, `vp9`, `av1`, `prores` or the lossless `ffv1`.
        crf: The encoder's constant rate factor; lower is better and larger.
        depth: Bits a sample in the output, if more than in the input, against banding.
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
        method_options: `method`, to use a published method, and the options of `MethodSettings`.

    Raises:
        UsageError: An option makes no sense.
        InputError: The source cannot be read.
        OutputError: The destination exists or cannot be written.

    Example:
        >>> denoise_file("night.mp4", "clean.mp4", preset="best").sigma  # doctest: +SKIP
    """
    started = time.perf_counter()
    settings = Settings(preset, strength, chroma_strength, grain, sigma, threads)
    method = MethodSettings(**method_options)
    messages: list[str] = []
    sigma_sums: defaultdict[str, float] = defaultdict(float)
    written, bits = 0, 0.0

    def warn(message: str) -> None:
        messages.append(message)
        (on_warning or _issue_warning)(message)

    def on_written(frame: Frame) -> None:
        nonlocal written, bits
        written += 1
        bits += frame.bit_rate or 0
        reporting.record(frame)
        for plane, deviation in frame.sigma.items():
            sigma_sums[plane] += deviation
        if on_progress:
            on_progress(written, frames.info.frame_count)

    status = inspect_input(_path(source))
    files = {"input": source, "output": destination, "clean": reference}
    reporting = Reporting(files, offset, reports, overwrite, messages)
    output = choose_destination(_path(destination), status, overwrite)
    with reporting, output, ExitStack() as opened:
        # Only a folder holds pictures of several sizes, and a report needs one.
        mixed = not (output.suffix or reporting.is_wanted)
        frames = opened.enter_context(closing(open_source(_path(source), reader, warn, mixed)))
        gain = 1.0
        if depth is not None:
            frames = deepened = Deepened(frames, depth)
            gain = deepened.gain
            settings = replace(settings, sigma=None if sigma is None else sigma * gain)
        reporting.open(frames.info, reader, warn, opened)
        sink = open_sink(output, frames.info, Encoding(codec, crf, threads), warn)
        opened.callback(sink.close)
        if on_progress:
            on_progress(0, frames.info.frame_count)
        # Late, so that bad input is refused without Numba.
        engine = open_filter(settings, method, source == PIPE, bool(frames.info.field_order))
        opened.pop_all()  # from here on, each stage of the pipeline closes its own
        pipeline.run(frames, reporting.watch(engine), sink, on_written)
    mean_sigma = {plane: total / written / gain for plane, total in sigma_sums.items()}
    bit_rate = bits / written if method.method == "lloyd-max" else None
    seconds = time.perf_counter() - started
    return Summary(written, seconds, mean_sigma, tuple(messages), bit_rate, reporting.report)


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

        first_sequence = takewhile(lambda frame: not frame.starts_anew, video.frames())
        return measure_noise(islice(first_sequence, MEASURED_FRAMES))


def _path(name: FileName) -> Path | None:
    """None for a standard stream."""
    return None if name == PIPE else Path(name)


def _issue_warning(message: str) -> None:
    warnings.warn(message, VdenoiseWarning, stacklevel=2)
