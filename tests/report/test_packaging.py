from hatchling.builders.wheel import WheelBuilder

from tests.videos import ROOT


def test_the_wheel_holds_every_file_of_the_pages():
    shipped = {file.path for file in WheelBuilder(str(ROOT)).recurse_included_files()}
    kinds = ".html", ".css", ".js"
    assets = {str(path) for path in ROOT.glob("vdenoise/**/*") if path.suffix in kinds}
    assert str(ROOT / "vdenoise" / "report" / "viewer" / "before-after.js") in assets
    assert assets <= shipped
