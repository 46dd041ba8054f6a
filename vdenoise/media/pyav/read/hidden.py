"""What FFmpeg knows of a video track and PyAV does not tell: its chroma siting and its crop.

FFmpeg writes both into a Matroska header, so one is made in memory and read back.
"""

import io

import av
from av.video import VideoStream

from vdenoise.media.base import ChromaSiting
from vdenoise.media.pyav.read.demux import codec_name
from vdenoise.media.siting import OFFSETS
from vdenoise.media.structure import ebml

_SITING_DOWN, _SITING_ACROSS = 0x55B8, 0x55B7
_CROPS = (0x54AA, 0x54BB, 0x54CC, 0x54DD)
_FIXED_SITINGS: dict[str, ChromaSiting] = {
    "dvvideo": "topleft",
    **dict.fromkeys(("flv1", "h261", "h263"), "center"),
}
"""Of formats that PyAV will not put in Matroska."""


class HiddenTags:
    """The tags of one track.

    Attributes:
        is_cropped: The container tells players to hide the picture's edges.
    """

    def __init__(self, stream: VideoStream) -> None:
        video = _video_element(stream)
        colour = dict(ebml.parse(video.get(ebml.COLOUR, b"")))
        place = tuple(
            int.from_bytes(colour.get(k, b"")) - 1 for k in (_SITING_DOWN, _SITING_ACROSS)
        )
        self.chroma_siting: ChromaSiting | None = next(
            (siting for siting, offsets in OFFSETS.items() if offsets == place),
            _FIXED_SITINGS.get(codec_name(stream)),
        )
        self.is_cropped = any(int.from_bytes(video.get(side, b"")) for side in _CROPS)


def _video_element(stream: VideoStream) -> dict[int, bytes]:
    file = io.BytesIO()
    try:
        with av.open(file, "w", "matroska") as output:
            output.add_stream_from_template(stream, opaque=True)
            output.start_encoding()
    except (av.FFmpegError, ValueError):
        return {}
    file.seek(0)
    track = dict(ebml.parse(ebml.read_tracks(file)))[ebml.TRACK]
    return dict(ebml.parse(dict(ebml.parse(track))[ebml.VIDEO]))
