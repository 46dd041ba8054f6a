"""What the engine of one excerpt passes to the engine of the next."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # which would import Numba
    from vdenoise.engine.memory import Memory


@dataclass
class Handover:
    """With it, two excerpts give exactly the frames of one stream, and the second has no preroll.

    Attributes:
        given: What the last excerpt left. The engine uses it up, unless the first beat is 0.
        left: After a flush, what the engine knew at the last frame that was not context.
    """

    given: "Memory | None" = None
    left: "Memory | None" = None
