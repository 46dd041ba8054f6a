"""A virtual camera, which video calls take for a webcam."""

from typing import Any

from vdenoise.errors import OutputError
from vdenoise.frame import Frame
from vdenoise.live import pictures
from vdenoise.media.base import VideoInfo

_DRIVERS = "it needs v4l2loopback on Linux, and OBS on Windows and macOS"


class VirtualCamera:
    """Takes frames once it is open. Without a `device`, it takes the first that is free."""

    def __init__(self, device: str | None) -> None:
        try:
            import pyvirtualcam
        except ImportError as error:
            extra = "pip install 'vdenoise[virtual-camera]'"
            raise OutputError(f"a virtual camera needs pyvirtualcam: {extra}") from error
        self._library, self._device = pyvirtualcam, device
        self._camera: Any = None

    def open(self, info: VideoInfo) -> str:
        """Start the camera, and return its name. An odd width or height grows by one pixel."""
        standard = pictures.standard(info)
        self._standardize = pictures.Converter(info, standard).convert
        width, height = (side + side % 2 for side in (standard.width, standard.height))
        layout = self._library.PixelFormat.I420
        try:
            self._camera = self._library.Camera(
                width, height, float(info.rate), fmt=layout, device=self._device
            )
        except RuntimeError as error:
            cause = " ".join(str(error).split())
            raise OutputError(f"cannot open a virtual camera ({_DRIVERS}): {cause}") from error
        return str(self._camera.device)

    def write(self, frame: Frame) -> None:
        try:
            self._camera.send(pictures.to_i420(self._standardize(frame)))
        except RuntimeError as error:
            raise OutputError(f"cannot write to the virtual camera: {error}") from error

    def close(self) -> None:
        if self._camera:
            self._camera.close()
