from tests.videos import make, pass_through, probe, samples, times


def test_the_picture_comes_through_in_the_right_colours(needs_ffmpeg, tmp_path):
    source = make(tmp_path / "in.mkv", "-c:v", "ffv1", "-pix_fmt", "bgr0")
    output = tmp_path / "out.mkv"
    assert "audio" in pass_through(source, output, reader="opencv", codec="ffv1")
    assert samples(output, "rgb24") == samples(source, "rgb24")
    assert times(probe(output)) == times(probe(source))
