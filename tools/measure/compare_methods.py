"""Compare the published methods with the default and with scikit-image, as Markdown.

DATA is the folder of test material. Everything runs on one thread.
"""

import time
from collections.abc import Callable
from contextlib import closing
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np
import tifffile
from PIL import Image
from scipy.ndimage import shift
from skimage.registration import phase_cross_correlation
from skimage.restoration import denoise_nl_means, denoise_wavelet, estimate_sigma

import vdenoise
from tools.clips import add_noise, psnr
from tools.command import make_parser
from tools.measure.paper_tables import INTERSCALE, header, read, row
from vdenoise.media.opening import open_source
from vdenoise.methods.settings import METHODS

denoise = partial(vdenoise.denoise, threads=1, channel_order="rgb")
SPEED_ROUNDS, METHOD_ROUNDS = 40, 3


def median_seconds(functions: list[Callable[[], object]], rounds: int) -> np.ndarray:
    """They take turns, so that a busy machine slows them alike. The first round is not counted."""
    times = np.zeros((rounds + 1, len(functions)))
    for turn, index in np.ndindex(times.shape):
        started = time.perf_counter()
        functions[index]()
        times[turn, index] = time.perf_counter() - started
    return np.median(times[1:], 0)


def speed(data: Path) -> None:
    images = [read(data, name) for name in INTERSCALE if name.endswith("512")]
    header("σ", "`interscale`, ms", "`denoise_wavelet`, ms", "Speed ratio", "Mean lead, dB")
    for known in (True, False):

        def both(clean: np.ndarray, sigma: float, known: bool = known) -> list[Callable]:
            noisy, given = add_noise(clean, sigma, 0), sigma if known else None
            return [
                partial(denoise, noisy, method="interscale", sigma=given),
                partial(denoise_wavelet, noisy, sigma=given, wavelet="sym8"),
            ]

        ours, theirs = median_seconds(both(images[0], 20), SPEED_ROUNDS) * 1000
        scores = [[psnr(x, run()) for run in both(x, s)] for x in images for s in (10, 20, 30, 50)]
        lead = np.subtract(*np.mean(scores, 0))
        cells = f"{ours:.1f}", f"{theirs:.1f}", f"{theirs / ours:.2f}", f"{lead:.2f}"
        row("given" if known else "estimated", *cells)


def methods(data: Path) -> None:
    images = [read(data, name) for name in ("boat512", "barbara512")]
    noisy = [add_noise(each, 20, 0) for each in images]
    names = [*METHODS, "default"]
    runs = [partial(denoise, noisy[0], method=name, sigma=20) for name in names]
    seconds = median_seconds(runs, METHOD_ROUNDS)
    header("Method", "boat512", "barbara512", "Time, over `interscale`'s")
    for name, ratio in zip(names, seconds / seconds[names.index("interscale")], strict=True):
        scores = [
            psnr(x, denoise(y, method=name, sigma=20)) for x, y in zip(images, noisy, strict=True)
        ]
        row(f"`{name}`", *(f"{each:.2f}" for each in scores), f"{ratio:.1f}")


def _scikit_image(noisy: np.ndarray) -> list[np.ndarray]:
    colour = {"channel_axis": -1 if noisy.ndim == 3 else None}
    sigma = estimate_sigma(noisy / 255, average_sigmas=True, **colour)
    results = [
        denoise_wavelet(noisy / 255, wavelet="sym8", convert2ycbcr=noisy.ndim == 3, **colour),
        denoise_nl_means(noisy / 255, 5, 6, h=0.8 * sigma, sigma=sigma, **colour),
    ]
    return [np.rint(255 * each).clip(0, 255) for each in results]


def real(data: Path) -> None:
    names = ["pure-let", "pure-let-undecimated", "default"]
    header("Pair", "Noisy", *(f"`{n}`" for n in names), "Wavelet", "NL means", "Mean moved")
    notes = []
    for path in (
        p for s in ("fmd", "w2s", "cc15") for p in sorted(data.glob(f"real/{s}/*_noisy.*"))
    ):
        pair = path, path.with_name(path.name.replace("_noisy", "_clean"))
        noisy, clean = (np.asarray(Image.open(each)) for each in pair)
        results = [denoise(noisy, method=name) for name in names] + _scikit_image(noisy)
        before, name = psnr(clean, noisy), f"{path.parent.name}/{path.stem.removesuffix('_noisy')}"
        gains = [f"{psnr(clean, each) - before:+.2f}" for each in results]
        row(name, f"{before:.2f}", *gains, f"{results[0].mean() / noisy.mean() - 1:+.2%}")
        if path.parent.name == "fmd":
            offset = phase_cross_correlation(noisy, clean, upsample_factor=20, normalization=None)[
                0
            ]
            aligned = shift(clean.astype(float), offset, mode="nearest")
            gain = psnr(aligned, results[0]) - psnr(aligned, noisy)
            notes.append((name, f"{offset[0]:+.2f}, {offset[1]:+.2f}", f"{gain:+.2f}"))
    header(
        "Pair", "Reference's offset, down and across", "`pure-let` against the aligned reference"
    )
    for note in notes:
        row(*note)


def flash_kept(stack: np.ndarray, method: str) -> tuple[float, float]:
    """The share of a 6 x 6 flash, four deviations bright, in its frame and in those beside it."""
    stack, spot = stack[:20].astype(np.float32), np.s_[12:18, 12:18]
    height = 4 * float(np.diff(stack, axis=0).std()) / 2**0.5
    lit = stack.copy()
    lit[10][spot] += height
    rise = (denoise(lit, method=method) - denoise(stack, method=method))[:, *spot].mean((1, 2))
    return rise[10] / height, np.abs(rise[[9, 11]]).max() / height


def flash(data: Path) -> None:
    header("Stack", "Method", "Flash kept", "In the frames beside it")
    for name in ("two_photon.tif", "calcium_imaging.tif"):
        for method in ("pure-let", "default"):
            shares = flash_kept(tifffile.imread(data / "real" / name), method)
            row(name, f"`{method}`", *(f"{each:.0%}" for each in shares))


def video(data: Path) -> None:
    choices = {
        "`interscale`": {"method": "interscale"},
        "`multiframe`, one spin": {"method": "multiframe", "spins": 1},
        "`multiframe`": {"method": "multiframe"},
        "`default`": {},
    }
    header("Clip", *choices)
    for name in ("foreman", "coastguard", "akiyo"):
        with closing(open_source(data / f"clips/{name}.mkv", "av", print)) as source:
            clean = np.array([each.planes[0] for each in islice(source.frames(), 10)], np.float32)
        noisy = add_noise(clean, 20, 0)
        row(name, *(f"{psnr(clean, denoise(noisy, sigma=20, **o)):.2f}" for o in choices.values()))


def main(arguments: list[str] | None = None) -> None:
    tables = {table.__name__: table for table in (speed, methods, real, flash, video)}
    parser = make_parser(__spec__.name, __doc__)
    parser.add_argument("data", type=Path, metavar="DATA")
    parser.add_argument("tables", nargs="*", metavar="|".join(tables))
    options = parser.parse_args(arguments)
    if unknown := set(options.tables) - set(tables):
        parser.error(f"there is no table {unknown.pop()}")
    for name in options.tables or tables:
        tables[name](options.data)


if __name__ == "__main__":
    main()
