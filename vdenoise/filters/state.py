"""What the wrappers learn from a stream, by the names under which a checkpoint stores it."""

from vdenoise.filters.cadence import CadenceState
from vdenoise.filters.fixed_noise import FixedNoiseState
from vdenoise.filters.sampling import Grid, SamplingState

STATE_CLASSES: dict[str, type] = {
    "cadence": CadenceState,
    "fixed noise": FixedNoiseState,
    "sampling": SamplingState,
    "grid": Grid,
}
