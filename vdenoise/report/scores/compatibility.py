"""Check that two videos can be compared, by their headers and by their samples."""

import numpy as np

from vdenoise.media.base import VideoInfo
from vdenoise.report.scores.thumbnails import Thumbnails, patterns

_BLACK, _SPAN = 16, 219  # of limited range, on a scale of 255
_LEAST_CONTRAST = 10.0  # below this deviation, a picture says too little about its range
_MIDTONES = 90  # either side of grey; beyond, noise that is clipped looks like a squeeze
_SLOPE_TOLERANCE, _LEVEL_TOLERANCE = 0.04, 2.0
_UNRELATED = 0.3  # a correlation that even deep noise does not bring a thumbnail down to
_RANGES = {True: "full", False: "limited"}
_SUBSAMPLINGS = {
    (0, 0): "4:4:4",
    (0, 1): "4:2:2",
    (1, 1): "4:2:0",
    (1, 0): "4:4:0",
    (0, 2): "4:1:1",
}

Difference = tuple[str, str, str]
"""What differs, how the clean video has it, and how the other does."""


def header_difference(clean: VideoInfo, test: VideoInfo) -> Difference | None:
    """The first property that rules out a comparison. An untagged range is left to the samples."""
    ours, theirs = _properties(clean), _properties(test)
    differing = (key for key, value in ours.items() if theirs.get(key, value) != value)
    return next(((key, ours[key], theirs[key]) for key in differing), None)


def range_difference(clean: Thumbnails, test: Thumbnails) -> Difference | None:
    """Whether the test's levels are the clean ones, stretched or squeezed to the other range."""
    inside = abs(clean - 255 / 2) < _MIDTONES
    clean, test = clean[inside], test[inside]
    if not clean.size or clean.std() < _LEAST_CONTRAST:
        return None
    level, centred = clean.mean(), clean - clean.mean()
    slope = np.mean(centred * test) / np.mean(centred**2)
    stretched = 255 / _SPAN, (level - _BLACK) * 255 / _SPAN
    squeezed = _SPAN / 255, level * _SPAN / 255 + _BLACK
    for is_full, (gain, new_level) in ((True, stretched), (False, squeezed)):
        if abs(slope - gain) < _SLOPE_TOLERANCE and abs(test.mean() - new_level) < _LEVEL_TOLERANCE:
            return "range, by their samples", _RANGES[not is_full], _RANGES[is_full]
    return None


def are_unrelated(clean: Thumbnails, test: Thumbnails) -> bool:
    """Whether the clean frames show something, and no test frame resembles its partner."""
    has_detail = clean.std(1) > _LEAST_CONTRAST
    correlations = (patterns(clean[has_detail]) * patterns(test[has_detail])).sum(1)
    return bool(has_detail.any() and correlations.max() < _UNRELATED)


def _properties(info: VideoInfo) -> dict[str, str]:
    layout = info.format
    subsampling = _SUBSAMPLINGS.get(layout.subsampling, "4:1:0")
    depth = f"{layout.depth}-bit{' signed' * bool(layout.zero)}"
    traits = {
        "size": f"{info.width}x{info.height}",
        "depth": depth if layout.depth else "floating-point",
        "layout": {"gray": "grey", "rgb": "RGB", "yuv": f"YUV {subsampling}"}[layout.family],
    }
    if info.colour.full_range is not None:
        traits["range"] = _RANGES[info.colour.full_range]
    return traits
