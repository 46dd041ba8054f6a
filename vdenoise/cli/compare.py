"""`vdenoise compare`, and what `denoise` shares with it."""

from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

from click import argument, command, option

from vdenoise.cli import messages

if TYPE_CHECKING:
    from vdenoise.report.table import Report

report_option = option(
    "--report",
    "reports",
    metavar="FILE",
    multiple=True,
    callback=lambda context, parameter, names: names or None,
    help="Write each frame's quality as .csv, .json, .html or .png. May be repeated.",
)
offset_option = option(
    "--offset", metavar="N", type=int, help="The frame of CLEAN that goes with the other's frame 0."
)


@command(short_help="Score a video against a clean one, frame by frame.")
@argument("clean", metavar="CLEAN")
@argument("test", metavar="TEST")
@offset_option
@report_option
@option("--overwrite", is_flag=True, help="Replace reports that exist.")
@option("--quiet", is_flag=True, help="Print only warnings and errors.")
def compare(clean: str, test: str, quiet: bool, **options: Any) -> None:
    """Give the PSNR and SSIM of each frame of TEST against CLEAN, and print a summary.

    Either may be - for Y4M on standard input.
    """
    from vdenoise.api.compare import compare as compare_videos

    with ExitStack() as stack:
        on_progress = None
        if not quiet:
            from vdenoise.cli.progress import ProgressBar

            on_progress = stack.enter_context(ProgressBar(is_comparing=True)).update
        report = compare_videos(
            clean, test, on_progress=on_progress, on_warning=messages.warning, **options
        )
    if not quiet:
        print(*summary_lines(report), sep="\n", flush=True)


def summary_lines(report: "Report") -> list[str]:
    from vdenoise.report.writers.wording import describe

    figures = describe(report.summary)
    width = max(len(label) for label, _ in figures)
    return [f"{label:{width}}  {figure}" for label, figure in figures]
