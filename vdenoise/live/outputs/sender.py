"""The process that holds one connection to a receiver.

PyAV keeps the GIL while it connects and disconnects, and cannot be interrupted, so a receiver that
hangs would stop the whole run. This process can simply be killed.

It reads pickles from standard input: a `Publication`, and then lists of `CodedPacket`. It answers
each with an empty line, or with the cause of a failure, after which it ends.
"""

import io
import pickle
import signal
import sys
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

import av

from vdenoise.errors import reason
from vdenoise.live.causes import network_cause
from vdenoise.live.outputs.muxer import PacketMuxer


class Publication(NamedTuple):
    """`sample` is a file with the tracks to send, since their headers cannot be pickled."""

    url: str
    muxer: str
    options: dict[str, str]
    sample: bytes
    start: Fraction


def serve() -> None:
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # a service's stop is for the run to handle
    url, name, options, sample, start = pickle.load(sys.stdin.buffer)
    with av.open(io.BytesIO(sample), "r") as template:
        muxer = PacketMuxer(url, name, options, list(template.streams), start)
    try:
        muxer.begin()
    except av.FFmpegError as error:
        print(network_cause(error, url), flush=True)
        return
    try:
        with suppress(EOFError):
            while True:
                print(flush=True)
                muxer.write(pickle.load(sys.stdin.buffer))
    except (av.error.BrokenPipeError, av.error.ConnectionResetError):
        print("it has closed the connection", flush=True)
    except av.FFmpegError as error:
        print(reason(error), flush=True)
    muxer.close()


if __name__ == "__main__":
    serve()
