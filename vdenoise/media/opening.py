"""Choose the source or sink for a name. PyAV and OpenCV are imported only if they are chosen."""

import os
import stat
from contextlib import ExitStack, suppress
from io import FileIO
from pathlib import Path
from typing import get_args

from vdenoise.errors import InputError, OutputError, UsageError, reason
from vdenoise.media.base import PIPE, FileName, Sink, Source, VideoInfo, Warn
from vdenoise.media.destination import Destination, FolderDestination
from vdenoise.media.inputs import InputFiles
from vdenoise.media.pyav.write.containers import CONTAINERS
from vdenoise.media.stills.base import SUFFIXES as STILL_SUFFIXES
from vdenoise.media.stills.base import picture_of
from vdenoise.media.stills.files import create_still, for_video, open_still
from vdenoise.media.stills.folder import FolderSink, FolderSource
from vdenoise.media.stills.losses import warn_of_losses
from vdenoise.media.y4m.header import MAGIC
from vdenoise.media.y4m.sink import Y4mSink
from vdenoise.media.y4m.source import Y4mSource
from vdenoise.settings import Encoding, Reader

_STDIN = 0
_VIDEO_SUFFIXES = (*CONTAINERS, ".y4m")


def inspect_input(path: Path | None) -> os.stat_result:
    """The status of a file, or of standard input for None, if there can be a video in it."""
    try:
        status = path.stat() if path else os.fstat(_STDIN)
    except OSError as error:
        raise InputError(f"cannot read {_name(path)}: {reason(error)}") from error
    if path is None and stat.S_ISDIR(status.st_mode):
        raise InputError("standard input is a folder, not a video")
    if stat.S_ISREG(status.st_mode) and not status.st_size:
        raise InputError(f"{_name(path)} is empty")
    if path is None and os.isatty(_STDIN):
        raise UsageError("standard input is a terminal: pipe Y4M into it, or name a file")
    return status


def open_source(path: Path | None, reader: Reader, warn: Warn, mixed: bool = False) -> Source:
    """Open a video, image, stack or folder; or Y4M on a named pipe or, for None, standard input.

    Only with `mixed` may a folder's images differ in size or format.
    """
    if reader not in get_args(Reader):
        raise UsageError(f"reader must be av or opencv, not {reader!r}")
    file_path = path if stat.S_ISREG(inspect_input(path).st_mode) else None
    if path and path.is_dir():
        return FolderSource(path, warn, mixed)
    if file_path and file_path.suffix.lower() in STILL_SUFFIXES:
        return open_still(file_path, warn)
    if reader == "opencv" and not file_path:
        raise UsageError("the opencv reader needs a file, not a pipe")
    with ExitStack() as stack:
        try:
            file = FileIO(path) if path else FileIO(_STDIN, closefd=False)
            stack.enter_context(file)
            if not file_path or (reader == "av" and _is_y4m(file)):
                source = Y4mSource(file, _name(path), warn)
                stack.pop_all()
                return source
        except OSError as error:
            raise InputError(f"cannot read {_name(path)}: {reason(error)}") from error
    if reader == "opencv":
        from vdenoise.media.opencv import OpenCvSource

        return OpenCvSource(file_path, warn)
    from vdenoise.media.pyav.read.source import AvSource

    return AvSource(file_path, warn)


def choose_destination(
    name: FileName | None, source: os.stat_result, overwrite: bool, *inputs: FileName | None
) -> Destination:
    """Standard output, a file or a folder, which replaces no file of the `inputs`."""
    if name is None or name == PIPE:
        return Destination(None, source, overwrite)
    path, protected = Path(name), InputFiles(*inputs)
    protected.refuse_to_replace(path)
    with suppress(OSError):  # which `Destination` meets again, and reports
        if _is_folder(name, source):
            return FolderDestination(path, source, overwrite, protected)
    return Destination(path, source, overwrite)


def _is_folder(name: FileName, source: os.stat_result) -> bool:
    """For a name with a final slash or without a suffix, or for a folder that is there."""
    path = Path(name)
    if os.path.split(name)[1] in ("", "."):
        return True
    if path.is_dir():
        is_format = path.suffix.lower() in (*_VIDEO_SUFFIXES, *STILL_SUFFIXES)
        return not is_format or stat.S_ISDIR(source.st_mode)
    return not path.suffix and not path.exists()


def open_sink(destination: Destination, info: VideoInfo, encoding: Encoding, warn: Warn) -> Sink:
    """Open the sink that the destination's suffix asks for."""
    is_still = isinstance(destination, FolderDestination) or destination.suffix in STILL_SUFFIXES
    if not is_still and destination.suffix not in _VIDEO_SUFFIXES:
        raise UsageError(
            f"{destination.name} must end in one of {' '.join(_VIDEO_SUFFIXES)} for a video,"
            f" {' '.join(STILL_SUFFIXES)} for an image or a stack, or / for a folder of images"
        )
    warn_of_losses(info, destination.suffix, warn)
    if is_still:
        encoding.refuse_compression("images take")
        if encoding.pix_fmt is not None:
            raise UsageError("images keep the input's depth and colours, so take no pix fmt")
        if isinstance(destination, FolderDestination):
            return for_video(info, lambda held: FolderSink(destination, held, warn), warn)
        return for_video(info, lambda held: create_still(destination, held, warn), warn)
    if info.stills and not info.format.depth and not picture_of(info).film:
        raise OutputError("a video holds only unsigned 8 or 16 bits; write a .tif or a folder")
    if info.alpha and info.format.family == "gray":
        raise OutputError("a video cannot hold grey with alpha; write a .png, a .tif or a folder")
    if destination.suffix == ".y4m":
        encoding.refuse_compression("Y4M is not compressed, so it takes")
        return Y4mSink(destination, info, warn, encoding.pix_fmt)
    from vdenoise.media.pyav.write.sink import AvSink

    return AvSink(destination, info, encoding, warn)


def _name(path: Path | None) -> str:
    return str(path) if path else "standard input"


def _is_y4m(file: FileIO) -> bool:
    start = file.read(len(MAGIC))
    file.seek(0)
    return start == MAGIC
