"""The before/after viewer that every page shares: its script, its style and its pictures."""

from importlib.resources import files

SCRIPT, STYLE = "before-after.js", "before-after.css"


def asset(name: str) -> str:
    """The text of `SCRIPT` or `STYLE`, for a page to hold or a server to send."""
    return files(__package__).joinpath(name).read_text("utf-8")
