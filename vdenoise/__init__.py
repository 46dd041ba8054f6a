"""A streaming video denoiser that measures the noise itself.

`denoise_file` works on files, `denoise` on whole arrays, and `denoise_iter` and `Denoiser` on a
stream of arrays. `denoise_live` works on a camera.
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
    from vdenoise.api.arrays import Denoiser, denoise, denoise_iter
    from vdenoise.api.compare import compare
    from vdenoise.api.files import Summary, denoise_file
    from vdenoise.api.live import denoise_live
    from vdenoise.api.measure import measure_file
    from vdenoise.live.status import LiveStatus, LiveSummary
    from vdenoise.preview.serving import preview_file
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
    "denoise_iter",
    "denoise_live",
    "measure_file",
    "preview_file",
]

# These load NumPy and Numba, which `vdenoise --help` has no time for.
_LAZY_MODULES = {
    "Denoiser": "api.arrays",
    "denoise": "api.arrays",
    "denoise_iter": "api.arrays",
    "compare": "api.compare",
    "Report": "report.table",
    "Summary": "api.files",
    "denoise_file": "api.files",
    "measure_file": "api.measure",
    "preview_file": "preview.serving",
    "denoise_live": "api.live",
    "LiveStatus": "live.status",
    "LiveSummary": "live.status",
}

if not TYPE_CHECKING:  # or a type checker would accept any name

    def __getattr__(name: str) -> Any:
        if name not in _LAZY_MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_LAZY_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
