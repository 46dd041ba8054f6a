"""Run `vdenoise live` for long against an RTSP camera that keeps closing and freezing.

It records with rotation, writes every kind of report, and has preview viewers come and go. The exit
status is 1 if memory, threads, open files or delay grew, if a closed stream lost three seconds, or
if a reconnection or a recorded frame is missing.
"""

import asyncio
import itertools
import json
import signal
import socket
import sys
import tempfile
import time
from pathlib import Path

import aiohttp
import av
import numpy as np
import psutil

from tools.cameras import RtspCamera, film
from tools.command import make_parser, size

FAULT_SECONDS = 12  # between two; every fourth is a freeze, and the others close the connection
FREEZE_SECONDS = 6
MOST_LOST_SECONDS = 3
# By how much each may rise from the run's second quarter to its last.
ALLOWED = {"Memory (MB)": 5, "Threads": 0, "Open files": 0, "Delay (ms)": 15}


def quarters(series):
    """Each quarter's median. In the first, caches and pools are still filling."""
    return [float(np.median(part)) for part in np.array_split(np.array(series), 4)]


def grown(series):
    """The names of the series that rose by more than is allowed."""
    medians = {name: quarters(values) for name, values in series.items()}
    return [name for name, each in medians.items() if each[3] - each[1] > ALLOWED[name]]


async def watch(port, seconds):
    """Be a viewer of the preview for a while."""
    async with aiohttp.ClientSession() as session:
        browser = await session.ws_connect(f"http://127.0.0.1:{port}/stream")
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            await browser.send_json({"ready": True})
            await browser.receive()


def torment(camera, process, port, rounds):
    """Cause a fault each round. Return the process's samples, one a second, and the freezes."""
    samples, freezes = [], 0
    for second in range(rounds * FAULT_SECONDS):
        turn, moment = divmod(second, FAULT_SECONDS)
        is_freeze = turn % 4 == 3
        camera.is_frozen = is_freeze and 1 <= moment <= FREEZE_SECONDS
        if moment == 1:
            freezes += is_freeze
            if not is_freeze:
                camera.drop()
        if moment == FAULT_SECONDS - 1:
            asyncio.run(watch(port, 1))
        else:
            time.sleep(1)
        samples.append((process.memory_info().rss / 1e6, process.num_threads(), process.num_fds()))
    return samples, freezes


def soak(folder, size, rounds):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    reports = [f"--report={folder}/report.{kind}" for kind in ("json", "csv", "html", "png")]
    with RtspCamera(film(size)) as camera:
        command = [sys.executable, "-m", "vdenoise", "live", camera.url, folder / "night.mkv"]
        command += ["--rotate=0.5", f"--preview={port}", *reports]
        with (folder / "log").open("w") as log, psutil.Popen(command, stderr=log) as process:
            try:
                while not any(folder.glob("*.mkv")) and process.poll() is None:
                    time.sleep(0.1)
                return torment(camera, process, port, rounds)
            except (psutil.Error, aiohttp.ClientError):
                sys.exit(f"The run ended early:\n{(folder / 'log').read_text()}")
            finally:
                if process.poll() is None:
                    process.send_signal(signal.SIGINT)


def count_frames(path):
    with av.open(path) as file:
        return sum(1 for _ in file.decode(video=0))


def main(arguments=None):
    parser = make_parser(__spec__.name, __doc__)
    parser.add_argument("--minutes", type=float, default=20)
    parser.add_argument("--size", type=size, default="1280x720")
    options = parser.parse_args(arguments)
    rounds = max(round(60 * options.minutes / FAULT_SECONDS), 1)
    with tempfile.TemporaryDirectory() as name:
        samples, freezes = soak(folder := Path(name), options.size, rounds)
        log = (folder / "log").read_text()
        report = json.loads((folder / "report.json").read_text())
        recorded = [count_frames(path) for path in folder.glob("*.mkv")]
    summary, rows = report["summary"], report["frames"]
    delays = [1000 * row["delay"] for row in rows]
    series = dict(zip(ALLOWED, [*zip(*samples, strict=True), delays], strict=True))
    print("| Median | First quarter | Second | Third | Last |\n|---|---|---|---|---|")
    for name, values in series.items():
        print(f"| {name} |", " | ".join(f"{each:.0f}" for each in quarters(values)), "|")
    gaps = sorted(after["time"] - before["time"] for before, after in itertools.pairwise(rows))
    lost = gaps[-1 - freezes]  # the longer ones are the freezes
    print(
        f"\n{summary['frames']} frames in {len(recorded)} files, {summary['dropped']} dropped,"
        f" {summary['reconnects']} reconnects. A closed stream lost {lost:.1f} s at most."
    )
    faults = [f"{name} grew" for name in grown(series)]
    if lost >= MOST_LOST_SECONDS:
        faults.append("a closed stream lost too much")
    if summary["reconnects"] != rounds:
        faults.append(f"there should be {rounds} reconnects")
    if sum(recorded) != summary["frames"]:
        faults.append(f"the recordings hold {sum(recorded)} frames")
    return f"{log}FAILED: {'; '.join(faults)}" if faults else 0


if __name__ == "__main__":
    sys.exit(main())
