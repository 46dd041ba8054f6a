"""Say why a source cannot be opened."""

import socket
import sys
from urllib.parse import urlsplit

import av

from vdenoise.errors import InputError, reason
from vdenoise.live.capture.address import Address, device_fault
from vdenoise.live.capture.connection import OPEN_SECONDS, SILENT

UNREADABLE = "it sends no picture that OpenCV can read"
"""The cause if PyAV opens a stream that OpenCV could not."""

_PERMISSIONS = {
    "darwin": "System Settings > Privacy & Security > Camera",
    "win32": "Settings > Privacy & security > Camera",
}


def explain(address: Address, seconds: float) -> InputError:
    """Why a source cannot be opened at the start, found within `seconds`."""
    if address.kind == "file":
        return InputError(f"{address.name} is not a video that OpenCV can read")
    if (cause := find_cause(address, seconds)) == SILENT:
        return unanswered(address)
    return InputError(f"cannot open {address.name}: {cause}")


def unanswered(address: Address) -> InputError:
    return InputError(f"cannot open {address.name}: no picture came in {OPEN_SECONDS} seconds")


def find_cause(address: Address, seconds: float) -> str:
    """Why a camera gives no picture, never with its address. OpenCV does not say, so ask PyAV."""
    if address.kind == "device":
        return device_fault(address.target) or _device_cause()
    if seconds <= 0:
        return SILENT
    try:
        options = {"rtsp_flags": "prefer_tcp"} if address.is_rtsp else {}
        av.open(str(address.target), options=options, timeout=seconds).close()
    except av.error.ExitError:
        return SILENT
    except (av.error.HTTPUnauthorizedError, av.error.HTTPForbiddenError):
        return "the user name or the password is wrong or missing"
    except av.error.InvalidDataError:
        return "it is not a video stream"
    except av.FFmpegError as error:
        cause = reason(error) if error.strerror else UNREADABLE
        return _unknown_host(str(address.target)) or cause
    return UNREADABLE


def _device_cause() -> str:
    if place := _PERMISSIONS.get(sys.platform):
        return f"it is missing or in use, or this program needs permission in {place}"
    return "it is in use, or is not a camera"


def _unknown_host(url: str) -> str | None:
    """FFmpeg calls a name that cannot be resolved an input/output error."""
    try:
        socket.getaddrinfo(urlsplit(url).hostname, None)
    except (OSError, ValueError):
        return "there is no such host"
    return None
