"""`vdenoise denoise`."""

from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, get_args

from click import Choice, argument, command, option

from vdenoise.cli import exits, messages
from vdenoise.cli.batch import run_batch
from vdenoise.cli.compare import offset_option, report_option, summary_lines
from vdenoise.cli.methods import method_options
from vdenoise.cli.strengths import strength_options
from vdenoise.errors import UsageError
from vdenoise.settings import Preset, Reader, ScanOrder, Settings


@command(short_help="Denoise a video, keeping its sound, times and tags.")
@argument("names", metavar="IN OUT", nargs=-1)
@option("--output-dir", metavar="DIR", help="Take every name as an input, and write them here.")
@option("--start", metavar="TIME", help="Begin here: seconds, M:S, H:M:S, or a frame, as in 120f.")
@option("--end", metavar="TIME", help="Stop before this time or frame.")
@option(
    "--preset",
    type=Choice(get_args(Preset)),
    default=Settings.preset,
    help="From fastest to cleanest.",
)
@strength_options
@option("--noise-profile", metavar="FILE", help="Use the noise that `vdenoise noise --save` found.")
@option(
    "--field-order",
    type=Choice(get_args(ScanOrder)),
    help="For a video whose interlacing is flagged or detected wrongly.",
)
@method_options
@option(
    "--codec",
    metavar="NAME",
    help="h264, hevc, vp9, av1, or ffv1 for lossless; prores or "
    " dnxhr, or a profile such as prores-lt or dnxhr-hqx.",
)
@option("--crf", metavar="N", type=float, help="The encoder's quality; lower is better and larger.")
@option("--bitrate", metavar="RATE", help="The video's mean bit rate instead, such as 500k or 8M.")
@option("--pix-fmt", metavar="NAME", help="The output's pixel format, such as yuv420p10le.")
@option(
    "--encoder-option",
    metavar="KEY=VALUE",
    multiple=True,
    help="An encoder's option by FFmpeg's key, such as x264-params=ref=5. May be repeated.",
)
@option("--depth", metavar="BITS", type=int, help="Raise the output to 10 bits, against banding.")
@option(
    "--reader",
    type=Choice(get_args(Reader)),
    default="av",
    help="opencv reads the picture alone, as 8-bit colour.",
)
@option("--threads", metavar="N", type=int, help="Worker threads, if not one for each core.")
@option("--jobs", metavar="N", type=int, help="Segments to denoise side by side, in processes.")
@option("--scheduler", metavar="ADDRESS", help="Run the segments on this Dask cluster.")
@option("--reference", metavar="CLEAN", help="A clean copy to score the input and output against.")
@offset_option
@report_option
@option("--overwrite", is_flag=True, help="Replace OUT and reports if they exist.")
@option("--quiet", is_flag=True, help="Print only warnings and errors.")
def denoise(names: tuple[str, ...], output_dir: str | None, **options: Any) -> int:
    """Denoise the video IN into OUT, keeping its sound, times and tags.

    Either may also be an image, a TIFF stack, a folder of images, or - for Y4M on standard input
    or output. OUT's suffix gives its format; without one it is a folder.

    A video of over a minute is denoised in segments. If it is stopped, the same command resumes it.
    """
    if output_dir is not None:
        return run_batch(names, output_dir, _denoise_one, options)
    if len(names) < 2:
        raise UsageError(f"Missing argument '{'OUT' if names else 'IN'}'.")
    if len(names) > 2:
        raise UsageError("several inputs need --output-dir")
    _denoise_one(names[0], names[1], **options)
    return exits.DONE


def _denoise_one(source: str, destination: str | Path, quiet: bool, **options: Any) -> None:
    from vdenoise.api.files import denoise_file
    from vdenoise.media.base import count_of

    if options["scheduler"] is not None:
        import logging

        logging.disable()  # Dask would print a traceback for each worker or connection it loses
    with ExitStack() as stack:
        on_progress = None
        if not quiet:
            from vdenoise.cli.progress import ProgressBar

            on_progress = stack.enter_context(ProgressBar(options["method"])).update
        summary = denoise_file(
            source,
            destination,
            on_progress=on_progress,
            on_warning=messages.warning,
            on_note=None if quiet else messages.say,
            **options,
        )
    if not quiet:
        fresh = summary.frames - summary.resumed
        speed = f"{summary.seconds:.1f} s ({fresh / summary.seconds:.1f} fps)"
        if summary.resumed:
            speed += f", after {summary.resumed} in an earlier run"
        found = ", ".join(f"{plane} {value:.3g}" for plane, value in summary.sigma.items())
        frames = count_of(fresh, "frame")
        noise = f"Noise sigma: {found or 'not measured'}."
        messages.say(f"Denoised {frames} in {speed}. {noise}{_describe_sizes(source, destination)}")
        if summary.bit_rate is not None:
            messages.say(f"Quantized to {summary.bit_rate:.2f} bits a pixel.")
        for line in summary_lines(summary.report) if summary.report else ():
            messages.say(line)


def _describe_sizes(source: str, destination: str | Path) -> str:
    """A sentence after a space, or nothing if either is a pipe."""
    from rich.filesize import decimal

    before, after = _size(source), _size(destination)
    return f" Size: {decimal(before)} in, {decimal(after)} out." if before and after else ""


def _size(name: str | Path) -> int:
    """The bytes of a file, or of a folder's images."""
    from vdenoise.media.base import PIPE
    from vdenoise.media.stills.base import SUFFIXES

    path = Path(name)
    with suppress(OSError):
        if name != PIPE and path.is_dir():
            return sum(p.stat().st_size for p in path.iterdir() if p.suffix.lower() in SUFFIXES)
        if name != PIPE and path.is_file():
            return path.stat().st_size
    return 0
