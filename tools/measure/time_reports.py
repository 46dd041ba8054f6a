"""Time `compare` against `live` denoising, and `balanced` with a report against it without.

The runs take turns in one process, and each keeps its best time, which leaves out imports.
"""

import os
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import vdenoise
from tools.command import make_parser

RATIOS = {"compare": "live", "json": "balanced", "html": "balanced", "png": "balanced"}


def main(arguments: list[str] | None = None) -> None:
    parser = make_parser(__spec__.name, __doc__)
    parser.add_argument("clean", type=Path)
    parser.add_argument("noisy", type=Path)
    parser.add_argument("--threads", type=int)
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args(arguments)
    denoise = partial(vdenoise.denoise_file, options.noisy, os.devnull, threads=options.threads)
    with TemporaryDirectory() as folder:
        runs: dict[str, Callable[[], object]] = {
            "compare": partial(vdenoise.compare, options.clean, options.noisy),
            "live": partial(denoise, "live"),
            "balanced": denoise,
        }
        for suffix in ("json", "html", "png"):
            runs[suffix] = partial(denoise, reports=Path(folder, f"r.{suffix}"), overwrite=True)
        seconds: dict[str, list[float]] = {name: [] for name in runs}
        for _ in range(options.rounds):
            for name, run in runs.items():
                started = time.perf_counter()
                run()
                seconds[name].append(time.perf_counter() - started)
    for name, base in RATIOS.items():
        ours, theirs = min(seconds[name]), min(seconds[base])
        print(f"{name:8}{ours:6.2f} s = {ours / theirs:.2f} x {base} ({theirs:.2f} s)")


if __name__ == "__main__":
    main()
