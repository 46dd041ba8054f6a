import pytest

from tests.cli.running import UNTOUCHED, assert_refused, run
from tests.videos import make, y4m_bytes


def test_one_bad_file_does_not_stop_the_rest(needs_ffmpeg, tmp_path):
    (tmp_path / "again").mkdir()
    for name, content in (("a.y4m", y4m_bytes()), ("bad.mp4", b"?"), ("again/a.y4m", y4m_bytes(1))):
        (tmp_path / name).write_bytes(content)
    make(tmp_path / "c.h264")
    names = ["a.y4m", "bad.mp4", "again/a.y4m", "c.h264"]
    options = ["--output-dir", "out/new", "--overwrite", "--quiet", *UNTOUCHED]
    result = run("denoise", *names, *options, cwd=tmp_path)
    bad, twice, total = (line for line in result.stderr.decode().splitlines() if "error" in line)
    assert ("bad.mp4" in bad, "would both be written" in twice) == (True, True)
    assert (total, result.returncode) == ("vdenoise: error: 2 of 4 inputs failed", 1)
    assert sorted(path.name for path in (tmp_path / "out/new").iterdir()) == ["a.y4m", "c.mkv"]
    assert (tmp_path / "out/new/a.y4m").read_bytes().endswith(y4m_bytes().split(b"\n", 1)[1])


def test_a_batch_without_failures_succeeds_and_never_replaces_its_inputs(tmp_path):
    (tmp_path / "a.y4m").write_bytes(y4m_bytes())
    assert run("denoise", "a.y4m", "--output-dir", "out", cwd=tmp_path).returncode == 0
    assert run("denoise", "a.y4m", "--output-dir", ".", "--overwrite", cwd=tmp_path).returncode == 1
    assert (tmp_path / "a.y4m").read_bytes() == y4m_bytes()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["a", "b", "c"], "need --output-dir"),
        (["a", "--output-dir", "out", "--report", "r.csv"], "take one input"),
        (["a", "b", "--output-dir", "out", "--strength", "-1"], "strength must be"),
    ],
)
def test_wrong_usage_is_refused_once(tmp_path, arguments, cause):
    assert_refused(run("denoise", *arguments, cwd=tmp_path), 2, cause)
    assert not list(tmp_path.iterdir())


def test_one_input_is_not_written_over_another(tmp_path):
    for name in ("a.raw", "a.mkv"):
        (tmp_path / name).write_bytes(y4m_bytes())
    result = run("denoise", "a.raw", "a.mkv", "--output-dir", ".", "--overwrite", cwd=tmp_path)
    assert b"a.raw would be written over the input a.mkv" in result.stderr
    assert (result.returncode, (tmp_path / "a.mkv").read_bytes()) == (1, y4m_bytes())
