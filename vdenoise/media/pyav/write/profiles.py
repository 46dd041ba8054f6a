"""Choose among the profiles of ProRes, DNxHR and DNxHD."""

import re

from vdenoise.errors import UsageError
from vdenoise.media.base import VideoInfo
from vdenoise.media.pyav.editing import DNXHR_SMALLEST, PROFILES, PRORES, EditingProfile
from vdenoise.media.pyav.pixels import layout_of
from vdenoise.media.pyav.write.containers import Container
from vdenoise.settings import Encoding

# FFmpeg's one encoder writes both kinds of DNx, so its name asks for whichever fits.
_FAMILIES: dict[str, tuple[str, ...]] = {"prores": ("prores",), "proresks": ("prores",)}
_FAMILIES |= {"dnxhr": ("dnxhr",), "dnxhd": ("dnxhd", "dnxhr")}
_ALIASES = {"proresstandard": "prores-422", "proresxq": "prores-4444xq"}
_ALIASES |= {f"prores422{quality}": f"prores-{quality}" for quality in ("proxy", "lt", "hq")}
_ALIASES |= {name.replace("-", ""): name for name in PROFILES}
_ANY_PRORES = ("yuv422p10le", "yuv444p10le", "yuva444p10le")
_DEEPEST = 10  # bits, in FFmpeg's encoders


def choose_profiles(
    info: VideoInfo, container: Container, encoding: Encoding
) -> list[EditingProfile]:
    """Those to choose from by pixel format, the best first. Empty for any other codec."""
    offered = _offered(info, container, encoding)
    if offered and (option := dict(encoding.options).get("profile")):
        encoders = {each.encoder for each in offered}
        known = [each for each in PROFILES.values() if each.encoder in encoders]
        offered = [each for each in known if option in (each.option, str(each.number))]
        if not offered:
            names = ", ".join(dict.fromkeys(each.option for each in known))
            raise UsageError(f"{known[0].encoder} has no profile {option!r}; it has {names}")
    fitting = [each for each in offered if each.options_for(info)]
    if offered and not fitting:
        raise UsageError(_explain_size(offered[-1], info))
    own = PROFILES.get(info.editing_profile or "")
    if own and own in fitting and _is_enough(own, info, encoding.pix_fmt):
        # FFmpeg writes 4:4:4 under the name of any ProRes profile, and that is kept as it came.
        return [own._replace(pix_fmts=_ANY_PRORES) if own.encoder == PRORES else own]
    return fitting


def _offered(info: VideoInfo, container: Container, encoding: Encoding) -> list[EditingProfile]:
    if encoding.codec is not None:
        asked = re.sub(r"[-_: ]", "", encoding.codec.lower())
        if asked in _ALIASES:
            return [PROFILES[_ALIASES[asked]]]
        if asked not in _FAMILIES and asked != "proresaw" and asked.startswith(tuple(_FAMILIES)):
            names = ", ".join(sorted(name for name in PROFILES if name[:5] == asked[:5]))
            raise UsageError(f"there is no codec {encoding.codec!r}; the profiles are {names}")
        return _of_families(*_FAMILIES.get(asked, ()))
    if "editing" not in container.features or encoding.crf is not None or encoding.bitrate:
        return []
    own = (info.editing_profile or "").partition("-")[0]
    defaults = [_FAMILIES[own]] if own else []
    if container.muxer == "mxf":
        dnx = _FAMILIES["dnxhd" if info.field_order else "dnxhr"]
        defaults += [dnx] * (not info.alpha) + [("prores",)]
    for families in defaults:
        profiles = [each for each in _of_families(*families) if each.options_for(info)]
        if any(encoding.pix_fmt in (None, *each.pix_fmts) for each in profiles):
            return profiles
    return []


def _of_families(*families: str) -> list[EditingProfile]:
    return [each for family in families for each in PROFILES.values() if each.family == family]


def _is_enough(own: EditingProfile, info: VideoInfo, pix_fmt: str | None) -> bool:
    """Whether the input's profile still suits, after `--pix-fmt` or `--depth`."""
    if pix_fmt is not None:
        return pix_fmt in own.pix_fmts
    return (layout_of(own.pix_fmts[0])[0].depth or 0) >= min(info.format.depth or 0, _DEEPEST)


def _explain_size(profile: EditingProfile, info: VideoInfo) -> str:
    picture = f"{info.width}x{info.height}"
    if profile.family == "dnxhd":
        picture += " interlaced" * bool(info.field_order)
        other = profile.name.replace("dnxhd", "dnxhr")
        return f"{profile.name} holds only some HD formats, and not {picture}; try {other}"
    width, height = DNXHR_SMALLEST
    return f"DNxHR needs a picture of at least {width}x{height}, not {picture}; try prores"
