"""Measure `vdenoise live`'s delay and dropped frames while it records a camera on 127.0.0.1.

"Arrival" is what the reports give: from the decoded picture to its output. "Camera" starts when the
picture is handed to the server, so it adds the server, the connection and the decoder. The server
shares the cores, and the run is held to two of them. With `--restream` it also sends RTSP to
MediaMTX, and "sending" ends when the picture's last byte has been given to that connection.
"""

import os
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np

import vdenoise
from tools.cameras import CAMERAS, Receiver, film, read_number
from tools.command import CLEAN_SAMPLE, make_parser

SIZES = {f"{rows}p": (rows * 16 // 9, rows) for rows in (180, 360, 540, 720, 1080)}


def measure(camera, seconds, suffix, urls, **options):
    from_camera, cpu_times = [], []

    def on_frame(frame):
        from_camera.append(time.monotonic() - camera.sent[read_number(frame.planes[0])])
        cpu_times.append(time.process_time())

    with tempfile.TemporaryDirectory() as folder:
        recording = Path(folder, f"night{suffix}")
        summary = vdenoise.denoise_live(
            camera.url, [recording, *urls], duration=seconds, on_frame=on_frame, **options
        )
        bits = 8 * recording.stat().st_size
    sending = {}
    for sent in summary.outputs[1:]:
        sending["95th percentile to sending"] = f"{1000 * sent.delay_p95:.0f} ms"
        sending["Not sent"] = f"{1 - sent.frames / (summary.frames + summary.dropped):.1%}"
    return {
        "Frames a second": f"{(summary.frames - 1) / summary.seconds:.1f}",
        "Dropped": f"{summary.dropped / (summary.frames + summary.dropped):.1%}",
        "Mean delay": f"{1000 * summary.delay:.0f} ms",
        "95th percentile": f"{1000 * summary.delay_p95:.0f} ms",
        "The same from the camera": f"{1000 * np.percentile(from_camera, 95):.0f} ms",
        **sending,
        "Cores busy": f"{(cpu_times[-1] - cpu_times[0]) / summary.seconds:.2f}",
        "Recording": f"{bits / summary.seconds / 1e6:.2f} Mbit/s",
    }


def main(arguments=None):
    parser = make_parser(__spec__.name, __doc__)
    parser.add_argument("sizes", nargs="+", choices=SIZES)
    parser.add_argument("--camera", choices=CAMERAS, default="rtsp")
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument(
        "--clip", type=Path, default=CLEAN_SAMPLE, help="clean footage to add noise to"
    )
    parser.add_argument("--suffix", default=".mkv", help="of the recording")
    parser.add_argument("--restream", action="store_true")
    parser.add_argument("--bitrate")
    options = parser.parse_args(arguments)
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:2])
    for index, size in enumerate(options.sizes):
        with ExitStack() as stack:
            camera = CAMERAS[options.camera](film(SIZES[size], path=options.clip))
            urls = [stack.enter_context(Receiver()).rtsp] if options.restream else []
            stack.enter_context(camera)
            figures = measure(
                camera, options.seconds, options.suffix, urls, bitrate=options.bitrate
            )
        row = {"Source": f"{size}30 {options.camera.upper()}", **figures}
        if not index:
            print("|", " | ".join(row), "|\n" + "|---" * len(row) + "|")
        print("|", " | ".join(row.values()), "|", flush=True)


if __name__ == "__main__":
    main()
