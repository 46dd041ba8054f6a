"""Refuse the user's encoder options if the encoder would reject or ignore one.

Encoders say so only in FFmpeg's log, or straight on standard error. So that neither need be taken
over in the caller's process, a child process opens the encoder.
"""

import json
import os
import re
import subprocess
import sys
from difflib import get_close_matches

import av
from av.codec.context import OptionFlags

from vdenoise.errors import UsageError
from vdenoise.media.base import VideoInfo
from vdenoise.media.pyav.write import option_probe
from vdenoise.media.pyav.write.containers import Container
from vdenoise.media.pyav.write.encoders import choose_encoder
from vdenoise.media.pyav.write.options import X265_SILENCE, encoder_options
from vdenoise.settings import Encoding

_FOR_VIDEO_ENCODERS = OptionFlags.ENCODING_PARAM | OptionFlags.VIDEO_PARAM
# Every encoder accepts these, whether or not it has any use for them.
_OF_RATE = {"maxrate", "minrate", "bufsize", "qmin", "qmax", "qcomp"}
_OF_PREDICTION = {"g", "keyint_min", "bf", "refs", "me_range"}
_COMPLAINT = re.compile(r"error parsing|unknown option|invalid value|ignor", re.IGNORECASE)
_SPEAKER = re.compile(r"^(\[[^]]*\]|\w+ ?\[\w+\]:) *")


def check_options(info: VideoInfo, container: Container, encoding: Encoding) -> None:
    """Raises UsageError, in the encoder's own words where it has any."""
    choice = choose_encoder(info, container, encoding)
    name, options = choice.name, encoder_options(choice, info, encoding)
    known = _known_keys(name, has_profiles=bool(choice.profile))
    for key, _ in encoding.options:
        if key not in known:
            raise UsageError(f"{name} has no option {key!r}{_suggest(key, known)}")
    if name == "libx265":
        options["x265-params"] = options["x265-params"].replace(X265_SILENCE, "log-level=warning")
    facts: dict[str, object] = {"name": name, "pix_fmt": choice.pix_fmt, "options": options}
    facts |= {"size": (info.width, info.height), "rate": str(info.rate)}
    probe = subprocess.run(
        [sys.executable, "-P", option_probe.__file__],
        input=json.dumps(facts | {"codes_fields": choice.codes_fields(info)}),
        env=os.environ | {"SVT_LOG": "1", "AV_LOG_FORCE_NOCOLOR": "1"},
        capture_output=True,
        text=True,
        errors="replace",
    )
    lines = [_SPEAKER.sub("", line).strip(" .") for line in probe.stderr.splitlines() if line]
    complaints = list(filter(_COMPLAINT.search, lines))
    if complaints or probe.returncode:
        given = " ".join(map("=".join, encoding.options))
        cause = next(iter(complaints or lines), "it crashes")
        raise UsageError(f"{name} does not take {given!r}: {cause}")


def _known_keys(name: str, has_profiles: bool) -> set[str]:
    encoder = av.CodecContext.create(name, "w")
    options = encoder.supported_options
    general = (each for each in options.generic if _FOR_VIDEO_ENCODERS in each.flags)
    keys = {each.name for each in general}
    if has_profiles or not encoder.codec.lossy:
        keys -= _OF_RATE
    if encoder.codec.intra_only:
        keys -= _OF_PREDICTION
    return keys | {each.name for each in options.private}


def _suggest(key: str, known: set[str]) -> str:
    bare = key.lstrip("-").partition(":")[0]  # as FFmpeg's command line spells it: -profile:v
    return "".join(f"; did you mean {each}?" for each in get_close_matches(bare, known, 1, 0.75))
