"""The denoisers in the race. Each reads a Y4M file and writes Y4M to an open one."""

import shutil
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from tools.race.footage import map_y4m

DFTTEST, DEGRAIN, CHAIN = "DFTTest", "MDegrain + DFTTest", "MDegrain + DFTTest + V-BM3D"


@dataclass(frozen=True)
class Entrant:
    name: str
    run: Callable[[Path, float, BinaryIO], None]  # the number is a strength, in 8-bit levels
    timed_frames: int  # what a long run adds to a short one; fewer for the slow ones


def call(command: list[Any], output: BinaryIO) -> None:
    if status := subprocess.call(command, stdin=subprocess.DEVNULL, stdout=output):
        sys.exit(f"Status {status} from: {' '.join(map(str, command))}")


def run_preset(preset: str, source: Path, _strength: float, output: BinaryIO) -> None:
    options = ["--quiet", "--preset", preset]
    call([sys.executable, "-m", "vdenoise", "denoise", *options, source, "-"], output)


def run_hqdn3d(source: Path, strength: float, output: BinaryIO) -> None:
    graph = "hqdn3d=" + ":".join([f"{2.2 * strength:g}"] * 4)
    call(["ffmpeg", "-v", "error", "-i", source, "-vf", graph, "-f", "yuv4mpegpipe", "-"], output)


def run_script(script: Callable[..., Any], source: Path, strength: float, output: BinaryIO) -> None:
    import vapoursynth

    footage = map_y4m(source)
    length, height, width = footage["y"].shape

    def fetch(n: int, f: Any) -> Any:
        frame = f.copy()
        for number, name in enumerate("yuv"):
            np.copyto(np.asarray(frame[number]), footage[name][n])
        return frame

    vapoursynth.core.max_cache_size = 4096  # MB, so that no stage has to compute a frame twice
    canvas = vapoursynth.core.std.BlankClip(None, width, height, vapoursynth.YUV420P8, length)
    script(canvas.std.ModifyFrame(canvas, fetch), strength).output(output, y4m=True)


def dfttest(node: Any, strength: float, window: int = 5) -> Any:
    from dfttest2 import Backend, DFTTest

    return DFTTest(node, backend=Backend.CPU(), tbsize=window, sigma=3 * strength**2)


def degrain(node: Any, strength: float) -> Any:
    """MDegrain over three frames each way, then a light DFTTest on what it leaves."""
    levels = node.mvu.Super(pel=2, blksize=8, overlap=4)
    motion = levels.mvu.AnalyseMany(radius=3)
    # The high thscd1 keeps heavy noise from passing for a cut.
    averaged = node.mvu.Degrain(levels, motion, thscd1=16000, thsad=int(250 * strength))
    return dfttest(averaged, 0.38 * strength, window=3)


def chain(node: Any, strength: float) -> Any:
    """V-BM3D's Wiener stage, with `degrain` for its basic estimate."""
    from vapoursynth import YUV420P8, YUV420PS

    basic = degrain(node, strength).resize.Point(format=YUV420PS)
    wiener = partial(node.resize.Point(format=YUV420PS).bm3dcpu.BM3Dv2, radius=2, block_step=4)
    return wiener(ref=basic, sigma=1.4 * strength).resize.Point(format=YUV420P8)


PRESETS = [
    Entrant(preset, partial(run_preset, preset), frames)
    for preset, frames in {"live": 120, "balanced": 96, "best": 36}.items()
]
# Each VapourSynth script, its timed frames, and the plugins that it calls.
SCRIPTS = {
    DFTTEST: (dfttest, 36, {"dfttest2_cpu"}),
    DEGRAIN: (degrain, 24, {"dfttest2_cpu", "mvu"}),
    CHAIN: (chain, 12, {"dfttest2_cpu", "mvu", "bm3dcpu"}),
}


def installed_peers() -> list[Entrant]:
    """Also says how to install each of the others."""
    peers, plugins = [], set()
    if shutil.which("ffmpeg") and b" hqdn3d " in subprocess.check_output(
        ["ffmpeg", "-v", "error", "-filters"]
    ):
        peers.append(Entrant("hqdn3d", run_hqdn3d, 120))
    else:
        note("hqdn3d is missing: put a GPL build of ffmpeg on PATH, as `apt install ffmpeg` does.")
    if find_spec("vapoursynth") and find_spec("dfttest2"):
        from vapoursynth import core

        plugins = {plugin.namespace for plugin in core.plugins()}
    for name, (script, frames, needs) in SCRIPTS.items():
        if needs <= plugins:
            peers.append(Entrant(name, partial(run_script, script), frames))
        else:
            note(f"{name} is missing: `pip install '.[race]'`, with Python 3.12+ on x86-64.")
    return peers


def note(line: str) -> None:
    print(line, file=sys.stderr)
