"""Open a file, and serve its preview until told to stop."""

import os
import stat
import threading
import webbrowser
from collections.abc import Callable
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path

from vdenoise.api.arguments import checked
from vdenoise.errors import UsageError, issue_warning
from vdenoise.media.base import PIPE, FileName, Warn
from vdenoise.media.opening import inspect_input
from vdenoise.preview.client import talk_to
from vdenoise.preview.frames import FrameStore
from vdenoise.preview.session import PreviewSession
from vdenoise.report.viewer.server import PageServer

_HOST = "127.0.0.1"
_SIGNAL_CHECK_SECONDS = 0.2  # on Windows, Ctrl-C does not end a wait


@checked
def preview_file(
    source: FileName,
    *,
    port: int = 0,
    no_browser: bool = False,
    stop: threading.Event | None = None,
    on_notice: Callable[[str], None] | None = None,
    on_warning: Warn | None = None,
) -> None:
    """Serve a page on 127.0.0.1 that shows any frame of `source` before and after denoising.

    It returns when `stop` is set. A profile that is saved on the page goes to the current folder.

    Args:
        source: A video, an image, a TIFF stack or a folder of images.
        port: The page's port; 0 takes a free one.
        no_browser: Do not open the page in the default browser.
        on_notice: Called with a line that gives the page's address, once it answers.
        on_warning: As in `denoise_file`.

    Raises:
        UsageError: The source is a pipe, or the port is none.
        InputError: The source cannot be read.
        OutputError: The port is in use.
    """
    path, stop = Path(source), stop or threading.Event()
    if source == PIPE or stat.S_ISFIFO(inspect_input(path).st_mode):
        raise UsageError("the preview needs a file or a folder, since it cannot seek in a pipe")
    with ExitStack() as stack:
        store = stack.enter_context(closing(FrameStore(path, on_warning or issue_warning)))
        server = stack.enter_context(closing(PageServer(_HOST, port, "--port")))
        server.start(__package__, partial(talk_to, PreviewSession(os.fspath(source), store)))
        if on_notice:
            on_notice(f"Preview: {server.url}")
        if not no_browser:  # on a thread, since some browsers return only when they are closed
            threading.Thread(target=webbrowser.open, args=[server.url], daemon=True).start()
        while not stop.wait(_SIGNAL_CHECK_SECONDS):
            pass
