import inspect
from dataclasses import asdict

import pytest

import vdenoise
from vdenoise.api.arguments import KINDS
from vdenoise.cli.denoise import denoise
from vdenoise.cli.live import live
from vdenoise.settings import Settings, parse_bitrate, parse_encoder_options

NOT_EVERYWHERE = ("preset", "field_order", "noise_profile")
DEFAULTS = {name: value for name, value in asdict(Settings()).items() if name not in NOT_EVERYWHERE}


@pytest.mark.parametrize("name", ["Denoiser", "denoise", "denoise_file", "denoise_live"])
def test_a_public_function_takes_every_setting_with_its_default(name):
    parameters = inspect.signature(getattr(vdenoise, name)).parameters
    assert {key: parameters[key].default for key in DEFAULTS} == DEFAULTS


@pytest.mark.parametrize("command", [denoise, live])
def test_a_command_takes_every_setting_with_its_default(command):
    options = command.make_context("", ["in.y4m", "out.y4m"]).params
    assert {key: options[key] for key in DEFAULTS} == DEFAULTS


def test_every_setting_has_its_type_checked():
    assert asdict(Settings()).keys() <= KINDS.keys()


@pytest.mark.parametrize(
    ("rate", "bits"),
    [("500k", 500_000), ("8M", 8_000_000), ("1.5m", 1_500_000), ("2Ki", 2048), (64e3, 64_000)],
)
def test_a_bit_rate_is_read_as_in_ffmpeg(rate, bits):
    assert parse_bitrate(rate) == bits


@pytest.mark.parametrize("rate", ["", "fast", "-8M", "8 Mb", "500", 0, float("nan"), "1e99"])
def test_a_bad_bit_rate_is_refused(rate):
    with pytest.raises(vdenoise.UsageError, match="as in 500k or 8M"):
        parse_bitrate(rate)


def test_an_encoder_option_is_split_at_its_first_equals_sign():
    pairs = (("x264-params", "ref=5"), ("g", "12"))
    assert parse_encoder_options(["x264-params=ref=5", "g=12"]) == pairs
    assert parse_encoder_options({"x264-params": "ref=5", "g": 12}) == pairs
    with pytest.raises(vdenoise.UsageError, match="must be KEY=VALUE, not 'slow'"):
        parse_encoder_options("slow")
