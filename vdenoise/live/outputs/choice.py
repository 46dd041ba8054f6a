"""Turn a run's destinations and options into its outputs, and refuse what makes no sense."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from vdenoise.errors import UsageError
from vdenoise.live.capture.address import is_url, stream_address, without_secrets
from vdenoise.live.options import check_positive
from vdenoise.live.outputs.fanout import Fanout
from vdenoise.live.outputs.recording import SUFFIXES, Recording
from vdenoise.live.outputs.restream import Restream
from vdenoise.live.outputs.rotation import KeepLimit
from vdenoise.live.outputs.virtual import VirtualCamera
from vdenoise.live.status import LiveStats
from vdenoise.media.base import PIPE
from vdenoise.report.writers.outputs import refuse_to_replace
from vdenoise.settings import Encoding


@dataclass(frozen=True)
class OutputSettings:
    """The fields are `denoise_live`'s arguments."""

    destinations: Sequence[str]
    encoding: Encoding
    audio: bool
    rotate: float | None
    keep: str | None
    virtual_camera: bool | str
    overwrite: bool

    @property
    def urls(self) -> list[str]:
        return [name for name in self.destinations if is_url(name)]

    @property
    def paths(self) -> list[Path]:
        return [Path(name) for name in self.destinations if name != PIPE and not is_url(name)]

    @property
    def is_service(self) -> bool:
        """Whether the run is one to leave alone, which a failing disk must not end."""
        return bool(self.rotate or self.urls)


def choose_outputs(settings: OutputSettings, source: os.stat_result, stats: LiveStats) -> Fanout:
    """Check everything, and touch nothing. `source` is the input's status."""
    _check_names(settings)
    check_positive("rotate", rotate := settings.rotate)
    keep = None if settings.keep is None else KeepLimit.parse(settings.keep)
    if rotate and not settings.paths:
        raise UsageError("only a recording in a file, such as night.mkv, can be rotated")
    if keep and not rotate:
        raise UsageError("keep deletes rotated recordings, so it needs rotate")
    paths = [*settings.paths, *[None] * (PIPE in settings.destinations)]
    recordings = [
        Recording(path, rotate, keep, source, settings.overwrite, settings.is_service, stats)
        for path in paths
    ]
    restreams = [Restream(stream_address(url), stats) for url in settings.urls]
    device, encoding = settings.virtual_camera, settings.encoding
    virtual = VirtualCamera(device if isinstance(device, str) else None) if device else None
    outputs = Fanout(recordings, restreams, virtual, encoding)
    if not outputs.is_encoded:
        encoding.refuse_compression(
            "Y4M is not compressed, so it takes" if recordings else "a run without OUT takes"
        )
        if settings.audio:
            raise UsageError("audio needs a recording other than Y4M, or an address to send to")
    return outputs


def _check_names(settings: OutputSettings) -> None:
    for index, name in enumerate(settings.destinations):
        shown = without_secrets(name)
        if name in settings.destinations[:index]:
            raise UsageError(f"{shown} is given twice")
        is_file = Path(name).suffix.lower() in SUFFIXES and Path(name).parent.is_dir()
        if shown != name and not (is_url(name) or is_file):  # an address with a mistake in it
            raise UsageError(f"cannot write to {shown}: use a file, rtsp://, rtmp:// or udp://")
    paths = settings.paths
    for index, path in enumerate(paths):
        refuse_to_replace(path, [("another recording", each) for each in paths[:index]])
