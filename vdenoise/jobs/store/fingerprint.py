"""Tell whether an input, the settings or the program are those that a job began with."""

import hashlib
import io
import json
from contextlib import closing
from dataclasses import replace
from functools import cache
from importlib.metadata import version
from pathlib import Path

import numpy as np

import vdenoise
from vdenoise.errors import InputError, reason
from vdenoise.jobs.segment.parts import open_part
from vdenoise.jobs.spec import JobSpec
from vdenoise.media.base import Colour
from vdenoise.media.stills.base import SUFFIXES
from vdenoise.settings import DEFAULT_CRF

Fingerprint = dict[str, dict[str, str]]
"""The facts about each of `input`, `settings` and `program`."""

CHOSEN_CRF = "default crf"
"""In `program`, if the user named neither a codec nor a CRF."""

_EDITING_PROFILE, _QUICK = "editing profile", "quick encoder"
_BLOCKS, _BLOCK_BYTES = 256, 1 << 18


def fingerprint(spec: JobSpec, seconds: object, header: str) -> Fingerprint:
    """Names, dates, threads and the version are left out, so a job outlasts a move or upgrade."""
    program = {"segments": str(seconds), "encoder": header}
    if spec.encoding.is_for_delivery:
        program[CHOSEN_CRF] = str(spec.encoding.default_crf)
    if spec.encoding.is_quick:
        program[_QUICK] = "yes"
    if spec.info.editing_profile:
        program[_EDITING_PROFILE] = spec.info.editing_profile
    return {**request(spec), "program": program}


def request(spec: JobSpec) -> Fingerprint:
    """The parts that the user decides.

    The keys and their order are the stored format. A new option is added at the end, and only
    when it is not at its default, or every job that has been begun would start again.
    """
    settings, method, encoding = spec.settings, spec.method.with_defaults(), spec.encoding
    facts: dict[str, object] = {"preset": settings.preset, "strength": settings.strength}
    facts |= {"chroma_strength": settings.strengths[1], "grain": settings.grain}
    facts |= {"sigma": settings.sigma, "codec": encoding.codec, "crf": encoding.crf}
    facts |= {"method": method.entry and method.method, "wavelet": method.wavelet}
    facts |= {"levels": method.levels, "spins": method.spins, "border": method.border}
    facts |= {"frames": method.frames, "estimator": method.estimator}
    facts |= {"covariance": method.covariance, "gain": method.gain}
    facts |= {"dark_offset": method.dark_offset, "read_noise": method.read_noise}
    facts |= {"distortion": method.distortion, "offset": spec.offset}
    facts |= {"reader": spec.source.reader, "depth": spec.source.depth}
    facts |= {"report": (spec.is_scored, spec.keeps_stills), "format": spec.suffix}
    later: dict[str, object] = {"field_order": settings.field_order}
    later |= {"noise_profile": settings.noise_profile, "bitrate": encoding.bitrate}
    later |= {"pix_fmt": encoding.pix_fmt}
    later |= {"encoder_option": json.dumps(encoding.options) if encoding.options else None}
    if span := spec.source.span:
        later |= {"start": span.first or None, "end": span.end}
    facts |= {key: value for key, value in later.items() if value is not None}
    return {"input": inputs(spec), "settings": {key: _spell(facts[key]) for key in facts}}


def inputs(spec: JobSpec) -> dict[str, str]:
    """Digests of the video and of its reference."""
    videos = {"input": spec.source, "reference": spec.reference}
    return {role: _digest(video.path) for role, video in videos.items() if video}


def as_begun(spec: JobSpec, stored: Fingerprint) -> JobSpec | None:
    """The spec with the encoding that a stored job began with, whatever is chosen today."""
    if _EDITING_PROFILE not in stored["program"]:  # the first release knew nothing of them
        spec = replace(spec, info=replace(spec.info, editing_profile=None))
    if crf := stored["program"].get(CHOSEN_CRF):
        is_quick = _QUICK in stored["program"]
        encoding = replace(spec.encoding, default_crf=float(crf), is_quick=is_quick)
        return replace(spec, encoding=encoding)
    # The first release kept the layout at a fixed CRF, and missed a container's own colour tags.
    encoding = replace(spec.encoding, default_crf=DEFAULT_CRF, is_for_delivery=False)
    colours = spec.info.colour, Colour(full_range=spec.info.colour.full_range), Colour()
    for colour in dict.fromkeys(colours):
        earlier = replace(spec, encoding=encoding, info=replace(spec.info, colour=colour))
        with closing(open_part(io.BytesIO(), earlier, lambda text: None)) as part:
            if part.header == stored["program"]["encoder"]:
                return earlier
    return None


def describe_change(old: Fingerprint, new: Fingerprint) -> str:
    """The start of a sentence, for two that differ."""

    def changed(part: str) -> list[str]:
        return [
            name for name in old[part] | new[part] if old[part].get(name) != new[part].get(name)
        ]

    if names := changed("input"):
        return f"the {names[0]} has changed"
    if names := changed("settings"):
        return f"the settings have changed ({', '.join(names).replace('_', ' ')})"
    return "the encoder or the length of segments has changed"


def program() -> str:
    """The version, with a digest of the code, since two checkouts can share a number."""
    return f"{vdenoise.__version__} ({_describe_code()})"


@cache
def _describe_code() -> str:
    digest, root = hashlib.sha256(), Path(vdenoise.__file__).parent
    for path in sorted(root.rglob("*"), key=Path.as_posix):
        if path.suffix in (".py", ".npz", ".json"):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return f"code {digest.hexdigest()[:8]}, PyAV {version('av')}"


def _spell(value: object) -> str:
    """The same for 1 as for 1.0, and for a list as for an array."""
    return str(
        value if value is None or isinstance(value, str) else np.array(value, float).tolist()
    )


def _digest(path: Path) -> str:
    """Of a folder's names and sizes, or of a file's size and up to 64 MB from all over it.

    What that misses, each segment's own digest of its frames finds.
    """
    digest = hashlib.sha256()
    try:
        if path.is_dir():
            images = (each for each in path.iterdir() if each.suffix.lower() in SUFFIXES)
            digest.update(ascii(sorted((p.name, p.stat().st_size) for p in images)).encode())
            return digest.hexdigest()
        size = path.stat().st_size
        with path.open("rb") as file:
            for start in range(0, size, max(size // _BLOCKS, _BLOCK_BYTES)):
                file.seek(start)
                digest.update(file.read(_BLOCK_BYTES))
    except OSError as error:
        raise InputError(f"cannot read {path}: {reason(error)}") from error
    return f"{size} bytes, {digest.hexdigest()}"
