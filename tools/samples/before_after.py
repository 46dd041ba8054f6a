"""Make the README's picture: one frame of the sample, before and after the default options."""

from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory

import av
import cv2
import numpy as np
from numpy.typing import NDArray

from tools.clips import psnr, read_clip
from tools.command import CLEAN_SAMPLE, NOISY_SAMPLE, ROOT, make_parser
from tools.samples.demo import denoise

FRAME = 12
CAPTION_HEIGHT, GAP = 28, 6
WHITE, INK = 255, (40, 40, 40)


def panel(clean: Path, video: Path, title: str) -> NDArray[np.uint8]:
    """The frame at its own size, over a caption with the whole clip's PSNR."""
    with av.open(video) as container:
        picture = next(islice(container.decode(video=0), FRAME, None)).to_ndarray(format="bgr24")
    caption = np.full((CAPTION_HEIGHT, picture.shape[1], 3), WHITE, np.uint8)
    text = f"{title}: {psnr(read_clip(clean), read_clip(video)):.1f} dB"
    cv2.putText(caption, text, (6, 19), cv2.FONT_HERSHEY_SIMPLEX, 0.55, INK, 1, cv2.LINE_AA)
    return np.vstack([picture, caption])


def main(arguments: list[str] | None = None) -> None:
    parser = make_parser(__spec__.name, __doc__)
    parser.add_argument("output", nargs="?", type=Path, default=ROOT / "docs" / "before-after.png")
    parser.add_argument("--clean", type=Path, default=CLEAN_SAMPLE)
    parser.add_argument("--noisy", type=Path, default=NOISY_SAMPLE)
    options = parser.parse_args(arguments)
    with TemporaryDirectory() as folder:
        denoised = Path(folder) / "denoised.mp4"
        denoise(options.noisy, denoised)
        before = panel(options.clean, options.noisy, "Before")
        after = panel(options.clean, denoised, "After")
    gap = np.full((len(before), GAP, 3), WHITE, np.uint8)
    _, png = cv2.imencode(".png", np.hstack([before, gap, after]), [cv2.IMWRITE_PNG_COMPRESSION, 9])
    options.output.write_bytes(png.tobytes())


if __name__ == "__main__":
    main()
