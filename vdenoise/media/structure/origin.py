"""What an MP4 or MOV holds that FFmpeg does not copy: telemetry, and how to show and play it."""

import io
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple

from vdenoise.media.structure.data_track import DataTrack
from vdenoise.media.structure.movie import entry_boxes, handler_of, id_of
from vdenoise.media.structure.quicktime import (
    SAMPLE_TABLE,
    Boxes,
    find,
    parse,
    read_top_level,
    serialize,
    split,
)

BOX_NAMES = {
    b"amve": "the ambient viewing environment (amve)",
    b"gama": "the gamma (gama)",
    b"st3d": "stereo 3D metadata (st3d)",
    b"sv3d": "360-degree metadata (sv3d)",
    b"uuid": "360-degree metadata (XML)",
    b"SA3D": "spatial audio metadata (SA3D)",
    b"SAND": "the mark of head-locked audio (SAND)",
}
"""Those of a video or sound track. `uuid` is in the `trak`, the rest in its sample description."""

_SPHERICAL_UUID = bytes.fromhex("ffcc8263f8554a938814587a02521fdd")
_NOT_DATA = (b"vide", b"soun", b"tmcd", b"hint", b"odsm", b"sdsm")
"""FFmpeg makes a timecode track anew, and the last three describe how the input was encoded."""

_GOPRO_BOXES = (b"GPMF", b"LENS", b"CAME", b"SETT", b"MUID", b"BCID", b"GUMI")
_INSTA360_MARK = b"8db42d694ccc418790edff439fe026bf"
_INSTA360_FOOTER_BYTES = 8 + len(_INSTA360_MARK)  # the trailer's size, its version, the mark


class Trailer(NamedTuple):
    """A maker's data on the whole clip, which its tools look for at the file's end."""

    name: str
    box: bytes


class OriginMovie:
    """The header of an input. A file of another format, or a damaged one, has nothing in it.

    Tracks are known by their IDs, which are also those of FFmpeg's streams.
    """

    def __init__(self, path: Path | None) -> None:
        self.path, self._movie = path, b""
        self._tracks: dict[int, bytes] = {}
        self.chapter_tracks: set[int] = set()
        with suppress(OSError), self.open() as file:
            children, _ = split(next(read_top_level(file, b"moov"), (0, b""))[1])
            self._movie = serialize(children)
        for track in (data for kind, data in parse(self._movie) if kind == b"trak"):
            with suppress(ValueError):
                track = serialize(split(track)[0])
                find(track, *SAMPLE_TABLE, b"stsd")
                self._tracks[id_of(track)] = track
                ids = find(track, b"tref", b"chap")
                self.chapter_tracks |= {
                    int.from_bytes(ids[i : i + 4]) for i in range(0, len(ids), 4)
                }

    def open(self) -> BinaryIO:
        return self.path.open("rb") if self.path else io.BytesIO()

    def format_of(self, track_id: int) -> str | None:
        """The four letters of a track's format, such as `gpmd`."""
        name = find(self._tracks.get(track_id, b""), *SAMPLE_TABLE, b"stsd")[12:16]
        return name.decode() if name.isalnum() else None

    def boxes_of(self, track_id: int) -> Boxes:
        """Those of `BOX_NAMES` that a track has, in its order."""
        track = self._tracks.get(track_id, b"")
        if handler_of(track) not in (b"vide", b"soun"):
            return []
        return [
            (kind, data)
            for kind, data in entry_boxes(track) + parse(track)
            if kind in BOX_NAMES and (kind != b"uuid" or data.startswith(_SPHERICAL_UUID))
        ]

    def name_boxes(self, track_id: int) -> list[str]:
        return [BOX_NAMES[kind] for kind, _ in self.boxes_of(track_id)]

    def read_data_track(self, track_id: int) -> DataTrack | None:
        """None for a track of another kind, and for one that is damaged or empty."""
        track = self._tracks.get(track_id)
        if not track or handler_of(track) in _NOT_DATA:
            return None
        with self.open() as file:
            return DataTrack.read(file, self._movie, track)

    def camera_boxes(self) -> Boxes:
        """GoPro's lens, settings and identity, from the movie's `udta`."""
        return [each for each in split(find(self._movie, b"udta"))[0] if each[0] in _GOPRO_BOXES]

    def read_trailers(self) -> list[Trailer]:
        if not self._tracks:
            return []
        with self.open() as file:
            found = [
                Trailer("Sony's clip metadata", serialize([(b"meta", data)]))
                for _, data in read_top_level(file, b"meta")
                if data[20:24] == b"nrtm"  # the type in its `hdlr`
            ]
            end = file.seek(0, io.SEEK_END)
            file.seek(max(end - _INSTA360_FOOTER_BYTES, 0))
            footer = file.read()
            if footer.endswith(_INSTA360_MARK):
                file.seek(max(end - int.from_bytes(footer[:4], "little"), 0))
                found.append(Trailer("Insta360's telemetry", serialize([(b"inst", file.read())])))
        return found
