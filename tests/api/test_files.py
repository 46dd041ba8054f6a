import os

import pytest

from tests.videos import CLEAN_SAMPLE, NOISY_SAMPLE, file_psnr, pass_through, y4m_bytes
from vdenoise import InputError, OutputError, VdenoiseWarning, denoise_file


@pytest.fixture
def source(tmp_path):
    path = tmp_path / "in.y4m"
    path.write_bytes(y4m_bytes())
    return path


def names(folder):
    return sorted(path.name for path in folder.iterdir())


def test_the_default_encoding_keeps_what_denoising_gained(tmp_path):
    summary = denoise_file(NOISY_SAMPLE, tmp_path / "default.mp4")
    denoise_file(NOISY_SAMPLE, tmp_path / "lossless.mkv", codec="ffv1")
    lossless = file_psnr(CLEAN_SAMPLE, tmp_path / "lossless.mkv")
    assert lossless > file_psnr(CLEAN_SAMPLE, NOISY_SAMPLE) + 5
    assert file_psnr(CLEAN_SAMPLE, tmp_path / "default.mp4") > lossless - 0.5
    assert (summary.frames, summary.warnings) == (48, ())
    assert 7 < summary.sigma["y"] < 12


def test_the_output_takes_its_name_only_when_complete(source, tmp_path):
    output, seen = tmp_path / "out.mp4", []
    pass_through(
        source, output, on_progress=lambda *counts: seen.append((*counts, output.exists()))
    )
    assert seen == [(done, 3, False) for done in range(4)]
    assert names(tmp_path) == ["in.y4m", "out.mp4"]


@pytest.mark.parametrize("name", ["out.y4m", "out.mkv"])
@pytest.mark.parametrize("failing", [0, 2])
def test_a_failure_leaves_the_old_output_and_nothing_else(source, tmp_path, name, failing):
    (tmp_path / name).write_text("old")
    with pytest.raises(ZeroDivisionError):
        pass_through(
            source, tmp_path / name, overwrite=True, on_progress=lambda n, _: 1 / (n - failing)
        )
    assert (tmp_path / name).read_text() == "old"
    assert names(tmp_path) == ["in.y4m", name]


def test_an_existing_output_is_replaced_only_on_request(source, tmp_path):
    output = tmp_path / "out.y4m"
    output.write_text("old")
    with pytest.raises(OutputError, match="exists"):
        pass_through(source, output)
    assert output.read_text() == "old"
    pass_through(source, output, overwrite=True)
    assert output.read_bytes() == y4m_bytes()


def test_an_output_that_appears_meanwhile_is_not_replaced(source, tmp_path):
    output = tmp_path / "out.y4m"
    with pytest.raises(OutputError, match="exists"):
        pass_through(source, output, on_progress=lambda *_: output.write_text("theirs"))
    assert output.read_text() == "theirs"


@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_the_input_is_never_overwritten(source, tmp_path, link):
    link(source, tmp_path / "alias.y4m")
    for output in (source, tmp_path / "alias.y4m"):
        with pytest.raises(OutputError, match="is the input"):
            denoise_file(source, output, overwrite=True)
    assert source.read_bytes() == y4m_bytes()


@pytest.mark.parametrize("reader", ["av", "opencv"])
@pytest.mark.parametrize("stem", ["-a b", "é%03d", "concat:c", "n" * 245])
def test_awkward_names_work(source, tmp_path, monkeypatch, stem, reader):
    monkeypatch.chdir(tmp_path)
    pass_through(source, f"{stem}.MP4")
    pass_through(f"{stem}.MP4", f"{stem}.mkv", reader=reader)
    assert names(tmp_path) == sorted(["in.y4m", f"{stem}.MP4", f"{stem}.mkv"])


@pytest.mark.parametrize("reader", ["av", "opencv"])
@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("missing.mp4", None, "no such file"),
        ("empty.mp4", b"", "is empty"),
        ("junk.mp4", b"not a video\n" * 500, "is not a video"),
        ("header.mp4", NOISY_SAMPLE.read_bytes()[:40], "is not a video"),
    ],
    ids=["missing", "empty", "junk", "header"],
)
def test_bad_input_is_refused_with_its_cause(tmp_path, name, content, cause, reader):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=cause) as refusal:
        pass_through(tmp_path / name, tmp_path / "out.mp4", reader=reader)
    assert name in str(refusal.value)
    assert names(tmp_path) == [name] * (content is not None)


def test_text_is_not_drawn_as_a_video(tmp_path):
    (tmp_path / "notes.txt").write_text("not a video\n" * 500)
    with pytest.raises(InputError, match="is not a video"):
        pass_through(tmp_path / "notes.txt", tmp_path / "out.mp4")


def test_warnings_are_python_warnings_by_default(tmp_path):
    with pytest.warns(VdenoiseWarning, match="audio track 1"):
        denoise_file(NOISY_SAMPLE, tmp_path / "out.y4m", "live", strength=0)
