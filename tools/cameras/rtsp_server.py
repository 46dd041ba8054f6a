"""GStreamer's RTSP server, for the system's Python.

It prints its port, and sends each H.264 picture on standard input to every viewer. A picture comes
after its length, as four bytes. A length of 0 closes every connection. In place of a picture,
`login USER:PASSWORD` changes the login, and `sound ` is followed by G.711 samples.
"""

import argparse
import struct
import sys
import threading

import gi

gi.require_version("Gst", "1.0")
gi.require_version("GstRtspServer", "1.0")

from gi.repository import GLib, Gst, GstRtspServer  # noqa: E402

PIPELINE = (
    "appsrc name=pictures is-live=true do-timestamp=true format=time"
    " caps=video/x-h264,stream-format=byte-stream,alignment=au"
    " ! rtph264pay name=pay0 pt=96 config-interval=-1"
)
SOUND = (
    " appsrc name=sound is-live=true do-timestamp=true format=time"
    " caps=audio/x-mulaw,rate=8000,channels=1 ! rtppcmupay name=pay1 perfect-rtptime=false"
)


def require_login(server, factory, login):
    token = GstRtspServer.RTSPToken()
    token.set_string("media.factory.role", "viewer")
    auth = GstRtspServer.RTSPAuth()
    auth.add_basic(GstRtspServer.RTSPAuth.make_basic(*login.split(":", 1)), token)
    server.set_auth(auth)
    permissions = GstRtspServer.RTSPPermissions()
    for right in ("access", "construct"):
        permissions.add_permission_for_role("viewer", f"media.factory.{right}", True)
    factory.set_permissions(permissions)


def serve(port, login, has_sound):
    server, viewers = GstRtspServer.RTSPServer(address="127.0.0.1", service=port), []

    def add_viewer(factory, media):
        viewers.append(viewer := media.get_element())
        media.connect("unprepared", lambda media: viewers.remove(viewer))

    def push(name, data):
        for source in [viewer.get_by_name(name) for viewer in list(viewers)]:
            # Any sooner, it could be stamped far in the future, and hold up all the rest.
            if source.current_state == Gst.State.PLAYING:
                source.emit("push-buffer", Gst.Buffer.new_wrapped(data))

    factory = GstRtspServer.RTSPMediaFactory()
    factory.set_launch(f"( {PIPELINE}{SOUND * has_sound} )")
    factory.set_latency(0)
    factory.connect("media-configure", add_viewer)
    if login:
        require_login(server, factory, login)
    server.get_mount_points().add_factory("/video", factory)
    server.attach(None)
    print(server.get_bound_port(), flush=True)
    threading.Thread(target=GLib.MainLoop().run, daemon=True).start()
    while head := sys.stdin.buffer.read(4):
        picture = sys.stdin.buffer.read(*struct.unpack("<I", head))
        if picture.startswith(b"login "):
            require_login(server, factory, picture.removeprefix(b"login ").decode())
        elif picture.startswith(b"sound "):
            push("sound", picture.removeprefix(b"sound "))
        elif picture:
            push("pictures", picture)
        else:
            for client in server.client_filter(None):
                client.close()


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--port", default="0")
parser.add_argument("--login", metavar="USER:PASSWORD")
parser.add_argument("--sound", action="store_true")
parser.add_argument("--check", action="store_true", help="only look for the plug-ins")
options = parser.parse_args()
Gst.init(None)
if options.check:
    Gst.parse_launch(PIPELINE + SOUND)
else:
    serve(options.port, options.login, options.sound)
