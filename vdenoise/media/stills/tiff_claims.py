"""Refuse an OME description that is out of all proportion to its file.

tifffile makes a list of every page that the description claims, before anything can be checked.
"""

import math
from pathlib import Path
from xml.etree import ElementTree

from tifffile import TiffFile

from vdenoise.errors import InputError
from vdenoise.media.base import check_size

MOST_MISSING = 50_000
"""Pages. A file that lacks fewer is read as one that was cut short."""


def check_ome_claims(path: Path, file: TiffFile) -> None:
    """Raise an InputError for a size beyond the limit, or far more pages than there are."""
    try:
        images = ElementTree.fromstring(file.ome_metadata or "").findall(".//{*}Pixels")
    except ElementTree.ParseError:
        return  # tifffile then ignores it too
    claimed, present, listed = 0, len(file.pages), 0
    for index, pixels in enumerate(images):
        sizes = [_number(pixels, f"Size{axis}") for axis in "XYZCT"]
        if not index:
            check_size(f"the image that {path} describes", *sizes[:2])
        entries = pixels.findall("{*}TiffData")
        first = _number(entries[0], "IFD") if entries else 0
        page = file.pages[first if first < present else 0]
        counts = (_number(each, "PlaneCount") or _number(each, "NumPlanes") for each in entries)
        claimed += max(math.prod(sizes) // max(page.size, 1), sum(counts))
        listed += len(entries)  # each of which may be a page in another file
    if claimed > max(present, listed) + MOST_MISSING:
        raise InputError(f"{path} claims {claimed} pages in its OME-XML, but holds {present}")


def _number(element: ElementTree.Element, name: str) -> int:
    try:
        return abs(int(element.get(name, 0)))
    except ValueError:
        return 0
