"""Say why a source cannot be opened."""

import socket
from urllib.parse import urlsplit

import av

from vdenoise.errors import InputError, reason
from vdenoise.live.address import Address
from vdenoise.live.connection import OPEN_SECONDS


def explain(address: Address, seconds: float) -> InputError:
    """Why a source cannot be opened, found within `seconds`. OpenCV does not say, so ask PyAV."""
    if address.kind == "device":
        return InputError(f"cannot open {address.name}: it is in use, or is not a camera")
    if address.kind == "file":
        return InputError(f"{address.name} is not a video that OpenCV can read")
    cause = "it sends no picture that OpenCV can read"
    try:
        is_rtsp = str(address.target).lower().startswith("rtsp")
        options = {"rtsp_flags": "prefer_tcp"} if is_rtsp else {}
        av.open(str(address.target), options=options, timeout=max(seconds, 0.01)).close()
    except av.error.ExitError:
        return unanswered(address)
    except (av.error.HTTPUnauthorizedError, av.error.HTTPForbiddenError):
        cause = "the user name or the password is wrong or missing"
    except av.error.InvalidDataError:
        cause = "it is not a video stream"
    except av.FFmpegError as error:
        cause = _unknown_host(str(address.target)) or (reason(error) if error.strerror else cause)
    return InputError(f"cannot open {address.name}: {cause}")


def unanswered(address: Address) -> InputError:
    return InputError(f"cannot open {address.name}: no picture came in {OPEN_SECONDS} seconds")


def _unknown_host(url: str) -> str | None:
    """FFmpeg calls a name that cannot be resolved an input/output error."""
    try:
        socket.getaddrinfo(urlsplit(url).hostname, None)
    except (OSError, ValueError):
        return "there is no such host"
    return None
