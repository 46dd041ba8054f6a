"""Say why a source cannot be opened."""

import sys

from vdenoise.errors import InputError
from vdenoise.live.capture.address import Address, device_fault
from vdenoise.live.capture.av_connection import open_stream
from vdenoise.live.capture.connection import OPEN_SECONDS, SILENT, ConnectionFailed

UNREADABLE = "it sends no picture that OpenCV can read"
"""The cause if PyAV opens a stream that OpenCV could not."""

_PERMISSIONS = {
    "darwin": "System Settings > Privacy & Security > Camera",
    "win32": "Settings > Privacy & security > Camera",
}


def explain(address: Address, cause: str | None, seconds: float) -> InputError:
    """Why a source cannot be opened at the start. An unknown cause is sought for `seconds`."""
    if address.kind == "file":
        readable = "can be read" if cause else "OpenCV can read"
        return InputError(f"{address.name} is not a video that {readable}")
    if (cause := cause or find_cause(address, seconds)) == SILENT:
        return unanswered(address)
    return InputError(f"cannot open {address.name}: {cause}")


def unanswered(address: Address) -> InputError:
    return InputError(f"cannot open {address.name}: no picture came in {OPEN_SECONDS} seconds")


def find_cause(address: Address, seconds: float) -> str:
    """Why a camera gives OpenCV no picture. OpenCV does not say, so ask PyAV."""
    if address.kind == "device":
        return device_fault(address.target) or _device_cause()
    if seconds <= 0:
        return SILENT
    try:
        open_stream(address, False, seconds).close()
    except ConnectionFailed as failure:
        return failure.cause or UNREADABLE
    return UNREADABLE


def _device_cause() -> str:
    if place := _PERMISSIONS.get(sys.platform):
        return f"it is missing or in use, or this program needs permission in {place}"
    return "it is in use, or is not a camera"
