"""What the page asks for. Each request holds all of its state, so it replaces any older one."""

import json
from dataclasses import dataclass
from typing import Self

from vdenoise.api.region import Region
from vdenoise.errors import UsageError
from vdenoise.settings import Settings


@dataclass(frozen=True)
class ViewRequest:
    """A frame, and how to treat it.

    Attributes:
        id: What the page knows the answers by.
        is_loop: The frames that follow are wanted too.
        shows_removed: The second picture is what was removed, and not the result.
        region: Where to measure the noise.
        saves: Save the profile of that region, or of the whole picture, and use it.
        uses_profile: Use the profile that was saved last.
    """

    id: int
    frame: int
    settings: Settings
    is_loop: bool = False
    shows_removed: bool = False
    region: Region | None = None
    saves: bool = False
    uses_profile: bool = False

    @classmethod
    def parse(cls, text: str) -> Self:
        try:
            fields = json.loads(text)
            chroma, region = fields.get("chroma_strength"), fields.get("region")
            settings = Settings(
                fields.get("preset", Settings.preset),
                float(fields.get("strength", Settings.strength)),
                None if chroma is None else float(chroma),
                float(fields.get("grain", Settings.grain)),
            )
            return cls(
                int(fields["id"]),
                max(int(fields["frame"]), 0),
                settings,
                bool(fields.get("loop")),
                bool(fields.get("removed")),
                Region.parse(region) if region else None,
                bool(fields.get("save")),
                bool(fields.get("profile")),
            )
        except UsageError:
            raise
        except (ValueError, TypeError, LookupError, AttributeError, OverflowError):
            raise UsageError("the request makes no sense") from None
