"""Make small videos, and judge outputs with the system's ffmpeg."""

import json
import subprocess
from contextlib import closing
from pathlib import Path

import numpy as np

import vdenoise
from vdenoise.media.destination import Destination
from vdenoise.media.opening import open_sink, open_source
from vdenoise.settings import Encoding

ROOT = Path(__file__).parent.parent
NOISY_SAMPLE = ROOT / "samples" / "noisy.mp4"
CLEAN_SAMPLE = ROOT / "samples" / "clean.mp4"


def ffmpeg(*arguments, stdin=None):
    command = ["ffmpeg", "-v", "error", "-y", *map(str, arguments)]
    return subprocess.run(command, input=stdin, check=True, stdout=subprocess.PIPE).stdout


def make(path, *options, size="64x48", frames=10, inputs=()):
    """A moving test pattern at 25 fps. `inputs` are the arguments for further inputs."""
    pattern = f"testsrc=size={size}:rate=25:duration={frames / 25}"
    ffmpeg("-f", "lavfi", "-i", pattern, *inputs, *options, path)
    return path


def tone(seconds=0.4):
    return ("-f", "lavfi", "-i", f"sine=440:duration={seconds}")


def probe(path):
    """ffprobe's streams, chapters and format, with `video` and its `frames` picked out."""

    def ask(*what):
        command = ["ffprobe", "-v", "quiet", "-of", "json", *what, str(path)]
        return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)

    found = ask("-show_streams", "-show_chapters", "-show_format", "-count_packets")
    found["video"] = tracks(found, "video")[0]
    found["frames"] = ask("-select_streams", "V:0", "-show_frames")["frames"]
    return found


def tracks(found, kind):
    return [stream for stream in found["streams"] if stream["codec_type"] == kind]


def times(found):
    return [float(frame["best_effort_timestamp_time"]) for frame in found["frames"]]


def side_data(found):
    """The fields of all side data of the video and of its first frame."""
    entries = found["video"].get("side_data_list", []) + found["frames"][0].get(
        "side_data_list", []
    )
    return {key: value for entry in entries for key, value in entry.items()}


def samples(path, pix_fmt=None):
    """All of a video's samples, as ffmpeg decodes them."""
    layout = ["-pix_fmt", pix_fmt] if pix_fmt else []
    return ffmpeg("-i", path, "-map", "0:V:0", "-vsync", "0", *layout, "-f", "rawvideo", "-")


def pass_through(source, destination, **options):
    """Send a video through at strength 0, and return its warnings, one a line."""
    summary = vdenoise.denoise_file(
        source, destination, "live", strength=0, on_warning=lambda text: None, **options
    )
    return "\n".join(summary.warnings)


def transcode(source, destination, codec=None):
    """As `pass_through`, but straight from the source to the sink."""
    warnings = []
    with (
        closing(open_source(source, "av", warnings.append)) as video,
        Destination(destination, source.stat(), overwrite=False) as output,
        closing(open_sink(output, video.info, Encoding(codec), warnings.append)) as sink,
    ):
        for frame in video.frames():
            sink.write(frame)
        sink.finish()
    return "\n".join(warnings)


def y4m_bytes(frames=3, width=16, height=12, tags="F25:1 Ip A1:1 C420jpeg"):
    """An 8-bit 4:2:0 stream of seeded noise with a deviation of 10."""
    size = width * height + 2 * ((width + 1) // 2) * ((height + 1) // 2)
    noise = np.random.default_rng(1).normal(128, 10, (frames, size)).round().astype(np.uint8)
    header = f"YUV4MPEG2 W{width} H{height} {tags}\n".encode()
    return header + b"".join(b"FRAME\n" + frame.tobytes() for frame in noise)


def read_frames(path):
    with closing(open_source(path, "av", lambda text: None)) as source:
        return list(source.frames())


def psnr(clean, test, peak=255):
    error = np.mean(np.square(np.asarray(clean, float) - np.asarray(test, float)))
    return 10 * np.log10(peak**2 / error)


def file_psnr(clean, test):
    def flat(path):
        return np.concatenate([plane.ravel() for f in read_frames(path) for plane in f.planes])

    return psnr(flat(clean), flat(test))
