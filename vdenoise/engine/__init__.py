"""The default denoiser. `docs/algorithm.md` explains the method."""

from vdenoise.engine.engine import Engine
from vdenoise.engine.profiling import measure_noise
from vdenoise.frame import PlaneNoise

__all__ = ["Engine", "PlaneNoise", "measure_noise"]
