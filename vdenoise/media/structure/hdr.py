"""HDR10's mastering display, from the notation of x264 and x265 to numbers."""

import re

CHROMATICITY_UNITS, LUMINANCE_UNITS = 50_000, 10_000


def mastering_numbers(notation: str) -> list[int]:
    """The x and y of green, blue, red and white, then the most and the least luminance."""
    return [int(number) for number in re.findall(r"-?\d+", notation)]
