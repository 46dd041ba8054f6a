"""A script that opens an encoder, and lets it complain on standard error. See `option_check`."""

import json
import sys
from fractions import Fraction
from typing import cast

import av
from av.codec.context import Flags
from av.video.codeccontext import VideoCodecContext


def main() -> None:
    facts = json.load(sys.stdin)
    av.logging.restore_default_callback()
    av.logging.set_libav_level(av.logging.WARNING)
    encoder = cast(VideoCodecContext, av.CodecContext.create(facts["name"], "w"))
    encoder.width, encoder.height = facts["size"]
    encoder.pix_fmt, encoder.options, encoder.bit_rate = facts["pix_fmt"], facts["options"], 0
    encoder.framerate, encoder.time_base = Fraction(facts["rate"]), 1 / Fraction(facts["rate"])
    if facts["codes_fields"]:
        encoder.flags |= Flags.interlaced_dct
    try:
        encoder.open()
    except av.FFmpegError as error:
        sys.exit(error.strerror)


if __name__ == "__main__":
    main()
