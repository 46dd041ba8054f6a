"""Lines for standard error. They are plain text, whatever a file is called."""

import sys
from contextlib import suppress

from vdenoise.errors import VdenoiseError, reason


def say(text: str) -> None:
    """Print one line, with control characters spelt out."""
    line = "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)
    if sys.stderr is not None:  # or print would write into the Y4M on standard output
        with suppress(OSError):
            print(line, file=sys.stderr, flush=True)


def warning(text: str) -> None:
    say(f"vdenoise: warning: {text}")


def error(text: str) -> None:
    say(f"vdenoise: error: {text}")


def cause_of(failure: Exception) -> str:
    """Any exception in one line. For a bug, that has the place which a report of it needs."""
    if isinstance(failure, VdenoiseError | OSError):
        return reason(failure) if isinstance(failure, OSError) else str(failure)
    if isinstance(failure, MemoryError):
        return "out of memory"
    from traceback import extract_tb

    place = extract_tb(failure.__traceback__)[-1]
    return f"unexpected {failure!r} in {place.name} ({place.filename}:{place.lineno})"


def announce_compiling(method: str | None = None) -> None:
    """Explain the wait on a first run, of the default engine or of a published method."""
    from vdenoise import kernels, methods
    from vdenoise.methods.settings import METHODS

    if not (methods if method in METHODS else kernels).is_compiled():
        say("Compiling for this machine. It happens once, and may take a minute.")
