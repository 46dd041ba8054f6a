"""A camera that serves JPEGs over HTTP."""

import threading
import time
from base64 import b64encode
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from queue import SimpleQueue

import cv2

from .base import Camera


class MjpegCamera(Camera):
    """Serves `/video`, to those who know the `login` if there is one, as `user:password`.

    Attributes:
        is_busy: While set, every request is refused.
        requests: When each request came.
    """

    def __init__(self, pictures, rate=30, login=None):
        super().__init__(pictures, rate)
        self.is_busy, self.requests, self._viewers = False, [], []
        self.require(login)
        handler = {"do_GET": lambda request: self._serve(request), "log_message": lambda *_: None}
        self._server = ThreadingHTTPServer(
            ("127.0.0.1", 0), type("Handler", (BaseHTTPRequestHandler,), handler)
        )
        self.url = f"http://127.0.0.1:{self._server.server_port}/video"
        threading.Thread(target=self._server.serve_forever, args=[0.05], daemon=True).start()

    def drop(self):
        self._send(None)

    def require(self, login):
        self._authorization = login and f"Basic {b64encode(login.encode()).decode()}"

    def __exit__(self, *details):
        super().__exit__()
        self._server.shutdown()
        self.drop()
        self._server.server_close()

    def _encode(self, pictures):
        quality = [cv2.IMWRITE_JPEG_QUALITY, 95]
        return [cv2.imencode(".jpg", picture, quality)[1].tobytes() for picture in pictures]

    def _send_picture(self, number, packet):
        self._send(packet)

    def _send(self, packet):
        for viewer in list(self._viewers):
            viewer.put(packet)

    def _serve(self, request):
        self.requests.append(time.monotonic())
        if self.is_busy or request.path.partition("?")[0] != "/video":
            request.send_error(503 if self.is_busy else 404)
            return
        if self._authorization and request.headers["Authorization"] != self._authorization:
            request.send_response(401)
            request.send_header("WWW-Authenticate", 'Basic realm="camera"')
            request.end_headers()
            return
        self._viewers.append(jpegs := SimpleQueue())
        with suppress(OSError):
            request.send_response(200)
            request.send_header("Content-Type", "multipart/x-mixed-replace; boundary=frame")
            request.end_headers()
            for jpeg in iter(jpegs.get, None):
                head = f"--frame\r\nContent-Type: image/jpeg\r\nContent-Length: {len(jpeg)}\r\n\r\n"
                request.wfile.write(head.encode() + jpeg + b"\r\n")
        self._viewers.remove(jpegs)
