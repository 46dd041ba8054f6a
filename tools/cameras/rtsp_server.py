"""GStreamer's RTSP server, for the system's Python: `rtsp_server.py [USER:PASSWORD | --check]`.

It prints its port, and sends each H.264 picture on standard input to every viewer. A picture comes
after its length, as four bytes. A length of 0 closes every connection, and `login USER:PASSWORD` in
place of a picture changes the login.
"""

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


def serve(login=None):
    server, sources = GstRtspServer.RTSPServer(address="127.0.0.1", service="0"), []

    def add_viewer(factory, media):
        sources.append(source := media.get_element().get_by_name("pictures"))
        media.connect("unprepared", lambda media: sources.remove(source))

    factory = GstRtspServer.RTSPMediaFactory()
    factory.set_launch(f"( {PIPELINE} )")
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
        elif picture:
            for source in list(sources):
                # Any sooner, it could be stamped far in the future, and hold up all the rest.
                if source.current_state == Gst.State.PLAYING:
                    source.emit("push-buffer", Gst.Buffer.new_wrapped(picture))
        else:
            for client in server.client_filter(None):
                client.close()


Gst.init(None)
if sys.argv[1:] == ["--check"]:
    Gst.parse_launch(PIPELINE)
else:
    serve(*sys.argv[1:])
