"""What the noise estimator is fitted on: the engine's own samples, each beside the true noise."""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tools.fit.cases import draw_case
from tools.fit.footage import draw
from tools.fit.tracks import Unprobed
from vdenoise.compute.planes import ComputeContext
from vdenoise.engine.channels import ChannelLayout
from vdenoise.engine.metering import Change, Meter
from vdenoise.frame import NO_CONTROLS
from vdenoise.kernels.transform import COSINES
from vdenoise.noise import estimator
from vdenoise.noise.model import NoiseModel
from vdenoise.noise.sampling import compare
from vdenoise.noise.spectrum import SCALES
from vdenoise.settings import Settings

SIDES = {96: 1.5, 160: 3, 208: 3.5, 288: 2}
LENGTHS = {1: 48, 4: 20, 7: 20, 16: 12}
DEMANDING_SHARE = 0.4
RUN, KEPT = 6, 3  # of a clip, the last frames that go through the engine, and those that are kept
_DCT = np.kron(COSINES, COSINES)


class Observer(Meter):
    """A meter that is told roughly the true noise, and keeps the estimator's samples."""

    def __init__(self, settings, layout):
        super().__init__(settings, layout)
        self.told, self.seen = [], {}

    def survey(self, luma, sample):
        super().survey(luma, sample)
        self.state.inset = None
        return Change(0, is_sudden=True)  # so that every channel is read

    def _update(self, index, sample):
        self.seen[index] = sample, self.state.scale
        spectra = self.told[index] + self._layout.floor
        model = NoiseModel.white(spectra[0].mean(), self.state.scale)
        return replace(model, spectra=spectra / spectra[0].mean())


def observe(rng, footage):
    """Draw a case, and return some of its samples, of luma and of one chroma channel."""
    side, count = draw(rng, SIDES), draw(rng, LENGTHS)
    case = draw_case(rng, footage, side, count, is_demanding=rng.random() < DEMANDING_SHARE)
    layout = ChannelLayout(case.clean[0], ComputeContext())
    settings = Settings(rng.choice(["live", "balanced"]), threads=1)
    engine = Unprobed(settings, layout)
    meter = engine._meter = Observer(settings, layout)
    times = range(len(case.clean))[-RUN:]
    kept, misjudged = rng.permutation(times)[:KEPT], np.float32(rng.lognormal(0, 0.3))
    observations, earlier = [], None
    for time in times:
        errors = _differences(layout, case.noisy[time], case.clean[time])
        truths = [true_spectra(error) for error in errors]
        meter.told = [misjudged * each for each in truths]
        if engine.begin(case.noisy[time], NO_CONTROLS).current.is_repeat:
            continue
        for index in (0, rng.integers(1, 3)) if time in kept else ():
            sample, scale = meter.seen[index]
            before = None if sample.is_single else (earlier[index], sample.flow)
            coding = 0
            if case.uncoded:
                made = _differences(layout, case.noisy[time], case.uncoded[time])[index]
                coding = min(made.picture.var() / (truths[index][0].mean() + 1e-3), 1)
            kind = meter.kinds[index]
            truth = errors[index], before, truths[index], coding
            observations.append(_observation(rng, sample, scale, kind, layout.floor, *truth))
        earlier = errors
    return observations


def _differences(layout, first, second):
    pairs = zip(layout.split(first), layout.split(second), strict=True)
    return [a.compute.pad(a.picture - b.picture) for a, b in pairs]


def true_spectra(error):
    """The variance of each coefficient at each scale."""
    spectra = []
    for scale in range(SCALES):
        picture = np.pad(error.picture, max(8 - error.height, 0), "symmetric")
        step = (7, 5, 3, 1)[scale]  # odd, so that blocks fall on a codec's grid in every way
        blocks = sliding_window_view(picture, (8, 8))[::step, ::step].reshape(-1, 64)
        spectra.append(np.square(blocks @ _DCT.T).mean(0).reshape(8, 8))
        error = error.half
    return np.array(spectra)


def _observation(rng, sample, scale, kind, floor, error, before, spectra, coding):
    """The estimator's inputs at a fixed number of places, and the truth. `unit` is variance 1."""
    energies, typical = estimator.relative_energies(sample, floor)
    chosen = np.resize(rng.permutation(len(energies)), estimator.USUAL_PLACES)
    true = compare(error, before, sample.nodes)[0]
    true[:, :, 0, :, 0] = 0
    fresh, both = true.sum((2, 4)).transpose(2, 1, 0) + 0.1  # by scale and place
    persistence = (both - fresh).sum(1) / (both + fresh).sum(1)
    levels = ((fresh + both) / (fresh + both).mean(1, keepdims=True))[:2].mean(0)
    return {
        "logs": np.log(energies[chosen]).astype(np.float16),
        "knots": scale.place(sample.brightness[chosen]),
        "positions": estimator.positions(sample)[chosen],
        "conditions": estimator.conditions(sample, kind),
        "levels": levels[chosen],
        "spectra": spectra / np.float32(typical),
        "unit": np.float32(1 / typical),
        "traits": np.float32([persistence[0], persistence[1:].mean(), coding]).clip(0, 1),
    }
