"""Copy titles, languages, dispositions and chapters."""

import re

from av.container import InputContainer, OutputContainer
from av.stream import Stream

from vdenoise.media.pyav.write.containers import Container
from vdenoise.media.pyav.write.late_tags import LateTags

# These describe how the input was encoded or stored, and would be false of the output.
_STALE_FILE_TAGS = ("encoder", "major_brand", "minor_version", "compatible_brands", "duration")
_STALE_TRACK_TAGS = (
    *("encoder", "duration", "bps", "number_of_", "_statistics_"),
    *("alpha_mode", "vendor_id", "stereo_mode"),
)
_COMMON_TAGS = (
    "title",
    "artist",
    "album",
    "date",
    "comment",
    "genre",
    "copyright",
    "creation_time",
)
_MOV_TAGS = {*_COMMON_TAGS, "make", "model", "location"}
_ITUNES_TAGS = {
    *(*_COMMON_TAGS, "album_artist", "composer", "description", "synopsis", "show"),
    *("episode_id", "network", "grouping", "lyrics", "keywords"),
}
_ITUNES_NUMBERS = {
    **dict.fromkeys(("track", "disc"), r"[1-9]\d{0,3}(/[1-9]\d{0,3})?"),
    **dict.fromkeys(("episode_sort", "season_number", "media_type", "hd_video"), r"\d\d?"),
    **dict.fromkeys(("compilation", "gapless_playback"), "[01]"),
    "location": r"([+-][\d.]+){2,3}/?",
}
"""The atoms that hold only values of these forms."""

_QUICKTIME_TRACK_TAGS = ("title", "name", "language", "handler_name", "creation_time", "timecode")
_TAGS_WORTH_A_WARNING = ("title", "artist", "comment", "copyright")


def copy_track_tags(source: Stream, target: Stream) -> None:
    """Copy a track's language, title and disposition."""
    tags = _current(source.metadata, _STALE_TRACK_TAGS)
    # FFmpeg writes an MP4 track's title from one key, and reads it into another.
    target.metadata.update(
        {"title" if key.lower() == "title" or key == "name" else key: tags[key] for key in tags}
    )
    target.disposition = source.disposition


def name_lost_track_tags(target: Stream, container: Container) -> list[str]:
    """The tags of an output track that MP4 or MOV will not write."""
    if not container.is_quicktime:
        return []
    has_reel = container.muxer == "mov" and "timecode" in map(str.lower, target.metadata)
    held = (*_QUICKTIME_TRACK_TAGS, *["reel_name"] * has_reel)
    return [key for key in target.metadata if key.lower() not in held]


def copy_file_tags(
    source: InputContainer, output: OutputContainer, container: Container, late: LateTags
) -> list[str]:
    """Copy the file's tags and chapters, and name those that the container cannot hold."""
    left_out = []
    if chapters := source.chapters():
        if "chapters" in container.features:
            output.set_chapters(chapters)
        else:
            left_out.append("chapters")
    tags = _current(source.metadata, _STALE_FILE_TAGS)
    unheld = []
    if container.is_quicktime:
        late.file_tags = {key: tags[key] for key in tags if not _has_atom(key, tags, container)}
        unheld = [] if late.is_possible else list(late.file_tags)
    elif container.muxer == "mpegts":
        unheld = [key for key in tags if key.lower() in _TAGS_WORTH_A_WARNING]
    # FFmpeg joins the values of a tag that it reads twice. The timecode becomes a track.
    muxed = [key for key in tags if key not in late.file_tags or key.lower() == "timecode"]
    output.metadata.update({key: tags[key] for key in muxed})
    return left_out + [f"tags ({' '.join(unheld)})"] * bool(unheld)


def _has_atom(key: str, tags: dict[str, str], container: Container) -> bool:
    name, value = key.lower(), tags[key]
    if re.fullmatch(r".+-[a-z]{3}", key) and tags.get(key[:-4]) == value:
        name = name[:-4]  # the same tag, with its language
    if container.muxer == "mov":
        return name in _MOV_TAGS
    if name in _ITUNES_NUMBERS:
        return bool(re.fullmatch(_ITUNES_NUMBERS[name], value))
    return name in _ITUNES_TAGS


def _current(tags: dict[str, str], stale: tuple[str, ...]) -> dict[str, str]:
    return {key: value for key, value in tags.items() if not key.lower().startswith(stale)}
