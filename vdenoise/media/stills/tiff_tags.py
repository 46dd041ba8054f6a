"""The metadata that a denoised TIFF keeps: its axes, its pixel size and what describes them."""

import json
from typing import Any
from xml.etree import ElementTree

from tifffile import PHOTOMETRIC, TiffFile, TiffPage

_IMAGEJ_COUNTS, _IMAGEJ_DATA = 50838, 50839
_COPIED = (271, 272, 274, 306, 315, 33432, _IMAGEJ_COUNTS)  # camera, orientation, date, credits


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
