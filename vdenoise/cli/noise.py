"""`vdenoise noise`."""

import json
from typing import TYPE_CHECKING, Any

from click import argument, command, option

from vdenoise.cli import messages

if TYPE_CHECKING:
    from vdenoise.frame import PlaneNoise

JSON_KEYS = (
    "sigma",
    "subbands",
    "by_brightness",
    "by_scale",
    "persistence",
    "coding",
    "unevenness",
)
PLANES = {"y": "Luma", "u": "Cb", "v": "Cr", "r": "Red", "g": "Green", "b": "Blue"}
# The deviation at a quarter of the size, over that at full size, from which noise gets these names.
TEXTURES = {2.2: "blotchy", 1.3: "coarse", 0: "fine"}
NOTABLE_SHARE, NOTABLE_UNEVENNESS = 0.15, 1.3


@command(short_help="Measure the noise in a video.")
@argument("source", metavar="IN")
@option("--json", "as_json", is_flag=True, help="Print JSON instead of tables.")
@option("--start", metavar="T", help="From this time: seconds, M:S, H:M:S, or a frame as in 120f.")
@option("--end", metavar="T", help="Up to this time, which is left out.")
@option("--region", metavar="X,Y,W,H", help="Only in this part of the picture, in pixels.")
@option("--save", metavar="FILE", help="Write a profile for --noise-profile.")
@option("--grain-table", metavar="FILE", help="Write a film grain table for an AV1 encoder.")
@option("--overwrite", is_flag=True, help="Replace those files if they exist.")
def noise(source: str, as_json: bool, **options: Any) -> None:
    """Measure the noise in excerpts of the video IN, or of Y4M on standard input for -."""
    from vdenoise.api.measure import measure_file

    planes = measure_file(
        source, on_open=messages.announce_compiling, on_warning=messages.warning, **options
    )
    if as_json:
        _print_json(planes)
    else:
        _print_tables(planes)


def _print_json(planes: "dict[str, PlaneNoise]") -> None:
    report = {key: {name: getattr(p, key) for name, p in planes.items()} for key in JSON_KEYS}
    print(json.dumps(report, default=float), flush=True)


def describe(name: str, plane: "PlaneNoise") -> str:
    """One plane's noise in plain words."""
    coarseness = plane.by_scale[2] / plane.by_scale[0]
    texture = next(word for least, word in TEXTURES.items() if coarseness >= least)
    words = [f"{PLANES.get(name, name)} has {texture} noise, of sigma {plane.sigma:.2f}."]
    if plane.persistence >= NOTABLE_SHARE:
        words.append(f"{plane.persistence:.0%} of it lasts from one frame to the next.")
    if plane.coding >= NOTABLE_SHARE:
        words.append(f"A codec made about {plane.coding:.0%} of it.")
    if plane.unevenness >= NOTABLE_UNEVENNESS:
        words.append(f"It is {plane.unevenness:.1f} times as strong in some places as in others.")
    return " ".join(words)


def _print_tables(planes: "dict[str, PlaneNoise]") -> None:
    from rich.console import Console
    from rich.table import Column, Table

    def make_table(*headers: str) -> Table:
        return Table(headers[0], *(Column(each, justify="right") for each in headers[1:]), box=None)

    bands = make_table("Noise sigma", *planes)
    bands.add_row("overall", *(f"{plane.sigma:.2f}" for plane in planes.values()))
    for band in dict.fromkeys(band for plane in planes.values() for band in plane.subbands):
        found = (plane.subbands.get(band) for plane in planes.values())
        bands.add_row(band, *("-" if sigma is None else f"{sigma:.2f}" for sigma in found))
    levels = make_table("By brightness", "sample value", "sigma")
    for name, plane in planes.items():
        for value, sigma in plane.by_brightness:
            levels.add_row(name, f"{value:.0f}", f"{sigma:.2f}")
    words = "\n".join(describe(name, plane) for name, plane in planes.items())
    Console(markup=False, highlight=False).print(words + "\n", bands, "", levels)
