"""Name the metadata of images and stacks that an output cannot hold."""

from vdenoise.media.base import VideoInfo, Warn
from vdenoise.media.stills.base import (
    IMAGE_FORMATS,
    TIFF_FIELDS,
    TIFF_SUFFIXES,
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
_HELD = {"PNG": {*_NAMES}, "JPEG": {*_NAMES}, "PPM": {"comment"}, "TIFF": {"icc_profile", "xmp"}}
_UNNAMED_CHUNKS = (b"iCCP", b"eXIf", b"pHYs", b"sRGB")  # among the tags, or what is assumed anyway


def warn_of_losses(info: VideoInfo, suffix: str, warn: Warn) -> None:
    """For an output with this suffix, or for a folder, which has none."""
    stills, kind = info.stills, "TIFF" if suffix in TIFF_SUFFIXES else IMAGE_FORMATS.get(suffix, "")
    if isinstance(stills, Stack) and kind == "TIFF":
        return
    if isinstance(stills, Folder) and suffix:
        stills = next(iter(stills.files.values())).stills
    if isinstance(stills, Stack) and stills.options.get("description", b"{")[:1] != b"{":
        warn("the TIFF's description, with any axes and pixel size, is left out")
    if isinstance(stills, Stack) and len(runs := stills.sequences()) > 1:
        warn(f"the stack's {len(runs)} channels or positions follow one another in the output")
    if not suffix:
        return
    picture = picture_of(info)
    lost = _name_losses(picture, kind)
    if isinstance(stills, Stack) and stills.options.get("colormap") is not None:
        lost.append("the look-up table")
    if picture.is_premultiplied and not kind:
        lost.append("the mark that alpha is premultiplied")
    if lost:
        warn(f"the output cannot hold these, so they are left out: {'; '.join(lost)}")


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
