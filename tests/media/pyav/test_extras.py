import pytest

from tests.videos import ffmpeg, make, pass_through, probe, tone, tracks

CUES = "1\n00:00:00,100 --> 00:00:00,300\nDéjà vu\n\n2\n00:00:00,500 --> 00:00:00,900\nTwo\n\n"
CHAPTERS = ";FFMETADATA1\n" + "".join(
    f"[CHAPTER]\nTIMEBASE=1/10\nSTART={start}\nEND={start + 5}\ntitle=Part {start}\n"
    for start in (0, 5)
)


@pytest.fixture(scope="module")
def film(needs_ffmpeg, tmp_path_factory):
    """A second of video with two languages, subtitles, chapters, a cover and a font."""
    folder = tmp_path_factory.mktemp("film")
    (folder / "cues.srt").write_text(CUES, encoding="utf-8")
    (folder / "chapters.txt").write_text(CHAPTERS)
    (folder / "font.ttf").write_text("glyphs")
    return make(
        folder / "film.mkv",
        *("-map", "0", "-map", "1", "-map", "1", "-map", "2", "-map_chapters", "3"),
        *("-pix_fmt", "yuv420p", "-c:a:0", "aac", "-c:a:1", "ac3", "-c:s", "srt"),
        *("-metadata", "title=Night", "-metadata:s:s", "language=deu"),
        *("-metadata:s:a:0", "language=eng", "-metadata:s:a:1", "language=fra"),
        *("-disposition:a:0", "0", "-disposition:a:1", "default", "-avoid_negative_ts", "disabled"),
        *("-attach", folder / "font.ttf", "-metadata:s:t:0", "mimetype=font/ttf"),
        *("-attach", make(folder / "cover.png", frames=1), "-metadata:s:t:1", "mimetype=image/png"),
        frames=25,
        inputs=[*tone(1), "-i", folder / "cues.srt", "-i", folder / "chapters.txt"],
    )


def extract(path, track, *output):
    return ffmpeg("-copyts", "-i", path, "-map", f"0:{track}", *output, "-")


def assert_same_extras(film, output):
    found = probe(output)
    for track in ("a:0", "a:1", "v:1"):
        copy = ("-c", "copy", "-f", "data")
        assert extract(output, track, *copy) == extract(film, track, *copy)
    assert extract(output, "s", "-f", "srt").decode() == CUES
    languages = [t["tags"]["language"] for t in tracks(found, "audio") + tracks(found, "subtitle")]
    assert languages == ["eng", "fra", "deu"]
    assert [track["disposition"]["default"] for track in tracks(found, "audio")] == [0, 1]
    assert tracks(found, "video")[1]["disposition"]["attached_pic"]
    chapters = [(float(each["start_time"]), each["tags"]["title"]) for each in found["chapters"]]
    assert chapters == [(0, "Part 0"), (0.5, "Part 5")]
    assert found["format"]["tags"]["title"] == "Night"


def test_matroska_holds_everything(film, tmp_path):
    assert pass_through(film, tmp_path / "out.mkv") == ""
    assert_same_extras(film, tmp_path / "out.mkv")
    [font] = tracks(probe(tmp_path / "out.mkv"), "attachment")
    assert font["tags"] == {"filename": "font.ttf", "mimetype": "font/ttf"}


def test_mp4_converts_the_subtitles_and_names_the_font(film, tmp_path):
    converted, left_out = pass_through(film, tmp_path / "out.mp4").splitlines()
    assert "subtitle track 3 (subrip) is converted to mov_text" in converted
    assert left_out.endswith("left out: attachment track 4 (font.ttf)")
    assert_same_extras(film, tmp_path / "out.mp4")

    [converted] = pass_through(tmp_path / "out.mp4", tmp_path / "back.mkv").splitlines()
    assert "(mov_text) is converted" in converted
    assert_same_extras(film, tmp_path / "back.mkv")


@pytest.mark.parametrize("suffix", [".y4m", ".flv", ".avi", ".ts"])
def test_poorer_containers_name_what_they_leave_out(film, tmp_path, suffix):
    warnings = pass_through(film, tmp_path / f"out{suffix}")
    for lost in ("subtitle track 3", "attachment track 4", "cover art", "chapters"):
        assert lost in warnings


def test_sound_that_outlasts_the_picture_is_kept(needs_ffmpeg, tmp_path):
    source = make(tmp_path / "in.mov", "-c:a", "pcm_s16le", "-ac", "6", frames=2, inputs=tone(3))
    pass_through(source, tmp_path / "out.mp4")
    [audio] = tracks(probe(tmp_path / "out.mp4"), "audio")
    assert (audio["channels"], float(audio["duration"])) == (6, pytest.approx(3, abs=0.03))


def test_subtitles_that_overlap_keep_their_times(needs_ffmpeg, tmp_path):
    def srt(*cues):
        lines = (f"00:00:00,{a}00 --> 00:00:00,{b}00\n{text}\n\n" for a, b, text in cues)
        return "".join(f"{number}\n{line}" for number, line in enumerate(lines, 1))

    (tmp_path / "cues.srt").write_text(srt((1, 5, "One"), (3, 8, "Two")))
    source = make(tmp_path / "in.mkv", "-c:s", "srt", inputs=["-i", tmp_path / "cues.srt"])
    pass_through(source, tmp_path / "out.mp4")
    found = extract(tmp_path / "out.mp4", "s", "-f", "srt").decode().replace("\r", "")
    assert found == srt((1, 3, "One"), (3, 5, "One\nTwo"), (5, 8, "Two"))


def test_the_timecode_and_a_track_s_title_survive_both_containers(needs_ffmpeg, tmp_path):
    options = ["-timecode", "01:02:03:04", "-metadata:s:a", "title=Crew", "-c:a", "aac"]
    source = make(tmp_path / "in.mov", *options, "-pix_fmt", "yuv420p", inputs=tone())
    assert pass_through(source, tmp_path / "out.mp4") == ""
    [timecode] = tracks(probe(tmp_path / "out.mp4"), "data")
    assert timecode["tags"]["timecode"] == "01:02:03:04"
    assert pass_through(tmp_path / "out.mp4", tmp_path / "out.mkv") == ""
    found = probe(tmp_path / "out.mkv")
    assert found["video"]["tags"]["TIMECODE"] == "01:02:03:04"
    assert tracks(found, "audio")[0]["tags"]["title"] == "Crew"
