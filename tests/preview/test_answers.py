"""What the preview's server answers, to a client that is no browser."""

import shlex
import socket
from http.client import HTTPConnection
from urllib.parse import urlsplit

import cv2
import numpy as np
import pytest
import tifffile
from click.testing import CliRunner

import vdenoise
from tests.api.test_measure import write
from tests.browsers import decode
from tests.cli.running import start
from tests.scenes import noisy, pan, psnr, through_h264
from tests.videos import read_frames
from tools.measure import preview_delay
from tools.measure.preview_delay import converse, serving
from vdenoise.cli.app import app
from vdenoise.preview import rendering

SHAPE = (64, 96)
CLEAN = pan(count=84, step=(0.1, 0.2), shape=SHAPE)
NOISY = noisy(CLEAN, 15)


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    return write(tmp_path_factory.mktemp("preview") / "it's here.y4m", NOISY)


@pytest.fixture(scope="module")
def url(source):
    with serving(source) as url:
        yield url


def ask(url, until="complete", **request):
    """The last answer of each kind."""
    return {each["kind"]: each for each in converse(url, [request], until)}


def picture(answer):
    return decode(answer["pictures"][-1])[..., 0]


def run_whole(source, **options):
    output = source.with_name("whole.y4m")
    vdenoise.denoise_file(source, output, overwrite=True, **options)
    return [frame.planes[0] for frame in read_frames(output)]


@pytest.mark.parametrize(
    "options", [{}, {"preset": "live", "strength": 1.5}, {"preset": "best", "grain": 0.2}]
)
def test_a_frame_is_as_in_a_whole_run(source, url, options):
    whole = run_whole(source, **options)
    for number in (65,) if options else (0, 14, 60, 83):
        answers = ask(url, frame=number, **options)
        assert np.array_equal(picture(answers["input"]), NOISY[number])
        shown, expected = (
            psnr(CLEAN[number], e) for e in (picture(answers["result"]), whole[number])
        )
        assert shown == pytest.approx(expected, abs=0.3)


def test_a_large_frame_gets_a_quick_result_first(url, monkeypatch):
    monkeypatch.setattr(rendering, "QUICK_FROM_PIXELS", 0)
    quick, final = map(picture, converse(url, [{"frame": 61}])[1:-1])
    assert not np.array_equal(quick, final)
    assert psnr(CLEAN[61], quick) == pytest.approx(psnr(CLEAN[61], final), abs=0.3)


def test_a_freeze_that_is_longer_than_the_context_gets_more(tmp_path):
    order = np.r_[:30, [30] * 90, 31:40]
    source = write(tmp_path / "in.y4m", NOISY[order])
    with serving(source) as url:
        shown = picture(ask(url, frame=100)["result"])
    assert psnr(CLEAN[30], shown) == pytest.approx(psnr(CLEAN[30], run_whole(source)[100]), abs=0.3)


@pytest.mark.parametrize("name", ["in.mp4", "bare.h264"])
def test_any_frame_is_reached_from_any_other(tmp_path, name):
    frames = through_h264(NOISY, 20, tmp_path / name)
    with serving(tmp_path / name) as url:
        for number in 70, 3, 4, 50, 1000:
            answer = ask(url, "input", frame=number)["input"]
            assert (answer["frame"], answer["count"]) == (min(number, 83), 84)
            assert answer["time"] == pytest.approx(answer["frame"] / 25)
            errors = np.square(frames - picture(answer).astype(float)).mean((1, 2))
            assert errors.argmin() == answer["frame"]


def test_what_was_removed_is_amplified_around_grey(url):
    after, removed = (picture(ask(url, frame=9, removed=on)["result"]) for on in (False, True))
    assert np.array_equal(removed, np.clip(127.5 + 4 * (NOISY[9] - after), 0, 255).round())


def test_a_loop_lasts_two_seconds_even_at_the_end(url):
    answers = converse(url, [{"frame": 80, "loop": True, "preset": "live"}])
    loop = [each for each in answers if each["kind"] == "result"]
    assert [each["frame"] for each in loop] == list(range(34, 84))
    assert np.array_equal([decode(each["pictures"][0])[..., 0] for each in loop], NOISY[34:])
    assert psnr(CLEAN[34:], [*map(picture, loop)]).min() > psnr(CLEAN, NOISY).max() + 5


def test_a_newer_request_cancels_an_older_one(url):
    answers = converse(url, [{"frame": 30, "loop": True, "strength": 0.9}, {"frame": 2}])
    assert [each["kind"] for each in answers if each["id"] == 2] == ["input", "result", "complete"]
    assert {each["kind"] for each in answers if each["id"] == 1} <= {"input"}


def test_the_command_gives_what_was_shown_with_the_saved_profile(
    source, url, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "it's here-noise.json").write_text("mine")
    options = {"preset": "live", "strength": 0.8, "chroma_strength": 2, "grain": 0.1}
    answers = ask(url, "time", frame=5, region="0,0,64,64", save=True, **options)
    assert answers["saved"]["path"] == "it's here-noise-2.json"
    assert answers["region"]["sigma"] == pytest.approx({"y": 15}, rel=0.1)
    assert answers["time"]["seconds"] > 0
    words = shlex.split(answers["input"]["command"])
    assert words[:4] == ["vdenoise", "denoise", str(source), "it's here-denoised.y4m"]
    assert words[4:] == shlex.split(
        "--preset live --strength 0.8 --chroma-strength 2 --grain 0.1"
        ' --noise-profile "it\'s here-noise-2.json"'
    )
    assert CliRunner().invoke(app, words[1:]).exit_code == 0
    assert psnr(read_frames(tmp_path / words[3])[5].planes[0], picture(answers["result"])) > 42
    assert (tmp_path / "it's here-noise.json").read_text() == "mine"


def test_a_folder_may_hold_images_of_several_sizes(tmp_path):
    for name, image in ("a.png", NOISY[0]), ("b.png", NOISY[1, :48]), ("c.png", NOISY[2, :48]):
        cv2.imwrite(str(tmp_path / name), image)
    with pytest.warns(vdenoise.VdenoiseWarning, match="new sequence"), serving(tmp_path) as url:
        answers = ask(url, "time", frame=1, region="0,0,48,48")
    assert (answers["input"]["image"], answers["input"]["size"]) == ("b.png", [96, 48])
    assert answers["input"]["command"].endswith(f"{tmp_path.name}-denoised/")
    assert psnr(CLEAN[1, :48], picture(answers["result"])) > psnr(CLEAN[1], NOISY[1]) + 4
    assert answers["region"]["sigma"] == pytest.approx({"y": 15}, rel=0.2)
    assert answers["time"]["seconds"] > 0


def test_a_dim_stack_with_a_hot_pixel_is_stretched(tmp_path):
    stack = NOISY[:6].astype(np.uint16) + 1000
    stack[:, 0, 0] = 60000
    tifffile.imwrite(tmp_path / "in.tif", np.tile(stack, (2, 2)))
    with serving(tmp_path / "in.tif") as url:
        answers = ask(url, "time", frame=2)
    assert "Contrast is stretched" in answers["input"]["notes"][0]
    assert picture(answers["input"]).std() > 0.9 * NOISY[2].std()
    assert answers["time"]["seconds"] > 0


@pytest.mark.parametrize(
    ("request_", "cause"),
    [
        ({"frame": 0, "grain": 2}, "grain must be between"),
        ({"frame": 0, "preset": ["fast"]}, "preset must be"),
        ({"frame": 0, "region": "90,0,32,32"}, "outside the picture"),
        ({"frame": "last"}, "makes no sense"),
        ({}, "makes no sense"),
    ],
)
def test_a_bad_request_gets_its_cause(url, request_, cause):
    assert cause in ask(url, "time", **request_)["error"]["cause"]


def status_of(url, path="/", **headers):
    connection = HTTPConnection(urlsplit(url).netloc)
    connection.request("GET", path, headers=headers)
    with connection.getresponse() as response:
        return response.status


def test_it_serves_its_page_to_this_machine_and_nothing_else(source, url):
    assert urlsplit(url).hostname == "127.0.0.1"
    assert status_of(url) == status_of(url, "/page.js") == 200
    assert status_of(url, Host="example.org") == 403
    assert status_of(url, "/stream", Origin="http://example.org") == 403
    for path in "/session.py", "/../preview/session.py", source.as_uri().removeprefix("file://"):
        assert status_of(url, path) == 404


def test_what_cannot_be_previewed_is_refused(source, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        for name, port, cause in [
            ("-", 0, "cannot seek in a pipe"),
            (tmp_path / "no.mp4", 0, "cannot read"),
            (source, 70000, "between 0 and 65535"),
            (source, taken.getsockname()[1], "in use; give --port another"),
        ]:
            with pytest.raises(vdenoise.VdenoiseError, match=cause):
                vdenoise.preview_file(name, port=port, no_browser=True)


def test_the_command_prints_the_address_and_runs_until_it_is_stopped(source):
    with start("preview", source, "--no-browser") as process:
        try:
            assert status_of(process.stderr.readline().decode().split()[-1]) == 200
        finally:
            process.terminate()


def test_the_benchmark_times_each_place(source, capsys):
    preview_delay.main([str(source), "--places", "1", "--preset", "live"])
    frame, shown, result, *_ = capsys.readouterr().out.splitlines()[2].strip("| ").split(" | ")
    assert frame == "42"
    assert float(shown) <= float(result)
