"""Draw quality against speed from the first table in docs/performance.md, which the race prints."""

from pathlib import Path

from matplotlib.figure import Figure

from tools.command import ROOT, make_parser

DOCS = ROOT / "docs"


def read_table(page):
    """Each denoiser's name, frames a second and mean PSNR."""
    lines = page.splitlines()
    start = next(i for i, line in enumerate(lines) if line.startswith("| Denoiser"))
    for line in lines[start + 2 : lines.index("", start)]:
        name, fps, mean, *_ = (cell.strip(" `*") for cell in line.split("|")[1:])
        yield name, float(fps), float(mean)


def main(arguments=None):
    parser = make_parser(__spec__.name, __doc__)
    parser.add_argument("output", nargs="?", type=Path, default=DOCS / "quality-speed.png")
    parser.add_argument("--page", type=Path, default=DOCS / "performance.md", help="with the table")
    options = parser.parse_args(arguments)
    figure = Figure((8, 4.5), layout="constrained")
    axes = figure.subplots()
    for name, fps, mean in read_table(options.page.read_text("utf-8")):
        colour = "tab:blue" if name in ("live", "balanced", "best") else "dimgray"
        axes.plot(fps, mean, "o", color=colour)
        axes.annotate(name, (fps, mean), (6, 3), textcoords="offset points", color=colour)
    axes.set(xscale="log", xlabel="1080p frames a second, two cores", ylabel="Mean PSNR, dB")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.margins(0.17, 0.1)
    axes.grid(alpha=0.3)
    figure.savefig(options.output, dpi=100)


if __name__ == "__main__":
    main()
