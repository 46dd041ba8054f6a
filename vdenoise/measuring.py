"""Measure the noise in a video file."""

from collections.abc import Callable
from contextlib import closing
from itertools import islice, takewhile
from pathlib import Path
from typing import TYPE_CHECKING

from vdenoise.arguments import checked
from vdenoise.errors import issue_warning
from vdenoise.media.base import PIPE, Warn
from vdenoise.media.opening import open_source
from vdenoise.reporting import FileName
from vdenoise.settings import Reader

if TYPE_CHECKING:
    from vdenoise.engine import PlaneNoise

MEASURED_FRAMES = 30
"""How many frames `measure_file` looks at: about a second, which the estimates settle within."""


@checked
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
    path = None if source == PIPE else Path(source)
    with closing(open_source(path, reader, on_warning or issue_warning)) as video:
        if on_open:
            on_open()
        from vdenoise.engine import measure_noise

        first_sequence = takewhile(lambda frame: not frame.starts_anew, video.frames())
        return measure_noise(islice(first_sequence, MEASURED_FRAMES))
