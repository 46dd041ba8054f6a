"""The preview of a camera, as a page that any number of browsers can watch, and its status."""

from typing import Any

from aiohttp import web

from vdenoise.live.filter import LiveFilter
from vdenoise.live.preview.client import PreviewClient
from vdenoise.live.preview.snapshots import Snapshots
from vdenoise.live.schema import status_fields
from vdenoise.live.status import LiveStats
from vdenoise.media.base import VideoInfo
from vdenoise.report.viewer.guard import HEADERS
from vdenoise.report.viewer.server import PageServer


class Preview(PageServer):
    """Takes its port at once, and answers from `serve` until `close`."""

    def __init__(self, host: str, port: int) -> None:
        super().__init__(host, port, "--preview")

    def serve(self, name: str, info: VideoInfo, live_filter: LiveFilter, stats: LiveStats) -> None:
        """Start answering requests. `name` is the source's, for the page to show."""
        if not self.is_private:
            stats.warn("the preview has no password: whoever can reach it can watch and control it")
        snapshots = Snapshots(live_filter, info)

        def status() -> dict[str, Any]:
            return status_fields(stats.status(), name, live_filter.strength)

        async def talk_to(browser: web.WebSocketResponse) -> None:
            await PreviewClient(status, live_filter, snapshots).serve(browser)

        async def send_status(request: web.Request) -> web.StreamResponse:
            return web.json_response(status(), headers=HEADERS)

        self.start(__package__, talk_to, web.get("/status", send_status))
