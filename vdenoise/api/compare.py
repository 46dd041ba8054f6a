"""Compare a video with a clean one."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from pathlib import Path

from vdenoise import pipeline
from vdenoise.api.arguments import checked
from vdenoise.errors import VdenoiseWarning
from vdenoise.frame import NO_CONTROLS, Controls, Frame
from vdenoise.media.base import PIPE, Warn
from vdenoise.media.inputs import InputFiles
from vdenoise.media.opening import open_source
from vdenoise.report.reporting import FileName, Reporting, Reports
from vdenoise.report.table import Report


@checked
def compare(
    clean: FileName,
    test: FileName,
    offset: int | None = None,
    *,
    reports: Reports = (),
    overwrite: bool = False,
    on_progress: Callable[[int, int | None], None] | None = None,
    on_warning: Warn | None = None,
) -> Report:
    """Score each frame of `test` against `clean`, by PSNR and SSIM at the files' own depth.

    Args:
        clean: The reference video, or "-" for Y4M on standard input.
        test: The video to judge, or "-".
        offset: The frame of `clean` that goes with frame 0 of `test`; it may be negative. If it is
            given, even as 0, frames that seem out of step are scored, with a warning.
        reports: Files to write, ending in `.csv`, `.json`, `.html` or `.png`.
        overwrite: Replace existing reports. Neither video is ever replaced.
        on_progress: As for `denoise_file`.
        on_warning: As for `denoise_file`.

    Raises:
        UsageError: An argument makes no sense.
        InputError: A video cannot be read, or the two differ in size, depth, layout or range, or
            they are out of step from the start.
        OutputError: A report exists or cannot be written.

    Example:
        >>> compare("clean.mp4", "denoised.mp4").summary["psnr"]  # doctest: +SKIP
    """
    messages: list[str] = []
    done = 0

    def warn(message: str) -> None:
        messages.append(message)
        if on_warning:
            on_warning(message)
        else:
            warnings.warn(message, VdenoiseWarning, stacklevel=2)

    def score(frame: Frame) -> None:
        nonlocal done
        reporting.record(frame)
        done += 1
        if on_progress:
            on_progress(done, video.info.frame_count)

    reporting = Reporting({"clean": clean, "test": test}, offset, reports, overwrite, messages)
    InputFiles(clean, test).refuse_to_replace(reports)
    with reporting, ExitStack() as opened:
        path = None if test == PIPE else Path(test)
        video = opened.enter_context(closing(open_source(path, "av", warn)))
        reporting.open(video.info, "av", warn, opened)
        if on_progress:
            on_progress(0, video.info.frame_count)
        opened.pop_all()  # from here on, each stage of the pipeline closes its own
        # So each video is decoded on a thread of its own, and a third thread scores.
        pipeline.run(video, reporting.watch(_Idle()), _Idle(), score)
    assert reporting.report
    return reporting.report


class _Idle:
    """A filter that changes nothing, or a sink that keeps nothing."""

    def push(self, frame: Frame, controls: Controls = NO_CONTROLS) -> Iterator[Frame]:
        yield frame

    def flush(self) -> Iterator[Frame]:
        yield from ()

    def write(self, frame: Frame) -> None:
        pass

    def finish(self) -> None:
        pass

    def close(self) -> None:
        pass
