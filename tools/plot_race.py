"""Draw quality against speed from the first table in docs/performance.md, which the race prints."""

from pathlib import Path

from matplotlib.figure import Figure

DOCS = Path(__file__).parent.parent / "docs"


def read_table(page):
    """Each denoiser's name, frames a second and mean PSNR."""
    lines = page.splitlines()
    start = next(i for i, line in enumerate(lines) if line.startswith("| Denoiser"))
    for line in lines[start + 2 : lines.index("", start)]:
        name, fps, mean, *_ = (cell.strip(" `*") for cell in line.split("|")[1:])
        yield name, float(fps), float(mean)


def main():
    figure = Figure((8, 4.5), layout="constrained")
    axes = figure.subplots()
    for name, fps, mean in read_table((DOCS / "performance.md").read_text()):
        colour = "tab:blue" if name in ("live", "balanced", "best") else "dimgray"
        axes.plot(fps, mean, "o", color=colour)
        axes.annotate(name, (fps, mean), (6, 3), textcoords="offset points", color=colour)
    axes.set(xscale="log", xlabel="1080p frames a second, two cores", ylabel="Mean PSNR, dB")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.margins(0.17, 0.1)
    axes.grid(alpha=0.3)
    figure.savefig(DOCS / "quality-speed.png", dpi=100)


if __name__ == "__main__":
    main()
