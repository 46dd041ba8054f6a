"""The web server of a preview, on a thread of its own: one page, and a WebSocket for it."""

import asyncio
import errno
import ipaddress
import logging
import os
import socket
import threading
from collections.abc import Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from importlib.resources import files

from aiohttp import web

from vdenoise.errors import OutputError, UsageError, reason
from vdenoise.report import viewer
from vdenoise.report.viewer.guard import HEADERS, guard

_KINDS = {"html": "text/html", "css": "text/css", "js": "text/javascript"}
_HIGHEST_PORT = 65535
_LONGEST_MESSAGE = 1024
_HEARTBEAT_SECONDS = 20  # a browser that has vanished is let go after this
_SHUTDOWN_SECONDS = 0.05

# Without this logger, each malformed request would print a traceback.
_NULL_LOGGER = logging.Logger("vdenoise.preview")
_NULL_LOGGER.addHandler(logging.NullHandler())


class PageServer:
    """Takes its port at once, and answers from `start` until `close`.

    Args:
        flag: The option that gives the port, for a message to name.

    Attributes:
        is_private: Only this machine can reach it.
    """

    def __init__(self, host: str, port: int, flag: str) -> None:
        self._host, self._socket = host, _listen(host, port, flag)
        address, port = self._socket.getsockname()[:2]
        bound = ipaddress.ip_address(address)
        self.is_private = bound.is_loopback
        shown = "localhost" if bound.is_unspecified else host
        self.url = f"http://{f'[{shown}]' if ':' in shown else shown}:{port}/"
        self._thread: threading.Thread | None = None

    def start(
        self,
        package: str,
        talk_to: Callable[[web.WebSocketResponse], Awaitable[None]],
        *routes: web.RouteDef,
    ) -> None:
        """Serve the viewer and a package's `page.html`, styles and scripts, and no other file.

        `talk_to` gets each browser that connects to `/stream`. Further `routes` are guarded too.
        """
        assets = {
            f"/{each.name}".replace("/page.html", "/"): (each, _KINDS[suffix])
            for folder in (viewer.__name__, package)
            for each in files(folder).iterdir()
            if (suffix := each.name.rpartition(".")[2]) in _KINDS
        }

        async def send_asset(request: web.Request) -> web.StreamResponse:
            asset, kind = assets[request.path]
            return web.Response(text=asset.read_text("utf-8"), content_type=kind, headers=HEADERS)

        async def stream(request: web.Request) -> web.StreamResponse:
            browser = web.WebSocketResponse(
                compress=False, max_msg_size=_LONGEST_MESSAGE, heartbeat=_HEARTBEAT_SECONDS
            )
            await browser.prepare(request)
            await talk_to(browser)
            return browser

        app = web.Application(middlewares=[guard(self._host, self.is_private)])
        app.add_routes([web.get("/stream", stream), *(web.get(url, send_asset) for url in assets)])
        app.add_routes(routes)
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


def _listen(host: str, port: int, flag: str) -> socket.socket:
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
            raise OutputError(f"port {port} is in use; give {flag} another, or 0") from error
        cause = reason(OSError(error.errno, os.strerror(error.errno or 0)))
        raise OutputError(f"the preview cannot listen on {host}:{port}: {cause}") from error
