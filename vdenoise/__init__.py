"""A streaming video denoiser that measures the noise itself.

`denoise_file` works on files, `denoise` on whole arrays and `Denoiser` on a stream of arrays.
`denoise_live` works on a camera.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from vdenoise.errors import (
    ClusterError,
    InputError,
    OutputError,
    UsageError,
    VdenoiseError,
    VdenoiseWarning,
)

if TYPE_CHECKING:
    from vdenoise.arrays import Denoiser, denoise
    from vdenoise.comparing import compare
    from vdenoise.files import Summary, denoise_file
    from vdenoise.live.running import denoise_live
    from vdenoise.live.tally import LiveStatus, LiveSummary
    from vdenoise.measuring import measure_file
    from vdenoise.report.table import Report

__version__ = "0.1.0"

__all__ = [
    "ClusterError",
    "Denoiser",
    "InputError",
    "LiveStatus",
    "LiveSummary",
    "OutputError",
    "Report",
    "Summary",
    "UsageError",
    "VdenoiseError",
    "VdenoiseWarning",
    "compare",
    "denoise",
    "denoise_file",
    "denoise_live",
    "measure_file",
]

# These load NumPy and Numba, which `vdenoise --help` has no time for.
_LAZY_MODULES = {
    "Denoiser": "arrays",
    "denoise": "arrays",
    "compare": "comparing",
    "Report": "report.table",
    "Summary": "files",
    "denoise_file": "files",
    "measure_file": "measuring",
    "denoise_live": "live.running",
    "LiveStatus": "live.tally",
    "LiveSummary": "live.tally",
}

if not TYPE_CHECKING:  # or a type checker would accept any name

    def __getattr__(name: str) -> Any:
        if name not in _LAZY_MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_LAZY_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
