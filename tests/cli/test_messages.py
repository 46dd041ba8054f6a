import pytest

import vdenoise.kernels
from vdenoise.cli import messages


@pytest.mark.parametrize("is_compiled", [False, True])
def test_only_a_first_run_says_that_it_compiles(monkeypatch, capsys, is_compiled):
    monkeypatch.setattr(vdenoise.kernels, "is_compiled", lambda: is_compiled)
    messages.announce_compiling()
    assert ("Compiling" in capsys.readouterr().err) != is_compiled
