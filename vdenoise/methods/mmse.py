"""The MMSE estimate under a Gaussian prior: each subband is scaled by σ_x² / (σ_x² + σ²).

Rangarajan, Venkataramanan and Shah, "Image Denoising Using Wavelets", 2002, section 4.2.
"""

from vdenoise.kernels.jit import Floats
from vdenoise.methods.core.context import MethodContext, Removal
from vdenoise.methods.core.orthonormal import Subband, shrink
from vdenoise.methods.core.thresholds import mean_square


def rule(band: Subband) -> Removal:
    power = mean_square(band.details)
    noise_share = 1 / max(power, 1)
    return Removal(noise_share * band.details, noise_share * (2 - noise_share * power))


def denoise(noisy: Floats, context: MethodContext) -> Removal:
    return shrink(rule, noisy, context)
