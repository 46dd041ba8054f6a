"""`vdenoise denoise`."""

from contextlib import ExitStack
from typing import Annotated

from typer import Argument, Option

from vdenoise.cli import messages
from vdenoise.settings import Preset, Reader

Input = Annotated[str, Argument(metavar="IN", help="A video file, or - for Y4M on standard input.")]
ReaderOption = Annotated[
    Reader, Option(help="opencv reads the picture alone, as 8-bit colour; av keeps everything.")
]


def denoise(
    source: Input,
    destination: Annotated[
        str,
        Argument(metavar="OUT", help="A video file to write, or - for Y4M on standard output."),
    ],
    preset: Annotated[Preset, Option(help="From fastest to cleanest.")] = "balanced",
    strength: Annotated[
        float, Option(metavar="X", help="A multiple of the automatic strength; 0 changes nothing.")
    ] = 1.0,
    chroma_strength: Annotated[
        float | None, Option(metavar="X", help="The same for colour. It follows --strength.")
    ] = None,
    grain: Annotated[
        float, Option(metavar="X", help="The share of the grain to keep, from 0 to 1.")
    ] = 0.0,
    sigma: Annotated[
        float | None,
        Option(
            metavar="S", help="The noise's deviation in sample values, instead of measuring it."
        ),
    ] = None,
    codec: Annotated[
        str | None,
        Option(metavar="NAME", help="h264, hevc, vp9, av1, prores, or ffv1 for lossless."),
    ] = None,
    crf: Annotated[
        float | None, Option(metavar="N", help="The encoder's quality; lower is better and larger.")
    ] = None,
    reader: ReaderOption = "av",
    threads: Annotated[
        int | None, Option(metavar="N", help="Worker threads. One for each core unless given.")
    ] = None,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace OUT if it exists.")] = False,
    quiet: Annotated[bool, Option("--quiet", help="Print only warnings and errors.")] = False,
) -> None:
    """Denoise a video, keeping its sound, times and tags."""
    from vdenoise.files import denoise_file
    from vdenoise.media.base import count_of

    with ExitStack() as stack:
        on_progress = None
        if not quiet:
            from vdenoise.cli.progress import ProgressBar

            on_progress = stack.enter_context(ProgressBar()).update
        summary = denoise_file(
            source,
            destination,
            preset,
            strength=strength,
            chroma_strength=chroma_strength,
            grain=grain,
            sigma=sigma,
            threads=threads,
            codec=codec,
            crf=crf,
            reader=reader,
            overwrite=overwrite,
            on_progress=on_progress,
            on_warning=messages.warning,
        )
    if not quiet:
        speed = f"{summary.seconds:.1f} s ({summary.frames / summary.seconds:.1f} fps)"
        found = ", ".join(f"{plane} {value:.3g}" for plane, value in summary.sigma.items())
        frames = count_of(summary.frames, "frame")
        messages.say(f"Denoised {frames} in {speed}. Noise sigma: {found or 'not measured'}.")
