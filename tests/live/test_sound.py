from fractions import Fraction
from types import SimpleNamespace

import av
import numpy as np
import pytest

import vdenoise
from tests.live.outputs import Outputs
from tests.live.runs import Run
from tests.videos import make, probe, times, tracks
from tools.cameras import film, read_number
from vdenoise.live.capture.clock import ArrivalClock
from vdenoise.live.capture.connection import DecodedSound

pytestmark = pytest.mark.usefixtures("needs_ffmpeg")
BEEP = (0.5 * np.sin(np.arange(800) * np.pi / 4)).astype(np.float32)


def packet(samples):
    sound = av.AudioFrame.from_ndarray(samples[np.newaxis], "flt", "mono")
    sound.rate = 8000
    return sound


def beeps(path):
    """When each begins, from the file's first frame, for a player that goes by timestamps."""
    loud = []
    with av.open(path) as file:
        start = file.streams.video[0].start_time * file.streams.video[0].time_base
        for sound in file.decode(audio=0):
            places = np.flatnonzero(abs(sound.to_ndarray()[0]) > 0.2)
            loud.extend(sound.time - float(start) + places / sound.rate)
    return np.array(loud)[np.diff(loud, prepend=-1) > 0.1]


@pytest.mark.parametrize("drift", [-300e-6, 300e-6])
def test_after_an_hour_the_sound_keeps_to_the_picture_though_their_clocks_drift_apart(drift):
    """The camera sends pictures 150 ms later than sound, and the network adds jitter."""
    clock, rng, errors = ArrivalClock(), np.random.default_rng(0), []
    samples = SimpleNamespace(samples=1600, rate=8000)
    for taken in np.arange(0, 3600, 0.2):
        shown = clock.picture_time(taken * (1 - drift), taken + 0.35 + rng.exponential(0.02))
        arrival = taken + 0.2 + rng.exponential(0.02)
        errors.append(clock.sound_time(DecodedSound(samples, taken * (1 + drift), arrival)) - shown)
    assert np.abs(errors).max() < 0.03


def test_stamps_that_a_camera_realigns_are_believed_and_those_of_unrelated_clocks_are_not():
    samples = SimpleNamespace(samples=800, rate=8000)
    for wrong, corrected_at, expected in ((0.3, 8, 0), (500, 99, 0.1)):
        clock = ArrivalClock()
        for taken in np.arange(0, 12, 0.1):
            shown, is_right = clock.picture_time(taken, taken), taken > corrected_at
            stamp = taken + wrong * (not is_right)
            heard = clock.sound_time(DecodedSound(samples, stamp, taken + 0.2, int(is_right)))
        assert heard - shown == pytest.approx(expected, abs=0.001)


@pytest.mark.parametrize("suffix", [".mkv", ".mp4", ".mov", ".ts", ".webm"])
def test_sound_stays_in_step_through_drift_outages_and_rotations(tmp_path, suffix):
    """Its clock is 1% slow, and it arrives 0.4 s after the picture, so after a rotation too."""
    sink = Outputs(tmp_path / f"a{suffix}", channels=1, rotate=Fraction(1, 12))
    seconds = [tenth / 10 for tenth in (*range(62), *range(85, 98), *range(4000, 4015))]
    for index, moment in enumerate([*seconds, None, None, None, None]):
        if index >= 4:
            taken = seconds[index - 4]
            sink.sounds.append((taken, packet(BEEP[:792] * (round(10 * taken) % 10 == 8))))
        sink.write([moment] if moment is not None else [])
    sink.finish()
    expected = [[0.8, 1.8, 2.8, 3.8, 4.8], [0.8, 3.8], [0.8]]
    found = [beeps(tmp_path / notice.split("/")[-1]) for notice in sink.notices]
    assert found == [pytest.approx(each, abs=0.035) for each in expected]
    for path in tmp_path.iterdir():
        assert float(probe(path)["format"]["duration"]) < 5.2


def test_a_short_outage_is_filled_for_players_that_count_samples(tmp_path):
    sink = Outputs(tmp_path / "a.mp4", channels=1)
    sink.sounds.extend([(0, packet(0 * BEEP)), (7, packet(BEEP))])
    sink.write([0, 0.1, 7, 7.1, 7.2])
    sink.finish()
    with av.open(tmp_path / "a.mp4") as file:
        sound = np.hstack([each.to_ndarray()[0] for each in file.decode(audio=0)])
    assert np.argmax(abs(sound) > 0.2) / 48_000 == pytest.approx(7, abs=0.01)


def test_a_camera_s_g711_is_recorded_in_step_across_a_reconnection(serve, tmp_path):
    camera = serve("rtsp", film((128, 72), 20), rate=10, beep_every=5)
    with Run(camera.url, output := tmp_path / "a.mp4", audio=True) as run:
        run.more(15)
        camera.drop()
        run.said("is back")
        run.more(20)
    found = probe(output)
    assert [each["codec_name"] for each in tracks(found, "audio")] == ["aac"]
    numbers = np.array([read_number(frame.planes[0]) for frame in run.frames])
    flashes, heard = np.array(times(found))[numbers % 5 == 0], beeps(output)
    outage = run.times[np.diff(run.times).argmax()]
    for part in flashes[flashes < outage], flashes[flashes > outage]:
        assert np.median([abs(heard - flash).min() for flash in part]) < 0.05


def test_a_file_s_sound_is_kept_only_if_asked_for_and_through_a_loop(compiled, tmp_path):
    sound = "-f", "lavfi", "-i", "aevalsrc=sin(6000*t)*between(t\\,0.2\\,0.25):d=0.4:c=stereo"
    source = make(tmp_path / "in.mp4", "-pix_fmt", "yuv420p", inputs=sound)
    vdenoise.denoise_live(source, tmp_path / "mute.mkv", duration=0.1)
    assert not tracks(probe(tmp_path / "mute.mkv"), "audio")
    vdenoise.denoise_live(source, tmp_path / "a.mkv", audio=True, loop=True, duration=0.8)
    assert tracks(probe(tmp_path / "a.mkv"), "audio")[0]["channels"] == 2
    assert beeps(tmp_path / "a.mkv") == pytest.approx([0.2, 0.6], abs=0.05)


def test_a_source_without_sound_is_named(compiled, tmp_path):
    source = make(tmp_path / "in.mkv", "-pix_fmt", "yuv420p", frames=2)
    with pytest.warns(vdenoise.VdenoiseWarning, match="in.mkv has no sound"):
        vdenoise.denoise_live(source, tmp_path / "a.mkv", audio=True)
    assert not tracks(probe(tmp_path / "a.mkv"), "audio")
