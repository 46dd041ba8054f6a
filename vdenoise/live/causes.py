"""Say why a camera or a receiver cannot be reached, never with its address."""

import socket
from urllib.parse import urlsplit

import av

from vdenoise.errors import reason


def network_cause(error: av.FFmpegError, url: str) -> str:
    """The cause of an error in connecting to `url`."""
    if isinstance(error, av.error.HTTPUnauthorizedError | av.error.HTTPForbiddenError):
        return "the user name or the password is wrong or missing"
    try:  # FFmpeg calls a name that cannot be resolved an input/output error
        socket.getaddrinfo(urlsplit(url).hostname, None)
    except (OSError, ValueError):
        return "there is no such host"
    return reason(error) if error.strerror else "the connection failed"
