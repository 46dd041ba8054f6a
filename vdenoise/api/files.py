"""Denoise a video file into another."""

import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Unpack

from vdenoise.api.arguments import checked
from vdenoise.api.file_run import FileRun
from vdenoise.errors import issue_warning
from vdenoise.jobs.plan.choosing import Parallelism, segment_seconds
from vdenoise.media.base import PIPE, FieldOrder, Warn
from vdenoise.media.deepening import Deepened
from vdenoise.media.inputs import InputFiles
from vdenoise.media.opening import choose_destination, inspect_input, open_source
from vdenoise.methods.settings import MethodOptions, MethodSettings
from vdenoise.report.reporting import FileName, Reporting, Reports
from vdenoise.report.table import Report
from vdenoise.report.totals import RunTotals
from vdenoise.settings import Encoding, Preset, Reader, ScanOrder, Settings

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
    strength: float = Settings.strength,
    chroma_strength: float | None = None,
    grain: float = Settings.grain,
    sigma: float | None = None,
    field_order: ScanOrder | None = None,
    threads: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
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
        strength: A multiple of the automatic strength. 0 leaves the samples untouched.
        chroma_strength: The same for colour; it follows `strength` unless given.
        grain: The share of the original grain to keep, from 0 to 1.
        sigma: The deviation of white noise in sample values, instead of measuring it.
        field_order: `tff`, `bff` or `progressive`, where the video's flag or the detection of
            interlacing is wrong.
        threads: Worker threads for each segment; unless given, the cores are shared out.
        jobs: How many segments to denoise side by side, each in a process of its own.
        scheduler: The address of a Dask scheduler, whose workers see the files at the same paths.
            They take as many segments at a time as they can, or at most `jobs`.
        codec: An encoder, such as `h264`, `hevc`, `vp9`, `av1`, `prores` or the lossless `ffv1`.
        crf: The encoder's constant rate factor; lower is better and larger. With neither this nor
            `codec`, an MP4 plays everywhere, and H.264 or HEVC input gets a CRF to suit it.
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
    settings = Settings.from_arguments(locals())
    method = MethodSettings(**method_options)
    parallelism = Parallelism(jobs, scheduler)
    encoding = Encoding(codec, crf, threads, is_for_delivery=codec is None and crf is None)
    on_note = on_note or (lambda text: None)
    totals = RunTotals(on_warning or issue_warning, on_note)
    source_path, output_path = _path(source), _path(destination)

    # Refuse any output that exists or would replace an input, before anything is opened.
    status = inspect_input(source_path)
    files = {"input": source, "output": destination, "clean": reference}
    reporting = Reporting(files, offset, reports, overwrite, totals.warnings)
    InputFiles(source, reference).refuse_to_replace(reports)
    output = choose_destination(destination, status, overwrite, source, reference)

    # These unwind from the right, so a job's folder goes only once the output has its name.
    with ExitStack() as job_folder, reporting, output, ExitStack() as opened:
        # Only a folder holds pictures of several sizes, and a report needs one.
        mixed = not (output.suffix or reporting.is_wanted)
        video = opened.enter_context(closing(open_source(source_path, reader, totals.warn, mixed)))
        gain = 1.0  # of sample values, if the depth is raised
        if depth is not None:
            video = deepened = Deepened(video, depth)
            gain = deepened.gain
            settings = replace(settings, sigma=None if sigma is None else sigma * gain)
        info = video.info
        if field_order:
            info = replace(info, field_order=_FIELD_ORDERS[field_order])
        reporting.open(info, reader, totals.warn, opened)

        run = FileRun(
            video, info, output, settings, method, encoding, reporting, totals, on_progress
        )
        inputs = {"input": source_path} | ({"reference": _path(reference)} if reference else {})
        seconds = segment_seconds(
            inputs, output_path, output.suffix, info, parallelism, totals.warn
        )
        if not seconds:
            run.single_pass("immediate" if source == PIPE else "overlapped", opened)
        else:
            from vdenoise.jobs.spec import Input, JobSpec
            from vdenoise.jobs.store.folder import WorkFolder

            spec = JobSpec(
                Input(Path(source).absolute(), reader, depth),
                info,
                settings,
                method,
                encoding,
                output.suffix,
                Input(Path(reference).absolute(), reader) if reference else None,
                offset,
                reporting.is_wanted,
                reporting.needs_stills,
            )
            folder = job_folder.enter_context(WorkFolder(Path(destination)))
            run.in_segments(spec, folder, seconds, parallelism, on_note)
    return Summary(
        totals.frames,
        time.perf_counter() - started,
        {plane: sigma / gain for plane, sigma in totals.mean_sigmas().items()},
        tuple(totals.warnings),
        totals.bits / totals.frames if method.method == "lloyd-max" else None,
        reporting.report,
        totals.resumed,
    )


def _path(name: FileName) -> Path | None:
    """None for a standard stream."""
    return None if name == PIPE else Path(name)
