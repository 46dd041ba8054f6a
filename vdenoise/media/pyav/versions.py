"""What differs between PyAV 18, the last for Python 3.11, and PyAV 19."""

from fractions import Fraction
from typing import Any, Protocol, cast

import av
from av.container import Flags

_IS_18 = av.__version__.startswith("18.")

RAW_TAGS: dict[str, Any] = {"metadata_errors": "surrogateescape"} if _IS_18 else {}
"""For `av.open`: tags that are not UTF-8 pass through unchanged, as they always do in 19."""

GENERATE_PTS = cast(int, cast(Any, Flags.gen_pts).value)  # the stubs of 18 have the wrong type


class _Ratio(Protocol):
    @property
    def numerator(self) -> int: ...

    @property
    def denominator(self) -> int: ...


def fraction(ratio: _Ratio | None) -> Fraction | None:
    """A time base, rate or aspect, or None if it is unset.

    PyAV 19 gives a type of its own, which has 32 bits a term and cannot be rounded.
    """
    return Fraction(ratio.numerator, ratio.denominator) if ratio else None
