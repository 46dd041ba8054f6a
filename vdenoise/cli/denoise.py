"""`vdenoise denoise`."""

from contextlib import ExitStack
from typing import Any, get_args

from click import Choice, argument, command, option

from vdenoise.cli import messages
from vdenoise.cli.compare import offset_option, report_option, summary_lines
from vdenoise.cli.methods import method_options
from vdenoise.settings import Preset, Reader, Settings


@command(short_help="Denoise a video, keeping its sound, times and tags.")
@argument("source", metavar="IN")
@argument("destination", metavar="OUT")
@option(
    "--preset",
    type=Choice(get_args(Preset)),
    default=Settings.preset,
    help="From fastest to cleanest.",
)
@option(
    "--strength",
    metavar="X",
    default=Settings.strength,
    help="A multiple of the automatic strength; 0 changes nothing.",
)
@option("--chroma-strength", metavar="X", type=float, help="For colour, if not --strength.")
@option("--grain", metavar="X", default=Settings.grain, help="The share of grain to keep, 0 to 1.")
@option("--sigma", metavar="S", type=float, help="The noise in sample values, if you know it.")
@method_options
@option("--codec", metavar="NAME", help="h264, hevc, vp9, av1, prores, or ffv1 for lossless.")
@option("--crf", metavar="N", type=float, help="The encoder's quality; lower is better and larger.")
@option(
    "--reader",
    type=Choice(get_args(Reader)),
    default="av",
    help="opencv reads the picture alone, as 8-bit colour.",
)
@option("--threads", metavar="N", type=int, help="Worker threads, if not one for each core.")
@option("--reference", metavar="CLEAN", help="A clean copy to score the input and output against.")
@offset_option
@report_option
@option("--overwrite", is_flag=True, help="Replace OUT and reports if they exist.")
@option("--quiet", is_flag=True, help="Print only warnings and errors.")
def denoise(source: str, destination: str, quiet: bool, **options: Any) -> None:
    """Denoise the video IN into OUT, keeping its sound, times and tags.

    Either may also be an image, a TIFF stack, a folder of images, or - for Y4M on standard input
    or output. OUT's suffix gives its format; without one it is a folder.
    """
    from vdenoise.files import denoise_file
    from vdenoise.media.base import count_of

    with ExitStack() as stack:
        on_progress = None
        if not quiet:
            from vdenoise.cli.progress import ProgressBar

            on_progress = stack.enter_context(ProgressBar(options["method"])).update
        summary = denoise_file(
            source, destination, on_progress=on_progress, on_warning=messages.warning, **options
        )
    if not quiet:
        speed = f"{summary.seconds:.1f} s ({summary.frames / summary.seconds:.1f} fps)"
        found = ", ".join(f"{plane} {value:.3g}" for plane, value in summary.sigma.items())
        frames = count_of(summary.frames, "frame")
        messages.say(f"Denoised {frames} in {speed}. Noise sigma: {found or 'not measured'}.")
        if summary.bit_rate is not None:
            messages.say(f"Quantized to {summary.bit_rate:.2f} bits a pixel.")
        for line in summary_lines(summary.report) if summary.report else ():
            messages.say(line)
