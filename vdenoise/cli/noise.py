"""`vdenoise noise`."""

import json
from typing import TYPE_CHECKING

from click import argument, command, option

from vdenoise.cli import messages

if TYPE_CHECKING:
    from vdenoise.engine import PlaneNoise


@command(short_help="Measure the noise in a video.")
@argument("source", metavar="IN")
@option("--json", "as_json", is_flag=True, help="Print JSON instead of tables.")
def noise(source: str, as_json: bool) -> None:
    """Measure the noise in excerpts of the video IN, or of Y4M on standard input for -."""
    from vdenoise.api.measure import measure_file

    planes = measure_file(source, on_open=messages.announce_compiling, on_warning=messages.warning)
    if as_json:
        _print_json(planes)
    else:
        _print_tables(planes)


def _print_json(planes: "dict[str, PlaneNoise]") -> None:
    report = {
        "sigma": {name: plane.sigma for name, plane in planes.items()},
        "subbands": {name: plane.subbands for name, plane in planes.items()},
        "by_brightness": {name: plane.by_brightness for name, plane in planes.items()},
    }
    print(json.dumps(report, default=float), flush=True)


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
    Console(markup=False).print(bands, "", levels)
