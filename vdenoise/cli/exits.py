"""End the process: with which status, and at once on a signal."""

import gc
import os
import signal
import sys
from contextlib import suppress
from typing import NoReturn

DONE, FAILED, WRONG_USAGE, INTERRUPTED = 0, 1, 2, 130

_STDERR = 2
_RESTORE_TERMINAL = b"\r\x1b[2K\x1b[?25h"  # erase the progress bar and show the cursor


def catch_signals() -> None:
    """Make Ctrl-C, SIGTERM and a lost terminal delete the unfinished output and exit."""
    signal.signal(signal.SIGINT, _interrupt)
    signal.signal(signal.SIGTERM, _interrupt)
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) is not signal.SIG_IGN:
        signal.signal(signal.SIGHUP, _interrupt)


def leave(status: int) -> NoReturn:
    """Exit. After a failure, do not wait for a thread that is compiling or reading a pipe."""
    if status == DONE:
        gc.freeze()  # or Python would search all of Numba for garbage on its way out
        sys.exit(status)
    with suppress(OSError, AttributeError):
        sys.stderr.flush()
    os._exit(status)


def _interrupt(*details: object) -> NoReturn:
    # A KeyboardInterrupt would be swallowed or renamed if it landed in an import or a callback.
    destination = sys.modules.get("vdenoise.media.destination")
    if discard_unfinished := getattr(destination, "discard_unfinished", None):
        discard_unfinished()
    with suppress(OSError):
        os.write(_STDERR, _RESTORE_TERMINAL * os.isatty(_STDERR) + b"vdenoise: interrupted\n")
    os._exit(INTERRUPTED)
