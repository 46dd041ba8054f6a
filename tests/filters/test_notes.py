from vdenoise.filters.notes import Announcer
from vdenoise.frame import Note


def test_each_note_goes_once_to_the_callback_of_its_kind():
    notes, warnings = [], []
    announcer = Announcer(notes.append, warnings.append)
    for each in [Note("a")], [Note("a"), Note("b", True)], [], [Note("b", True), Note("c")]:
        announcer.announce(each)
    assert (notes, warnings) == (["a", "c"], ["b"])
