"""Where chroma samples lie among the luma samples that share them."""

from vdenoise.media.base import ChromaSiting, VideoInfo

OFFSETS: dict[ChromaSiting, tuple[int, int]] = {
    "left": (1, 0),
    "center": (1, 1),
    "topleft": (0, 0),
    "top": (0, 1),
}
"""Down and across from the first luma sample, in halves of a sample."""


def is_shifted(info: VideoInfo, assumed: ChromaSiting) -> bool:
    """Whether a player that assumes this siting would show the colours out of place."""
    axes = zip(
        info.format.subsampling,
        OFFSETS[info.chroma_siting or assumed],
        OFFSETS[assumed],
        strict=True,
    )
    return any(halvings and true != taken for halvings, true, taken in axes)
