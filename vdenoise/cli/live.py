"""`vdenoise live`."""

import gc
import os
import re
import signal
import threading
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

import click
from click import BadParameter, Context, Parameter, argument, command, option

from vdenoise.cli import exits, messages
from vdenoise.cli.strengths import strength_options
from vdenoise.live.capture.address import is_url, without_secrets
from vdenoise.live.options import CAPTURE_OPTIONS, PREVIEW_HOST, PREVIEW_PORT, stream_options

if TYPE_CHECKING:
    from vdenoise.live.status import LiveStatus, LiveSummary


class _LiveCommand(click.Command):
    def parse_args(self, context: Context, arguments: list[str]) -> list[str]:
        """Let a name follow `--preview`, and keep passwords out of complaints that quote one."""
        given = [
            f"{word}={PREVIEW_PORT}" if word == "--preview" and not following.isdigit() else word
            for word, following in zip(arguments, [*arguments[1:], ""], strict=False)
        ]
        try:
            return super().parse_args(context, given)
        except click.UsageError as error:
            text = error.format_message()
            values = (word.partition("=")[2] if word[:1] == "-" else word for word in arguments)
            for value in sorted(values, key=len, reverse=True):
                for spelling in (value, repr(value)[1:-1]):
                    text = text.replace(spelling, without_secrets(spelling))
            raise click.UsageError(text) from None


def _size(context: Context, parameter: Parameter, text: str | None) -> tuple[int, int] | None:
    if text is None:
        return None
    if not (sides := re.fullmatch(r"([0-9]{1,9})[xX]([0-9]{1,9})", text)):
        raise BadParameter("it takes a width and a height, as in 1280x720")
    return int(sides[1]), int(sides[2])


@command(cls=_LiveCommand, short_help="Denoise a camera: record it, watch it, or pass it on.")
@argument("source", metavar="SOURCE")
@argument("destination", metavar="[OUT]...", nargs=-1)
@option(
    "--preview",
    metavar="[PORT]",
    type=int,
    help=f"Serve before and after, and /status as JSON, on port {PREVIEW_PORT} unless given.",
)
@option("--host", metavar="ADDRESS", default=PREVIEW_HOST, help="Where the preview listens.")
@option("--virtual-camera", is_flag=True, help="Be a webcam for video calls.")
@option("--virtual-device", metavar="NAME", help="Which virtual camera, if not the first free.")
@option("--duration", metavar="SECONDS", type=float, help="Stop this long after the first frame.")
@option("--size", metavar="WxH", callback=_size, help="Ask a webcam for it, or scale to it.")
@option("--rate", metavar="FPS", type=float, help="Ask a webcam for it, and skip frames beyond it.")
@option("--loop", is_flag=True, help="Play a file again and again.")
@option(
    "--reader",
    type=click.Choice(["av", "opencv"]),
    default="av",
    help="For streams and files. OpenCV always reads webcams.",
)
@strength_options
@option("--noise-profile", metavar="FILE", help="Use the noise that `noise --save` measured.")
@option("--audio", is_flag=True, help="Keep the sound, where recording it is lawful.")
@option("--rotate", metavar="MINUTES", type=float, help="Begin a new, dated file this often.")
@option("--keep", metavar="LIMIT", help="Delete rotated files beyond an age or size: 7d, 200G.")
@option("--codec", metavar="NAME", help="h264, hevc, vp9, or ffv1 for lossless.")
@option("--crf", metavar="N", type=float, help="The encoder's quality; lower is better and larger.")
@option("--bitrate", metavar="RATE", help="A constant rate for the video instead: 500k, 2M.")
@option("--threads", metavar="N", type=int, help="Worker threads, if not one for each core.")
@option(
    "--report",
    "reports",
    metavar="FILE",
    multiple=True,
    help="Write each frame's delay and noise as .csv, .json, .html or .png. May be repeated.",
)
@option("--overwrite", is_flag=True, help="Replace OUT and reports if they exist.")
@option("--quiet", is_flag=True, help="Print only warnings and errors.")
def live(quiet: bool, virtual_device: str | None, **options: Any) -> int:
    """Denoise SOURCE as it comes, until Ctrl-C.

    SOURCE is a webcam's number or device, an rtsp:// or http:// address, or a file, which is played
    at its own pace. OUT is a recording, such as night.mkv; an rtsp://, rtmp:// or udp:// address
    to send to; or - for Y4M on standard output. In an address, {VDENOISE_NAME} stands for that
    environment variable, which keeps a password off the command line.

    \b
    vdenoise live 0 --preview
    vdenoise live rtsp://camera/main night.mkv --rotate 60 --keep 7d
    vdenoise live rtsp://camera/main rtsp://recorder:8554/clean --bitrate 2M
    """
    _prepare_opencv(options["source"])
    from vdenoise.api.live import denoise_live

    options["virtual_camera"] = virtual_device or options["virtual_camera"]
    outputs = (options[name] for name in ("destination", "reports", "virtual_camera"))
    is_unused = options["preview"] is None and not any(outputs)
    stop, has_begun = threading.Event(), False
    with ExitStack() as stack:
        line = None
        if not quiet:
            from vdenoise.cli.live_status import StatusLine

            line = stack.enter_context(StatusLine())

        def on_status(status: "LiveStatus") -> None:
            nonlocal has_begun
            if not has_begun:
                has_begun = True
                _stop_on_signals(stop)
                gc.freeze()  # or a full collection would walk through Numba between two frames
                if is_unused:
                    messages.warning("the frames go nowhere: name a file, or add --preview")
            if line:
                line.show(status)

        summary = denoise_live(
            stop=stop,
            on_status=on_status,
            on_notice=None if quiet else messages.say,
            on_warning=messages.warning,
            **options,
        )
    if not quiet:
        messages.say(_describe(summary))
    return exits.INTERRUPTED if stop.is_set() else exits.DONE


def _prepare_opencv(source: str) -> None:
    """Set OpenCV's variables before its import, which may log into the Y4M on standard output.

    On Windows, OpenCV may also miss variables that are set later.
    """
    os.environ.update(OPENCV_LOG_LEVEL="SILENT", OPENCV_FFMPEG_LOGLEVEL="-8")
    if is_url(source):
        os.environ[CAPTURE_OPTIONS] = stream_options()


def _stop_on_signals(stop: threading.Event) -> None:
    """Let the first signal finish the recording and the reports. Another Ctrl-C exits at once."""
    at_once = signal.getsignal(signal.SIGINT)

    def finish(*details: object) -> None:
        signal.signal(signal.SIGINT, at_once)
        stop.set()

    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):
        number = getattr(signal, name, None)
        if number and signal.getsignal(number) is not signal.SIG_IGN:
            signal.signal(number, finish)


def _describe(summary: "LiveSummary") -> str:
    from vdenoise.media.base import count_of

    text = (
        f"Denoised {count_of(summary.frames, 'frame')} in {summary.seconds:.1f} s:"
        f" {summary.dropped} dropped, {count_of(summary.reconnects, 'reconnect')}."
    )
    if summary.delay_p95 is None:
        return text
    delay = f"Delay: 95% within {1000 * summary.delay_p95:.0f} ms."
    return f"{text} {delay} Noise sigma: {summary.sigma:.3g}."
