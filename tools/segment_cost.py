"""Measure what segments cost, for docs/scaling.md. Linux only.

    python tools/segment_cost.py ratio [--size 160x96] [--preset live] [--cuts] [--ways jobs]
    python tools/segment_cost.py stages [--size 1920x1080] [--preset balanced]
    python tools/segment_cost.py stages --plan VIDEO

`ratio` sets the CPU time of a job against a single pass's, and exits with 1 if it is over the
limit. It is for two cores, and keeps each busy with one process of one thread: the single pass runs
beside the job in turn, and two workers run alone. More processes than cores would evict each
other's caches, and add up to a tenth. `stages` times the parts that the projection rests on.
"""

import argparse
import os
import subprocess
import sys
import time
from contextlib import closing, contextmanager
from fractions import Fraction
from pathlib import Path
from tempfile import TemporaryDirectory
from zipfile import ZipFile

import av
import numpy as np
import psutil
from benchmark import check, make_frames

LIMIT, RATE, SECONDS_A_SCENE = 1.1, 25, 7
SINGLE_PASS = (
    "from vdenoise.jobs import choosing; choosing.LONG_SECONDS = 10**9;"
    "from vdenoise.cli import main; main()"
)
TWO_JOBS = ["--jobs", "2"]
WITHOUT_GUESSING = (
    "from vdenoise.jobs import job; job.guess = lambda *given: [];"
    "from vdenoise.cli import main; main()"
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


@contextmanager
def local_cluster():
    """Its address, and a function for the CPU time that its scheduler and workers have taken."""
    import dask
    from distributed import LocalCluster

    dask.config.set({"distributed.worker.profile.enabled": False})  # as docs/scaling.md advises
    options = {"threads_per_worker": 1, "memory_limit": 0, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, host="127.0.0.1", **options) as cluster:
        processes = [psutil.Process(), *(psutil.Process(w.pid) for w in cluster.workers.values())]
        yield cluster.scheduler_address, lambda: sum(sum(p.cpu_times()[:2]) for p in processes)


def ratio(folder, options):
    def start(clip, name, launch=("-m", "vdenoise"), more=()):
        output = folder / f"{name}.mp4"
        arguments = ["denoise", clip, output, "--preset", options.preset, "--threads", "1", *more]
        return subprocess.Popen([sys.executable, *launch, *arguments, "--quiet"])

    size = options.size or (160, 96)
    cpu_seconds(start(write_clip(folder / "short.mp4", size, 30, False), "compiling"))
    clip = write_clip(folder / "in.mp4", size, options.seconds * RATE, options.cuts)
    pair = start(clip, "single", ["-c", SINGLE_PASS]), start(clip, "turn")
    alone, in_turn = map(cpu_seconds, pair)
    seconds = {"turn": in_turn}
    if "jobs" in options.ways:
        seconds["jobs"] = cpu_seconds(start(clip, "jobs", more=TWO_JOBS))
    if "decoded" in options.ways:
        seconds["decoded"] = cpu_seconds(start(clip, "decoded", ["-c", WITHOUT_GUESSING], TWO_JOBS))
    if "cluster" in options.ways:
        with local_cluster() as (address, taken):
            before = taken()
            own = cpu_seconds(start(clip, "cluster", more=["--scheduler", address]))
            seconds["cluster"] = own + taken() - before
    print(f"{options.preset} at {size[0]}x{size[1]}, a single pass: {alone:.1f} s of CPU time")
    met = [check(f"{way}, {each:.1f} s", each / alone, high=LIMIT) for way, each in seconds.items()]
    return all(met)


def stages(folder, options):
    from vdenoise.jobs.excerpt import read_index
    from vdenoise.jobs.margins import Margins
    from vdenoise.jobs.marking import Marker
    from vdenoise.jobs.orders import Order
    from vdenoise.jobs.parts import open_joiner
    from vdenoise.jobs.planning import guess, survey
    from vdenoise.jobs.recipe import Input, Recipe
    from vdenoise.jobs.reel import Reel
    from vdenoise.jobs.rendering import Renderer
    from vdenoise.jobs.seams import place_seams
    from vdenoise.jobs.store import VIDEO, Store
    from vdenoise.jobs.walk import Task
    from vdenoise.media.destination import Destination
    from vdenoise.method_settings import MethodSettings
    from vdenoise.settings import Encoding, Settings

    @contextmanager
    def timing(name, frames):
        started = time.process_time()
        yield
        print(f"{name}: {1000 * (time.process_time() - started) / frames:.2f} ms a frame")

    size = options.size or (1920, 1080)
    clip = options.plan or write_clip(folder / "in.mp4", size, 22 * RATE, False)
    video, settings = Input(clip, "av"), Settings(options.preset, threads=1)
    count = read_index(clip).count
    print(f"input: {clip.stat().st_size / count / 1000:.0f} kB a frame")
    with timing("reading the index", count):
        index = read_index(clip)
    with closing(video.open()) as source:
        recipe = Recipe(video, source.info, settings, MethodSettings(), Encoding(), ".mp4")
        margins = Margins.of(recipe)
        seams = place_seams(index, Fraction(10 * RATE), margins)
        with timing("planning by decoding", count):
            list(
                survey(recipe, Reel(Marker(recipe).mark(source.frames()), margins), seams, margins)
            )
    if options.plan:
        return True
    store, output = Store(folder, "benchmark"), Destination(folder / "out.mp4", clip.stat(), False)
    with output, closing(open_joiner(output, recipe, print)) as joiner:
        task = Task(Renderer(recipe, store, joiner.header), margins, Fraction(10), "benchmark")
        stretch = guess(recipe, index, seams, margins)[1]
        frames = stretch.end.last - stretch.start.last
        with timing(f"a worker, on {frames} frames of {options.preset}", frames):
            Order(task, stretch, {}, store.make_token()).carry_out(1)
        with timing("checking and joining", frames):
            for record in map(store.find, sorted(store.starts())):
                with ZipFile(store.path(record.start)) as archive, archive.open(VIDEO) as packets:
                    joiner.append(packets, record.stamps)
            joiner.finish()
    written = sum(store.path(start).stat().st_size for start in store.starts())
    print(f"output: {written / frames / 1000:.0f} kB a frame")
    return True


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("measure", choices=["ratio", "stages"])
    parser.add_argument("--size", type=lambda text: tuple(map(int, text.split("x"))))
    parser.add_argument("--preset", default="balanced")
    parser.add_argument("--seconds", type=int, default=300)
    parser.add_argument("--cuts", action="store_true", help="one every seven seconds")
    parser.add_argument(
        "--ways",
        nargs="+",
        choices=["jobs", "cluster", "decoded"],
        default=["jobs"],
        help="to run two workers: local, Dask's, or local after decoding for the plan",
    )
    parser.add_argument("--plan", type=Path, help="time only the planning, of this video")
    options = parser.parse_args()
    with TemporaryDirectory() as folder:
        is_met = {"ratio": ratio, "stages": stages}[options.measure](Path(folder), options)
    sys.exit(not is_met)


if __name__ == "__main__":
    main()
