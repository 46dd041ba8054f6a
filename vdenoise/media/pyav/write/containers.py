"""The output containers, and what each can hold in a form that players read."""

from dataclasses import dataclass, field, replace

from vdenoise.errors import UsageError


@dataclass(frozen=True)
class Container:
    """One kind of output file.

    Attributes:
        muxer: FFmpeg's name for it.
        encoders: The video encoders to choose from, most widely playable first.
        audio_encoder: For audio that cannot be copied, or empty if it holds none.
        copied_audio: The audio formats that may be copied, or None for all that the muxer takes.
        subtitle_encoder: For text subtitles that cannot be copied.
        copied_subtitles: The subtitle formats that may be copied.
        features: Which of videos (more than one), chapters, cover, attachments, rotation,
            fields and side-alpha (VP9's second picture) it holds. With editing, ProRes and DNxHR
            stay what they are; with fixed-rate, frames are counted rather than timed.
        sample_rate: Of all its audio, if it takes only one.
    """

    muxer: str
    encoders: tuple[str, ...]
    audio_encoder: str
    copied_audio: tuple[str, ...] | None = None
    subtitle_encoder: str | None = None
    copied_subtitles: tuple[str, ...] = ()
    features: tuple[str, ...] = ()
    options: dict[str, str] = field(default_factory=dict)
    sample_rate: int | None = None

    @property
    def is_quicktime(self) -> bool:
        return self.muxer in ("mp4", "mov")

    @property
    def is_matroska(self) -> bool:
        return self.muxer in ("matroska", "webm")

    @property
    def is_m2ts(self) -> bool:
        """Whether it is the MPEG-TS of Blu-ray and AVCHD, with a time before each packet."""
        return "mpegts_m2ts_mode" in self.options


MXF_SAMPLE_RATE = 48_000

# By default the muxer moves every track later, so that audio's priming starts at 0.
_UNSHIFTED = {"avoid_negative_ts": "disabled"}

_MP4 = Container(
    "mp4",
    ("libx264", "libx264rgb", "libx265", "libvpx-vp9"),
    "aac",
    ("aac", "ac3", "alac", "dts", "eac3", "flac", "mp2", "mp3", "opus"),
    "mov_text",
    ("mov_text", "dvd_subtitle"),
    ("videos", "chapters", "cover", "rotation"),
)
_MPEG_TS = Container(
    "mpegts",
    ("libx264", "libx265"),
    "aac",
    ("aac", "ac3", "dts", "eac3", "mp2", "mp3", "opus"),
    copied_subtitles=("dvb_subtitle",),
)
_M2TS = replace(
    _MPEG_TS, copied_subtitles=("hdmv_pgs_subtitle",), options={"mpegts_m2ts_mode": "1"}
)
CONTAINERS = {
    ".mp4": _MP4,
    ".m4v": _MP4,
    ".mkv": Container(
        "matroska",
        (*_MP4.encoders, "ffv1"),
        "flac",
        None,
        "ass",
        ("ass", "subrip", "webvtt", "dvb_subtitle", "dvd_subtitle", "hdmv_pgs_subtitle"),
        ("videos", "chapters", "cover", "attachments", "rotation", "fields", "side-alpha"),
        _UNSHIFTED,
    ),
    ".mov": Container(
        "mov",
        ("libx264", "libx264rgb", "libx265", "prores_ks"),
        "aac",
        None,
        "mov_text",
        ("mov_text",),
        ("videos", "chapters", "rotation", "fields", "editing"),
    ),
    ".mxf": Container(
        "mxf",
        ("libx264", "prores_ks", "dnxhd"),
        "pcm_s24le",
        ("pcm_s16le", "pcm_s24le"),
        features=("fields", "editing", "fixed-rate"),
        sample_rate=MXF_SAMPLE_RATE,
    ),
    ".ivf": Container("ivf", ("libsvtav1", "libvpx-vp9"), "", (), features=("fixed-rate",)),
    ".webm": Container(
        "webm",
        ("libvpx-vp9",),
        "libopus",
        ("opus", "vorbis"),
        "webvtt",
        ("webvtt",),
        ("videos", "chapters", "rotation", "side-alpha"),
        _UNSHIFTED,
    ),
    ".avi": Container(
        "avi",
        ("libx264", "libx264rgb", "ffv1"),
        "pcm_s16le",
        ("ac3", "mp2", "mp3", "pcm_alaw", "pcm_mulaw", "pcm_s16le", "pcm_s24le", "pcm_u8"),
        features=("fixed-rate",),
    ),
    ".flv": Container("flv", ("libx264",), "aac", ("aac", "mp3")),
    ".ts": _MPEG_TS,
    ".mts": _M2TS,
    ".m2ts": _M2TS,
}


def container_for(suffix: str, name: str) -> Container:
    """The container that a file's lower-case suffix asks for."""
    if suffix not in CONTAINERS:
        raise UsageError(f"{name} must end in one of {' '.join(CONTAINERS)} .y4m")
    return CONTAINERS[suffix]
