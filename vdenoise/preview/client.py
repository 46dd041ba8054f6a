"""One browser's requests and the answers to them.

A request is JSON. An answer is binary: the length of a JSON header in four bytes, the header, and
then the pictures whose `lengths` that gives.
"""

import asyncio
import json
from contextlib import suppress

from aiohttp import WSMsgType, web

from vdenoise.errors import VdenoiseError
from vdenoise.preview.cancellation import Cancellation, Cancelled
from vdenoise.preview.request import ViewRequest
from vdenoise.preview.session import Answer, PreviewSession


async def talk_to(session: PreviewSession, browser: web.WebSocketResponse) -> None:
    """Answer each request until a newer one comes, or the browser leaves."""
    cancellation = Cancellation()
    async with asyncio.TaskGroup() as tasks:
        try:
            async for message in browser:
                if message.type is WSMsgType.TEXT:
                    cancellation.set()
                    cancellation = Cancellation()
                    tasks.create_task(_answer(session, browser, message.data, cancellation))
        finally:
            cancellation.set()


async def _answer(
    session: PreviewSession, browser: web.WebSocketResponse, text: str, cancellation: Cancellation
) -> None:
    request = None

    async def send(answer: Answer) -> None:
        header = {"kind": answer.kind, "id": request and request.id, **answer.fields}
        encoded = json.dumps(header | {"lengths": list(map(len, answer.pictures))}).encode()
        await browser.send_bytes(b"".join([len(encoded).to_bytes(4), encoded, *answer.pictures]))

    with suppress(Cancelled, ConnectionError):
        try:
            request = ViewRequest.parse(text)
            answers = session.answer(request, cancellation)
            while answer := await asyncio.to_thread(next, answers, None):
                await send(answer)
        except (Cancelled, ConnectionError):
            raise
        except Exception as error:  # the page says so, and the next request may well work
            cause = str(error) if isinstance(error, VdenoiseError) else f"unexpected {error!r}"
            await send(Answer("error", {"cause": cause}))
