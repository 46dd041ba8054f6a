"""Keep other web pages from reading or controlling the preview.

The Origin header reveals a cross-site request, and the Host header reveals DNS rebinding.
"""

import ipaddress
import re
import socket
from collections.abc import Awaitable, Callable

from aiohttp import web
from aiohttp.typedefs import Middleware

_HOST_HEADER = re.compile(r"(?:\[([0-9a-f:.]+)\]|([\w.-]+))(?::\d+)?")
HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src data:; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


def guard(host: str, is_private: bool) -> Middleware:
    """Check the requests to a server on `host`. `is_private` means a loopback address."""
    names = {"localhost", host.lower()}
    if not is_private:
        machine = socket.gethostname().lower()
        names |= {machine, f"{machine}.local"}

    def is_own(header: str) -> bool:
        """Any port will do, so that a tunnel works. Nobody can rebind a numeric address."""
        if not (match := _HOST_HEADER.fullmatch(header)):
            return False
        name = match[1] or match[2]
        try:
            return ipaddress.ip_address(name).is_loopback or not is_private
        except ValueError:
            return name in names

    @web.middleware
    async def check(
        request: web.Request, handler: Callable[[web.Request], Awaitable[web.StreamResponse]]
    ) -> web.StreamResponse:
        asked = request.headers.get("Host", "").lower()
        if not is_own(asked):
            raise web.HTTPForbidden(text="Open the preview by the address that vdenoise printed.")
        if request.headers.get("Origin", f"http://{asked}").lower() != f"http://{asked}":
            raise web.HTTPForbidden(text="Other pages may not use the preview.")
        return await handler(request)

    return check
