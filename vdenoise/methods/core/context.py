"""What a method is given, and what it gives back.

A method is a function of a float32 array (channels, rows, columns) and a `MethodContext`. The array
is scaled so that its noise has unit variance and is independent between channels: σ is 1 in every
formula. A method that takes several frames finds them as channels, the current one first.
"""

from dataclasses import dataclass

from vdenoise.compute.workers import Workers
from vdenoise.kernels.jit import Floats
from vdenoise.methods.settings import Border
from vdenoise.noise.poisson import NoiseLine

UNIT_NOISE = NoiseLine(0, 1)


@dataclass(frozen=True)
class MethodContext:
    """A method's options, as in `MethodSettings`, and its threads.

    Attributes:
        line: For PURE-LET, how the noise variance depends on the scaled samples.
    """

    workers: Workers
    wavelet: str = "haar"
    levels: int = 1
    spins: int = 1
    border: Border = "mirror"
    distortion: float = 0.0
    line: NoiseLine = UNIT_NOISE


@dataclass(frozen=True)
class Removal:
    """What a method takes out of a picture or a subband.

    Attributes:
        noise: The input less the estimate of the signal.
        saving: By how much that lowers the mean squared error, according to SURE or PURE. NaN
            where the rule is not continuous, so that there is no such estimate.
        bits: For a method that quantizes, the mean length of a sample's code.
    """

    noise: Floats
    saving: float
    bits: float = 0.0
