"""What one segment leaves to the next."""

from typing import TYPE_CHECKING, NamedTuple

from vdenoise.handover import Handover

if TYPE_CHECKING:  # which would import Numba
    from vdenoise.report.evidence import Witness


class Carry(NamedTuple):
    """The engine's memory of each field, and what a report's estimate has seen."""

    handovers: list[Handover]
    witness: "Witness | None"

    @property
    def is_empty(self) -> bool:
        """Whether the next segment needs a lead-in."""
        return not any(handover.given for handover in self.handovers)
