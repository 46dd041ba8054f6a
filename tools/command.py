"""What the tools' command lines share."""

from argparse import ArgumentParser, RawDescriptionHelpFormatter
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
CLEAN_SAMPLE, NOISY_SAMPLE = ROOT / "samples" / "clean.mp4", ROOT / "samples" / "noisy.mp4"


def make_parser(module: str, description: str) -> ArgumentParser:
    return ArgumentParser(
        f"python -m {module}", description=description, formatter_class=RawDescriptionHelpFormatter
    )


def size(text: str) -> tuple[int, int]:
    """The width and height in `1280x720`."""
    width, height = map(int, text.split("x"))
    return width, height
