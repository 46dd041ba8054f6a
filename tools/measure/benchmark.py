"""Measure speed and memory, as ratios within this run where a limit is given. Linux only.

Keep the machine otherwise idle. The exit status is 1 if a limit is missed.
"""

import os
import subprocess
import sys
import time
from collections import Counter
from contextlib import ExitStack
from functools import partial
from itertools import cycle, islice
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest import mock

import numpy as np

from tools.clips import SOUND_RATE, add_noise, read_clip, split, stack, write_clip
from tools.command import CLEAN_SAMPLE, make_parser

HD, UHD, SMALL, TINY = (1920, 1080), (3840, 2160), (640, 360), (480, 270)
LENGTHS = 65, 650  # seconds
SIGMA, SCENE = 10, 24  # the sample's first scene is a pan of this many frames


def noisy_pan(size, count):
    """The sample's pan, repeated side by side and played to and fro, with white noise."""
    pan, random = read_clip(CLEAN_SAMPLE, SCENE), np.random.default_rng(0)

    def tile(plane, step):
        columns, rows = (range(side // step) for side in size)
        return plane.take(rows, 0, mode="wrap").take(columns, 1, mode="wrap")

    for picture in islice(cycle(pan + pan[-2:0:-1]), count):
        yield add_noise(stack(map(tile, split(picture), (1, 2, 2))), SIGMA, random)


def two_frames(folder):
    return write_clip(Path(folder, "two.y4m"), noisy_pan(SMALL, 2))


def camera_clip(folder, size, seconds, rate):
    """As from a camera: H.264 with a key frame every two seconds, and sound."""
    path, silence = Path(folder, f"{size[1]}-{seconds}s.mp4"), np.zeros(seconds * SOUND_RATE, "f4")
    pictures = noisy_pan(size, seconds * rate)
    return write_clip(path, pictures, rate, silence, preset="ultrafast", crf=24, g=2 * rate)


def run(*arguments):
    """The seconds of one command, and the peak megabytes of the largest of its processes."""
    command = [sys.executable, "-m", "vdenoise", *arguments]
    started = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"failed: {command}")
    return np.array([time.perf_counter() - started, usage.ru_maxrss * 1024 / 1e6])


def denoise(clip):
    return run("denoise", clip, "-", "--quiet")


def check(name, value, low=0.0, high=np.inf):
    is_met = low <= value <= high
    limit = f"at least {low}" if low else f"at most {high}"
    print(f"{name}: {value:.2f} ({limit}){'' if is_met else ' MISSED'}", flush=True)
    return is_met


def cores(_):
    """Engines on one thread and on two take short turns, since a shared machine's speed drifts."""
    from vdenoise.engine import Engine
    from vdenoise.settings import Settings

    frames = hd_frames(2 * SCENE - 2)
    for preset, turn, turns, least in (("live", 6, 20, 1.75), ("balanced", 12, 7, 1.6)):
        with ExitStack() as held:
            engines = [Engine(Settings(preset, threads=n), "overlapped") for n in (1, 2)]
            streams = [map(held.enter_context(e).push, cycle(frames)) for e in engines]
            for stream in streams:
                push(stream, 17)
            seconds = np.sum([[push(s, turn) for s in streams] for _ in range(turns)], 0)
        one, two = turn * turns / seconds
        yield check(f"{preset}, {two:.1f} fps on two cores over {one:.1f} on one", two / one, least)


def hd_frames(count):
    from vdenoise.frame import Frame, PixelFormat

    return [Frame(split(each), PixelFormat("yuv", 8, (1, 1))) for each in noisy_pan(HD, count)]


def push(stream, count):
    """The seconds that so many calls of an engine's `push` take."""
    started = time.perf_counter()
    for results in islice(stream, count):
        list(results)
    return time.perf_counter() - started


def length(folder):
    """From MP4 to MP4. Both clips last over a minute, so they are denoised in segments."""
    clips = [camera_clip(folder, TINY, seconds, 10) for seconds in LENGTHS]
    reports = [f"--report={folder}/report.{suffix}" for suffix in ("json", "html")]
    for name, options in {"no options": [], "--jobs 2": ["--jobs=2"], "a report": reports}.items():
        output = [Path(folder, "out.mp4"), "--overwrite", "--quiet", *options]
        short, long = (run("denoise", clip, *output) for clip in clips)
        yield check(f"ten times the length, {name}, time", long[0] / short[0], high=11)
        sizes = f"{long[1]:.0f} MB over {short[1]:.0f}"
        yield check(f"ten times the length, {name}, {sizes}", long[1] / short[1], high=1.15)


def memory(folder):
    for size, limit in ((HD, 1000), (UHD, 3000)):
        clip, output = camera_clip(folder, size, 2, 25), Path(folder, "out.mp4")
        megabytes = run("denoise", clip, output, "--overwrite", "--quiet")[1]
        yield check(f"MP4 to MP4 at {size[1]}p, MB", megabytes, high=limit)


def start(folder):
    clip = two_frames(folder)
    yield check("--help, seconds", min(run("--help")[0] for _ in range(3)), high=0.3)
    yield check("two small frames, seconds", min(denoise(clip)[0] for _ in range(3)), high=1.5)
    with mock.patch.dict(os.environ, NUMBA_CACHE_DIR=folder):
        print(f"the same with nothing compiled, seconds: {denoise(clip)[0]:.1f}")


STAGES = {
    "threshold": ["blend"],
    "search": ["choose", "reverse", "measure", "relax"],
    "warp": ["warp"],
    "scales": ["halve", "double"],
    "input and output": ["pad", "mirror", "mix"],
    "noise": ["sample", "dense", "look_up", "multiply_by_rows"],
}


class KernelTimer:
    """Adds up what the engine's kernels take and do, while it stands in for them."""

    def __init__(self):
        self.seconds, self.work = Counter(), Counter()

    def install(self, held):
        for name, module in list(sys.modules.items()):
            for key, value in list(vars(module).items()) if name.startswith("vdenoise.") else ():
                if "nogil" in getattr(value, "targetoptions", ()):
                    held.enter_context(mock.patch.object(module, key, partial(self.call, value)))

    def call(self, kernel, *arguments):
        started = time.thread_time()
        result = kernel(*arguments)
        ended, name = time.thread_time(), kernel.__name__
        stage = next((each for each, names in STAGES.items() if name in names), "maps")
        self.seconds[stage] += ended - started
        self.work["seconds with the GIL"] += (ended - started) * (not kernel.targetoptions["nogil"])
        self.work["operations"] += count_operations(*arguments) if name == "blend" else 0
        self.work["bytes"] += count_bytes(name, arguments)
        self.work["own seconds"] += time.thread_time() - ended
        return result


def stages(_):
    """Milliseconds a 1080p frame in each kernel, on one thread, beside the machine's limits."""
    from vdenoise.engine import Engine
    from vdenoise.kernels.lanes import WIDE
    from vdenoise.settings import Settings

    frames = hd_frames(40)
    peak, bandwidth = machine_limits()
    rates = f"{peak / 1e9:.1f} G operations/s on {WIDE} floats, copies {bandwidth / 1e9:.1f} GB/s"
    print("one core:", rates)
    # Whole chunks are timed, so that each frame has its share of a backward pass.
    for preset, warm_up, count in (("live", 4, 24), ("balanced", 16, 22), ("best", 24, 16)):
        with ExitStack() as held, Engine(Settings(preset, threads=1)) as engine:
            stream, timer = map(engine.push, frames), KernelTimer()
            push(stream, warm_up)
            timer.install(held)
            started = time.thread_time()
            push(stream, count)
            total = time.thread_time() - started - timer.work["own seconds"]
        seconds, work = timer.seconds, timer.work
        python = total - seconds.total()
        times = {**seconds, "Python and NumPy": python, "all": total}
        print(preset, ", ".join(f"{k} {1e3 * v / count:.1f}" for k, v in times.items()), end="; ")
        print(
            f"threshold at {work['operations'] / seconds['threshold'] / peak:.0%} of the peak;",
            f"{work['bytes'] / count / 1e6:.0f} MB of planes,",
            f"which copying would move in {work['bytes'] / bandwidth / total:.0%} of the time;",
            f"at most {(python + work['seconds with the GIL']) / total:.0%} under the GIL",
        )
    return []


def count_bytes(name, arguments):
    """What one call reads and writes of whole planes, each once, as if none were in a cache."""
    from vdenoise.kernels.cells import CELL

    if name == "mix":
        sources, _, _, out, _, width, top, bottom = arguments
        return (
            (bottom - top)
            * width
            * (sources[0].itemsize * len(set(map(id, sources))) + out.itemsize)
        )
    # For each row that it is asked for: how many rows of which arguments.
    rows = {
        "blend": {0: 1, 1: 1, 2: 1},
        "warp": {0: 1, 2: 1},
        "halve": {0: 2, 1: 1},
        "double": {0: 0.5, 1: 1},
        "measure": {0: CELL, 1: CELL},  # which `choose` has often just read
    }.get(name, {})
    each = sum(count * arguments[index].strides[0] for index, count in rows.items())
    return each and each * (arguments[-1] - arguments[-2])


def count_operations(noisy, prediction, out, lapping, gate, spectrum, traits, maps, _, top, bottom):
    """The vector arithmetic in one call of `blend`, where a multiply-add counts once."""
    from vdenoise.kernels.blend import SPAN

    inputs = 2 if len(gate.first) > 20 else 1
    transforms = (inputs + 1) * 16 * 26 + 3 * 64  # 26 an 8-point transform; the windows
    thresholds = 64 * (7 * inputs + 8)
    network = gate.first[1:].size + gate.second[1:].size
    groups = len(lapping.shifts) * (bottom - top) * maps.noisy.shape[1] * 4 / (8 * SPAN)
    return groups * (transforms + thresholds + network)


def machine_limits():
    """One core's multiply-adds of whole vectors a second, and bytes read and written a second."""
    from vdenoise.kernels.jit import kernel
    from vdenoise.kernels.lanes import WIDE, load, scratch, store

    @kernel
    def multiply_add(factor, rounds, out):
        sums = scratch(10, WIDE)
        for k in range(10):
            store(sums, (k, 0), load(out, WIDE * k, WIDE))
        for _ in range(rounds):
            for k in range(10):
                store(sums, (k, 0), load(sums, (k, 0), WIDE) * factor + 1)
        for k in range(10):
            store(out, WIDE * k, load(sums, (k, 0), WIDE))

    def fastest(call):
        return np.diff([(call(), time.perf_counter())[1] for _ in range(8)]).min()

    source, target = np.ones((2, 50_000_000), np.float32)
    peak = 1e8 / fastest(lambda: multiply_add(0.5, 10_000_000, target))
    return peak, 2 * source.nbytes / fastest(lambda: np.copyto(target, source))


def main(arguments=None):
    # A child's peak memory is never below its parent's, so the parts that run engines here go last.
    parts = {part.__name__: part for part in (length, memory, start, cores, stages)}
    parser = make_parser(__spec__.name, __doc__)
    parser.add_argument("parts", nargs="*", default=list(parts), metavar="|".join(parts))
    chosen = parser.parse_args(arguments).parts
    if unknown := set(chosen) - set(parts):
        parser.error(f"no such part: {', '.join(unknown)}")
    with TemporaryDirectory() as folder:
        denoise(two_frames(folder))  # compiles, if it has to
        results = [is_met for name in parts if name in chosen for is_met in parts[name](folder)]
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
