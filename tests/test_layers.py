"""The package's layout, as docs/architecture.md gives it."""

import ast
from collections import Counter

import pytest

from tests.videos import ROOT

PACKAGE = ROOT / "vdenoise"
MODULES = {path: ast.parse(path.read_text(encoding="utf-8")) for path in PACKAGE.rglob("*.py")}

LAYERS = [
    ["__main__", "__init__"],
    ["cli"],
    ["preview"],
    ["api"],
    ["live", "jobs"],
    ["report"],
    ["pipeline"],
    ["media"],
    ["filters"],
    ["engine", "methods"],
    ["noise"],
    ["motion", "detect"],
    ["compute"],
    ["kernels"],
    ["settings", "frame"],
    ["errors"],
]
"""From the top down. A part may import only from lower layers."""

DEPTHS = {part: depth for depth, layer in enumerate(LAYERS) for part in layer}


def parts_imported_by(tree):
    """Anywhere in a module: inside functions and for type checking too."""
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            assert not node.level, "imports are absolute"
            names = [f"{node.module}.{each.name}" for each in node.names]
        else:
            names = [each.name for each in node.names] if isinstance(node, ast.Import) else []
        for package, *rest in (name.split(".") for name in names):
            if package == "vdenoise" and rest and rest[0] != "__version__":
                yield rest[0]


@pytest.mark.parametrize("part", sorted({path.relative_to(PACKAGE).parts[0] for path in MODULES}))
def test_imports_point_down(part):
    own = part.removesuffix(".py")
    upward = [
        f"{path.relative_to(PACKAGE)} imports {other}"
        for path, tree in MODULES.items()
        if path.relative_to(PACKAGE).parts[0] == part
        for other in parts_imported_by(tree)
        if other != own and DEPTHS[other] <= DEPTHS[own]
    ]
    assert upward == []


def test_no_two_classes_share_a_name():
    nodes = (node for tree in MODULES.values() for node in ast.walk(tree))
    names = Counter(node.name for node in nodes if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []
