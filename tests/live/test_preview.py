"""The preview: its page in headless Chromium, and its server with plain sockets."""

import http.client
import json
import os
import re
import socket
from base64 import b64encode
from urllib.parse import urlsplit

import numpy as np
import pytest
from aiohttp import web
from aiohttp.test_utils import make_mocked_request
from playwright.sync_api import expect

import vdenoise
from tests.browsers import PHONE, browser, decode, place_of  # noqa: F401
from tests.live.runs import HUNG_SECONDS, Run, wait_for
from tools.cameras import film
from vdenoise.live import pictures
from vdenoise.live.preview import snapshots
from vdenoise.report.viewer.guard import guard

PATIENT = {"timeout": 1000 * HUNG_SECONDS}
UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": b64encode(os.urandom(16)).decode(),
}
GREY = np.full((180, 320, 3), 128)
NOISE = list(np.random.default_rng(0).normal(GREY, 16, (20, *GREY.shape)).astype(np.uint8))


def url_of(run):
    return run.said("Preview").split()[-1]


def roughness(page):
    """The deviation on the screen in the left and the right part of the picture."""
    shown = decode(page.locator(".viewer-frame").screenshot(**PATIENT))[40:100, :, 1]
    return shown[:, 20:200].std(), shown[:, -200:-20].std()


def test_the_page_shows_before_and_after_and_sets_the_strength(serve, browser):  # noqa: F811
    camera = serve("mjpeg", NOISE, rate=10, login="admin:secret")
    page, faults = browser.new_page(viewport={"width": 800, "height": 520}), []
    page.on("pageerror", faults.append)
    page.on("console", faults.append)
    with Run(camera.url.replace("://", "://admin:secret@"), preview=0) as run:
        page.goto(url_of(run), **PATIENT)
        expect(page.locator("#state")).to_have_text("Live", **PATIENT)
        expect(page.locator("#source")).to_have_text(camera.url)
        expect(page.locator("#delay")).to_have_text(re.compile(r"^\d+ ms$"), **PATIENT)
        expect(page.locator("#dropped")).to_have_text(re.compile(r"^\d+"))
        wait_for(lambda: float(page.inner_text("#fps")) == pytest.approx(10, rel=0.2))
        assert float(page.inner_text("#sigma")) == pytest.approx(16 * 0.574, rel=0.15)
        wait_for(lambda: (sides := roughness(page))[0] > 6 and sides[1] < 2)
        labels = page.locator(".viewer-label:visible")
        expect(labels).to_have_text(["Before", "After"])
        page.get_by_role("slider", name="Divider").press("End")
        expect(labels).to_have_text(["Before"])
        assert min(roughness(page)) > 6
        page.locator(".viewer-frame").click(position={"x": 2, "y": 50})
        expect(labels).to_have_text(["After"])
        assert max(roughness(page)) < 2
        page.locator("#strength").fill("0")
        wait_for(lambda: min(roughness(page)) > 6)
        assert run.frames[-1].strengths == (0, 0)
        assert run.frames[-1].planes[0].std() > 8
        camera.require("admin:changed")
        camera.drop()
        expect(page.locator("#state")).to_have_text("Reconnecting to the camera", **PATIENT)
        cause = "Cause: the user name or the password is wrong or missing"
        expect(page.get_by_role("alert")).to_have_text(cause, **PATIENT)
        assert "secret" not in page.content()
        assert faults == []
    expect(page.locator("#state")).to_have_text("vdenoise has stopped", **PATIENT)
    expect(page.locator("dd")).to_have_text(["–"] * 5)  # noqa: RUF001
    page.close()


def test_the_page_names_an_output_that_is_down(serve, browser):  # noqa: F811
    page = browser.new_page(viewport={"width": 800, "height": 520})
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        name = f"rtsp://127.0.0.1:{closed.getsockname()[1]}/clean"
        with Run(
            serve("mjpeg", rate=10).url, name.replace("://", "://me:secret@"), preview=0
        ) as run:
            page.goto(url_of(run), **PATIENT)
            expect(page.get_by_role("alert")).to_have_text(f"{name}: connection refused", **PATIENT)
            expect(page.locator("#state")).to_have_text("Live", **PATIENT)
    page.close()


def test_one_to_one_shows_the_very_samples_of_the_output(serve, browser):  # noqa: F811
    camera, page = serve("mjpeg", NOISE[:1], rate=10), browser.new_page(**PHONE)
    with Run(camera.url, preview=0, strength=0) as run:
        page.goto(url_of(run), **PATIENT)
        expect(page.locator(".viewer-frame")).to_be_visible(**PATIENT)
        boxes = [each.bounding_box() for each in page.locator("button, input").all()]
        assert min(min(box["width"], box["height"]) for box in boxes) >= 44
        for name in ("After", "1:1"):
            page.get_by_role("button", name=name).tap()
        part = pictures.to_bgr(run.frames[-1])[:, 80:]  # clear of the divider
        wait_for(lambda: place_of(part, decode(page.screenshot(**PATIENT))))
    page.close()


def test_a_silence_is_told_of_within_three_seconds_and_the_page_recovers(serve, browser):  # noqa: F811
    """The page's clock is the test's, and its messages pass through a link that can go dead."""
    page, links = browser.new_page(), []

    def relay(near):
        links.append(link := {"is_cut": False})
        near.connect_to_server().on_message(lambda data: link["is_cut"] or near.send(data))

    page.clock.install()
    page.route_web_socket("**/stream", relay)
    with Run(serve("mjpeg").url, preview=0) as run:
        page.goto(url_of(run), **PATIENT)
        expect(page.locator("#state")).to_have_text("Live", **PATIENT)
        links[-1]["is_cut"] = True
        page.wait_for_timeout(200)  # for what is on its way
        page.clock.fast_forward(2500)
        assert page.inner_text("#state") == "Nothing arrives from vdenoise"
        assert not re.search(r"\d", page.inner_text("dl"))
        expect(page.locator("#strength")).to_be_disabled()
        page.clock.fast_forward(15_000)
        expect(page.locator("#state")).to_have_text("Live", **PATIENT)
        expect(page.locator("#strength")).to_be_enabled()
    page.close()


def test_another_page_can_neither_connect_nor_frame_it(serve, browser):  # noqa: F811
    camera, page = serve("mjpeg"), browser.new_page()
    connect = """(url) => new Promise((done) => {
        const socket = new WebSocket(url.replace("http", "ws") + "stream");
        socket.onopen = socket.onerror = (event) => done(event.type);
    })"""
    frame = """(url) => new Promise((onload) => document.body.append(
        Object.assign(document.createElement("iframe"), { src: url, onload })))"""
    with Run(camera.url, preview=0) as run:
        page.goto(f"{camera.url}-elsewhere", **PATIENT)
        assert page.evaluate(connect, url_of(run)) == "error"
        page.evaluate(frame, url_of(run))
        assert page.frames[1].url.startswith("chrome-error:")
        page.goto(url_of(run), **PATIENT)
        assert page.evaluate(connect, url_of(run)) == "open"
    page.close()


def test_host_and_origin_are_checked(serve):
    def status(path, **headers):
        connection = http.client.HTTPConnection("127.0.0.1", port, timeout=HUNG_SECONDS)
        connection.request("GET", path, headers={**headers, **(UPGRADE if path != "/" else {})})
        try:
            return connection.getresponse().status
        finally:
            connection.close()

    with Run(serve("mjpeg").url, preview=0) as run:
        assert urlsplit(url_of(run)).hostname == "127.0.0.1"
        port = urlsplit(url_of(run)).port
        for path, welcome in (("/", 200), ("/stream", 101)):
            for own in (f"127.0.0.1:{port}", f"localhost:{port}", "[::1]:9"):
                assert status(path, Host=own, Origin=f"http://{own}") == welcome
            for other in ("other.test", "localhost.other.test", "localhost@other.test", ""):
                assert status(path, Host=other) == 403
                assert status(path, Host=other, Origin=f"http://{other}") == 403
            for origin in ("http://other.test", "null", f"http://127.0.0.1:{port + 1}"):
                assert status(path, Origin=origin) == 403
    assert not run.warnings


@pytest.mark.parametrize(
    ("host", "is_private", "asked", "is_let_in"),
    [
        ("127.0.0.1", True, "192.0.2.7:8765", False),
        ("0.0.0.0", False, "192.0.2.7:8765", True),
        ("0.0.0.0", False, "other.test:8765", False),
        ("Attic.test", False, "attic.test:8765", True),
    ],
)
def test_the_names_of_a_preview_on_the_network(host, is_private, asked, is_let_in):
    async def answer(request):
        return "let in"

    checking = guard(host, is_private)(make_mocked_request("GET", "/", {"Host": asked}), answer)
    with pytest.raises(StopIteration if is_let_in else web.HTTPForbidden):
        checking.send(None)


def send(connection, message):
    """A short WebSocket message, with a mask of zeros."""
    text = json.dumps(message).encode()
    connection.sendall(bytes([0x81, 0x80 + len(text), 0, 0, 0, 0]) + text)


def test_a_stalled_browser_holds_up_nothing_and_nonsense_changes_nothing(serve, monkeypatch):
    encoded = []

    def huge(self, pair, encode):
        """Larger than a socket's buffers, so that the first picture blocks."""
        encoded.append(pair)
        return bytes(32 << 20), 0

    monkeypatch.setattr(snapshots.Snapshots, "_pack", huge)
    with socket.socket() as stalled, Run(serve("mjpeg", film((64, 36))).url, preview=0) as run:
        stalled.connect(("127.0.0.1", urlsplit(url_of(run)).port))
        headers = "".join(f"{name}: {value}\r\n" for name, value in UPGRADE.items())
        stalled.sendall(f"GET /stream HTTP/1.1\r\nHost: localhost\r\n{headers}\r\n".encode())
        assert stalled.recv(12) == b"HTTP/1.1 101"
        run.more(5)
        assert not encoded
        for value in (-1, float("nan"), "3", None, [], 2):
            send(stalled, {"strength": value})
        while len(run.frames) < 40 or not encoded or run.frames[-1].strengths != (2, 2):
            send(stalled, {"ready": True})
            run.more(1)
    assert len(encoded) == 1
    assert {frame.strengths for frame in run.frames} == {(1, 1), (2, 2)}


def test_a_port_in_use_is_found_before_the_camera_opens(serve):
    camera = serve("mjpeg")
    port = urlsplit(camera.url).port
    with pytest.raises(vdenoise.OutputError, match=f"port {port} is in use"):
        vdenoise.denoise_live(camera.url, preview=port)
    assert not camera.requests
