"""Run `vdenoise live` for long, from an RTSP camera to MediaMTX, while both keep restarting.

It records picture and sound with rotation and a limit, writes every kind of report, and has preview
viewers come and go. The exit status is 1 if memory, threads, open files or delay grew, if a restart
of the camera lost three seconds more than it took, or if a reconnection or a recorded frame is
missing. The run's figures include its sender process.
"""

import asyncio
import itertools
import json
import signal
import sys
import tempfile
import time
from pathlib import Path
from urllib.request import urlopen

import aiohttp
import av
import numpy as np
import psutil

from tools.cameras import Receiver, RtspCamera, film, free_port
from tools.command import make_parser, size

ROUND_SECONDS = 24  # in each, both restart. In every fifth, the camera freezes first
FREEZE_SECONDS = 6
MOST_LOST_SECONDS = 3
HUNG_SECONDS = 90
SAMPLES = 8  # in each round, once both are back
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


def usage(process):
    """The megabytes, threads and open files of a process and its children."""
    family = [process, *process.children()]
    figures = [(p.memory_info().rss / 1e6, p.num_threads(), p.num_fds()) for p in family]
    return np.sum(figures, axis=0)


def count_frames(path):
    with av.open(path) as file:
        return sum(1 for _ in file.decode(video=0))


class Soak:
    """Attributes: `samples` of `usage`; the frames `recorded` in each file; camera `downtimes`."""

    def __init__(self, folder, camera, receiver):
        self._folder, self._camera, self._receiver = folder, camera, receiver
        self._port, self.samples, self.recorded, self.downtimes = free_port(), [], {}, []

    def run(self, rounds):
        folder, outputs = self._folder, [self._folder / "night.mkv", self._receiver.rtsp]
        command = [sys.executable, "-m", "vdenoise", "live", self._camera.url, *outputs, "--audio"]
        command += ["--rotate=0.5", "--keep=3min", f"--preview={self._port}"]
        command += [f"--report={folder}/report.{kind}" for kind in ("json", "csv", "html", "png")]
        with (folder / "log").open("w") as log, psutil.Popen(command, stderr=log) as process:
            try:
                while not any(folder.glob("*.mkv")) and process.poll() is None:
                    time.sleep(0.1)
                self._wait_for(lambda status: status["outputs"][1]["frames"])
                for turn in range(rounds):
                    self._round(turn, process)
            except (psutil.Error, aiohttp.ClientError, OSError) as error:
                sys.exit(f"The run ended early ({error}):\n{(folder / 'log').read_text()}")
            finally:
                if process.poll() is None:
                    process.send_signal(signal.SIGINT)
        self._count(sorted(folder.glob("*.mkv")))

    def _round(self, turn, process):
        started, camera, receiver = time.monotonic(), self._camera, self._receiver
        if turn % 5 == 4:
            camera.is_frozen = True
            time.sleep(FREEZE_SECONDS)
        camera.stop()
        camera.is_frozen = False
        camera.start()
        self.downtimes.append(time.monotonic() - started)
        self._wait_for(lambda status: status["reconnects"] > turn and status["is_healthy"])
        before = self._status()["outputs"][1]["reconnects"]
        receiver.stop()
        time.sleep(ROUND_SECONDS / 8)
        receiver.start()
        self._wait_for(lambda status: status["outputs"][1]["reconnects"] > before)
        asyncio.run(watch(self._port, 1))
        self._count(sorted(self._folder.glob("*.mkv"))[:-2])  # before the limit deletes them
        pause = max(started + ROUND_SECONDS - time.monotonic(), 0) / SAMPLES
        for _ in range(SAMPLES):
            time.sleep(pause)
            self.samples.append(usage(process))

    def _status(self):
        with urlopen(f"http://127.0.0.1:{self._port}/status") as answer:
            return json.load(answer)

    def _wait_for(self, condition):
        deadline = time.monotonic() + HUNG_SECONDS
        while not condition(self._status()):
            if time.monotonic() > deadline:
                raise TimeoutError("it has not recovered")
            time.sleep(0.2)

    def _count(self, paths):
        self.recorded |= {path: count_frames(path) for path in paths if path not in self.recorded}


def main(arguments=None):
    parser = make_parser(__spec__.name, __doc__)
    parser.add_argument("--minutes", type=float, default=20)
    parser.add_argument("--size", type=size, default="1280x720")
    parser.add_argument("--rate", type=int, default=30)
    options = parser.parse_args(arguments)
    rounds = max(round(60 * options.minutes / ROUND_SECONDS), 1)
    camera = RtspCamera(film(options.size), options.rate, beep_every=30)
    with camera, Receiver() as receiver, tempfile.TemporaryDirectory() as name:
        soak = Soak(folder := Path(name), camera, receiver)
        soak.run(rounds)
        log, kept = (folder / "log").read_text(), len(list(folder.glob("*.mkv")))
        report = json.loads((folder / "report.json").read_text())
    samples, recorded = soak.samples, soak.recorded.values()
    summary, rows = report["summary"], report["frames"]
    delays = [1000 * row["delay"] for row in rows]
    series = dict(zip(ALLOWED, [*zip(*samples, strict=True), delays], strict=True))
    print("| Median | First quarter | Second | Third | Last |\n|---|---|---|---|---|")
    for name, values in series.items():
        print(f"| {name} |", " | ".join(f"{each:.0f}" for each in quarters(values)), "|")
    gaps = sorted(after["time"] - before["time"] for before, after in itertools.pairwise(rows))
    lost = max(np.subtract(gaps[-rounds:], sorted(soak.downtimes)))
    sent = summary["outputs"][1]
    print(
        f"\n{summary['frames']} frames in {len(recorded)} files, of which {kept} were kept;"
        f" {summary['dropped']} dropped. The camera came back {summary['reconnects']} times, losing"
        f" at most {lost:.1f} s more than it was away, and the receiver {sent['reconnects']} times."
    )
    faults = [f"{name} grew" for name in grown(series)]
    if lost >= MOST_LOST_SECONDS:
        faults.append("a restart of the camera lost too much")
    if summary["reconnects"] != rounds or sent["reconnects"] < rounds:
        faults.append(f"there should be {rounds} reconnects")
    if sum(recorded) != summary["frames"]:
        faults.append(f"the recordings hold {sum(recorded)} frames")
    return f"{log}FAILED: {'; '.join(faults)}" if faults else 0


if __name__ == "__main__":
    sys.exit(main())
