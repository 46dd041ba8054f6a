"""Tell the user what was found in the footage: any filter adds a note, and each is said once."""

from collections.abc import Callable, Iterable
from dataclasses import replace

from vdenoise.frame import Frame, Note


def with_note(frame: Frame, note: Note) -> Frame:
    """Add a note to every frame that it holds for, always in the same words."""
    return replace(frame, notes=(*frame.notes, note))


class Announcer:
    """Passes each note of a run to its callback, the first time that it comes.

    Attributes:
        said: The notes so far.
    """

    def __init__(self, on_note: Callable[[str], None], on_warning: Callable[[str], None]) -> None:
        self._on_note, self._on_warning = on_note, on_warning
        self.said: list[Note] = []

    def announce(self, notes: Iterable[Note]) -> None:
        for note in notes:
            if note not in self.said:
                self.said.append(note)
                (self._on_warning if note.is_warning else self._on_note)(note.text)
