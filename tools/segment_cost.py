"""Measure what segments cost, for docs/scaling.md. Linux only.

    python tools/segment_cost.py ratio [--size 160x96] [--preset live] [--cuts] [--jobs 2] [--seek]
    python tools/segment_cost.py stages [--size 1920x1080] [--preset balanced]
    python tools/segment_cost.py stages --plan VIDEO

`ratio` sets the CPU time of a job against a single pass's, and exits with 1 if it is over the
limit. The two run at the same time, since a shared machine's speed drifts; under `taskset -c 0`
they share a core, which is steadier still. `stages` times the
parts of a job that the projection for a cluster rests on.
"""

import argparse
import os
import subprocess
import sys
import time
from contextlib import closing
from fractions import Fraction
from pathlib import Path
from tempfile import TemporaryDirectory
from zipfile import ZipFile

import av
import numpy as np
from benchmark import check, make_frames

LIMIT, RATE, SECONDS_A_SCENE = 1.1, 25, 7
SINGLE_PASS = (
    "from vdenoise.jobs import choosing; choosing.LONG_SECONDS = 10**9;"
    "from vdenoise.cli import main; main()"
)
SEEKING = (
    "from vdenoise.jobs import memory; memory.SHARE = 0; from vdenoise.cli import main; main()"
)


def write_clip(path, size, count, has_cuts):
    """The sample's pan with noise, in H.264 at CRF 18 with a key frame every 250 frames."""
    columns, rows = size
    with av.open(path, "w") as container:
        stream = container.add_stream("libx264", RATE, {"crf": "18", "preset": "veryfast"})
        stream.width, stream.height = size
        for number, planes in enumerate(make_frames((max(rows, 216), max(columns, 384)), count)):
            turn = -1 if has_cuts and number // (SECONDS_A_SCENE * RATE) % 2 else 1
            crops = [p[: rows >> (i > 0), : columns >> (i > 0)] for i, p in enumerate(planes)]
            stacked = np.concatenate([crop[::turn, ::turn].ravel() for crop in crops])
            picture = av.VideoFrame.from_ndarray(stacked.reshape(-1, columns), "yuv420p")
            container.mux(stream.encode(picture))
        container.mux(stream.encode(None))
    return path


def cpu_seconds(process):
    """With those of its workers."""
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"failed: {process.args}")
    return usage.ru_utime + usage.ru_stime


def ratio(folder, options):
    def start(clip, name, launch, *more):
        arguments = ["denoise", clip, folder / name, "--preset", options.preset, "--quiet", *more]
        return subprocess.Popen([sys.executable, *launch, *arguments])

    size = options.size or (160, 96)
    compiling = write_clip(folder / "short.mp4", size, 30, False)
    cpu_seconds(start(compiling, "warm.mp4", ["-m", "vdenoise"]))
    clip = write_clip(folder / "in.mp4", size, options.seconds * RATE, options.cuts)
    runs = {"segments in turn": start(clip, "turn.mp4", ["-m", "vdenoise"])}
    if options.jobs:
        jobs = ["--jobs", str(options.jobs)]
        runs[" ".join(jobs)] = start(clip, "jobs.mp4", ["-m", "vdenoise"], *jobs)
    if options.seek:
        runs["workers that seek"] = start(clip, "seek.mp4", ["-c", SEEKING], "--jobs", "2")
    single = cpu_seconds(start(clip, "single.mp4", ["-c", SINGLE_PASS]))
    print(f"{options.preset} at {size[0]}x{size[1]}, a single pass: {single:.1f} s of CPU time")
    met = []
    for name, process in runs.items():
        seconds = cpu_seconds(process)
        met.append(check(f"{name}, {seconds:.1f} s", seconds / single, high=LIMIT))
    return all(met)


def stages(folder, options):
    from vdenoise.jobs.excerpt import read_segment
    from vdenoise.jobs.margins import Margins
    from vdenoise.jobs.marks import Segment
    from vdenoise.jobs.parts import open_joiner
    from vdenoise.jobs.recipe import Input, Recipe
    from vdenoise.jobs.reel import Reel
    from vdenoise.jobs.rendering import Renderer
    from vdenoise.jobs.splitting import Splitter
    from vdenoise.jobs.store import VIDEO, Store
    from vdenoise.media.destination import Destination
    from vdenoise.method_settings import MethodSettings
    from vdenoise.settings import Encoding, Settings

    def tell(name, started, frames):
        print(
            f"{name}: {1000 * (time.process_time() - started) / frames:.2f} ms a frame", flush=True
        )

    size = options.size or (1920, 1080)
    clip = options.plan or write_clip(folder / "in.mp4", size, 22 * RATE, False)
    video, settings = Input(clip, "av"), Settings(options.preset, threads=1)
    with closing(video.open()) as source:
        recipe = Recipe(video, source.info, settings, MethodSettings(), Encoding(), ".mp4")
        margins, segments = Margins.of(recipe), []
        judge = Splitter(recipe, margins, Fraction(10)).boundary_before
        reel = Reel(source, recipe, margins, lambda frame: (None, False), judge)
        started = time.process_time()
        while not reel.is_over:
            segments.append(Segment.of(take.mark for take in reel.play()))
        tell("planning", started, reel.position)
    print(f"input: {clip.stat().st_size / reel.position / 1000:.0f} kB a frame")
    if options.plan:
        return True
    segment, store = segments[1], Store(folder, "benchmark")
    frames = segment.end - segment.start
    output = Destination(folder / "out.mp4", clip.stat(), False)
    with output, closing(open_joiner(output, recipe, print)) as joiner:
        started = time.process_time()
        takes = read_segment(recipe, segment)
        Renderer(recipe, store, joiner.header).render(segment.start, takes, lambda count: None)
        tell(f"a worker, on {frames} frames of {options.preset}", started, frames)
        started = time.process_time()
        record = store.find(segment.start)
        with ZipFile(store.path(segment.start)) as archive, archive.open(VIDEO) as packets:
            joiner.append(packets, record.stamps)
        joiner.finish()
        tell("checking and joining", started, frames)
    print(f"output: {store.path(segment.start).stat().st_size / frames / 1000:.0f} kB a frame")
    return True


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("measure", choices=["ratio", "stages"])
    parser.add_argument("--size", type=lambda text: tuple(map(int, text.split("x"))))
    parser.add_argument("--preset", default="balanced")
    parser.add_argument("--seconds", type=int, default=300)
    parser.add_argument("--cuts", action="store_true", help="one every seven seconds")
    parser.add_argument("--jobs", type=int, help="also measure this many processes")
    parser.add_argument("--seek", action="store_true", help="also measure a cluster's way to read")
    parser.add_argument("--plan", type=Path, help="time only the planning, of this video")
    options = parser.parse_args()
    with TemporaryDirectory() as folder:
        is_met = {"ratio": ratio, "stages": stages}[options.measure](Path(folder), options)
    sys.exit(not is_met)


if __name__ == "__main__":
    main()
