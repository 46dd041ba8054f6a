"""Several inputs in one command."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from vdenoise.cli import exits, messages
from vdenoise.errors import OutputError, UsageError, reason
from vdenoise.settings import Settings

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
    Settings(**{name: options[name] for name in Settings.__dataclass_fields__})
    from vdenoise.jobs.choosing import Spread  # with NumPy

    Spread(options["jobs"], options["scheduler"])
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise OutputError(f"cannot make the folder {folder}: {reason(error)}") from error
    inputs = {_identity(name): name for name in names}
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
            if (identity := _identity(output)) and (victim := inputs.get(identity, name)) != name:
                raise OutputError(f"{name} would be written over the input {victim}")
            denoise(name, output, **options)
            taken[output.name.casefold()] = name
        except Exception as error:
            failures += 1
            cause = messages.cause_of(error)
            messages.error(cause if name in cause else f"{name}: {cause}")
    if failures:
        messages.error(f"{failures} of {len(names)} inputs failed")
    return exits.FAILED if failures else exits.DONE


def _identity(name: str | Path) -> tuple[int, int] | None:
    """What all the names of one file have in common, if it exists."""
    try:
        status = Path(name).stat()
    except OSError:
        return None
    return status.st_dev, status.st_ino


def _output_name(source: Path) -> str:
    from vdenoise.media.pyav.containers import CONTAINERS
    from vdenoise.media.stills.base import SUFFIXES

    if source.is_dir():
        return source.resolve().name
    is_writable = source.suffix.lower() in (*CONTAINERS, *SUFFIXES, ".y4m")
    return source.name if is_writable else source.stem + _FALLBACK_SUFFIX
