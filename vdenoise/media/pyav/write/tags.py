"""Copy titles, languages, dispositions, timecodes and chapters."""

import math
import re
from fractions import Fraction
from typing import TYPE_CHECKING

from av.container import InputContainer, OutputContainer
from av.stream import Stream

from vdenoise.media.base import Span
from vdenoise.media.pyav.versions import fraction
from vdenoise.media.pyav.write.containers import Container
from vdenoise.media.pyav.write.late_tags import LateTags
from vdenoise.media.pyav.write.timecode import advance

if TYPE_CHECKING:  # only PyAV's stubs have it
    from av.container import Chapter

# These describe how the input was encoded or stored, and would be false of the output.
_STALE_FILE_TAGS = ("encoder", "major_brand", "minor_version", "compatible_brands", "duration")
_STALE_TRACK_TAGS = (
    *("encoder", "duration", "bps", "number_of_", "_statistics_"),
    *("alpha_mode", "vendor_id", "stereo_mode"),
)
_MXF_IDENTITY = re.compile(
    r"(uid|umid|_ul)$|^(company_name|product_|application_|toolkit_|modification_date)"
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


def tidy_mxf_tags(source: InputContainer, video: Stream) -> None:
    """Put an MXF input's timecode and reel name on its video, as other containers have them.

    The tags that identify that very file are forgotten.
    """
    if source.format.name != "mxf":
        return
    if timecode := source.metadata.pop("timecode", None):
        video.metadata.setdefault("timecode", timecode)
    for holder in (source, *source.streams):
        for key in list(holder.metadata):
            if _MXF_IDENTITY.search(key) or (key == "reel_name" and holder is not video):
                del holder.metadata[key]


def lift_reel_name(output: OutputContainer) -> None:
    """The MXF muxer takes it only from the file's tags."""
    for key, value in output.streams.video[0].metadata.items():
        if key.lower() == "reel_name":
            output.metadata["reel_name"] = value


def advance_timecodes(source: InputContainer, frames: int, rate: Fraction) -> None:
    """Give the input the timecodes of a later frame, for them to be copied."""
    for tags in (source.metadata, *(stream.metadata for stream in source.streams)):
        for key in tags:
            if key.lower() == "timecode":
                tags[key] = advance(tags[key], frames, rate)


def copy_chapters(
    source: InputContainer, output: OutputContainer, container: Container, span: Span | None
) -> list[str]:
    """Copy those in the span, and name them if the container cannot hold them."""
    chapters = source.chapters()
    if span:
        chapters = [part for chapter in chapters if (part := _cut_chapter(chapter, span))]
    if chapters and "chapters" in container.features:
        output.set_chapters(chapters)
        return []
    return ["chapters"] * bool(chapters)


def _cut_chapter(chapter: "Chapter", span: Span) -> "Chapter | None":
    tick = fraction(chapter["time_base"]) or Fraction(1)
    zero = round(span.start_time / tick)
    start, end = chapter["start"] - zero, chapter["end"] - zero
    length = round(span.seconds / tick) if span.seconds else math.inf
    if start >= length or (start < 0 and end <= 0):
        return None
    return {**chapter, "start": max(start, 0), "end": int(min(end, length))}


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
    """Copy the file's tags, and name those that the container cannot hold."""
    tags = _current(source.metadata, _STALE_FILE_TAGS)
    unheld = []
    if container.is_quicktime:
        late.file_tags = {key: tags[key] for key in tags if not _has_atom(key, tags, container)}
        unheld = [] if late.is_possible else list(late.file_tags)
    elif container.muxer in ("mpegts", "mxf", "ivf"):
        unheld = [key for key in tags if key.lower() in _TAGS_WORTH_A_WARNING]
    # FFmpeg joins the values of a tag that it reads twice. The timecode becomes a track.
    muxed = [key for key in tags if key not in late.file_tags or key.lower() == "timecode"]
    output.metadata.update({key: tags[key] for key in muxed})
    return [f"tags ({' '.join(unheld)})"] * bool(unheld)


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
