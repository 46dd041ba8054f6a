"""Choose an encoder and a channel layout that keep every channel of a sound track.

FFmpeg's layout for a bare number of channels may have an LFE channel, which AAC and Opus low-pass.
"""

from collections.abc import Iterator
from typing import NamedTuple

from av import AudioLayout

from vdenoise.media.pyav.write.containers import Container

_WITHOUT_LFE = {1: "mono", 2: "stereo", 3: "3.0", 4: "4.0", 5: "5.0"}
_WITHOUT_LFE |= {6: "hexagonal", 7: "7.0", 8: "octagonal"}
"""Those that AAC takes, and gives back in the same order."""

_SURROUNDS_AT_BACK = {"5.0(side)": "5.0", "5.1(side)": "5.1", "quad(side)": "quad"}
"""AAC and Opus have one pair of surround channels, which FFmpeg calls the back."""

_USUAL_ORDER = ("FL", "FR", "FC", "LFE", "BL", "BR", "FLC", "FRC", "BC", "SL", "SR")
_DISCRETE_OPUS = {"mapping_family": "255"}
_OTHER_ENCODERS = {"mp4": "libopus", "mov": "pcm_s24le", "matroska": "pcm_s24le"}
"""For more channels than AAC or FLAC take."""


class AudioEncoding(NamedTuple):
    """How to convert a track. It keeps its sample rate if it can, unless `rate` is set."""

    encoder: str
    layout: str
    options: dict[str, str]
    rate: int | None = None


def encodings_for(layout: AudioLayout, container: Container) -> Iterator[AudioEncoding]:
    """The best first. All have as many channels as the source, but an encoder may refuse some."""
    count = layout.nb_channels
    unnamed = f"{count} channels"
    own = _in_usual_order(layout)
    for encoder in filter(None, [container.audio_encoder, _OTHER_ENCODERS.get(container.muxer)]):
        is_lossy = encoder in ("aac", "libopus")
        if own:
            yield AudioEncoding(encoder, _SURROUNDS_AT_BACK.get(own, own) if is_lossy else own, {})
        if count in (1, 2) or (encoder == "aac" and count in _WITHOUT_LFE):
            yield AudioEncoding(encoder, _WITHOUT_LFE[count], {})
        elif encoder != "aac":
            yield AudioEncoding(encoder, unnamed, _DISCRETE_OPUS if is_lossy else {})


def needs_mixing(source: AudioLayout, target: AudioLayout) -> bool:
    """Whether channels change in number or order. If not, each only takes the target's name."""
    return source.nb_channels != target.nb_channels or _in_usual_order(source) == target.name


def _in_usual_order(layout: AudioLayout) -> str | None:
    """The layout of these loudspeakers as encoders take it, or None unless each channel has one."""
    names = {channel.name for channel in layout.channels}
    known = [name for name in _USUAL_ORDER if name in names]
    return AudioLayout("+".join(known)).name if 0 < len(known) == layout.nb_channels else None
