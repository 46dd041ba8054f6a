"""Denoise a video file into another."""

import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Unpack

from vdenoise.api.arguments import checked
from vdenoise.api.file_run import FileRun
from vdenoise.api.profiles import fit_profile, load_profile
from vdenoise.errors import issue_warning
from vdenoise.jobs.plan.choosing import Parallelism, segment_seconds
from vdenoise.jobs.spec import Input, JobSpec
from vdenoise.media.base import PIPE, FieldOrder, VideoInfo, Warn
from vdenoise.media.deepening import Deepened, can_raise
from vdenoise.media.inputs import InputFiles
from vdenoise.media.opening import choose_destination, inspect_input, open_source
from vdenoise.media.times import Time, TimeRange
from vdenoise.media.trimming import trim
from vdenoise.methods.settings import MethodOptions, MethodSettings
from vdenoise.report.reporting import FileName, Reporting, Reports
from vdenoise.report.table import Report
from vdenoise.report.totals import RunTotals
from vdenoise.settings import (
    Bitrate,
    EncoderOptions,
    Encoding,
    Preset,
    Reader,
    ScanOrder,
    Schedule,
    Settings,
)

_FIELD_ORDERS: dict[ScanOrder, FieldOrder | None] = {"tff": "tt", "bff": "bb", "progressive": None}


@dataclass(frozen=True)
class Summary:
    """What `denoise_file` did.

    Attributes:
        frames: The number of frames written.
        seconds: The time it took.
        sigma: The mean noise deviation found in each plane, in sample values. Frames with no noise
            at all, such as a black opening, do not count.
        warnings: What was damaged, converted or left out.
        bit_rate: With `lloyd-max`, the mean bits a pixel.
        report: Each frame's quality, if `reference` or `reports` was given.
        resumed: How many of the frames an earlier run had already denoised.
    """

    frames: int
    seconds: float
    sigma: dict[str, float]
    warnings: tuple[str, ...]
    bit_rate: float | None = None
    report: Report | None = None
    resumed: int = 0


@checked
def denoise_file(
    source: FileName,
    destination: FileName,
    preset: Preset = "balanced",
    *,
    start: Time | None = None,
    end: Time | None = None,
    strength: float = Settings.strength,
    chroma_strength: float | None = None,
    grain: float = Settings.grain,
    sigma: float | None = None,
    noise_profile: FileName | None = None,
    field_order: ScanOrder | None = None,
    threads: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    codec: str | None = None,
    crf: float | None = None,
    bitrate: Bitrate | None = None,
    pix_fmt: str | None = None,
    encoder_option: EncoderOptions | None = None,
    depth: int | None = None,
    reader: Reader = "av",
    reference: FileName | None = None,
    offset: int | None = None,
    reports: Reports | None = None,
    overwrite: bool = False,
    on_progress: Callable[[int, int | None], None] | None = None,
    on_warning: Warn | None = None,
    on_note: Callable[[str], None] | None = None,
    **method_options: Unpack[MethodOptions],
) -> Summary:
    """Denoise a video file into another, with its times, tags and other tracks.

    The output appears under its name only when it is complete. A video of over a minute is
    denoised in segments, which are kept beside the output until then: after a crash or an
    interruption, the same call goes on from them.

    Args:
        source: A video, an image, a TIFF stack, a folder of images, or "-" for standard input.
        destination: A file whose suffix gives its format, a folder, or "-" for standard output.
        preset: `live`, `balanced` or `best`, from fastest to cleanest.
        start, end: Denoise and write only the frames from `start` up to `end`, which is left out.
            Each is seconds, or text: `"1:30"`, `"0:01:30.5"`, or a frame's number, `"120f"`.
        strength: A multiple of the automatic strength. 0 leaves the samples untouched.
        chroma_strength: The same for colour; it follows `strength` unless given.
        grain: The share of the original grain to keep, from 0 to 1.
        sigma: The deviation of white noise in sample values, instead of measuring it.
        noise_profile: A file of the noise that `measure_file` saved, instead of measuring it.
        field_order: `tff`, `bff` or `progressive`, where the video's flag or the detection of
            interlacing is wrong.
        threads: Worker threads for each segment; unless given, the cores are shared out.
        jobs: How many segments to denoise side by side, each in a process of its own.
        scheduler: The address of a Dask scheduler, whose workers see the files at the same paths.
            They take as many segments at a time as they can, or at most `jobs`.
        codec: An encoder, such as `h264`, `hevc`, `vp9`, `av1`, or the lossless `ffv1`; or `prores`
            or `dnxhr`, alone or with a profile, as in `prores-lt`.
        crf: The encoder's constant rate factor; lower is better and larger. With neither this nor
            `codec`, an MP4 plays everywhere, and H.264 or HEVC input gets a CRF to suit it.
        bitrate: The video's mean bits a second, instead of a CRF: a number, `"500k"` or `"8M"`.
        pix_fmt: The output's pixel format, by FFmpeg's name, such as `yuv420p10le`.
        encoder_option: The encoder's options by FFmpeg's keys, as a mapping or as `"KEY=VALUE"`,
            alone or in a list.
        depth: Bits a sample in the output, if more than in the input, against banding.
        reader: `av`, or `opencv` for the picture alone as 8-bit colour.
        reference: A clean copy of the source, to score the input and the output against.
        offset: The frame of `reference` that goes with the source's frame 0.
        reports: Files for each frame's quality, ending in `.csv`, `.json`, `.html` or `.png`.
            An empty list writes none, and still fills `Summary.report`.
        overwrite: Replace an existing output. The input is never replaced.
        on_progress: Called with the frames written and the frames expected, if known: with 0
            once the files are open, then perhaps from another thread as frames are done.
        on_warning: Called with each warning, perhaps from another thread. Unless it is given,
            warnings are issued as `VdenoiseWarning`.
        on_note: Called with news that is no warning, such as that a job is being resumed.
        method_options: `method`, to use a published method, and the options of `MethodSettings`.

    Raises:
        UsageError: An option makes no sense.
        InputError: The source cannot be read.
        OutputError: The destination exists, cannot be written, or is being written by another run.
        ClusterError: The scheduler cannot be reached, or a worker is unfit or keeps dying.

    Example:
        >>> denoise_file("night.mp4", "clean.mp4", preset="best").sigma  # doctest: +SKIP
    """
    started = time.perf_counter()
    asked = locals()
    method = MethodSettings(**method_options)
    settings = load_profile(Settings.from_arguments(asked), noise_profile, method)
    wanted, parallelism = TimeRange.parse(start, end), Parallelism(jobs, scheduler)
    encoding = Encoding.from_arguments(asked)
    on_note = on_note or (lambda text: None)
    totals = RunTotals(on_warning or issue_warning, on_note)
    source_path, output_path = _path(source), _path(destination)

    # Refuse any output that exists or would replace an input, before anything is opened.
    status = inspect_input(source_path)
    files = {"input": source, "output": destination, "clean": reference}
    reporting = Reporting(files, offset, reports, overwrite, totals.warnings)
    InputFiles(source, reference, noise_profile).refuse_to_replace(reports)
    output = choose_destination(destination, status, overwrite, source, reference, noise_profile)

    # These unwind from the right, so a job's folder goes only once the output has its name.
    with ExitStack() as job_folder, reporting, output, ExitStack() as opened:
        # Only a folder holds pictures of several sizes, and a report needs one.
        mixed = not (output.suffix or reporting.is_wanted)
        video = opened.enter_context(closing(open_source(source_path, reader, totals.warn, mixed)))
        depth = _depth_for(pix_fmt, video.info) if depth is None else depth
        gain = 1.0  # of sample values, if the depth is raised
        if depth is not None:
            video = deepened = Deepened(video, depth)
            gain = deepened.gain
            settings = replace(settings, sigma=None if sigma is None else sigma * gain)
        video = trim(video, wanted, overruns=True)
        info = video.info
        if field_order:
            info = replace(info, field_order=_FIELD_ORDERS[field_order])
        reporting.open(info, reader, totals.warn, opened, depth)

        spec = JobSpec(
            Input(Path(source).absolute(), reader, depth, info.span),
            info,
            fit_profile(settings, info),
            method,
            encoding,
            output.suffix,
            Input(Path(reference).absolute(), reader, depth) if reference else None,
            offset,
            reporting.is_wanted,
            reporting.needs_stills,
        )
        run = FileRun(spec, video, output, reporting, totals, on_progress)
        run.check_encoder_options()
        inputs = {"input": source_path} | ({"reference": _path(reference)} if reference else {})
        seconds = segment_seconds(
            inputs, output_path, output.suffix, info, parallelism, bool(bitrate), totals.warn
        )
        schedule: Schedule = "immediate" if source == PIPE else "overlapped"
        if seconds:
            from vdenoise.jobs.store.folder import WorkFolder

            folder = job_folder.enter_context(WorkFolder(Path(destination)))
            run.in_segments(folder, seconds, parallelism, on_note)
        elif info.span:
            run.range_in_one_pass(schedule)
        else:
            run.single_pass(schedule, opened)
        if info.span and video.flaws:  # which a source does not warn of unless it is read whole
            totals.warn(f"{source} is damaged, or changes its format, in or near the range")
    return Summary(
        totals.frames,
        time.perf_counter() - started,
        {plane: sigma / gain for plane, sigma in totals.mean_sigmas().items()},
        tuple(totals.warnings),
        totals.bits / totals.frames if method.method == "lloyd-max" else None,
        reporting.report,
        totals.resumed,
    )


def _depth_for(pix_fmt: str | None, info: VideoInfo) -> int | None:
    """A deeper output is denoised at its own depth, or its extra bits would hold nothing."""
    if pix_fmt is None:
        return None
    from vdenoise.media.pyav.pixels import find_pix_fmt, layout_of

    depth = layout_of(find_pix_fmt(pix_fmt))[0].depth
    return depth if can_raise(info, depth) else None


def _path(name: FileName) -> Path | None:
    """None for a standard stream."""
    return None if name == PIPE else Path(name)
