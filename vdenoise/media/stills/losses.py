"""Name the metadata of images and stacks that an output cannot hold."""

from vdenoise.media.base import VideoInfo, Warn
from vdenoise.media.stills.base import (
    IMAGE_FORMATS,
    SUFFIXES,
    TIFF_FIELDS,
    TIFF_SUFFIXES,
    FilmFile,
    Folder,
    Picture,
    Stack,
    picture_of,
)

_NAMES = {
    "exif": "the EXIF data, with any rotation",
    "icc_profile": "the ICC profile",
    "xmp": "the XMP data",
    "comment": "the comment",
}
_DESCRIPTION_LOST = "the TIFF's description, with any axes and pixel size, is left out"
_HELD = {"PNG": {*_NAMES}, "JPEG": {*_NAMES}, "PPM": {"comment"}, "TIFF": {"icc_profile", "xmp"}}
_UNNAMED_CHUNKS = (b"iCCP", b"eXIf", b"pHYs", b"sRGB")  # among the tags, or what is assumed anyway


def warn_of_losses(info: VideoInfo, suffix: str, warn: Warn) -> None:
    """For an output with this suffix, or for a folder, which has none."""
    stills, kind = info.stills, "TIFF" if suffix in TIFF_SUFFIXES else IMAGE_FORMATS.get(suffix, "")
    if isinstance(stills, Stack) and stills.lost_description:
        warn(_DESCRIPTION_LOST)
    if isinstance(stills, Stack) and kind == "TIFF":
        return
    films = _films_of(info)
    changes = [each for film in films for each in film.changes]
    changes += [each for film in films if suffix in ("", film.suffix) for each in film.rewritten]
    for change in dict.fromkeys(changes):
        warn(change)
    if isinstance(stills, Folder) and suffix:
        stills = next(iter(stills.files.values())).stills
    if isinstance(stills, Stack) and stills.is_described:
        warn(_DESCRIPTION_LOST)
    if isinstance(stills, Stack) and len(runs := stills.sequences()) > 1:
        warn(f"the stack's {len(runs)} channels or positions follow one another in the output")
    if not suffix:
        return
    picture = picture_of(info)
    lost = _name_losses(picture, kind)
    if isinstance(stills, Stack) and stills.options.get("colormap") is not None:
        lost.append("the look-up table")
    is_video = suffix not in SUFFIXES
    if picture.is_premultiplied and is_video:
        lost.append("the mark that alpha is premultiplied")
    if picture.film and picture.film.suffix != suffix:
        lost += picture.film.own
    if picture.film and is_video and not info.format.depth:
        lost.append("values above 1 and below 0")
    if lost:
        warn(f"the output cannot hold these, so they are left out: {'; '.join(lost)}")


def _films_of(info: VideoInfo) -> list[FilmFile]:
    infos = info.stills.files.values() if isinstance(info.stills, Folder) else [info]
    return [film for each in infos if (film := picture_of(each).film)]


def _name_losses(picture: Picture, kind: str) -> list[str]:
    lost = {key: name for key, name in _NAMES.items() if picture.tags.get(key)}
    if kind == "TIFF" and "exif" in lost:
        del lost["exif"]
        if picture.exif_fields().keys() - {*TIFF_FIELDS}:
            lost["exif"] = "the EXIF data other than rotation, camera, date and credits"
    names = [name for key, name in lost.items() if key not in _HELD.get(kind, ())]
    chunks = {name.decode("latin-1") for name, _ in picture.chunks if name not in _UNNAMED_CHUNKS}
    if chunks and kind != "PNG":
        names.append(f"PNG's {', '.join(ascii(name)[1:-1] for name in sorted(chunks))}")
    return names
