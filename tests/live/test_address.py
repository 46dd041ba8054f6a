import pytest
from hypothesis import given
from hypothesis import strategies as st

import vdenoise
from vdenoise.live.capture.address import locate, without_secrets


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("rtsp://cam.local:554/h264/main", "rtsp://cam.local:554/h264/main"),
        ("rtsp://admin:secret@[::1]:554/main", "rtsp://[::1]:554/main"),
        ("rtsp://admin:se%40cret@cam/main", "rtsp://cam/main"),
        ("rtsp://admin:se@cret@cam/main", "rtsp://cam/main"),
        ("rtsp://admin:12/cret@cam/main", "rtsp://***"),
        ("rtsp://admin:secret", "rtsp://***"),
        ("http://cam/video.cgi?user=admin&pwd=secret", "http://cam/video.cgi"),
        ("http://cam/video.cgi?pwd=se@cret", "http://***"),
        ("rtsp://cam/user=admin_password=secret_channel=1", "rtsp://cam/***"),
        ("rtmp://host/live/secret-key", "rtmp://host/live/***"),
        ("rtmp://host/clean?user=a&pass=secret", "rtmp://host/clean"),
        ("admin:secret@cam/main", "***"),
        ("cam/video.cgi?pwd=secret", "***"),
        ("night at 2@x.mkv", "night at 2@x.mkv"),
    ],
)
def test_what_is_shown_of_an_address(text, shown):
    assert without_secrets(text) == shown


@given(st.text("QZ@/?#:%&=;. \n"))
@pytest.mark.parametrize("form", ["rtsp://u:{}@cam/a", "http://cam/a?p={}", "rtsp://cam/p={}&b"])
def test_no_part_of_any_password_is_shown(form, password):
    assert not set("QZ") & set(without_secrets(form.format(password)))


def test_only_the_target_holds_the_password():
    address = locate("RTSP://admin:secret@cam/main")
    assert (address.kind, address.target) == ("stream", "rtsp://admin:secret@cam/main")
    assert "secret" not in repr(address)


def test_a_password_can_come_from_the_environment(monkeypatch):
    url = "rtsp://admin:{VDENOISE_CAMERA}@cam/main?{HOME}"
    with pytest.raises(vdenoise.UsageError, match=r"^rtsp://cam/main needs .* VDENOISE_CAMERA,"):
        locate(url)
    monkeypatch.setenv("VDENOISE_CAMERA", "s@/é %")
    address = locate(url)
    assert address.target == "rtsp://admin:s%40%2F%C3%A9%20%25@cam/main?{HOME}"
    assert address.name == "rtsp://cam/main"
