"""Network cameras and a receiver on 127.0.0.1, for the tests, the soak and the delay benchmark."""

from .base import Camera
from .footage import film, read_number
from .mjpeg import MjpegCamera
from .receiver import Receiver, free_port, has_mediamtx
from .rtsp import RtspCamera, has_gstreamer

CAMERAS = {"rtsp": RtspCamera, "mjpeg": MjpegCamera}

__all__ = [
    "CAMERAS",
    "Camera",
    "MjpegCamera",
    "Receiver",
    "RtspCamera",
    "film",
    "free_port",
    "has_gstreamer",
    "has_mediamtx",
    "read_number",
]
