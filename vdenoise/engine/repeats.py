"""The repeat detector, which lives in `motion`."""

from vdenoise.motion.repeats import is_repeat

__all__ = ["is_repeat"]
