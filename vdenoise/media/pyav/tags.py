"""Copy titles, languages, dispositions and chapters."""

from av.container import InputContainer, OutputContainer
from av.stream import Stream

from vdenoise.media.pyav.containers import Container

# These describe how the input was encoded or stored, and would be false of the output.
_STALE_FILE_TAGS = ("encoder", "major_brand", "minor_version", "compatible_brands", "duration")
_STALE_TRACK_TAGS = (
    *("encoder", "duration", "bps", "number_of_", "_statistics_"),
    *("alpha_mode", "vendor_id", "stereo_mode"),
)
_ITUNES_TAGS = {
    *("title", "artist", "album_artist", "album", "composer", "date", "comment", "genre"),
    *("copyright", "description", "synopsis", "show", "episode_id", "network", "track", "disc"),
    *("creation_time", "location"),
}
_MOV_TAGS = {"title", "artist", "album", "date", "comment", "genre", "copyright", "creation_time"}
_TAGS_WORTH_A_WARNING = ("title", "artist", "comment", "copyright")


def copy_track_tags(source: Stream, target: Stream) -> None:
    """Copy a track's language, title and disposition."""
    tags = _current(source.metadata, _STALE_TRACK_TAGS)
    # FFmpeg writes an MP4 track's title from one key, and reads it into another.
    target.metadata.update(
        {"title" if key.lower() == "title" or key == "name" else key: tags[key] for key in tags}
    )
    target.disposition = source.disposition


def copy_file_tags(
    source: InputContainer, output: OutputContainer, container: Container, has_cover: bool
) -> list[str]:
    """Copy the file's tags and chapters, and name those that the container cannot hold."""
    left_out = []
    if chapters := source.chapters():
        if "chapters" in container.features:
            output.set_chapters(chapters)
        else:
            left_out.append("chapters")
    tags = _current(source.metadata, _STALE_FILE_TAGS)
    output.metadata.update(tags)
    unheld = []
    if container.is_quicktime:
        standard = _ITUNES_TAGS if container.muxer == "mp4" else _MOV_TAGS
        unheld = [key for key in tags if key.lower() not in standard]
        if unheld and not has_cover:  # the form that takes any key has no place for a cover
            output.container_options["movflags"] += "+use_metadata_tags"
            unheld = []
    elif container.muxer == "mpegts":
        unheld = [key for key in tags if key.lower() in _TAGS_WORTH_A_WARNING]
    return left_out + [f"tags ({' '.join(unheld)})"] * bool(unheld)


def _current(tags: dict[str, str], stale: tuple[str, ...]) -> dict[str, str]:
    return {key: value for key, value in tags.items() if not key.lower().startswith(stale)}
