"""The library leaves its caller's process as it was, and says nothing on standard error."""

import os
import subprocess
import sys
from contextlib import ExitStack

import cv2

from tests.videos import make
from vdenoise.media.opencv_settings import one_thread

SCRIPT = """
import ctypes, gc, os, pathlib, signal, sys, threading, warnings
import av, cv2, numba, numpy, scipy.ndimage  # what their own imports do is not ours

ffmpeg = ctypes.CDLL(str(next(pathlib.Path(cv2.__file__).parent.glob("cv2*.so"))))
sound, damaged, camera, out = sys.argv[1:]
cv2.VideoCapture(sound).release()
cv2.setNumThreads(3)

def is_mapped(size):
    '''Whether glibc gives such a block pages of its own. Freeing it would raise the threshold.'''
    (malloc := ctypes.CDLL(None).malloc).restype = ctypes.c_void_p
    return ctypes.c_size_t.from_address(malloc(size) - 8).value & 2

def state():
    return {
        "environment": dict(os.environ),
        "OpenCV": (cv2.utils.logging.getLogLevel(), cv2.getNumThreads()),
        "FFmpeg": (ffmpeg.av_log_get_level(), av.logging.get_level()),
        "malloc": is_mapped(28 << 20),
        "gc": (gc.isenabled(), gc.get_threshold(), gc.get_freeze_count()),
        "signals": [signal.getsignal(number) for number in signal.valid_signals()],
        "warnings": list(warnings.filters),
    }

before = state()
import vdenoise
quiet = {"on_warning": lambda text: None, "overwrite": True}
vdenoise.denoise_file(damaged, out, "live", reader="opencv", **quiet)
vdenoise.denoise_file(sound, out, method="visushrink", **quiet)
vdenoise.measure_file(sound)
for reader in ("av", "opencv"):
    vdenoise.denoise_live(camera, duration=0.1, reader=reader, **quiet)
for wrong in (camera + "s", os.devnull):
    try:
        vdenoise.denoise_live(wrong)
    except vdenoise.InputError:
        pass
for thread in threading.enumerate():
    if thread.name == "vdenoise-capture":
        thread.join()
print({name: (before[name], now) for name, now in state().items() if now != before[name]})
"""


def test_calls_change_nothing_for_good_and_are_quiet(needs_ffmpeg, serve, tmp_path):
    sound, damaged = make(tmp_path / "in.mkv"), tmp_path / "cut.mkv"
    damaged.write_bytes(sound.read_bytes()[:-200])
    names = sound, damaged, serve("rtsp").url, tmp_path / "out.mkv"
    plain = {name: value for name, value in os.environ.items() if "OPENCV" not in name}
    command = [sys.executable, "-c", SCRIPT, *names]
    result = subprocess.run(command, env=plain, capture_output=True, text=True)
    assert (result.stdout, result.stderr) == ("{}\n", "")


def test_a_setting_is_restored_by_the_last_of_two_runs_that_overlap():
    before, first, second = cv2.getNumThreads(), ExitStack(), ExitStack()
    cv2.setNumThreads(3)
    first.enter_context(one_thread)
    second.enter_context(one_thread)
    first.close()
    during = cv2.getNumThreads()
    second.close()
    after = cv2.getNumThreads()
    cv2.setNumThreads(before)
    assert (during, after) == (1, 3)
