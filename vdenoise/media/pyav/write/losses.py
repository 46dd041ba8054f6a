"""Name the video's tags that an encoder and a container have no place for."""

from fractions import Fraction

from vdenoise.media.base import UNSPECIFIED, Colour, VideoInfo
from vdenoise.media.pyav.editing import DNX
from vdenoise.media.pyav.write.containers import Container
from vdenoise.media.pyav.write.encoders import (
    FIELD_ENCODERS,
    FIXED_RATE_ENCODERS,
    X26X,
    EncoderChoice,
)
from vdenoise.media.siting import is_shifted

_MPEG_LIKE = (*X26X, "mjpeg", *FIXED_RATE_ENCODERS)
"""Their bitstreams hold the pixel aspect, and their decoders overrule a container's siting."""

_WITH_ASPECT = ("mp4", "mov", "avi", "mxf")


def name_losses(
    choice: EncoderChoice, container: Container, info: VideoInfo, has_late_tags: bool
) -> list[str]:
    """The warnings that are due for this encoder."""
    name, lost = choice.name, []
    if (info.mastering_display or info.content_light) and not (name in X26X or has_late_tags):
        lost.append("HDR10 mastering metadata")
    has_aspect = name in _MPEG_LIKE or container.muxer in _WITH_ASPECT or has_late_tags
    if container.muxer == "mxf" and name == DNX:  # the muxer has fixed aspects for these
        shown = Fraction(info.width, info.height) * (info.sample_aspect or 1)
        has_aspect = choice.title.startswith("dnxhd") and shown == Fraction(16, 9)
    if info.sample_aspect not in (None, 1) and not has_aspect:
        lost.append(f"the sample aspect ratio {info.sample_aspect}")
    has_fields = name in (*FIELD_ENCODERS, "ffv1") or "fields" in container.features
    if info.field_order and not has_fields:
        lost.append("the interlacing flags")
    if container.muxer == "avi" and name not in X26X and info.colour != Colour():
        lost.append("colour tags")
    has_only_matrix = container.muxer == "ivf" and name != "libsvtav1"
    if has_only_matrix and {info.colour.primaries, info.colour.transfer} != {UNSPECIFIED}:
        lost.append("the tags for primaries and transfer")
    has_siting = (name in X26X and info.format.subsampling == (1, 1)) or (
        container.is_matroska and name not in _MPEG_LIKE
    )
    if not has_siting and is_shifted(info, "center" if name == "mjpeg" else "left"):
        lost.append(f"the chroma siting ({info.chroma_siting})")
    if info.display_matrix and "rotation" not in container.features:
        lost.append("the rotation")
    warnings = [f"with {name} in {container.muxer}, the output lacks {each}" for each in lost]
    if info.field_order and choice.title.startswith("dnxhr"):
        warnings.append("DNxHR has no interlaced form, so the output passes for progressive")
    if info.display_matrix and container.is_matroska:
        warnings.append(f"older players ignore the rotation in {container.muxer}; .mp4 is safer")
    return warnings
