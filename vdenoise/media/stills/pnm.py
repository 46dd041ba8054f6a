"""PGM and PPM at any maxval. Pillow rescales their samples, and cuts 16-bit colour to 8 bits."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from vdenoise.frame import Plane

_LONGEST_HEADER = 1 << 16
_COMMENT = rb"#[^\r\n]*+"
_HEADER = re.compile(
    rb"P([2356])" + rb"(?:\s|%b)++(\d++)" % _COMMENT * 3 + rb"(?:%b)?\s" % _COMMENT
)


class Header(NamedTuple):
    """`shape` is rows, columns and channels, and `size` is the header's own, in bytes."""

    shape: tuple[int, int, int]
    maxval: int
    is_text: bool
    comment: bytes
    size: int


def read_header(path: Path) -> Header | None:
    """None for a file that is neither PGM nor PPM."""
    with path.open("rb") as file:
        if not (found := _HEADER.match(file.read(_LONGEST_HEADER))):
            return None
    kind, width, height, maxval = map(int, found.groups())
    comment = b"\n".join(line[1:].strip() for line in re.findall(_COMMENT, found[0]))
    return Header(
        (height, width, 1 if kind in (2, 5) else 3), maxval, kind < 5, comment, found.end()
    )


def read_samples(path: Path, header: Header) -> Plane:
    """The samples as they are stored."""
    count, data = int(np.prod(header.shape)), path.read_bytes()[header.size :]
    samples: Plane
    if header.is_text:
        samples = np.array(re.sub(_COMMENT, b"", data).split()[:count]).astype(np.float64)
    else:
        dtype = _dtype(header.maxval)
        samples = np.frombuffer(data, dtype, min(count, len(data) // dtype.itemsize))
    if len(samples) < count:
        raise ValueError("it is cut short")
    return samples.clip(0, header.maxval).reshape(header.shape)


def encode(samples: Plane, maxval: int, comment: bytes) -> bytes:
    """A binary PGM for rows and columns, or a PPM for three channels of those."""
    lines = [
        b"P5" if samples.ndim == 2 else b"P6",
        *(b"# " + each for each in comment.splitlines()),
    ]
    lines += [b"%d %d" % samples.shape[1::-1], b"%d" % maxval]
    return b"\n".join([*lines, samples.astype(_dtype(maxval)).tobytes()])


def _dtype(maxval: int) -> np.dtype[np.unsignedinteger]:
    return np.dtype(">u2" if maxval > 255 else "u1")
