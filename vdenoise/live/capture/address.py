"""Parse a source's or a receiver's name, fill in its secrets, and redact them for messages."""

import os
import re
import stat
import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal
from urllib.parse import quote

from vdenoise.errors import InputError, UsageError, reason

_SCHEME = re.compile(r"[a-z][a-z0-9+.-]+://", re.IGNORECASE)
_HOST = re.compile(r"([\w.-]+|\[[\w:.%]+\])(:\d{1,5})?")
_PLAIN_PATH = re.compile(r"[\w./~-]*")
_SECRET = re.compile(r"\{(VDENOISE_\w+)\}")
_STREAM_KEY = re.compile(r"(?i)(rtmp\w*://[^/]+/.+/).+")
_HIDDEN = "***"
_MOST_CAMERAS = 100  # OpenCV takes the hundreds of an index for the back end


@dataclass(frozen=True)
class Address:
    """Where frames come from, or the receiver that they go to.

    Attributes:
        name: The redacted name, for messages, reports and the preview.
        target: What to open. It may hold a password.
    """

    kind: Literal["device", "stream", "file"]
    name: str
    target: str | int = field(repr=False)

    @property
    def path(self) -> Path | None:
        return Path(str(self.target)) if self.kind == "file" else None

    @property
    def is_rtsp(self) -> bool:
        return self.kind == "stream" and str(self.target).startswith("rtsp")


def locate(source: int | str | os.PathLike[str]) -> Address:
    """Parse a camera's index, a device, a URL or a file name. A local source must exist."""
    if isinstance(source, int) or (isinstance(source, str) and re.fullmatch("[0-9]+", source)):
        return _camera(int(source))
    text = os.fspath(source)
    name = without_secrets(text)
    if is_url(text):
        return stream_address(text)
    if text == "-":
        raise UsageError("live does not read standard input; use `denoise - OUT --preset live`")
    try:
        mode = Path(text).stat().st_mode
    except OSError as error:
        hint = "" if name == text else " (an address starts with rtsp:// or http://)"
        raise InputError(f"cannot open {name}: {reason(error)}{hint}") from None
    if not (stat.S_ISREG(mode) or stat.S_ISCHR(mode)):
        raise InputError(f"{text} is neither a camera nor a video file")
    if not os.access(text, os.R_OK):
        raise InputError(f"cannot open {text}: permission denied")
    return Address("device" if stat.S_ISCHR(mode) else "file", text, text)


def stream_address(url: str) -> Address:
    """Parse a URL, in which `{VDENOISE_NAME}` stands for that variable's value, percent-encoded."""
    name = without_secrets(url)

    def look_up(match: re.Match[str]) -> str:
        if match[1] not in os.environ:
            raise UsageError(f"{name} needs the environment variable {match[1]}, which is not set")
        return quote(os.fsencode(os.environ[match[1]]), safe="")

    if not url.isprintable():
        raise UsageError(f"the address {name} holds characters that need percent-encoding")
    scheme, _, rest = url.partition("://")
    return Address("stream", name, f"{scheme.lower()}://{_SECRET.sub(look_up, rest)}")


def is_url(text: str) -> bool:
    return bool(_SCHEME.match(text))


def without_secrets(text: str) -> str:
    """A URL without its login and query, nor a path that holds parameters or an RTMP stream key.

    Passwords are often not percent-encoded, so whatever could be part of one is left out. Text that
    is no URL comes back as it is, unless it looks like one with a mistake in it.
    """
    if not (scheme := _SCHEME.search(text)):
        return _HIDDEN if re.search(r":.*@|[?&;/].*=", text, re.DOTALL) else text
    authority, *rest = re.split(r"(?=[/?#])", text[scheme.end() :], maxsplit=1)
    host, tail = authority.rpartition("@")[2], "".join(rest)
    path = re.split(r"[?#]", tail)[0]
    if "@" in tail or not _HOST.fullmatch(host):
        return scheme[0] + _HIDDEN
    if not _PLAIN_PATH.fullmatch(path):
        path = f"/{_HIDDEN}"
    shown = scheme[0] + host + path
    return keyed[1] + _HIDDEN if (keyed := _STREAM_KEY.fullmatch(shown)) else shown


def device_fault(target: str | int) -> str | None:
    """Say if a camera's device is missing or forbidden. Only Linux has a file for each camera."""
    device = Path(f"/dev/video{target}" if isinstance(target, int) else target)
    if sys.platform == "linux" and not os.access(device, os.R_OK | os.W_OK):
        return f"no permission for {device}" if device.exists() else f"there is no {device}"
    return None


def _camera(index: int) -> Address:
    if not 0 <= index < _MOST_CAMERAS:
        raise UsageError(f"a camera's index runs from 0 to {_MOST_CAMERAS - 1}, unlike {index}")
    if cause := device_fault(index):
        raise InputError(f"cannot open camera {index}: {cause}")
    return Address("device", f"camera {index}", index)
