"""The first line of a Y4M stream."""

from fractions import Fraction

from vdenoise.errors import InputError
from vdenoise.frame import PixelFormat
from vdenoise.media.base import (
    DEFAULT_RATE,
    ChromaSiting,
    Colour,
    FieldOrder,
    VideoInfo,
    check_size,
)

MAGIC = b"YUV4MPEG2"

_SUBSAMPLINGS = {"420": (1, 1), "422": (0, 1), "444": (0, 0)}
_SITINGS: dict[str, ChromaSiting] = {"420jpeg": "center", "420mpeg2": "left", "420paldv": "topleft"}
_FIELD_ORDERS: dict[str, FieldOrder] = {"t": "tt", "b": "bb"}
_RANGES = {"XCOLORRANGE=FULL": True, "XCOLORRANGE=LIMITED": False}
_LARGEST_NUMBER = 2**31 - 1

LAYOUTS: dict[str, tuple[PixelFormat, bool]] = {
    **{tag: (PixelFormat("yuv", 8, (1, 1)), False) for tag in _SITINGS},
    **{tag: (PixelFormat("yuv", 8, halvings), False) for tag, halvings in _SUBSAMPLINGS.items()},
    **{
        f"{tag}p{depth}": (PixelFormat("yuv", depth, halvings), False)
        for tag, halvings in _SUBSAMPLINGS.items()
        for depth in (9, 10, 12, 14, 16)
    },
    "411": (PixelFormat("yuv", 8, (0, 2)), False),
    "444alpha": (PixelFormat("yuv", 8), True),
    "mono": (PixelFormat("gray", 8), False),
    **{f"mono{depth}": (PixelFormat("gray", depth), False) for depth in (9, 10, 12, 16)},
}
"""The format, and whether there is alpha, for each value of the `C` tag."""


def parse_header(line: bytes, name: str) -> VideoInfo:
    """Read a header line. Unknown tags are ignored."""
    words = line.decode("ascii", "replace").split()
    tags = {word[0]: word[1:] for word in words[1:]}
    try:
        width, height = _number(tags["W"]), _number(tags["H"])
        rate = _ratio(tags.get("F", "0:0")) or DEFAULT_RATE
        sample_aspect = _ratio(tags.get("A", "0:0"))
    except (KeyError, ValueError):
        raise InputError(f"{name} has a damaged Y4M header") from None
    check_size(name, width, height)
    if not width or not height:
        raise InputError(f"{name} has an empty picture, {width}x{height}")
    layout = tags.get("C", "420jpeg")
    if layout not in LAYOUTS:
        raise InputError(f"{name} has the unknown Y4M colour space {layout!r}")
    pixel_format, alpha = LAYOUTS[layout]
    return VideoInfo(
        width,
        height,
        pixel_format,
        rate,
        time_base=1 / rate,
        alpha=alpha,
        colour=Colour(full_range=next((_RANGES[w] for w in words if w in _RANGES), None)),
        chroma_siting=_SITINGS.get(layout),
        sample_aspect=sample_aspect,
        field_order=_FIELD_ORDERS.get(tags.get("I", "p")),
    )


def format_header(info: VideoInfo) -> bytes:
    """The header line for a stream whose layout is one of `LAYOUTS`."""
    layout = next(tag for tag, held in LAYOUTS.items() if held == (info.format, info.alpha))
    if layout in _SITINGS:
        layout = next(tag for tag, at in _SITINGS.items() if at == written_siting(info))
    aspect = info.sample_aspect
    tags = [
        f"W{info.width}",
        f"H{info.height}",
        f"F{info.rate.numerator}:{info.rate.denominator}",
        f"I{(info.field_order or 'p')[0]}",
        f"A{aspect.numerator}:{aspect.denominator}" if aspect else "A0:0",
        f"C{layout}",
        *(tag for tag, full in _RANGES.items() if full == info.colour.full_range),
    ]
    return MAGIC + f" {' '.join(tags)}\n".encode()


def written_siting(info: VideoInfo) -> ChromaSiting:
    """The siting that a reader will take the stream to have. Only 8-bit 4:2:0 has a choice."""
    has_choice = (info.format, info.alpha) == LAYOUTS["420jpeg"]
    return next((at for at in _SITINGS.values() if has_choice and at == info.chroma_siting), "left")


def _number(text: str) -> int:
    if not text.isdigit() or int(text) > _LARGEST_NUMBER:
        raise ValueError(text)
    return int(text)


def _ratio(text: str) -> Fraction | None:
    """`30000:1001`, or None for the zeros that mean unknown."""
    numerator, denominator = map(_number, text.split(":"))
    return Fraction(numerator, denominator) if numerator and denominator else None
