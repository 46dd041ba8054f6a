"""One browser's WebSocket.

The page sends `{"ready": true}` for each picture that it wants, with `"faithful": true` while it
shows single samples, and `{"strength": 1.5}` to set the strength. It gets pictures as binary
messages, and the run's figures as JSON, which double as a heartbeat. A browser that stalls asks for
nothing, so nothing is encoded for it and nothing piles up.
"""

import asyncio
import json
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from aiohttp import WSMsgType, web

from vdenoise.live.filter import LiveFilter
from vdenoise.live.preview.snapshots import Snapshots

_FIGURES_SECONDS, _POLL_SECONDS = 0.25, 0.015


class PreviewClient:
    """The server's side of one browser's connection."""

    def __init__(
        self, status: Callable[[], dict[str, Any]], live_filter: LiveFilter, snapshots: Snapshots
    ) -> None:
        self._status, self._filter, self._snapshots = status, live_filter, snapshots
        self._is_ready = self._wants_faithful = False

    async def serve(self, socket: web.WebSocketResponse) -> None:
        """Exchange messages until the browser leaves."""
        sending = asyncio.create_task(self._send(socket))
        try:
            async for message in socket:
                if message.type is WSMsgType.TEXT:
                    self._handle(message.data)
        finally:
            sending.cancel()

    def _handle(self, text: str) -> None:
        """Act on a message from the page. A malformed one is ignored."""
        with suppress(ValueError, OverflowError, RecursionError):
            match json.loads(text):
                case {"strength": int(value) | float(value)}:
                    self._filter.strength = float(value)
                case {"ready": True, **options}:
                    self._is_ready, self._wants_faithful = True, options.get("faithful") is True

    async def _send(self, socket: web.WebSocketResponse) -> None:
        sent, due = None, 0.0
        with suppress(ConnectionError):
            while True:
                if time.perf_counter() >= due:
                    due = time.perf_counter() + _FIGURES_SECONDS
                    await socket.send_json(self._status())
                wanted = self._wants_faithful
                newest = await self._snapshots.newest(wanted) if self._is_ready else None
                if newest and newest is not sent and wanted == self._wants_faithful:
                    sent, self._is_ready = newest, False
                    await socket.send_bytes(newest)
                await asyncio.sleep(_POLL_SECONDS)
