import inspect
from dataclasses import asdict

import pytest

import vdenoise
from vdenoise.api.arguments import KINDS
from vdenoise.cli.denoise import denoise
from vdenoise.cli.live import live
from vdenoise.settings import Settings

DEFAULTS = {name: value for name, value in asdict(Settings()).items() if name != "preset"}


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
