"""The command that denoises the whole file as the page is set, and the files that it names."""

import os
import shlex
import subprocess
from itertools import count
from pathlib import Path

from vdenoise.errors import OutputError, reason
from vdenoise.media.base import VideoInfo
from vdenoise.media.pyav.write.containers import CONTAINERS
from vdenoise.settings import Settings


def output_suffix(source: str, info: VideoInfo) -> str:
    """The input's if that can be written, and none for a folder."""
    path = Path(source)
    if path.is_dir():
        return ""
    return path.suffix if info.stills or path.suffix.lower() in (*CONTAINERS, ".y4m") else ".mkv"


def command_for(source: str, info: VideoInfo, settings: Settings, profile: Path | None) -> str:
    """For the folder that the preview was started in. Defaults are left out."""
    output = f"{_stem(source)}-denoised{output_suffix(source, info) or os.sep}"
    words = ["vdenoise", "denoise", _as_argument(source), _as_argument(output)]
    for name in ("preset", "strength", "chroma_strength", "grain"):
        if (value := getattr(settings, name)) != getattr(Settings, name):
            words += [f"--{name.replace('_', '-')}", str(value).removesuffix(".0")]
    if profile:
        words += ["--noise-profile", _as_argument(str(profile))]
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def save_profile(source: str, text: str) -> Path:
    """Write it in the current folder, under a name that is not taken."""
    names = (f"{_stem(source)}-noise{f'-{n}' if n > 1 else ''}.json" for n in count(1))
    path = Path(next(name for name in names if not os.path.lexists(name)))
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        raise OutputError(f"cannot write {path.absolute()}: {reason(error)}") from error
    return path


def _stem(source: str) -> str:
    path = Path(source)
    return path.resolve().name if path.is_dir() else path.stem


def _as_argument(name: str) -> str:
    return os.path.join(os.curdir, name) if name.startswith("-") else name  # noqa: PTH118
