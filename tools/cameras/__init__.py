"""Network cameras on 127.0.0.1, for the tests, the soak and the delay benchmark."""

from .base import Camera
from .footage import film, read_number
from .mjpeg import MjpegCamera
from .rtsp import RtspCamera, has_gstreamer

CAMERAS = {"rtsp": RtspCamera, "mjpeg": MjpegCamera}

__all__ = ["CAMERAS", "Camera", "MjpegCamera", "RtspCamera", "film", "has_gstreamer", "read_number"]
