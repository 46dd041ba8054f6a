"""The same command goes on where it stopped, and trusts nothing that it cannot check."""

import json
import os
import resource
import shutil
import signal
import zipfile

import pytest

from tests.cli.running import assert_refused, run, start
from tests.jobs.clips import (
    UNTOUCHED,
    assert_same_frames,
    denoise,
    long_clip,
    segments,
    starts,
    stop_at,
    wait_until,
)
from tests.videos import y4m_bytes
from vdenoise import InputError, UsageError
from vdenoise.jobs.segment import parts
from vdenoise.jobs.store import fingerprint
from vdenoise.jobs.store.folder import MANIFEST, folder_for


@pytest.fixture
def source(tmp_path):
    """Seven segments of 50 frames."""
    (path := tmp_path / "in.y4m").write_bytes(y4m_bytes(350, tags="F5:1 Ip A1:1 C420jpeg"))
    return path


@pytest.fixture
def output(tmp_path):
    return tmp_path / "out.y4m"


@pytest.fixture
def folder(source, output):
    """Of a job that stopped in its fourth segment."""
    folder = stop_at(170, source, output, **UNTOUCHED)
    assert starts(output) == [0, 50, 100]
    return folder


def finish(source, output, **options):
    summary = denoise(source, output, **{**UNTOUCHED, **options})
    assert output.read_bytes() == source.read_bytes()
    assert sorted(source.parent.iterdir()) == [source, output]
    return summary


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
def test_a_stopped_command_redoes_only_what_is_unfinished(film, undisturbed, tmp_path, stop):
    output, report = tmp_path / "out.mp4", tmp_path / "report.json"
    command = ["denoise", film, output, "--preset", "live", "--report", report]
    with start(*command) as process:
        wait_until(lambda: len(segments(output)) >= 2)
        process.send_signal(stop)
    assert process.returncode == (130 if stop == signal.SIGINT else -stop)
    assert not output.exists()
    kept = len(segments(output))

    result = run(*command)
    assert result.returncode == 0
    assert f"Resuming from {kept} finished segments" in result.stderr.decode()
    assert f"Denoised {400 - 50 * kept} frames" in result.stderr.decode()
    assert_same_frames(undisturbed, output)
    assert [row["frame"] for row in json.loads(report.read_text())["frames"]] == list(range(400))
    assert sorted(tmp_path.iterdir()) == [output, report]


def test_finished_segments_are_not_written_again(source, output, folder):
    before = {path: path.stat().st_ino for path in segments(output)}
    stop_at(320, source, output, **UNTOUCHED)
    assert {path: path.stat().st_ino for path in before} == before
    progress = []
    summary = finish(source, output, on_progress=lambda *counts: progress.append(counts))
    assert (summary.frames, summary.resumed, summary.warnings) == (350, 300, ())
    assert progress == sorted(set(progress))
    assert (progress[0], progress[-1]) == ((0, 350), (350, 350))


def test_a_second_run_on_the_same_output_is_refused(source, output):
    rivals = []

    def interfere(done, total):
        if done == 120:
            rivals.append(run("denoise", source, output, "--overwrite", "--preset", "live"))

    assert finish(source, output, on_progress=interfere).warnings == ()
    assert_refused(rivals[0], 1, "another run is writing")


def test_other_settings_start_again(source, output, folder):
    summary = finish(source, output, grain=0.5)
    assert summary.resumed == 0
    assert summary.warnings == (
        f"the settings have changed (grain) since the last run on {output}: starting again",
    )


def test_other_settings_leave_the_first_job_to_be_resumed(source, output, folder):
    stop_at(70, source, output, **UNTOUCHED, grain=0.5)
    stop_at(20, source, output, **UNTOUCHED, grain=0.2)
    assert starts(output) == [0, 50, 100]
    summary = finish(source, output)
    assert (summary.resumed, summary.warnings) == (150, ())


def test_the_second_job_is_resumed_too(source, output, folder):
    stop_at(70, source, output, **UNTOUCHED, grain=0.5)
    stop_at(220, source, output, **UNTOUCHED)
    summary = finish(source, output, grain=0.5)
    assert (summary.resumed, summary.warnings) == (50, ())


def test_what_does_not_change_the_frames_is_no_change(source, output, folder):
    os.utime(source, (1, 1))
    assert finish(source, output, threads=1, strength=0.0, chroma_strength=0).resumed == 150


def test_a_mistyped_option_loses_nothing(source, output, folder):
    for mistake in ({"crf": 20}, {"wavelet": "nonesuch"}, {"scheduler": "no://such:address"}):
        with pytest.raises(UsageError):
            denoise(source, output, **UNTOUCHED, **mistake)
    assert finish(source, output).resumed == 150


def change_one_sample(source, place):
    status, data = source.stat(), bytearray(source.read_bytes())
    data[place] ^= 1
    source.write_bytes(data)
    os.utime(source, ns=(status.st_atime_ns, status.st_mtime_ns))


def test_another_input_starts_again(source, output, folder):
    change_one_sample(source, -1)
    summary = finish(source, output)
    assert summary.resumed == 0
    assert "the input has changed since" in summary.warnings[0]


def test_a_change_that_the_fingerprint_misses_is_found(source, output, monkeypatch):
    monkeypatch.setattr(fingerprint, "_BLOCK_BYTES", 1)
    monkeypatch.setattr(fingerprint, "_BLOCKS", 1)
    stop_at(170, source, output, **UNTOUCHED)
    change_one_sample(source, 20_000)
    summary = finish(source, output)
    assert summary.resumed == 100
    assert "the input has changed around frames 50 to 99" in summary.warnings[0]


def test_an_input_that_changes_during_the_run_is_refused(source, output):
    def meddle(done, total):
        if done == 350:
            change_one_sample(source, 100)

    with pytest.raises(InputError, match="changed during the run"):
        denoise(source, output, on_progress=meddle, **UNTOUCHED)
    assert not output.exists()


def test_another_version_keeps_the_segments(source, output, folder, monkeypatch):
    monkeypatch.setattr("vdenoise.__version__", "99")
    summary = finish(source, output)
    assert summary.resumed == 150
    assert summary.warnings == (
        f"another version of vdenoise began {output}; its segments are kept",
    )


def test_another_encoder_starts_again(source, output, folder, monkeypatch):
    for kind in (parts._SamplesPart, parts._SamplesJoiner):
        monkeypatch.setattr(kind, "header", "other samples")
    summary = finish(source, output)
    assert summary.resumed == 0
    assert "the encoder or the length of segments has changed" in summary.warnings[0]


@pytest.mark.parametrize("text", [None, "", "[]", '{"version": 1}', '{"version": 2}'])
def test_a_manifest_that_cannot_be_used_starts_again(source, output, folder, text):
    (folder / MANIFEST).unlink() if text is None else (folder / MANIFEST).write_text(text)
    summary = finish(source, output)
    assert summary.resumed == 0
    assert "manifest" in summary.warnings[0]


@pytest.mark.parametrize("harm", ["delete", "truncate", "flip", "swap"])
def test_a_bad_segment_is_redone(source, output, folder, harm):
    first, second, _ = segments(output)
    if harm == "delete":
        second.unlink()
    elif harm == "truncate":
        os.truncate(second, 5000)
    elif harm == "flip":
        change_one_sample(second, 5000)
    else:
        shutil.copy(first, second)
    summary = finish(source, output)
    assert summary.resumed == 100
    assert ["is damaged" in line for line in summary.warnings] == [True] * (harm != "delete")


def test_a_segment_that_is_harmed_during_the_run_is_redone(source, output):
    def harm(done, total):
        if done == 300:
            change_one_sample(segments(output)[1], 5000)

    finish(source, output, on_progress=harm)


def test_a_full_disk_keeps_what_was_finished(source, output, folder):
    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (10_000, 10_000))

    options = [f"--{name}={value}" for name, value in UNTOUCHED.items()]
    result = run("denoise", source, output, *options, "--quiet", preexec_fn=limit_files)
    assert_refused(result, 1, "000000150.segment: file too large")
    assert finish(source, output).resumed == 150


def test_clearing_up_spares_what_the_job_did_not_make(source, output, folder):
    (folder / "notes.txt").write_text("mine")
    manifest = json.loads((folder / MANIFEST).read_text())
    (folder / MANIFEST).write_text(json.dumps({**manifest, "unfinished": ["../in.y4m"]}))
    denoise(source, output, **UNTOUCHED)
    assert [path.name for path in folder.iterdir()] == ["notes.txt"]
    assert source.exists()


def test_what_is_stored_has_a_version(output, folder):
    assert json.loads((folder / MANIFEST).read_text())["version"] == 1
    with zipfile.ZipFile(segments(output)[0]) as archive:
        assert json.loads(archive.read("record.json"))["version"] == 1


def test_awkward_names(needs_ffmpeg, tmp_path):
    source = long_clip(tmp_path / "in.mkv").rename(tmp_path / "-é [%d]: 1.mkv")
    output = tmp_path / f"{'é' * 120}[1].mkv"
    stop_at(70, source, output, **UNTOUCHED)
    assert denoise(source, output, **UNTOUCHED).resumed == 50
    assert not folder_for(output).exists()
