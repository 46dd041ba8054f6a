"""The flags that give an encoder the colour tags which Y4M has no place for."""

import re

from vdenoise.media.base import UNSPECIFIED, VideoInfo
from vdenoise.media.structure.hdr import CHROMATICITY_UNITS, LUMINANCE_UNITS

# The names of H.273's code points that FFmpeg, x264 and x265 share. Others go by their numbers.
_COMMON = {1: "bt709", 6: "smpte170m", 7: "smpte240m"}
_MATRICES = _COMMON | {4: "fcc", 5: "bt470bg", 9: "bt2020nc", 10: "bt2020c"}
_PRIMARIES = _COMMON | {4: "bt470m", 5: "bt470bg", 8: "film", 9: "bt2020"}
_PRIMARIES |= {10: "smpte428", 11: "smpte431", 12: "smpte432"}
_TRANSFERS = _COMMON | {8: "linear", 11: "iec61966-2-4", 13: "iec61966-2-1", 14: "bt2020-10"}
_TRANSFERS |= {15: "bt2020-12", 16: "smpte2084", 17: "smpte428", 18: "arib-std-b67"}


def restoring_flags(info: VideoInfo) -> list[str]:
    """The start of a command for each of three encoders, or none if the video has no such tags."""
    colour = info.colour
    matrix = colour.matrix if info.format.family == "yuv" else UNSPECIFIED
    tags = [
        (matrix, _MATRICES, "colorspace", "colormatrix", "matrix-coefficients"),
        (colour.primaries, _PRIMARIES, "color_primaries", "colorprim", "color-primaries"),
        (colour.transfer, _TRANSFERS, "color_trc", "transfer", "transfer-characteristics"),
    ]
    ffmpeg, x265, svt, hdr = ["ffmpeg"], [], ["SvtAv1EncApp"], []
    for code, names, ffmpeg_key, x265_key, svt_key in tags:
        if code != UNSPECIFIED:
            ffmpeg.append(f"-{ffmpeg_key} {names.get(code, code)}")
            x265.append(f"--{x265_key} {names.get(code, code)}")
            svt.append(f"--{svt_key} {code}")
    if display := info.mastering_display:
        hdr.append(f"master-display={display}")
        x265.append(f'--master-display "{display}"')
        svt.append(f'--mastering-display "{_in_real_units(display)}"')
    if info.content_light:
        light = ",".join(map(str, info.content_light))
        hdr.append(f"max-cll={light}")
        x265.append(f"--max-cll {light}")
        svt.append(f"--content-light {light}")
    if not x265:
        return []
    ffmpeg.append("-i -")  # FFmpeg 9 ignores most of these flags after its input
    if hdr:
        ffmpeg.append(f'-x265-params "{":".join(hdr)}"')
    return [" ".join(words) for words in (ffmpeg, ["x265", *x265], svt)]


def _in_real_units(display: str) -> str:
    def divide(text: str, units: int) -> str:
        return re.sub(r"\d+", lambda number: f"{int(number[0]) / units:g}", text)

    colours, luminance = display.split("L")
    return f"{divide(colours, CHROMATICITY_UNITS)}L{divide(luminance, LUMINANCE_UNITS)}"
