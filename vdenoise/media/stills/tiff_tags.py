"""The metadata that a denoised TIFF keeps: its axes, its pixel size and what describes them."""

import json
from typing import Any
from xml.etree import ElementTree

from tifffile import PHOTOMETRIC, TiffFile, TiffPage

from vdenoise.media.stills.base import ORIENTATION, TIFF_FIELDS, Picture

_IMAGEJ_COUNTS, _IMAGEJ_DATA = 50838, 50839
_XMP, _ASSOCIATED_ALPHA = 700, 1
_COPIED = (*TIFF_FIELDS, _XMP, _IMAGEJ_COUNTS)
_UNITS_AN_INCH = {2: 1.0, 3: 2.54}


def kept_tags(file: TiffFile, page: TiffPage, same_pages: bool) -> dict[str, Any]:
    """Options for tifffile's `write`. The description counts pages, so it needs `same_pages`."""
    is_colour = page.photometric in (PHOTOMETRIC.RGB, PHOTOMETRIC.YCBCR)
    options: dict[str, Any] = {
        "photometric": PHOTOMETRIC.RGB if is_colour else page.photometric,
        "extrasamples": page.extrasamples or None,
        "iccprofile": page.iccprofile,
        "colormap": page.colormap if page.photometric == PHOTOMETRIC.PALETTE else None,
    }
    resolution = [page.tags.valueof(name) for name in ("XResolution", "YResolution")]
    if all(isinstance(each, tuple) and len(each) == 2 and all(each) for each in resolution):
        options |= {"resolution": resolution, "resolutionunit": page.resolutionunit}
    tags = [tag for tag in page.tags.values() if tag.code in (*_COPIED, _IMAGEJ_DATA)]
    options["extratags"] = [(*tag.astuple()[:4], True) for tag in tags]
    if same_pages and page.description:
        options["description"] = _description(file, page.description).encode()
    return options


def to_picture(page: TiffPage, options: dict[str, Any]) -> Picture:
    """What other formats can keep of a page, given its `kept_tags`."""
    tags = {"icc_profile": page.iccprofile, "xmp": page.tags.valueof(_XMP)}
    tags = {name: value for name, value in tags.items() if isinstance(value, bytes)}
    if fields := _valid_fields({code: page.tags.valueof(code) for code in TIFF_FIELDS}):
        from PIL import Image

        exif = Image.Exif()
        exif.update(fields)
        tags["exif"] = exif.tobytes()
    if units := _UNITS_AN_INCH.get(options.get("resolutionunit", 0)):
        dpi = tuple(units * above / below for above, below in options["resolution"])
        if all(1 <= each < 1 << 16 for each in dpi):  # as JPEG needs
            tags["dpi"] = dpi
    bits = page.bitspersample
    is_short = page.sampleformat == 1 and isinstance(bits, int) and bits < 16 and bits != 8
    white = (1 << bits) - 1 if is_short else None
    return Picture(tags, white=white, is_premultiplied=page.extrasamples == (_ASSOCIATED_ALPHA,))


def from_picture(picture: Picture) -> dict[str, Any]:
    """Options for tifffile's `write`."""
    fields = _valid_fields(picture.exif_fields()) if "exif" in picture.tags else {}
    extra: list[tuple[Any, ...]] = [
        (code, "H", 1, value, False) if code == ORIENTATION else (code, "s", 0, value, True)
        for code, value in fields.items()
    ]
    if xmp := picture.tags.get("xmp"):
        extra.append((_XMP, "B", len(xmp), xmp, True))
    options = {"iccprofile": picture.tags.get("icc_profile"), "extratags": extra}
    if all(each > 0 for each in picture.tags.get("dpi", (0,))):
        options |= {"resolution": tuple(map(float, picture.tags["dpi"])), "resolutionunit": "inch"}
    if picture.is_premultiplied:
        options["extrasamples"] = ["assocalpha"]
    return options


def _valid_fields(fields: dict[int, Any]) -> dict[int, Any]:
    """Those of `TIFF_FIELDS` that say something: an orientation that is not upright, and texts."""
    valid: dict[int, Any] = {}
    for code in TIFF_FIELDS:
        value = fields.get(code)
        if code == ORIENTATION:
            if isinstance(value, int) and 1 < value <= 8:
                valid[code] = int(value)
        elif value and isinstance(value, str):
            valid[code] = value.encode(errors="replace")
    return valid


def _description(file: TiffFile, text: str) -> str:
    if file.is_ome and file.series[0].kind == "ome":
        return _own_ome(text)
    if file.is_shaped and text.startswith("{"):
        return json.dumps(
            {key: value for key, value in json.loads(text).items() if key != "truncated"}
        )
    return text


def _own_ome(text: str) -> str:
    """The same OME-XML for its first image alone, with that image's pages in order in this file."""
    root = ElementTree.fromstring(text)
    root.attrib.pop("UUID", None)
    first, *others = root.findall("{*}Image")
    for image in others:
        root.remove(image)
    for pixels in first.findall("{*}Pixels"):
        for index, entry in enumerate(pixels.findall("{*}TiffData")):
            if index:
                pixels.remove(entry)
            entry.clear()  # without attributes, it means every page of the file
    namespace = root.tag[1:].partition("}")[0] if root.tag.startswith("{") else ""
    for element in root.iter():  # readers look for a bare <OME>
        element.tag = element.tag.removeprefix(f"{{{namespace}}}")
    root.set("xmlns", namespace)
    return '<?xml version="1.0" encoding="UTF-8"?>' + ElementTree.tostring(root, "unicode")
