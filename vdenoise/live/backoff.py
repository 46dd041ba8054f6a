"""How long to wait before connecting again, to a camera or to a receiver."""

FIRST_PAUSE, LONGEST_PAUSE = 0.25, 2.0
"""Seconds between attempts. The first attempt is made at once."""

STEADY_SECONDS = 0.5
"""A connection that ends sooner counts as a failed attempt."""


def longer(pause: float) -> float:
    return min(2 * pause or FIRST_PAUSE, LONGEST_PAUSE)
