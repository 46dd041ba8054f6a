"""What each preset spends its time on."""

from dataclasses import dataclass

from vdenoise.motion.search import Search
from vdenoise.settings import Preset


@dataclass(frozen=True)
class Effort:
    """Attributes:
    weights: The name of the fitted gates, whose networks are wider in slower presets.
    scales: Levels of interscale thresholding.
    search: The motion search.
    look_ahead: The fewest later frames that a frame is blended with.
    chunk: How many frames one backward pass finishes. It also walks `look_ahead` more.
    probe_every: SURE-LET samples one frame in this many.
    """

    weights: str
    scales: int
    search: Search
    look_ahead: int
    chunk: int
    probe_every: int


EFFORTS: dict[Preset, Effort] = {
    "live": Effort("live", 3, Search(), look_ahead=0, chunk=1, probe_every=3),
    "balanced": Effort("balanced", 4, Search(), look_ahead=4, chunk=12, probe_every=2),
    "best": Effort("balanced", 4, Search(passes=2), look_ahead=8, chunk=16, probe_every=1),
}
