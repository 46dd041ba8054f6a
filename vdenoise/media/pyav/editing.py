"""The profiles of the codecs that editors work in: ProRes, DNxHR and the older DNxHD."""

from typing import NamedTuple

from vdenoise.media.base import VideoInfo

PRORES, DNX = "prores_ks", "dnxhd"
"""The encoders."""


class EditingProfile(NamedTuple):
    """One profile.

    Attributes:
        name: What `--codec` takes: the family, a hyphen and the quality.
        option, number: The two forms in which the encoder takes it as its `profile`.
        label: What FFmpeg's decoder calls it.
    """

    name: str
    encoder: str
    option: str
    number: int
    label: str
    pix_fmts: tuple[str, ...]

    @property
    def family(self) -> str:
        return self.name.partition("-")[0]

    def options_for(self, info: VideoInfo) -> dict[str, str] | None:
        """The encoder's options that select it, or None if it cannot hold this size."""
        if self.family == "dnxhd":  # whose encoder finds the profile by its bit rate
            wanted = (self.name, info.width, info.height, bool(info.field_order))
            rates = [rate for *each, rate in _DNXHD.values() if tuple(each) == wanted]
            return {"profile": self.option, "b": f"{rates[0]}M"} if rates else None
        is_small = info.width < DNXHR_SMALLEST[0] or info.height < DNXHR_SMALLEST[1]
        return None if self.family == "dnxhr" and is_small else {"profile": self.option}


DNXHR_SMALLEST = (256, 120)
_422, _422_10 = ("yuv422p",), ("yuv422p10le",)
_4444, _444 = ("yuv444p10le", "yuva444p10le"), ("yuv444p10le", "gbrp10le")
_DNX_QUALITIES = {"hq": (3, _422), "hqx": (4, _422_10), "444": (5, _444)}
_DNX_QUALITIES |= {"sq": (2, _422), "lb": (1, _422)}

PROFILES = {
    each.name: each
    for each in (
        EditingProfile("prores-hq", PRORES, "hq", 3, "HQ", _422_10),
        EditingProfile("prores-4444", PRORES, "4444", 4, "4444", _4444),
        EditingProfile("prores-4444xq", PRORES, "4444xq", 5, "XQ", _4444),
        EditingProfile("prores-422", PRORES, "standard", 2, "Standard", _422_10),
        EditingProfile("prores-lt", PRORES, "lt", 1, "LT", _422_10),
        EditingProfile("prores-proxy", PRORES, "proxy", 0, "Proxy", _422_10),
        *(
            EditingProfile(
                f"dnxhr-{key}", DNX, f"dnxhr_{key}", number, f"DNXHR {key.upper()}", fmts
            )
            for key, (number, fmts) in _DNX_QUALITIES.items()
        ),
        *(
            EditingProfile(f"dnxhd-{key}", DNX, "dnxhd", 0, "DNXHD", fmts)
            for key, (_, fmts) in _DNX_QUALITIES.items()
            if key != "444"
        ),
    )
}
"""By name. Of those in a family that hold a picture equally well, the first is the default."""

_DNXHD = {
    1253: ("dnxhd-lb", 1920, 1080, False, 36),
    1237: ("dnxhd-sq", 1920, 1080, False, 115),
    1238: ("dnxhd-hq", 1920, 1080, False, 175),
    1235: ("dnxhd-hqx", 1920, 1080, False, 175),
    1256: ("dnxhr-444", 1920, 1080, False, 350),  # which FFmpeg writes only as DNxHR
    1242: ("dnxhd-sq", 1920, 1080, True, 120),
    1243: ("dnxhd-hq", 1920, 1080, True, 185),
    1241: ("dnxhd-hqx", 1920, 1080, True, 185),
    1252: ("dnxhd-sq", 1280, 720, False, 60),
    1251: ("dnxhd-hq", 1280, 720, False, 90),
    1250: ("dnxhd-hqx", 1280, 720, False, 90),
    1259: ("dnxhd-sq", 1440, 1080, False, 63),
    1244: ("dnxhd-sq", 1440, 1080, True, 120),
    1258: ("dnxhd-sq", 960, 720, False, 42),
}
"""By compression ID: the profile, size, interlacing, and the Mb/s by which FFmpeg knows it."""

_ID_BYTES, _ALPHA_BYTE = slice(0x28, 0x2C), 7  # in the header of a DNxHD or DNxHR frame


def identify_profile(codec: str, label: str | None, packet: bytes) -> str | None:
    """The name of a video's profile, given its decoder's label and, for DNxHD, any packet."""
    if codec not in ("prores", "dnxhd"):
        return None
    if label == "DNXHD":
        return _DNXHD.get(int.from_bytes(packet[_ID_BYTES]), ("dnxhd-sq",))[0]
    default = "prores-hq" if codec == "prores" else "dnxhr-hq"
    return next((each.name for each in PROFILES.values() if each.label == label), default)


def declares_alpha(dnx_packet: bytes) -> bool:
    """FFmpeg decodes such a frame without it."""
    return len(dnx_packet) > _ALPHA_BYTE and bool(dnx_packet[_ALPHA_BYTE] & 1)
