import importlib

import pytest

from tests.videos import ROOT

SCRIPTS = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts)
    for folder in ("calibrate", "measure", "race", "release", "samples")
    for path in sorted((ROOT / "tools" / folder).glob("*.py"))
    if '__name__ == "__main__"' in path.read_text("utf-8")
]


@pytest.mark.parametrize("module", SCRIPTS)
def test_help_says_how_to_run_it(module, capsys, monkeypatch):
    monkeypatch.setenv("NO_COLOR", "1")
    with pytest.raises(SystemExit, match="0"):
        importlib.import_module(module).main(["--help"])
    words = capsys.readouterr().out.split()
    assert words[:4] == ["usage:", "python", "-m", module.removesuffix(".__main__")]
