"""Real encoders, at settings drawn at random. Frames are three planes of 8-bit 4:2:0."""

from fractions import Fraction

import av
import numpy as np

from tools.fit.footage import between, draw

VIDEO = {"libx264": 58, "libx265": 14, "mjpeg": 12, "mpeg4": 6, "wmv2": 5, "libvpx-vp9": 5}
DECODERS = {"libx264": "h264", "libx265": "hevc", "libvpx-vp9": "vp9"}


def draw_encoder(rng, count):
    """An encoder's name and options. A single picture is a JPEG."""
    name = draw(rng, VIDEO) if count > 1 else "mjpeg"
    options = {"g": rng.choice([6, 12, 30, 250], p=[0.1, 0.25, 0.3, 0.35])}
    rate = {rng.choice(["qp", "crf"]): rng.integers(16, 33)}
    tuning = {"tune": "psnr"} if rng.random() < 0.5 else {}  # hardware has no psychovisual tuning
    if name == "libx264":
        options |= rate | tuning | {"bf": rng.choice([0, 3])}
        options["preset"] = rng.choice(
            ["ultrafast", "superfast", "veryfast", "medium"], p=[0.08, 0.17, 0.45, 0.3]
        )
    elif name == "libx265":
        more = f"log-level=none:pools=none:frame-threads=1:bframes={rng.choice([0, 4])}"
        options |= (
            rate | tuning | {"preset": rng.choice(["ultrafast", "veryfast"]), "x265-params": more}
        )
    elif name == "libvpx-vp9":
        options |= {"deadline": "realtime", "cpu-used": 7, "crf": rng.integers(10, 42), "b": 0}
    else:
        quantiser = round(between(rng, 1, 5) if count == 1 else between(rng, 2, 8))
        options |= {"qmin": quantiser, "qmax": quantiser, "strict": "unofficial"}
    return name, {str(key): str(value) for key, value in options.items()}


def round_trip(frames, name, options):
    """The frames as they come out of a decoder."""
    encoder = av.CodecContext.create(name, "w")
    encoder.height, encoder.width = frames[0][0].shape
    encoder.pix_fmt, encoder.time_base, encoder.thread_count = "yuv420p", Fraction(1, 25), 1
    encoder.options = options
    packets = []
    for index, planes in enumerate(frames):
        stacked = np.concatenate([plane.ravel() for plane in planes]).reshape(-1, encoder.width)
        picture = av.VideoFrame.from_ndarray(stacked, "yuv420p")
        picture.pts = index
        packets += encoder.encode(picture)
    packets += encoder.encode(None)
    decoder = av.CodecContext.create(DECODERS.get(name, name), "r")
    decoder.height, decoder.width, decoder.thread_count = encoder.height, encoder.width, 1
    decoder.extradata = encoder.extradata
    pictures = [picture for packet in (*packets, None) for picture in decoder.decode(packet)]
    return [tuple(map(_samples, picture.planes)) for picture in pictures]


def _samples(plane):
    return (
        np.frombuffer(plane, np.uint8)
        .reshape(-1, plane.line_size)[: plane.height, : plane.width]
        .copy()
    )
