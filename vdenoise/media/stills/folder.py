"""A folder of images as a sequence of frames, in and out."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from itertools import count
from pathlib import Path

from vdenoise.errors import InputError, reason
from vdenoise.frame import Frame
from vdenoise.media.base import Sink, Source, VideoInfo, Warn, count_of
from vdenoise.media.destination import FolderDestination
from vdenoise.media.stills.base import Folder, Stack, list_images, picture_of
from vdenoise.media.stills.files import create_still, open_still


class FolderSource(Source):
    """The images in natural order. With `mixed`, one of another layout starts a new sequence."""

    is_seekable = True

    def __init__(self, path: Path, warn: Warn, mixed: bool) -> None:
        self._files: dict[Path, VideoInfo] = {}
        self._starts: set[Path] = set()
        before = None
        for file in _list_images(path, warn):
            with closing(open_still(file, warn)) as source:
                self._files[file] = info = source.info
            if before and _layout(info) != _layout(before):
                change = f"{file} is {_layout(info)}, unlike the {_layout(before)} before it"
                if not mixed:
                    raise InputError(f"{change}; only a folder can hold both")
                warn(f"{change}, so it starts a new sequence")
                self._starts.add(file)
            elif before and (info.frame_count, before.frame_count) != (1, 1):
                self._starts.add(file)
            before = info
        total = sum(info.frame_count or 0 for info in self._files.values())
        first = next(iter(self._files.values()))
        self.info = replace(first, frame_count=total, stills=Folder(self._files))

    def frames(self, start: int = 0) -> Iterator[Frame]:
        step = self.info.time_base
        times = (number * step for number in count(start))
        for file, info in self._files.items():
            length = info.frame_count or 0
            if start < length:
                with closing(open_still(file, lambda repeated: None)) as source:
                    for index, frame in enumerate(source.frames(start), start):
                        anew = frame.starts_anew if index else file in self._starts
                        yield replace(frame, time=next(times), duration=step, starts_anew=anew)
            start = max(start - length, 0)

    def close(self) -> None:
        pass


def _list_images(folder: Path, warn: Warn) -> list[Path]:
    try:
        images = list_images(folder)
        entries = [each for each in folder.iterdir() if each.name[0] != "."]
    except OSError as error:
        raise InputError(f"cannot read {folder}: {reason(error)}") from error
    if not images:
        raise InputError(f"{folder} is a folder without images")
    if strays := sorted(each.name for each in {*entries} - {*images}):
        named = ", ".join(strays[:3]) + ", ..." * (len(strays) > 3)
        warn(f"skipped {count_of(len(strays), 'item')} other than images in {folder}: {named}")
    return images


def _layout(info: VideoInfo) -> str:
    depth = f"{info.format.depth}-bit" if info.format.depth else "float"
    alpha = " with premultiplied alpha" if picture_of(info).is_premultiplied else " with alpha"
    colours = ("grey" if info.format.family == "gray" else "RGB") + alpha * info.alpha
    return f"{info.width}x{info.height} {depth} {colours}"


class FolderSink:
    """Writes each file of a folder under its own name, or else numbers the frames from 1."""

    def __init__(self, destination: FolderDestination, info: VideoInfo, warn: Warn) -> None:
        self._destination, self._warn = destination, warn
        self._files = self._plan(info)
        self._sink: Sink | None = None
        self._missing = 0

    def write(self, frame: Frame) -> None:
        if self._sink is None:
            name, info = next(self._files)
            self._sink = create_still(self._destination.member(name), info, self._warn)
            self._missing = info.frame_count or 1
        self._sink.write(frame)
        self._missing -= 1
        if not self._missing:
            self._sink.finish()
            self.close()

    def finish(self) -> None:
        pass

    def close(self) -> None:
        sink, self._sink = self._sink, None
        if sink:
            sink.close()

    @staticmethod
    def _plan(info: VideoInfo) -> Iterator[tuple[str, VideoInfo]]:
        stills = info.stills
        if isinstance(stills, Folder):
            return ((path.name, each) for path, each in stills.files.items())
        if isinstance(stills, Stack):
            stills = replace(
                stills, axes="", shape=(), options={**stills.options, "description": None}
            )
        suffix = ".tif" if isinstance(stills, Stack) or not info.format.depth else ".png"
        if film := picture_of(info).film:
            suffix = film.suffix
        one = replace(info, frame_count=1, stills=stills)
        return ((f"{number:06}{suffix}", one) for number in count(1))
