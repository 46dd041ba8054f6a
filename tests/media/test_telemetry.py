"""Telemetry, 360-degree video and spatial audio survive from MP4 to MP4."""

import io
import json
import struct
import subprocess
from fractions import Fraction
from functools import partial

import av
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.jobs.clips import UNTOUCHED, in_segments, single_pass
from tests.videos import ffmpeg, make, side_data, tone, transcode
from vdenoise.media.structure import faststart, samples
from vdenoise.media.structure.graft import Graft
from vdenoise.media.structure.movie import add_entry_boxes, handler_of, id_of
from vdenoise.media.structure.origin import OriginMovie
from vdenoise.media.structure.quicktime import (
    SAMPLE_TABLE,
    find,
    parse,
    read_top_level,
    rewrite,
    serialize,
)

pytestmark = pytest.mark.usefixtures("needs_ffmpeg")

H264 = ("-c:v", "libx264", "-pix_fmt", "yuv420p", "-preset", "ultrafast")
STAMPS = (0, 130, 400, 410, 700, 1000)  # milliseconds


def with_telemetry(path, tag="gpmd", *options, inputs=()):
    """A second of video with five readings: subtitles, relabelled as timed metadata."""
    readings = path.with_suffix(".srt")
    stamps = [f"00:00:{ms // 1000:02},{ms % 1000:03}" for ms in STAMPS]
    readings.write_text(
        "".join(f"{n + 1}\n{stamps[n]} --> {stamps[n + 1]}\n{'gyro' * n}{n}\n\n" for n in range(5))
    )
    make(path, *H264, "-c:s", "mov_text", *options, frames=25, inputs=("-i", readings, *inputs))
    path.write_bytes(path.read_bytes().replace(b"tx3g", tag.encode()).replace(b"sbtl", b"meta"))
    return path


def ask(path, *what):
    command = ["ffprobe", "-v", "error", "-of", "json", *what, path]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


def readings(path, track="d:0"):
    """The time and a digest of each sample, as FFmpeg finds them."""
    found = ask(path, "-select_streams", track, "-show_packets", "-show_data_hash", "md5")
    return [(float(each["pts_time"]), each["data_hash"]) for each in found["packets"]]


def movie_of(path):
    with path.open("rb") as file:
        return next(read_top_level(file, b"moov"))[1]


def tracks_of(path, handler):
    tracks = (data for kind, data in parse(movie_of(path)) if kind == b"trak")
    return [track for track in tracks if handler_of(track) == handler]


def amend(path, way, change):
    with path.open("r+b") as file:
        faststart.move_header(file, lambda movie: rewrite(movie, way, change))
    return path


@pytest.fixture(scope="module")
def action(tmp_path_factory):
    return with_telemetry(tmp_path_factory.mktemp("action") / "in.mp4", "camm", inputs=tone(1))


@pytest.mark.parametrize("tag", ["gpmd", "camm", "djmd", "rtmd", "mett", "what"])
def test_a_track_of_any_format_keeps_its_description_samples_and_times(tmp_path, tag):
    source, output = with_telemetry(tmp_path / "in.mp4", tag), tmp_path / "out.mp4"
    assert transcode(source, output) == ""
    assert readings(output) == readings(source)
    assert [time for time, _ in readings(output)][:5] == [ms / 1000 for ms in STAMPS[:5]]
    [before], [after] = tracks_of(source, b"meta"), tracks_of(output, b"meta")
    for way in (*SAMPLE_TABLE, b"stsd"), (b"mdia", b"hdlr"):
        assert find(after, *way) == find(before, *way)


@pytest.mark.parametrize(
    "options",
    [
        ("-movflags", "+faststart"),
        ("-movflags", "empty_moov", "-frag_duration", "300000"),
        ("-movflags", "default_base_moof", "-frag_duration", "300000"),
        ("-movflags", "omit_tfhd_offset", "-frag_duration", "300000"),
        ("-output_ts_offset", "2.5"),
    ],
)
def test_however_the_input_is_laid_out(tmp_path, options):
    source = with_telemetry(tmp_path / "in.mp4", "gpmd", *options, inputs=tone(1))
    assert transcode(source, tmp_path / "out.mov") == ""
    assert len(readings(source)) >= 5
    assert readings(tmp_path / "out.mov") == readings(source)


def test_an_edit_list_that_delays_the_track_and_hides_its_start(tmp_path):
    edits = struct.pack(">4xI" + "Iii" * 2, 2, 200, -1, 1 << 16, 600, 130_000, 1 << 16)

    def edit(track):
        is_data = handler_of(track) == b"meta"
        return rewrite(track, (b"edts", b"elst"), lambda old: edits) if is_data else track

    source = amend(with_telemetry(tmp_path / "in.mp4"), (b"trak",), edit)
    transcode(source, tmp_path / "out.mp4")
    assert 0.47 in dict(readings(source))
    assert readings(tmp_path / "out.mp4") == readings(source)


def test_a_joined_job_keeps_them(action, tmp_path):
    assert not in_segments("0.4", action, tmp_path / "out.mp4", **UNTOUCHED).warnings
    assert readings(tmp_path / "out.mp4") == readings(action)


@pytest.mark.parametrize("run", [single_pass, partial(in_segments, "0.2")])
def test_a_range_keeps_the_samples_that_it_overlaps_in_step_with_the_video(action, tmp_path, run):
    assert not run(action, tmp_path / "out.mp4", start="5f", end="15f", **UNTOUCHED).warnings
    due = [(pytest.approx(max(time - 0.2, 0)), digest) for time, digest in readings(action)[1:4]]
    assert readings(tmp_path / "out.mp4")[:3] == due
    found = ask(tmp_path / "out.mp4", "-select_streams", "d", "-show_streams", "-show_format")
    assert found["streams"][0]["nb_frames"] == "3"
    assert float(found["format"]["duration"]) == pytest.approx(0.4, abs=0.05)


def test_chapters_do_not_hide_telemetry_nor_come_twice(tmp_path):
    chapters = tmp_path / "chapters.txt"
    chapters.write_text(";FFMETADATA1\n[CHAPTER]\nTIMEBASE=1/10\nSTART=0\nEND=9\ntitle=Jump\n")
    source = with_telemetry(tmp_path / "in.mp4", inputs=("-i", chapters))
    assert transcode(source, tmp_path / "out.mp4") == ""
    found = ask(tmp_path / "out.mp4", "-show_streams", "-show_chapters")
    assert [each["codec_tag_string"] for each in found["streams"]] == ["avc1", "text", "gpmd"]
    assert [each["tags"]["title"] for each in found["chapters"]] == ["Jump"]
    assert readings(tmp_path / "out.mp4", "d:1") == readings(source)


@pytest.mark.parametrize("name", ["h264_rotate90.mov", "hevc_10bit_hlg_dovi.mov"])
def test_a_phones_tracks_still_describe_its_video(test_data, tmp_path, name):
    source, output = test_data / "formats" / name, tmp_path / "out.mov"
    make(output, *H264, inputs=tone(), frames=2)
    origin = OriginMovie(source)
    before = tracks_of(source, b"meta")
    [video] = tracks_of(source, b"vide")
    graft = Graft(origin, {id_of(video): 1}, [origin.read_data_track(id_of(t)) for t in before])
    with output.open("r+b") as file:
        graft.apply(file)
    assert before
    for number, (old, new) in enumerate(zip(before, tracks_of(output, b"meta"), strict=True)):
        assert readings(output, f"d:{number}") == readings(source, f"d:{number}") != []
        assert find(new, *SAMPLE_TABLE, b"stsd") == find(old, *SAMPLE_TABLE, b"stsd")
        assert find(new, b"tref", b"cdsc") == (1).to_bytes(4)


def test_a_reference_follows_a_track_whose_id_changes(tmp_path):
    def refer(track):
        if handler_of(track) == b"meta":
            return track + serialize([(b"tref", serialize([(b"cdsc", (70).to_bytes(4))]))])
        return rewrite(track, (b"tkhd",), lambda old: old[:12] + (70).to_bytes(4) + old[16:])

    source = amend(with_telemetry(tmp_path / "in.mp4"), (b"trak",), refer)
    transcode(source, output := tmp_path / "out.mp4")
    [video], [data] = tracks_of(output, b"vide"), tracks_of(output, b"meta")
    assert (id_of(video), id_of(data), find(data, b"tref", b"cdsc")) == (1, 2, (1).to_bytes(4))
    assert find(movie_of(output), b"mvhd")[-4:] == (3).to_bytes(4)


@pytest.mark.parametrize("name", ["out.mkv", "out.y4m"])
def test_other_outputs_name_the_track(action, tmp_path, name):
    assert "data track 2 (camm)" in transcode(action, tmp_path / name)


def test_a_damaged_track_is_named_and_the_rest_is_written(tmp_path):
    def damage(track):
        way = (*SAMPLE_TABLE, b"stts")
        return rewrite(track, way, lambda old: bytes(8)) if handler_of(track) == b"meta" else track

    source = amend(with_telemetry(tmp_path / "in.mp4"), (b"trak",), damage)
    assert "left out: data track 1 (gpmd)" in transcode(source, tmp_path / "out.mp4")


@settings(max_examples=100)
@given(st.data())
def test_no_damage_to_a_track_raises_an_error(action, data):
    whole = bytearray(action.read_bytes())
    start = whole.rindex(b"trak")
    for place in data.draw(st.lists(st.integers(start, len(whole) - 1), min_size=1, max_size=3)):
        whole[place] = data.draw(st.sampled_from([0, 1, 9, 0x80, 0xFF]))
    (damaged := action.with_name("damaged.mp4")).write_bytes(whole)
    origin, output = OriginMovie(damaged), io.BytesIO(action.read_bytes())
    tracks = [track.cut(Fraction(1, 5), None) for track in [origin.read_data_track(3)] if track]
    Graft(origin, {1: 1, 2: 2}, [each for each in tracks if each.edits]).apply(output)
    faststart.move_header(output, lambda movie: movie)
    assert next(read_top_level(output, b"moov"))[0] < 100


def test_a_makers_own_boxes_and_trailer(tmp_path):
    lens = serialize([(b"GPMF", b"DEVC wide"), (b"LENS", b"LSU123")])
    source = amend(with_telemetry(tmp_path / "in.mp4"), (b"udta",), lambda old: old + lens)
    sony = serialize([(b"meta", bytes(4) + serialize([(b"hdlr", bytes(8) + b"nrtm" + bytes(13))]))])
    trailer = b"gyro" * 9 + struct.pack("<II", 76, 3) + b"8db42d694ccc418790edff439fe026bf"
    source.write_bytes(source.read_bytes() + sony + trailer)
    assert transcode(source, tmp_path / "out.mp4") == ""
    assert find(movie_of(tmp_path / "out.mp4"), b"udta").endswith(lens)
    assert (tmp_path / "out.mp4").read_bytes().endswith(sony + serialize([(b"inst", trailer)]))
    named = "Sony's clip metadata, Insta360's telemetry"
    assert named in transcode(source, tmp_path / "out.mkv")
    assert named in single_pass(source, tmp_path / "cut.mp4", end="2f", **UNTOUCHED).warnings[0]


ROWS = st.tuples(
    *(st.integers(0, 1 << 33), st.integers(0, 9), st.just(0), st.integers(0, 2)),
    *(st.integers(-1, 1), st.integers(1, 2), st.booleans()),
)


@given(st.lists(ROWS, min_size=1, max_size=12))
def test_a_table_gives_back_the_samples_that_it_was_made_from(rows):
    written = np.array(rows, samples.SAMPLE)
    written["time"] = np.cumsum(written["duration"]) - written["duration"]
    assert samples.read_table(serialize(samples.write_table(written))).tolist() == written.tolist()


PROJECTION = serialize([(b"prhd", struct.pack(">4xi8x", 90 << 16)), (b"equi", bytes(20))])
VERSION_2 = [
    (b"st3d", bytes(4) + b"\1"),
    (b"sv3d", serialize([(b"svhd", bytes(4) + b"a stitcher\0"), (b"proj", PROJECTION)])),
]
FACTS = {"Spherical": "true", "Stitched": "true", "StitchingSoftware": "a stitcher"}
FACTS |= {"ProjectionType": "equirectangular", "StereoMode": "top-bottom"}
XML = "".join(f"<GSpherical:{key}>{value}</GSpherical:{key}>" for key, value in FACTS.items())
VERSION_1 = serialize([(b"uuid", bytes.fromhex("ffcc8263f8554a938814587a02521fdd") + XML.encode())])
AMBISONICS = (b"SA3D", struct.pack(">BBIBBI4I", 0, 0, 1, 0, 0, 4, 0, 1, 2, 3))
HEAD_LOCKED = (b"SAND", bytes(5))  # FFmpeg refuses a file with a shorter one


@pytest.mark.parametrize(
    ("add", "named"),
    [
        (lambda track: track + VERSION_1, "360-degree metadata (XML)"),
        (lambda track: add_entry_boxes(track, VERSION_2), "(st3d), 360-degree metadata (sv3d)"),
    ],
)
def test_spherical_video_is_kept_or_named(tmp_path, add, named):
    source = amend(make(tmp_path / "in.mp4", *H264, frames=3), (b"trak",), add)
    assert transcode(source, tmp_path / "out.mp4") == ""
    assert not in_segments("0.08", source, tmp_path / "joined.mov", **UNTOUCHED).warnings
    for path in source, tmp_path / "out.mp4", tmp_path / "joined.mov":
        found = side_data({"video": ask(path, "-show_streams")["streams"][0], "frames": [{}]})
        assert (found["projection"], found["type"]) == ("equirectangular", "top and bottom")
    for name in "out.mkv", "out.y4m":
        assert named in transcode(source, tmp_path / name)


@pytest.mark.parametrize(
    ("codec", "name", "output"),
    [
        ("aac", "in.mp4", "out.mp4"),
        ("pcm_s24le", "in.mov", "out.mov"),
        ("pcm_s16le", "in.mov", "out.mp4"),
    ],
)
def test_each_sound_track_keeps_its_spatial_audio(tmp_path, codec, name, output):
    four = "aevalsrc=" + "|".join(f"sin(2*PI*{500 * n}*t)/2" for n in (1, 2, 3, 4)) + ":d=0.4"
    inputs = ("-f", "lavfi", "-i", four, *tone())
    maps = ("-map", "1", "-map", "0", "-map", "2")
    source, output = tmp_path / name, tmp_path / output
    make(source, *maps, *H264, "-c:a", codec, inputs=inputs)
    boxes = {1: [AMBISONICS], 2: [], 3: [HEAD_LOCKED]}
    amend(source, (b"trak",), lambda track: add_entry_boxes(track, boxes[id_of(track)]))
    assert "left out" not in transcode(source, output)
    for track, box in zip(tracks_of(output, b"soun"), (AMBISONICS, HEAD_LOCKED), strict=True):
        assert (track.count(serialize([box])), track.count(b"SA3D") + track.count(b"SAND")) == (
            1,
            1,
        )
    if output.suffix == ".mov":  # AAC's decoder overrules the layout
        with av.open(output) as written:
            assert written.streams.audio[0].codec_context.layout.name == "ambisonic 1"
    sound = np.frombuffer(ffmpeg("-i", output, "-map", "0:a:0", "-f", "f32le", "-"), "<f4")
    spectra = abs(np.fft.rfft(sound.reshape(-1, 4)[:8820], axis=0))
    assert list(spectra.argmax(axis=0) * 5) == [500, 1000, 1500, 2000]
    assert "(SA3D), the mark of head-locked audio (SAND)" in transcode(source, tmp_path / "out.mkv")
