"""The preview's web server, on a thread of its own."""

import asyncio
import errno
import ipaddress
import logging
import os
import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from importlib.resources import files

from aiohttp import web

from vdenoise.errors import OutputError, UsageError, reason
from vdenoise.live.filter import LiveFilter
from vdenoise.live.preview.client import PreviewClient
from vdenoise.live.preview.guard import HEADERS, guard
from vdenoise.live.preview.snapshots import Snapshots
from vdenoise.live.status import LiveStats
from vdenoise.report import viewer

_FILES = {
    "/": (__package__, "page.html", "text/html"),
    "/page.css": (__package__, "page.css", "text/css"),
    "/page.js": (__package__, "page.js", "text/javascript"),
    f"/{viewer.STYLE}": (viewer.__name__, viewer.STYLE, "text/css"),
    f"/{viewer.SCRIPT}": (viewer.__name__, viewer.SCRIPT, "text/javascript"),
}
_HIGHEST_PORT = 65535
_LONGEST_MESSAGE = 1024
_HEARTBEAT_SECONDS = 20  # a browser that has vanished is let go after this
_SHUTDOWN_SECONDS = 0.05

# Without this logger, each malformed request would print a traceback.
_NULL_LOGGER = logging.Logger("vdenoise.preview")
_NULL_LOGGER.addHandler(logging.NullHandler())


class Preview:
    """Takes its port at once, and answers from `serve` until `close`."""

    def __init__(self, host: str, port: int) -> None:
        self._host, self._socket = host, _listen(host, port)
        address, port = self._socket.getsockname()[:2]
        bound = ipaddress.ip_address(address)
        self._is_private = bound.is_loopback
        shown = "localhost" if bound.is_unspecified else host
        self.url = f"http://{f'[{shown}]' if ':' in shown else shown}:{port}/"
        self._thread: threading.Thread | None = None

    def serve(self, name: str, live_filter: LiveFilter, stats: LiveStats) -> None:
        """Start answering requests. `name` is the source's, for the page to show."""
        if not self._is_private:
            stats.warn("the preview has no password: whoever can reach it can watch and control it")
        snapshots = Snapshots(live_filter)

        async def stream(request: web.Request) -> web.StreamResponse:
            browser = web.WebSocketResponse(
                compress=False, max_msg_size=_LONGEST_MESSAGE, heartbeat=_HEARTBEAT_SECONDS
            )
            await browser.prepare(request)
            await PreviewClient(name, live_filter, stats, snapshots).serve(browser)
            return browser

        app = web.Application(middlewares=[guard(self._host, self._is_private)])
        app.add_routes([web.get("/stream", stream), *(web.get(url, _file) for url in _FILES)])
        self._loop, self._closed = asyncio.new_event_loop(), asyncio.Event()
        self._thread = threading.Thread(
            target=self._run, args=[app], name="vdenoise-preview", daemon=True
        )
        self._thread.start()

    def close(self) -> None:
        if self._thread:
            self._loop.call_soon_threadsafe(self._closed.set)
            self._thread.join()
        self._socket.close()

    def _run(self, app: web.Application) -> None:
        self._loop.set_default_executor(ThreadPoolExecutor(1, "vdenoise-jpeg"))
        with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
            runner.run(self._answer(app))

    async def _answer(self, app: web.Application) -> None:
        runner = web.AppRunner(
            app, access_log=None, logger=_NULL_LOGGER, shutdown_timeout=_SHUTDOWN_SECONDS
        )
        await runner.setup()
        await web.SockSite(runner, self._socket).start()
        await self._closed.wait()
        for connection in runner.server.connections if runner.server else ():
            if connection.transport:
                connection.transport.abort()  # a stalled browser would block a clean close
        await runner.cleanup()


async def _file(request: web.Request) -> web.StreamResponse:
    package, name, kind = _FILES[request.path]
    text = files(package).joinpath(name).read_text("utf-8")
    return web.Response(text=text, content_type=kind, headers=HEADERS)


def _listen(host: str, port: int) -> socket.socket:
    if not 0 <= port <= _HIGHEST_PORT:
        raise UsageError(f"the preview's port must be between 0 and {_HIGHEST_PORT}, not {port}")
    try:
        family, *_, address = min(socket.getaddrinfo(host, port, type=socket.SOCK_STREAM))
    except (OSError, UnicodeError):
        raise UsageError(f"the preview cannot listen on {host!r}: there is no such host") from None
    try:
        return socket.create_server(address, family=family)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise OutputError(f"port {port} is in use; give --preview another, or 0") from error
        cause = reason(OSError(error.errno, os.strerror(error.errno or 0)))
        raise OutputError(f"the preview cannot listen on {host}:{port}: {cause}") from error
