"""Hold the models that are fitted to the engine that runs them. `make fit-check` runs this."""

import shutil
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose

from tools.command import CLEAN_SAMPLE, ROOT
from tools.fit.estimator import Estimator
from tools.fit.gates import COMPUTE, tensor
from tools.fit.recursion import load_gates
from tools.fit.refinement import INPUTS, Refinement
from vdenoise.engine import refinement
from vdenoise.engine.presets import PRESET_CONFIGS
from vdenoise.engine.thresholding import Estimate, Thresholder
from vdenoise.noise import estimator
from vdenoise.noise.brightness import Scale, map_brightness
from vdenoise.noise.sampling import take_sample

RNG = np.random.default_rng(0)
PICTURE = np.float32(128 + 3 * RNG.normal(size=(64, 64)).cumsum(0).cumsum(1) / 8)
NOISY = PICTURE + 8 * RNG.standard_normal((64, 64), np.float32)


@pytest.mark.parametrize("preset", PRESET_CONFIGS)
@pytest.mark.parametrize("role", ["forward", "fine", "coarse"])
def test_a_gate(preset, role):
    """The kernel's logarithms are rough, so they agree to a tenth of the noise."""
    gate, scale = load_gates(preset)[0][f"{role}_gate"], 2 * (role == "coarse")
    spectra, traits = 0.5 + RNG.random((4, 8, 8), "f4"), 0.5 * RNG.random(9, "f4")
    own, other = np.full((2, 16, 16), [[[64]], [[20]]], np.float32)
    grids = {"temporal_grids": gate.grids, "spatial_grids": gate.grids}
    config = replace(PRESET_CONFIGS[preset], **grids)
    planes = Estimate(COMPUTE.pad(NOISY), own), Estimate(COMPUTE.pad(PICTURE), other)
    result, gates = Thresholder(config, "luma", spectra, traits)._blend(role, scale, *planes, None)
    arrays = (tensor(each)[None] for each in (NOISY, PICTURE, own, other))
    hint = None if config.looks_around else torch.zeros(1, 16, 16)
    with torch.no_grad():
        twin, left, kept = gate(*arrays, hint, (tensor(spectra)[None], tensor(traits)[None]), scale)
    assert_allclose(twin[0], result.plane.picture, atol=0.8)
    assert_allclose(left[0], result.variance, rtol=0.05)
    assert_allclose(kept[0], gates, atol=0.02)


def test_the_estimator(monkeypatch):
    torch.manual_seed(0)
    model, plane, scale = Estimator(), COMPUTE.pad(NOISY), Scale(0, 255)
    monkeypatch.setattr(estimator, "load_weights", model.export)
    before = COMPUTE.pad(PICTURE), np.zeros((2, 9, 9), np.float32)
    sample = take_sample(plane, before, map_brightness(plane), 100, 0.01, 0)
    found = estimator.estimate(sample, scale, "chroma", 0.01)
    energies, typical = estimator.relative_energies(sample, 0.01)
    inputs = np.log(energies), scale.place(sample.brightness), estimator.positions(sample)
    inputs = (tensor(each)[None] for each in (*inputs, estimator.conditions(sample, "chroma")))
    with torch.no_grad():
        levels, spectra, traits = (each[0].numpy() for each in model(*inputs))
    assert_allclose(found.spectra.reshape(4, 64), spectra / spectra[0].mean(), rtol=1e-4)
    expected = typical * spectra[0].mean() * np.exp(levels)
    assert_allclose(found.variance_at(sample.brightness), expected, rtol=0.05)
    assert_allclose(found.traits, [*traits[:3].clip(0, 1), *np.exp(traits[3:])], atol=1e-4)


def test_the_refinement(monkeypatch):
    torch.manual_seed(0)
    model, inputs = Refinement().half().float(), RNG.standard_normal((20, 28, INPUTS), np.float32)
    weights = {name: np.float32(values) for name, values in model.export().items()}
    monkeypatch.setattr(refinement, "load_weights", lambda: weights)
    with torch.no_grad():
        assert_allclose(refinement.run_network(inputs), model(tensor(inputs)[None])[0], atol=1e-4)


def test_the_command_rewrites_every_weight(tmp_path):
    for name in ("vdenoise", "tools"):
        shutil.copytree(ROOT / name, tmp_path / name)
    (footage := tmp_path / "footage").mkdir()
    for index in range(4):
        shutil.copy(CLEAN_SAMPLE, footage / f"{index}.mp4")
        shutil.copy(ROOT / "docs" / "before-after.png", footage / f"{index}.png")
    command = [sys.executable, "-m", "tools.fit", footage, "--effort", "0"]
    subprocess.run(command, cwd=tmp_path, check=True)
    paths = [path.relative_to(ROOT) for path in (ROOT / "vdenoise").rglob("*.npz")]
    assert len(paths) == 6
    assert all((ROOT / path).read_bytes() != (tmp_path / path).read_bytes() for path in paths)
