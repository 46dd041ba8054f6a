"""Time the preview's answers for frames all over a video, from the request to its last byte.

Each frame is asked for as after a jump, with nothing kept, and then again with another strength.
"""

import asyncio
import json
import queue
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import aiohttp

import vdenoise
from tools.command import make_parser


@contextmanager
def serving(source: Path | str) -> Iterator[str]:
    """Gives the address of a preview, which runs on a thread."""
    stop, notices = threading.Event(), queue.Queue()

    def serve() -> None:
        try:
            vdenoise.preview_file(source, no_browser=True, stop=stop, on_notice=notices.put)
        except Exception as error:
            notices.put(error)

    thread = threading.Thread(target=serve)
    thread.start()
    try:
        if isinstance(notice := notices.get(), Exception):
            raise notice
        yield notice.split()[-1]
    finally:
        stop.set()
        thread.join()


def converse(url: str, requests: list[dict], until: str = "complete") -> list[dict]:
    """Send all the requests at once, and take the answers until the last has one of a kind.

    Each answer gets its `pictures`, and the `delay` in seconds.
    """

    async def talk() -> list[dict]:
        async with (
            aiohttp.ClientSession() as session,
            session.ws_connect(f"{url}stream", max_msg_size=0) as socket,
        ):
            answers, started = [], time.perf_counter()
            for number, request in enumerate(requests, 1):
                await socket.send_json({"id": number, **request})
            async for message in socket:
                end = 4 + int.from_bytes(message.data[:4])
                answer = json.loads(message.data[4:end])
                answer["delay"] = time.perf_counter() - started
                answer["pictures"] = [
                    message.data[end : (end := end + n)] for n in answer["lengths"]
                ]
                answers.append(answer)
                if answer["kind"] in (until, "error") and answer["id"] in (len(requests), None):
                    break
            return answers

    return asyncio.run(talk())


def main(arguments: list[str] | None = None) -> None:
    parser = make_parser(__spec__.name, __doc__)
    parser.add_argument("video", type=Path)
    parser.add_argument("--preset", default="balanced")
    parser.add_argument("--places", type=int, default=5)
    options = parser.parse_args(arguments)
    first = {"frame": 0, "preset": options.preset}
    with serving(options.video) as url:  # which also loads the kernels
        about, *_, whole = converse(url, [first], "time")
    print(
        "| Frame | Input, s | Result, s | Refined, s | Another strength, s |\n|---|---|---|---|---|"
    )
    for place in range(1, options.places + 1):
        request = first | {"frame": place * about["count"] // (options.places + 1)}
        with serving(options.video) as url:
            shown, result, *_, refined = converse(url, [request])
            again = converse(url, [request | {"strength": 1.1}], "result")[-1]
        delays = " | ".join(f"{each['delay']:.2f}" for each in (shown, result, refined, again))
        print(f"| {request['frame']} | {delays} |")
    print(f"The page puts the whole run at {whole['seconds']:.1f} s.")


if __name__ == "__main__":
    main()
