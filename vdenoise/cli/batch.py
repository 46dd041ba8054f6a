"""Several inputs in one command."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from vdenoise.cli import exits, messages
from vdenoise.errors import OutputError, UsageError, reason
from vdenoise.settings import Encoding, Settings

_FALLBACK_SUFFIX = ".mkv"  # for formats that are read but not written; it holds the most


def run_batch(
    names: Sequence[str], folder: str, denoise: Callable[..., None], options: dict[str, Any]
) -> int:
    """Denoise each input into `folder`. One that fails is reported, and the rest go on."""
    if not names:
        raise UsageError("Missing argument 'IN'.")
    if "-" in names or options["reference"] or options["reports"]:
        raise UsageError("standard input, --reference and --report take one input and one OUT")
    # Settings that make no sense are refused once, not for each input.
    Settings.from_arguments(options)
    Encoding.from_arguments(options)
    from vdenoise.jobs.plan.choosing import Parallelism  # with NumPy
    from vdenoise.media.inputs import InputFiles
    from vdenoise.media.times import TimeRange

    TimeRange.parse(options["start"], options["end"])
    Parallelism(options["jobs"], options["scheduler"])
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise OutputError(f"cannot make the folder {folder}: {reason(error)}") from error
    inputs = InputFiles(*names)
    taken: dict[str, str] = {}
    failures = 0
    for index, name in enumerate(names, 1):
        if not options["quiet"]:
            messages.say(f"{name} ({index} of {len(names)})")
        try:
            output = Path(folder, _output_name(Path(name)))
            # Some file systems ignore case.
            if rival := taken.get(output.name.casefold()):
                raise OutputError(f"{name} and {rival} would both be written to {output}")
            for file in _files_of(Path(name), output):
                if victim := inputs.role_of(file):
                    raise OutputError(f"{name} would be written over {victim}")
            denoise(name, f"{output}{os.sep}" if Path(name).is_dir() else output, **options)
            taken[output.name.casefold()] = name
        except Exception as error:
            failures += 1
            cause = messages.cause_of(error)
            messages.error(cause if name in cause else f"{name}: {cause}")
    if failures:
        messages.error(f"{failures} of {len(names)} inputs failed")
    return exits.FAILED if failures else exits.DONE


def _files_of(source: Path, output: Path) -> list[Path]:
    """The output, with the files that a folder's images become."""
    from vdenoise.media.stills.base import list_images

    try:
        return [output, *(output / image.name for image in list_images(source))]
    except OSError:  # no folder, or one that cannot be read
        return [output]


def _output_name(source: Path) -> str:
    from vdenoise.media.pyav.write.containers import CONTAINERS
    from vdenoise.media.stills.base import SUFFIXES

    if source.is_dir():
        return source.resolve().name
    is_writable = source.suffix.lower() in (*CONTAINERS, *SUFFIXES, ".y4m")
    return source.name if is_writable else source.stem + _FALLBACK_SUFFIX
