"""Measure speed and memory, as ratios within this run where a limit is given. Linux only.

Keep the machine otherwise idle. The exit status is 1 if a limit is missed.
"""

import os
import subprocess
import sys
import time
from collections import Counter
from contextlib import ExitStack
from itertools import cycle, islice
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest import mock

import av
import numpy as np

from tools.command import CLEAN_SAMPLE, make_parser

HD, UHD, SMALL, TINY = (1080, 1920), (2160, 3840), (360, 640), (270, 480)
SIGMA, SCENE = 10, 24  # the sample's first scene is a pan of this many frames


def make_frames(size, count):
    """The sample's pan, repeated side by side and played to and fro, with white noise."""
    with av.open(CLEAN_SAMPLE) as container:
        decoded = [frame.to_ndarray() for frame in islice(container.decode(video=0), SCENE)]
    rng, shapes = np.random.default_rng(0), [size, *[(size[0] // 2, size[1] // 2)] * 2]
    noise = (SIGMA * rng.standard_normal(2 * size[0] * size[1], np.float32)).round().astype("i2")
    for stacked in islice(cycle(decoded + decoded[-2:0:-1]), count):
        luma, chroma = np.split(stacked, [len(stacked) * 2 // 3])
        planes = []
        for plane, shape in zip(
            [luma, *chroma.reshape(2, len(luma) // 2, -1)], shapes, strict=True
        ):
            tiled = plane.take(range(shape[0]), 0, mode="wrap").take(
                range(shape[1]), 1, mode="wrap"
            )
            grain = noise[rng.integers(tiled.size) :][: tiled.size].reshape(shape)
            planes.append((tiled + grain).clip(0, 255).astype(np.uint8))
        yield tuple(planes)


def write_clip(folder, size, count):
    path = Path(folder, f"{size[0]}-{count}.y4m")
    with path.open("wb") as file:
        file.write(f"YUV4MPEG2 W{size[1]} H{size[0]} F25:1 Ip C420jpeg\n".encode())
        for planes in make_frames(size, count):
            file.writelines([b"FRAME\n", *planes])
    return path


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
    for preset, turn, turns in (("live", 6, 20), ("balanced", 12, 7)):
        with ExitStack() as stack:
            engines = [Engine(Settings(preset, threads=n), "overlapped") for n in (1, 2)]
            streams = [map(stack.enter_context(e).push, cycle(frames)) for e in engines]
            for stream in streams:
                push(stream, 17)
            seconds = np.sum([[push(s, turn) for s in streams] for _ in range(turns)], 0)
        one, two = turn * turns / seconds
        yield check(f"{preset}, {two:.1f} fps on two cores over {one:.1f} on one", two / one, 1.6)


def hd_frames(count):
    from vdenoise.frame import Frame, PixelFormat

    return [Frame(planes, PixelFormat("yuv", 8, (1, 1))) for planes in make_frames(HD, count)]


def push(stream, count):
    """The seconds that so many calls of an engine's `push` take."""
    started = time.perf_counter()
    for results in islice(stream, count):
        list(results)
    return time.perf_counter() - started


def write_mp4(folder, size, seconds, rate):
    """As from a camera: H.264 with a key frame every two seconds, and sound."""
    path = Path(folder, f"{size[0]}-{seconds}s.mp4")
    with av.open(path, "w") as file:
        options = {"preset": "ultrafast", "crf": "24", "g": str(2 * rate)}
        video = file.add_stream("libx264", rate, options, width=size[1], height=size[0])
        audio = file.add_stream("aac", 8000, layout="mono")
        for number, planes in enumerate(make_frames(size, seconds * rate)):
            stacked = np.concatenate([plane.ravel() for plane in planes]).reshape(-1, size[1])
            picture = av.VideoFrame.from_ndarray(stacked, "yuv420p")
            sound = av.AudioFrame.from_ndarray(np.zeros((1, 8000 // rate), "f4"), "fltp", "mono")
            sound.rate, sound.pts = 8000, number * (8000 // rate)
            file.mux([*video.encode(picture), *audio.encode(sound)])
        file.mux([*video.encode(None), *audio.encode(None)])
    return path


def length(folder):
    """From MP4 to MP4. Both clips last over a minute, so they are denoised in segments."""
    clips = [write_mp4(folder, TINY, seconds, 10) for seconds in (65, 650)]
    reports = [f"--report={folder}/report.{suffix}" for suffix in ("json", "html")]
    for name, options in {"no options": [], "--jobs 2": ["--jobs=2"], "a report": reports}.items():
        output = [Path(folder, "out.mp4"), "--overwrite", "--quiet", *options]
        short, long = (run("denoise", clip, *output) for clip in clips)
        yield check(f"ten times the length, {name}, time", long[0] / short[0], high=11)
        sizes = f"{long[1]:.0f} MB over {short[1]:.0f}"
        yield check(f"ten times the length, {name}, {sizes}", long[1] / short[1], high=1.15)


def memory(folder):
    for size, limit in ((HD, 1000), (UHD, 3000)):
        clip, output = write_mp4(folder, size, 2, 25), Path(folder, "out.mp4")
        megabytes = run("denoise", clip, output, "--overwrite", "--quiet")[1]
        yield check(f"MP4 to MP4 at {size[0]}p, MB", megabytes, high=limit)


def start(folder):
    clip = write_clip(folder, SMALL, 2)
    yield check("--help, seconds", min(run("--help")[0] for _ in range(3)), high=0.3)
    yield check("two small frames, seconds", min(denoise(clip)[0] for _ in range(3)), high=1.5)


def stages(_):
    """Milliseconds a 1080p frame in each kernel, on one thread, beside the machine's limits."""
    from vdenoise.engine import Engine, thresholding
    from vdenoise.kernels import maps, noise, planes, search, warp
    from vdenoise.settings import Settings

    kernels = {
        "threshold": (thresholding, ["blend"]),
        "search": (search, ["choose", "measure", "relax"]),
        "warp": (warp, ["warp"]),
        "scales": (planes, ["halve", "double"]),
        "margins and output": (planes, ["mirror", "mix"]),
        "noise": (noise, ["sample", "tally"]),
        "maps": (maps, ["carry", "coarsen"]),
    }
    seconds, work = Counter(), Counter()

    def timed(stage, kernel):
        def call(*arguments):
            started = time.perf_counter()
            kernel(*arguments)
            seconds[stage] += time.perf_counter() - started
            work[stage] += count_operations(*arguments) if stage == "threshold" else 0

        return call

    frames = hd_frames(40)
    peak, bandwidth = machine_limits()
    print(f"one core: {peak / 1e9:.1f} G vector operations/s, copies {bandwidth / 1e9:.1f} GB/s")
    for preset, warm_up, count in (("live", 4, 24), ("balanced", 16, 12), ("best", 24, 16)):
        with ExitStack() as stack, Engine(Settings(preset, threads=1)) as engine:
            for stage, (module, names) in kernels.items():
                for name in names:
                    timer = timed(stage, getattr(module, name))
                    stack.enter_context(mock.patch.object(module, name, timer))
            stream = map(engine.push, frames)
            push(stream, warm_up)
            seconds.clear()
            work.clear()
            total = push(stream, count)
        seconds["Python and NumPy"], seconds["all"] = total - seconds.total(), total
        print(preset, ", ".join(f"{k} {1e3 * v / count:.1f}" for k, v in seconds.items()), end="; ")
        print(f"threshold at {work['threshold'] / seconds['threshold'] / peak:.0%} of the peak")
    return []


def count_operations(noisy, prediction, out, lapping, gate, spectrum, maps, top, bottom):
    """The vector arithmetic in one call of `blend`, where a multiply-add counts once."""
    inputs = 2 if len(gate.first) > 20 else 1
    transforms = (inputs + 1) * 16 * 36 + 3 * 64  # 36 an 8-point transform; the windows
    thresholds = 64 * (8 * inputs + 11)
    network = gate.first[1:].size + gate.second[1:].size
    groups = len(lapping.shifts) * (bottom - top) * maps.noisy.shape[1] * 4 / 512
    return groups * (transforms + thresholds + network)


def machine_limits():
    """One core's multiply-adds of eight floats a second, and bytes read and written a second."""
    from vdenoise.kernels.jit import kernel
    from vdenoise.kernels.lanes import load, scratch, splat, store

    @kernel
    def multiply_add(factor, rounds, out):
        sums = scratch(10)
        for k in range(10):
            store(sums, (k, 0), load(out, 8 * k))
        for _ in range(rounds):
            for k in range(10):
                store(sums, (k, 0), load(sums, (k, 0)) * factor + splat(1))
        for k in range(10):
            store(out, 8 * k, load(sums, (k, 0)))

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
        denoise(write_clip(folder, SMALL, 2))  # compiles, if it has to
        results = [is_met for name in parts if name in chosen for is_met in parts[name](folder)]
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
