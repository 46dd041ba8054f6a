"""Measure the noise in a video file, and save it as a profile or as a grain table."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from pathlib import Path

from vdenoise.api.arguments import checked
from vdenoise.api.noise_excerpts import excerpts
from vdenoise.api.region import Region
from vdenoise.detect.letterbox import NO_LETTERBOX
from vdenoise.errors import UsageError, issue_warning
from vdenoise.frame import PlaneNoise
from vdenoise.media.base import PIPE, FileName, Warn
from vdenoise.media.destination import Destination
from vdenoise.media.inputs import InputFiles
from vdenoise.media.opening import inspect_input, open_source
from vdenoise.media.times import Time, TimeRange
from vdenoise.media.trimming import trim
from vdenoise.settings import Reader


@checked
def measure_file(
    source: FileName,
    *,
    reader: Reader = "av",
    on_open: Callable[[], None] | None = None,
    on_warning: Warn | None = None,
    start: Time | None = None,
    end: Time | None = None,
    region: str | Sequence[int] | None = None,
    save: FileName | None = None,
    grain_table: FileName | None = None,
    overwrite: bool = False,
) -> dict[str, PlaneNoise]:
    """Measure the noise in a few short excerpts of a video, by plane name.

    As in `denoise_file`, a letterbox is left out and interlaced video is taken by fields. Black
    frames, titles and repeats do not count, unless there is nothing else.

    Args:
        on_open: Called once the file is known to be a video.
        region: Measure only there: X, Y, width and height in pixels, or text such as "0,0,128,96".
        save: A file for the noise profile, which `noise_profile` takes. A poor sample is warned of.
        grain_table: A file for the table with which an AV1 encoder puts back, as film grain, what
            `denoise_file` removes.

    The other arguments are those of `denoise_file`.
    """
    path, warn = None if source == PIPE else Path(source), on_warning or issue_warning
    time_range, box = TimeRange.parse(start, end), None if region is None else Region.parse(region)
    if PIPE in (save, grain_table):
        raise UsageError("a profile or a grain table needs a file, not standard output")
    if save and grain_table and Path(save).resolve() == Path(grain_table).resolve():
        raise UsageError(f"{save} cannot hold both the profile and the grain table")
    status = inspect_input(path)
    InputFiles(source).refuse_to_replace(filter(None, (save, grain_table)))

    with ExitStack() as stack:
        profile_file, table_file = (
            stack.enter_context(Destination(Path(name), status, overwrite)) if name else None
            for name in (save, grain_table)
        )
        video = trim(stack.enter_context(closing(open_source(path, reader, warn))), time_range)
        borders = box.borders(video.info) if box else NO_LETTERBOX
        if table_file and not video.info.format.depth:
            raise UsageError(f"AV1 holds no floats, so {source} can have no grain table")
        if on_open:
            on_open()
        from vdenoise.api.survey import Survey  # with Numba, so after all that may refuse

        survey = Survey(video.info, excerpts(video), borders, with_grain=bool(table_file))
        if (box or save) and (warning := survey.warning()):
            warn(warning)
        if profile_file:
            _write(profile_file, survey.profile().to_json())
        if table_file:
            _write(table_file, survey.grain_table())
    return survey.planes


def _write(destination: Destination, text: str) -> None:
    assert destination.path
    with destination.translating_errors():
        destination.path.write_bytes(text.encode())
