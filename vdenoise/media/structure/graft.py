"""Add parts of an `OriginMovie` to an MP4 or MOV that FFmpeg has finished."""

from dataclasses import dataclass, field
from typing import BinaryIO

from vdenoise.media.structure.data_track import DataTrack, duration_of, with_duration
from vdenoise.media.structure.movie import add_entry_boxes, id_of, timescale_of
from vdenoise.media.structure.origin import OriginMovie
from vdenoise.media.structure.quicktime import Boxes, parse, read_top_level, serialize


@dataclass
class Graft:
    """What to take from the origin.

    Attributes:
        new_ids: For each track that FFmpeg carries over, its ID there and its ID in the output.
    """

    origin: OriginMovie
    new_ids: dict[int, int] = field(default_factory=dict)
    data_tracks: list[DataTrack] = field(default_factory=list)

    def apply(self, file: BinaryIO) -> None:
        """Change a file that ends in its `moov`, and leave it so."""
        for start, movie in list(read_top_level(file, b"moov")):
            file.seek(start)
            with self.origin.open() as source:
                tracks = [each.copy_samples(source, file) for each in self.data_tracks]
            children = self._add_tracks(self._add_boxes(parse(movie)), tracks)
            file.write(serialize([(b"moov", serialize(children))]))
            file.truncate()

    def _add_boxes(self, children: Boxes) -> Boxes:
        added = {new: self.origin.boxes_of(old) for old, new in self.new_ids.items()}
        for index, (kind, track) in enumerate(children):
            if kind == b"trak" and (boxes := added.get(id_of(track))):
                own = serialize(each for each in boxes if each[0] == b"uuid")
                in_entry = [each for each in boxes if each[0] != b"uuid"]
                children[index] = kind, add_entry_boxes(track, in_entry) + own
        if camera := self.origin.camera_boxes():
            user_data = dict(children).get(b"udta", b"") + serialize(camera)
            children = [*(each for each in children if each[0] != b"udta"), (b"udta", user_data)]
        return children

    def _add_tracks(self, children: Boxes, tracks: list[DataTrack]) -> Boxes:
        if not tracks:
            return children
        header = dict(children)[b"mvhd"]
        places = [index for index, (kind, _) in enumerate(children) if kind == b"trak"]
        first_id = max(id_of(children[index][1]) for index in places) + 1
        ids = self.new_ids | {id_of(each.track): new for new, each in enumerate(tracks, first_id)}
        made = [each.to_payload(ids, timescale_of(header)) for each in tracks]
        header = with_duration(header, max(duration_of(header), *(length for _, length in made)))
        header = header[:-4] + (first_id + len(tracks)).to_bytes(4)  # the next free ID
        after = places[-1] + 1
        children = [*children[:after], *((b"trak", track) for track, _ in made), *children[after:]]
        return [(kind, header if kind == b"mvhd" else data) for kind, data in children]
