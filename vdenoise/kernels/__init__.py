"""Compiled functions only: arrays in, arrays out."""

from vdenoise.kernels.cache import is_compiled

__all__ = ["is_compiled"]
