"""Print vdenoise's PSNR beside each published figure, as Markdown.

DATA/images holds the standard test images. As in the papers, the noise is white, of known
deviation and not clipped, the peak is 255, and the borders are periodic.
"""

from pathlib import Path

import numpy as np
from PIL import Image

import vdenoise
from tools.clips import add_noise, psnr
from tools.command import make_parser

SIGMAS = (5, 10, 15, 20, 25, 30, 50, 100)
INTERSCALE = {
    "peppers256": (37.17, 33.18, 30.91, 29.33, 28.12, 27.13, 24.43, 21.32),
    "house256": (37.88, 34.29, 32.32, 30.93, 29.86, 28.98, 26.58, 23.51),
    "bridge256": (35.06, 30.22, 27.84, 26.36, 25.33, 24.56, 22.60, 20.35),
    "barbara512": (36.71, 32.18, 29.66, 27.98, 26.76, 25.83, 23.70, 21.76),
    "boat512": (36.70, 32.90, 30.85, 29.47, 28.44, 27.63, 25.50, 22.97),
    "goldhill512": (36.53, 32.69, 30.76, 29.52, 28.60, 27.89, 26.06, 23.82),
}
OTHERS = [  # method, image, sigma, PSNR
    ("pointwise", "boat512", 20, 28.85),
    ("pointwise", "goldhill512", 20, 28.99),
    ("bayesshrink", "peppers256", 20, 27.85),
    ("bayesshrink", "house256", 20, 29.42),
    ("bayesshrink", "barbara512", 20, 27.32),
    ("bayesshrink", "boat512", 20, 28.55),
    ("bayesshrink", "goldhill512", 20, 28.69),
    ("intercolor", "peppers512_rgb", 10, 33.35),
    ("intercolor", "peppers512_rgb", 20, 30.72),
    ("intercolor", "peppers512_rgb", 30, 29.19),
    ("intercolor", "mandrill512_rgb", 10, 30.49),
    ("intercolor", "mandrill512_rgb", 20, 26.64),
    ("intercolor", "mandrill512_rgb", 30, 24.71),
]
FILTER_BANK_METHODS = {  # that paper's undecimated transform has four levels
    "filterbank": {},
    "filterbank-c": {},
    "undecimated": {"levels": 4},
}
FILTER_BANK = {"barbara512": (28.3, 27.6, 26.4), "boat512": (28.7, 28.1, 28.6)}
HALVINGS = {
    "every other sample": lambda image: image[::2, ::2],
    "means of four": lambda image: image.reshape(len(image) // 2, 2, -1, 2).mean((1, 3)),
}
GAINS = [  # method, baseline, dB; at an input of 18 dB, on images that are not named
    ("multivariate", "interscale", 0.47),
    ("multivariate-undecimated", "undecimated", 0.31),
    ("dictionary", "undecimated", 2.9),
]
SIGMA_AT_18_DB = 255 / 10 ** (18 / 20)


def read(data: Path, name: str) -> np.ndarray:
    return np.asarray(Image.open(next((data / "images").glob(f"{name}.*"))), np.float32)


def score(method: str, clean: np.ndarray, sigma: float, draws: int, **options: int) -> float:
    """The mean PSNR over noise draws."""
    settings = {"method": method, "sigma": sigma, "border": "periodic", "threads": 1, **options}
    noisy = (add_noise(clean, sigma, seed) for seed in range(draws))
    return float(np.mean([psnr(clean, vdenoise.denoise(each, **settings)) for each in noisy]))


def header(*cells: object) -> None:
    print()
    row(*cells)
    print("|---" * len(cells) + "|")


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def interscale(data: Path, draws: int) -> None:
    header("σ", *SIGMAS)
    gaps = []
    for name, published in INTERSCALE.items():
        ours = [score("interscale", read(data, name), sigma, draws) for sigma in SIGMAS]
        row(name, *(f"{a:.2f} ({b:.2f})" for a, b in zip(ours, published, strict=True)))
        gaps += list(np.subtract(ours, published))
    print(f"\nThe gaps run from {min(gaps):+.2f} to {max(gaps):+.2f} dB.")


def others(data: Path, draws: int) -> None:
    header("Method", "Image", "σ", "Ours", "Published", "Gap")
    for method, name, sigma, published in OTHERS:
        ours = score(method, read(data, name), sigma, draws)
        row(
            f"`{method}`",
            name,
            sigma,
            f"{ours:.2f}",
            f"{published:.2f}",
            f"{ours - published:+.2f}",
        )


def filter_banks(data: Path, draws: int) -> None:
    header("Image", "Copy", *(f"`{method}`" for method in FILTER_BANK_METHODS))
    for name, published in FILTER_BANK.items():
        row(name, "the paper's", *published)
        for how, halve in HALVINGS.items():
            clean = halve(read(data, name))
            ours = [score(m, clean, 20, draws, **o) for m, o in FILTER_BANK_METHODS.items()]
            row("", how, *(f"{each:.2f}" for each in ours))


def gains(data: Path, draws: int) -> None:
    images = [read(data, name) for name in INTERSCALE]
    header("Method", "Over", "Published", *INTERSCALE)
    for method, baseline, published in GAINS:
        pairs = [[score(m, x, SIGMA_AT_18_DB, draws) for m in (method, baseline)] for x in images]
        row(f"`{method}`", f"`{baseline}`", published, *(f"{a - b:.2f}" for a, b in pairs))


def quantization(data: Path) -> None:
    header("Image", "Bits a pixel", "MSE of `mmse`", "Added by quantizing")
    row("Elaine, published", 1.52, 143.7, "about 20")
    options = {"sigma": 30, "wavelet": "db4", "border": "periodic", "threads": 1}
    for name in ("house256", "peppers256", "goldhill512"):
        clean = read(data, name)
        noisy = add_noise(clean, 30, 0)
        before = np.square(vdenoise.denoise(noisy, method="mmse", **options) - clean).mean()
        with vdenoise.Denoiser(method="lloyd-max", **options) as denoiser:
            after = np.square(denoiser.push(noisy)[0] - clean).mean()
        row(name, f"{denoiser.bit_rate:.2f}", f"{before:.1f}", f"{after - before:.1f}")


def main(arguments: list[str] | None = None) -> None:
    parser = make_parser(__spec__.name, __doc__)
    parser.add_argument("data", type=Path, metavar="DATA")
    parser.add_argument("--draws", type=int, default=10, help="of the noise, for each figure")
    options = parser.parse_args(arguments)
    for table in (interscale, others, filter_banks):
        table(options.data, options.draws)
    gains(options.data, min(options.draws, 2))  # both methods see the same draws
    quantization(options.data)


if __name__ == "__main__":
    main()
